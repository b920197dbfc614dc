"""The risk and the cost of each variant in every draw."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from couloir import limits
from couloir.arrays import Bools, Floats, Ints
from couloir.decision.choice import Choice, Variant
from couloir.files.reader import Memo
from couloir.findings import InputError, listing
from couloir.language import tr
from couloir.project.loading import Key
from couloir.project.rules import changes_simulation
from couloir.project.schema import Hazard, Site
from couloir.risk.reweighting import DEATHS, FIRST_PERSON, MONEY, passing
from couloir.stats.distributions import Uncertain
from couloir.study.assessment import ROUNDING, state_of
from couloir.study.comparison import singles_first
from couloir.study.inputs import Inputs
from couloir.study.uncertainty.parts import (
    ChainPart,
    NotSeparableError,
    Part,
    Patched,
    claims_part,
    judged_part,
    people_in,
)
from couloir.study.uncertainty.probing import reference
from couloir.study.uncertainty.ranges import return_period_factors
from couloir.study.uncertainty.roles import Roles
from couloir.study.uncertainty.sample import Sample

WORST_MISFIT = 0.01
_VALUES_AT_ONCE, _KEPT_VALUES, _KEPT_PARTS, _LONG_S = 2_000_000, 8_000_000, 100, 30


@dataclass(frozen=True, eq=False)
class Drawn:
    """One variant, by draw. `times_over` counts for each person the draws over the individual limit."""

    money: Floats
    deaths: Floats
    anyone_over: Bools
    times_over: Ints


@dataclass(frozen=True, eq=False)
class Spread:
    """`risk` and `cost` are by draw. `misfit` is the largest error of reweighting that was seen."""

    sample: Sample
    drawn: Mapping[Variant, Drawn]
    risk: Mapping[Variant, Floats]
    cost: Mapping[Variant, Floats]
    misfit: float


def draw(inputs: Inputs, choice: Choice, detailed: Sequence[Variant], outlooks: Sequence[Variant]) -> Spread:
    """`detailed` are the variants whose simulations are still at hand."""
    ranked, changing = singles_first(choice), _changing_blocks(inputs)
    if 2 ** len(changing) > limits.DETAILED_SIMULATED_VARIANTS:
        at_hand = [changing.intersection(each) for each in detailed]
        ranked = [each for each in ranked if changing.intersection(each) in at_hand]
    chosen = list(dict.fromkeys([*detailed, *ranked]))[: limits.DRAWN_VARIANTS]
    return _MonteCarlo(inputs)([*chosen, *outlooks], [*detailed, *outlooks])


def _changing_blocks(inputs: Inputs) -> set[str]:
    """The measures that change a simulation of events, of which only the latest few are kept."""
    return {
        name
        for name, measure in inputs.settings.measure.items()
        for hazard in inputs.simulated
        if changes_simulation(Site(terrain=measure.terrain, hazard={hazard: measure.hazard.get(hazard, Hazard())}))
    }


class _MonteCarlo:
    def __init__(self, inputs: Inputs) -> None:
        assert inputs.settings.uncertainty
        self._inputs, self._given = inputs, inputs.settings.uncertainty
        self._roles, self._factors = Roles(inputs.uncertain, inputs.settings), return_period_factors(inputs)
        self._drawn: dict[Variant, Drawn] = {}

    def __call__(self, variants: Sequence[Variant], fewer: Sequence[Variant]) -> Spread:
        """Only the `fewer` variants are drawn if that takes reruns."""
        inputs, misfit, sample = self._inputs, None, Sample(self._inputs.effort.seed or 0, self._given, self._factors)
        with inputs.findings.unheard():
            if not self._roles.of("rerun"):
                misfit = self._reweight(sample, variants)
            if misfit is None:
                sample = self._rerun(fewer)
        settings, cost = inputs.settings, {}
        for name, measure in settings.measure.items():
            cost[name] = measure.drawn_cost(settings.decision.interest, settings.decision.cost_formula, sample)
        life = sample(settings.risk.value_of_life)
        return Spread(
            sample,
            self._drawn,
            {variant: each.money + life * each.deaths for variant, each in self._drawn.items()},
            {variant: np.zeros(sample.count) + sum(cost.get(name, 0) for name in variant) for variant in self._drawn},
            misfit or 0.0,
        )

    def _reweight(self, sample: Sample, variants: Sequence[Variant]) -> float | None:
        """None if that is not exact enough."""
        numbers = {key: sample(each) for key, each in self._roles.of("probed").items()}
        centre = {key: reference(values) for key, values in numbers.items()}
        numbers = {key: values for key, values in numbers.items() if np.ptp(values) > 0}
        projects, parts, misfit = Memo(keep=256), Memo(), 0.0

        def patched(variant: Variant, sites: Memo, tried: Mapping[Key, float]) -> tuple[Inputs, Site]:
            own = projects(
                state := tuple(tried.items()), lambda: self._inputs.with_values(centre | dict(tried), (), False)
            )
            return own, sites(state, lambda: own.variants.site(variant))

        def part_of(own: Patched, name: str, kind: str) -> Part:
            inputs, site = own({})
            state = state_of(site, name, kind)
            if name in inputs.claims:
                return parts((name, state), lambda: claims_part(inputs, site, name, sample))
            at_ends = {
                key: tuple(state_of(own({key: float(end)})[1], name, kind) for end in (values.min(), values.max()))
                for key, values in numbers.items()
            }
            moving = {key: numbers[key] for key, states in at_ends.items() if states != (state, state)}
            known = name, kind, state, *at_ends.values()
            return parts(known, lambda: ChainPart(own, name, kind, sample).probed(moving))

        totals = _Totals(sample, self._inputs.settings.decision.individual_limit)
        for number, variant in enumerate(variants):
            self._inputs.effort.progress(tr("Drawing the uncertain inputs"), number / len(variants))
            own, site = partial(patched, variant, Memo()), self._inputs.variants.site(variant)
            try:
                found = [part_of(own, name, kind) for name, kind in _pairs(self._inputs, site)]
                found += [judged_part(*each) for each in site.judgement.items()]
            except NotSeparableError:
                return None
            except InputError as error:
                raise InputError(
                    *(tr("In the range of the distributions: {problem}", problem=each) for each in error.problems)
                ) from error
            if (misfit := max([misfit, *(each.misfit for each in found)])) > WORST_MISFIT:
                return None
            totals.add(variant, found, people_in(self._inputs.objects(site)), np.arange(sample.count))
        self._drawn = totals.drawn
        return misfit

    def _rerun(self, variants: Sequence[Variant]) -> Sample:
        inputs, roles, reruns = self._inputs, self._roles, min(self._given.reruns, self._given.samples)
        numbers = roles.of("probed", "rerun")
        shares = [each for key, each in roles.of("direct").items() if "vulnerability" in key]
        sample = Sample(inputs.effort.seed or 0, self._given, self._factors, reruns, {*numbers.values(), *shares})
        totals, start = _Totals(sample, inputs.settings.decision.individual_limit), time.monotonic()
        for number in range(reruns):
            inputs.effort.progress(tr("Computing again for the draws"), number / reruns)
            rows, parts = sample.block(number), Memo()
            values = {key: float(sample(each)[rows[0]]) for key, each in numbers.items()}
            try:
                own = inputs.with_values(values, roles.changed_hazards, roles.moves_objects)
                for variant in variants:
                    site = own.variants.site(variant)
                    found = [
                        parts((*pair, state_of(site, *pair)), partial(_exact_part, own, site, *pair, sample, rows[0]))
                        for pair in _pairs(own, site)
                    ]
                    found += [judged_part(*each) for each in site.judgement.items()]
                    totals.add(variant, found, people_in(own.objects(site)), rows)
            except InputError as error:
                raise _in_draw(error, numbers, values) from error
            if not number:
                self._foretell(reruns, (time.monotonic() - start) * (reruns - 1))
        self._drawn = totals.drawn
        return sample

    def _foretell(self, reruns: int, seconds: float) -> None:
        if (simulated := self._roles.simulated_again) or seconds > _LONG_S:
            duration = _duration(seconds)
            if simulated:
                wait = tr(
                    "The draws simulate {names} {reruns:,} times, which will take about {duration}.",
                    names=listing(simulated),
                    reruns=reruns,
                    duration=duration,
                )
            else:
                wait = tr(
                    "The draws compute the project {reruns:,} times, which will take about {duration}.",
                    reruns=reruns,
                    duration=duration,
                )
            advice = tr("For less, stop with Ctrl-C and lower uncertainty.reruns.")
            self._inputs.effort.tell(f"{wait} {advice}")


def _pairs(inputs: Inputs, site: Site) -> list[tuple[str, str]]:
    """Each hazard with a yearly risk, and each kind of objects that it acts on."""
    yearly = (name for name, hazard in inputs.settings.hazard.items() if hazard.is_yearly)
    return [(name, kind) for name in yearly for kind in inputs.threatened(site, name)]


def _exact_part(inputs: Inputs, site: Site, name: str, kind: str, sample: Sample, row: int) -> Part:
    if name in inputs.claims:
        return claims_part(inputs, site, name, sample)
    return ChainPart(lambda _: (inputs, site), name, kind, sample).exact(row)


class _Totals:
    """Adds up the parts of each variant, some draws at a time."""

    def __init__(self, sample: Sample, limit: float) -> None:
        self._count, self._limit = sample.count, np.broadcast_to(sample(limit), sample.count) * (1 + ROUNDING)
        self.drawn: dict[Variant, Drawn] = {}
        self._bases: dict[tuple[Part, int, int], Floats] = {}

    def add(self, variant: Variant, parts: Sequence[Part], ranges: Mapping[str, range], rows: Ints) -> None:
        """`ranges` says where the people of each kind of objects stand among all."""
        people, blocks = FIRST_PERSON + ranges["road"].stop, []
        for each in parts:
            own, first = each.weights.tocoo(), ranges[each.kind].start if each.kind in ranges else 0
            blocks.append(
                csr_array((own.data, (own.row + first * (own.row >= FIRST_PERSON), own.col)), (people, own.shape[1]))
            )
        weights = hstack(blocks, format="csr")
        money, deaths = np.zeros((2, self._count))
        empty = Drawn(money, deaths, np.zeros(self._count, dtype=bool), np.zeros(people - FIRST_PERSON, dtype=int))
        drawn = self.drawn.setdefault(variant, empty)
        for some in np.array_split(rows, 1 + len(rows) * weights.shape[1] // _VALUES_AT_ONCE):
            basis = np.concatenate([self._basis(each, some) for each in parts])
            drawn.money[some], drawn.deaths[some] = (weights[[MONEY, DEATHS]] @ basis).clip(0)
            counts, drawn.anyone_over[some] = passing(weights[FIRST_PERSON:], basis, self._limit[some])
            drawn.times_over[:] += counts

    def _basis(self, part: Part, rows: Ints) -> Floats:
        """Most variants share most parts."""
        if (key := (part, int(rows[0]), len(rows))) not in self._bases:
            if sum(each.size for each in self._bases.values()) > _KEPT_VALUES or len(self._bases) > _KEPT_PARTS:
                self._bases.clear()
            self._bases[key] = part.basis(rows)
        return self._bases[key]


def _in_draw(error: InputError, numbers: Mapping[Key, Uncertain], values: Mapping[Key, float]) -> InputError:
    drawn = listing(f"{numbers[key].key} = {value:.4g}" for key, value in values.items())
    return InputError(
        *(tr("In a draw with {drawn}: {problem}", drawn=drawn, problem=problem) for problem in error.problems)
    )


def _duration(seconds: float) -> str:
    if seconds < 90:
        return tr("{seconds:.0f} seconds", seconds=max(seconds, 2))
    return (
        tr("{minutes:.0f} minutes", minutes=seconds / 60)
        if seconds < 5400
        else tr("{hours:.1f} hours", hours=seconds / 3600)
    )
