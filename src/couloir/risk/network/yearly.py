"""A network under a hazard: one of its nodes is the intensity, which each scenario and class of friction decides.

Given that node, all else is the same in every scenario. So the network is solved once for each class of intensity
and set of facts, and each place mixes those answers. Grêt-Regamey & Straub (2006).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from couloir.arrays import Floats, Ints, rows_by, sum_by
from couloir.machine import in_order
from couloir.risk.network.factors import DRAW, Factor
from couloir.risk.network.inference import Facts, Query, choice
from couloir.risk.network.model import Network

DRAWS = 1024
_FACTS_AT_ONCE, _DRAWN_AT_ONCE, _PLACES_AT_ONCE = 2048, 64, 256


@dataclass(frozen=True, eq=False)
class Exposed:
    """`classes` is the state of the node `intensity` by scenario, friction and place; its first state is "not reached".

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

    @cached_property
    def counts(self) -> Floats:
        """How many places have each set of facts and intensity, by scenario and friction; then in a year with none."""
        (facts, which), members = self.distinct, self.classes.reshape(-1, self.facts.count)
        first = which * self.states
        return np.array([sum_by(first + each, self.weight, facts.count * self.states) for each in (*members, 0)])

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

    @cached_property
    def in_release(self) -> Floats:
        """The probability of each intensity in each scenario, by scenario, intensity and place."""
        chances = np.zeros((len(self.release), self.states, self.facts.count))
        for scenario, state in product(range(len(self.release)), range(self.states)):
            chances[scenario, state] = np.einsum("f,fp->p", self.friction, self.classes[scenario] == state)
        return chances

    @cached_property
    def chances(self) -> Floats:
        """The probability a year of each intensity, by intensity and place."""
        chances = np.einsum("s,sip->ip", self.release, self.in_release)
        chances[0] += 1 - self.release.sum()
        return chances

    def cost_by_intensity(self, option: int, names: list[str] | None = None) -> Floats:
        """By set of facts and intensity."""
        return np.concatenate([query.cost((self.intensity,), names) for _, query in self.queries(option)])

    def a_year(self, by_intensity: Floats) -> Floats:
        """Means by place, from values by set of facts and intensity."""
        return np.einsum("ip,ip->p", self.chances, by_intensity.T.take(self.distinct[1], axis=1))

    def in_scenarios(self, by_intensity: Floats) -> Floats:
        """The same by place and scenario, or by place alone if the intensity has no bearing."""
        if np.allclose(by_intensity, by_intensity[:, :1], 1e-12, 0):
            return by_intensity[:, :1][self.distinct[1]]
        return np.einsum("sip,ip->sp", self.in_release, by_intensity.T.take(self.distinct[1], axis=1)).T

    def cost(self, option: int, names: list[str] | None = None) -> Floats:
        return self.a_year(self.cost_by_intensity(option, names))

    def by_intensity(self, name: str) -> Floats:
        """The probability of a node's states, by set of facts and intensity."""
        if name == self.intensity:
            return np.broadcast_to(np.eye(self.states), (self.distinct[0].count, self.states, self.states))
        return np.concatenate([query.given((self.intensity, name)) for _, query in self.queries()])

    def marginal(self, name: str) -> list[Floats]:
        """For each state, by place."""
        return [self.a_year(each) for each in np.moveaxis(self.by_intensity(name), 2, 0)]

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
                means[name] = self.in_scenarios(self.by_intensity(node.name) @ node.values[name])
        return self.release * sum(
            (sign * network.formulas(formula, means) for sign, formula in formulas), np.zeros((self.facts.count, 1))
        )

    def interval(self, seed: int, threads: int | None = None) -> Floats:
        """The 95 % credible interval of each place's expected cost.

        What is only unknown is drawn: the friction, and for each such node one quantile, which holds whatever its
        parents are. What is random by nature is averaged exactly in each draw.
        """
        from scipy.stats import qmc  # it takes a second to import

        nodes = self.network.nodes.values()
        unknown = [
            node.name for node in nodes if node.unknown and node.name not in (*self.facts.evidence, self.intensity)
        ]
        draws = qmc.Sobol(len(unknown) + 1, seed=seed).random(DRAWS)
        draws = draws[np.argsort(draws[:, 0])]
        borders = [*np.searchsorted(draws[:, 0], np.append(0, np.cumsum(self.friction)[:-1])).tolist(), DRAWS]
        places, bounds = rows_by(self.distinct[1]), np.zeros((self.facts.count, 2))
        states, release = np.arange(self.states, dtype=np.uint8)[:, None], self.release.astype(np.float32)

        def jobs() -> Iterator[tuple[Ints, Floats]]:
            for part, query in self.queries(0, _DRAWN_AT_ONCE):
                drawn = {name: _drawn(query.table(name), draws[:, n + 1]) for n, name in enumerate(unknown)}
                costs = replace(query.having(drawn), draws=DRAWS).cost((self.intensity, DRAW)).astype(np.float32)
                for cost, own in zip(costs, places[part], strict=True):
                    yield from ((rows, cost) for rows in np.array_split(own, -(-len(own) // _PLACES_AT_ONCE)))

        def quantiles(job: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
            rows, cost = job
            classes = self.classes.take(rows, axis=2)[:, :, None]
            yearly = np.sum([chance * (each == states) for chance, each in zip(release, classes, strict=True)], axis=0)
            yearly[:, 0] += max(0, 1 - self.release.sum())
            values = np.empty((len(rows), DRAWS), dtype=np.float32)
            for chances, (first, last) in zip(yearly, pairwise(borders), strict=True):
                np.matmul(chances.T, cost[:, first:last], out=values[:, first:last])
            values.sort(axis=1)
            return rows, values[:, [int(0.025 * DRAWS), int(0.975 * DRAWS)]]

        for rows, own in in_order(quantiles, jobs(), threads):
            bounds[rows] = own
        return bounds


def _drawn(table: Factor | None, quantiles: Floats) -> Factor | None:
    """The table in which each draw has one state for sure."""
    if table is None:
        return None
    upper = np.cumsum(table.values, axis=-1)[..., None, :-1]
    state = (upper <= quantiles[:, None]).sum(axis=-1)
    variables = (*table.variables[:-1], DRAW, table.variables[-1])
    return Factor(variables, np.eye(table.values.shape[-1])[state])
