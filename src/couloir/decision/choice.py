"""Which measures to build."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from couloir import limits

# The measures of a variant, in the project's order. The empty one is the baseline.
Variant = tuple[str, ...]
_TIE = 1e-9


@dataclass(frozen=True)
class Outcome:
    """`excess` is the sum of what individual risks exceed the limit by: zero if everyone is under it."""

    risk: float
    annual_cost: float
    excess: float
    within_budget: bool


@dataclass(frozen=True)
class Choice:
    """`cheapest_safe` is within the budget if any safe variant is. `exact` says that every variant was computed."""

    outcomes: dict[Variant, Outcome]
    best: Variant
    cheapest_safe: Variant | None
    exact: bool


def choose(
    measures: Sequence[str], allowed: Callable[[Variant], bool], outcome: Callable[[Variant], Outcome]
) -> Choice:
    """The variant of the highest net benefit, and the cheapest that brings everyone under the individual limit."""
    outcomes: dict[Variant, Outcome] = {}

    def known(variant: Variant) -> Outcome:
        if variant not in outcomes:
            outcomes[variant] = outcome(variant)
        return outcomes[variant]

    def total_cost(variant: Variant) -> tuple[float, ...]:
        return not known(variant).within_budget, known(variant).risk + known(variant).annual_cost

    def cost_of_safety(variant: Variant) -> tuple[float, ...]:
        found = known(variant)
        return found.excess, not found.within_budget, found.annual_cost, found.risk

    def affordable_safety(variant: Variant) -> tuple[float, ...]:
        return not known(variant).within_budget, *cost_of_safety(variant)

    exact = len(measures) <= limits.EXACT_MEASURES
    for size in range(len(measures) + 1 if exact else 2):
        for variant in filter(allowed, combinations(measures, size)):
            known(variant)
    if not exact:
        everything: Variant = ()
        for measure in measures:
            everything += (measure,) if allowed((*everything, measure)) else ()
        for goal in (total_cost, cost_of_safety, affordable_safety):
            for start in ((), everything):
                _descend(start, goal, measures, allowed)

    order = {measure: index for index, measure in enumerate(measures)}
    outcomes = dict(sorted(outcomes.items(), key=lambda item: (len(item[0]), [order[each] for each in item[0]])))
    least = min(map(total_cost, outcomes))[1]
    affordable = [variant for variant in outcomes if outcomes[variant].within_budget]
    best = next(variant for variant in affordable if total_cost(variant)[1] <= least * (1 + _TIE))
    safest = min(outcomes, key=cost_of_safety)
    return Choice(outcomes, best, safest if outcomes[safest].excess == 0 else None, exact)


def _descend(
    variant: Variant,
    goal: Callable[[Variant], tuple[float, ...]],
    measures: Sequence[str],
    allowed: Callable[[Variant], bool],
) -> None:
    """Add or drop the measure that helps most; where none helps, try every pair of such changes; until neither does."""
    changes = 1
    while changes <= 2:
        nearest = min(filter(allowed, _neighbours(variant, measures, changes)), key=goal, default=variant)
        variant, changes = (nearest, 1) if goal(nearest) < goal(variant) else (variant, changes + 1)


def _neighbours(variant: Variant, measures: Sequence[str], changes: int) -> Iterator[Variant]:
    for flipped in combinations(measures, changes):
        yield tuple(measure for measure in measures if (measure in variant) != (measure in flipped))
