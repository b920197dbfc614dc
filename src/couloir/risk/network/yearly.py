"""A network under a hazard: one of its nodes is the intensity, which each scenario and class of friction decides.

Given that node, all else is the same in every scenario. So the network is solved once for each class of intensity
and set of facts, and each place mixes those answers. Grêt-Regamey & Straub (2006).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.stats import qmc

from couloir.arrays import Floats, Ints, rows_by
from couloir.risk.network.factors import DRAW, Factor
from couloir.risk.network.inference import Facts, Query, choice
from couloir.risk.network.model import Network

DRAWS = 1024
_FACTS_AT_ONCE, _DRAWN_AT_ONCE, _PLACES_AT_ONCE = 2048, 64, 4096


@dataclass(frozen=True, eq=False)
class Exposed:
    """`classes` is the state of the node `intensity` by place, scenario and friction; its first state is "not reached".

    `release` is each scenario's probability a year, and `friction` each class's. A place stands for `weight` alike.
    """

    network: Network
    intensity: str
    facts: Facts
    weight: Floats
    classes: Ints
    release: Floats
    friction: Floats

    @cached_property
    def options(self) -> list[dict[str, int]]:
        """Each combination of the decisions. The first takes each one's first state."""
        names = self.network.decisions
        return [
            dict(zip(names, each, strict=True))
            for each in product(*(range(self.network.sizes[name]) for name in names))
        ]

    @cached_property
    def distinct(self) -> tuple[Facts, Ints]:
        return self.facts.distinct()

    @property
    def states(self) -> int:
        return self.network.sizes[self.intensity]

    def query(self, facts: Facts, option: int = 0) -> Query:
        decided = {name: choice(self.network, name, state) for name, state in self.options[option].items()}
        return Query(self.network, facts, {self.intensity: None, **decided})

    def queries(self, option: int = 0, at_once: int = _FACTS_AT_ONCE) -> Iterator[tuple[slice, Query]]:
        facts = self.distinct[0]
        for first in range(0, facts.count, at_once):
            yield slice(first, first + at_once), self.query(facts.at(slice(first, first + at_once)), option)

    def yearly(self, friction: int) -> Floats:
        """The probability a year of each intensity at each place, under one class of friction."""
        chances, places = np.zeros((self.facts.count, self.states)), np.arange(self.facts.count)
        chances[:, 0] = 1 - self.release.sum()
        for scenario, chance in enumerate(self.release):
            chances[places, self.classes[:, scenario, friction]] += chance
        return chances

    @cached_property
    def chances(self) -> Floats:
        return np.asarray(sum(weight * self.yearly(friction) for friction, weight in enumerate(self.friction)))

    def cost_by_intensity(self, option: int, names: list[str] | None = None) -> Floats:
        """By place and intensity."""
        costs = [query.cost((self.intensity,), names) for _, query in self.queries(option)]
        return np.concatenate(costs)[self.distinct[1]]

    def cost(self, option: int, names: list[str] | None = None) -> Floats:
        return (self.chances * self.cost_by_intensity(option, names)).sum(axis=1)

    def by_intensity(self, name: str) -> Floats:
        """The probability of a node's states, by set of facts and intensity."""
        if name == self.intensity:
            return np.broadcast_to(np.eye(self.states), (self.distinct[0].count, self.states, self.states))
        return np.concatenate([query.given((self.intensity, name)) for _, query in self.queries()])

    def marginal(self, name: str) -> Floats:
        chances, which = self.by_intensity(name), self.distinct[1]
        return np.asarray(sum(self.chances[:, [state]] * chances[which, state] for state in range(self.states)))

    def in_scenarios(self, by_intensity: Floats) -> Floats:
        """Means by place and scenario, from values by place and intensity."""
        places = np.arange(self.facts.count)[:, None]
        return np.asarray(
            sum(each * by_intensity[places, self.classes[:, :, n]] for n, each in enumerate(self.friction))
        )

    def traditional(self) -> Floats | None:
        """The cost a year by place and scenario, with every variable at its mean. None if a cost has no formula."""
        network, formulas = self.network, []
        for node in (network.nodes[name] for name in network.worths):
            if node.traditional is None and (len(node.entries) > 1 or not isinstance(node.entries[0], str)):
                return None
            formulas.append((1 if node.kind == "cost" else -1, node.traditional or node.entries[0]))
        means = {name: values[:, None] for name, values in self.facts.attributes.items()}
        named = set().union(*(network.formulas.names(formula) for _, formula in formulas))
        for node in network.nodes.values():
            for name in named & node.values.keys():
                means[name] = self.in_scenarios((self.by_intensity(node.name) @ node.values[name])[self.distinct[1]])
        return self.release * sum(
            (sign * network.formulas(formula, means) for sign, formula in formulas), np.zeros(self.classes.shape[:2])
        )

    def interval(self, seed: int) -> Floats:
        """The 95 % credible interval of each place's expected cost.

        What is only unknown is drawn: the friction, and for each such node one quantile, which holds whatever its
        parents are. What is random by nature is averaged exactly in each draw.
        """
        nodes = self.network.nodes.values()
        unknown = [
            node.name for node in nodes if node.unknown and node.name not in (*self.facts.evidence, self.intensity)
        ]
        draws = qmc.Sobol(len(unknown) + 1, seed=seed).random(DRAWS)
        draws = draws[np.argsort(draws[:, 0])]
        borders = np.searchsorted(draws[:, 0], np.append(0, np.cumsum(self.friction)[:-1])).tolist()
        yearly = [self.yearly(n).astype(np.float32) for n in range(len(self.friction))]
        places, bounds = rows_by(self.distinct[1]), np.zeros((self.facts.count, 2))
        for part, query in self.queries(0, _DRAWN_AT_ONCE):
            drawn = {name: _drawn(query.table(name), draws[:, n + 1]) for n, name in enumerate(unknown)}
            costs = replace(query.having(drawn), draws=DRAWS).cost((self.intensity, DRAW))
            for cost, own in zip(costs, places[part], strict=True):
                parts = np.split(cost, borders[1:], axis=1)
                for rows in np.array_split(own, -(-len(own) // _PLACES_AT_ONCE)):
                    values = np.hstack([chances[rows] @ each for chances, each in zip(yearly, parts, strict=True)])
                    values.sort(axis=1)
                    bounds[rows] = values[:, [int(0.025 * DRAWS), int(0.975 * DRAWS)]]
        return bounds


def _drawn(table: Factor | None, quantiles: Floats) -> Factor | None:
    """The table in which each draw has one state for sure."""
    if table is None:
        return None
    upper = np.cumsum(table.values, axis=-1)[..., None, :-1]
    state = (upper <= quantiles[:, None]).sum(axis=-1)
    variables = (*table.variables[:-1], DRAW, table.variables[-1])
    return Factor(variables, np.eye(table.values.shape[-1])[state])
