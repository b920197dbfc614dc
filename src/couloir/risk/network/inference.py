"""Probabilities, expected costs and best decisions, given each place's evidence."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from couloir import limits
from couloir.arrays import Floats, Ints
from couloir.findings import InputError
from couloir.language import tr
from couloir.risk.network.factors import DRAW, PLACE, Factor, contract
from couloir.risk.network.model import Network

NO_EVIDENCE = -1


@dataclass(frozen=True)
class Facts:
    """What is known of `count` places: the state of some nodes, and the attributes that formulas name."""

    count: int
    evidence: Mapping[str, Ints]
    attributes: Mapping[str, Floats]

    def at(self, places: Ints | slice) -> "Facts":
        evidence, attributes = (
            {name: each[places] for name, each in own.items()} for own in (self.evidence, self.attributes)
        )
        return Facts(len(np.arange(self.count)[places]), evidence, attributes)

    def distinct(self) -> tuple["Facts", Ints]:
        """Each set of facts once, and which of them each place has."""
        which = np.zeros(self.count, dtype=int)
        for column in (*self.evidence.values(), *self.attributes.values()):
            which = pd.factorize(which * self.count + pd.factorize(column)[0])[0]
        first = np.zeros(which.max(initial=-1) + 1, dtype=int)
        first[which] = np.arange(self.count)
        return self.at(first), which


@dataclass(frozen=True)
class Query:
    """The network at some places. `tables` replace those of some nodes; with None, a node is left free."""

    network: Network
    facts: Facts
    tables: Mapping[str, Factor | None]
    draws: int = 1

    def having(self, tables: Mapping[str, Factor | None]) -> "Query":
        return replace(self, tables={**self.tables, **tables})

    def table(self, name: str) -> Factor | None:
        node = self.network.nodes[name]
        if name in self.tables or node.is_input:
            return self.tables.get(name)
        if name not in self._tables:
            self._tables[name] = self.network.table(name, self.facts.attributes)
        return self._tables[name]

    def total(
        self,
        keep: Sequence[str],
        times: Factor | None = None,
    ) -> Floats:
        """P(keep, evidence) by place, or the mean of `times` weighted by it."""
        network, sizes = self.network, {**self.network.sizes, PLACE: self.facts.count, DRAW: self.draws}
        asked = {*keep, *self.facts.evidence, *(times.variables if times else ())} - {PLACE, DRAW}
        parents = {
            name: [each for each in table.variables if each in network.nodes] if table else []
            for name, table in self.tables.items()
        }
        needed = asked
        while needed != (wider := network.ancestors(needed, parents)):
            needed = wider
        factors = [self.table(name) for name in network.nodes if name in needed]
        for name, state in self.facts.evidence.items():
            seen = np.vstack([np.eye(network.sizes[name]), np.ones(network.sizes[name])])[state]
            factors.append(Factor((PLACE, name), seen))
        return contract([each for each in (*factors, times) if each], keep, sizes, limits.NETWORK_TABLE)

    def given(self, keep: Sequence[str], times: Factor | None = None) -> Floats:
        """The same, given the evidence."""
        total = self.total(keep, times)
        return total / self.evidence.reshape(-1, *[1] * len(keep))

    def cost(self, keep: Sequence[str] = (), names: Iterable[str] | None = None) -> Floats:
        """The expected cost of these nodes of cost or utility; by default of all."""
        return np.asarray(sum(self.given(keep, self.table(name)) for name in names or self.network.worths))

    @cached_property
    def evidence(self) -> Floats:
        """Its probability. Raises where that is zero."""
        chance = self.total(())
        if not (chance > 0).all():
            place, nodes = int(np.argmin(chance > 0)), self.network.nodes
            states = {name: int(each[place]) for name, each in self.facts.evidence.items()}
            seen = ", ".join(f"{name} = {nodes[name].states[state]}" for name, state in states.items() if state >= 0)
            raise ImpossibleError(
                states,
                tr("{network} says that this evidence is impossible: {seen}.", network=self.network.name, seen=seen),
            )
        return chance

    @cached_property
    def _tables(self) -> dict[str, Factor]:
        return {}


class ImpossibleError(InputError):
    def __init__(self, states: Mapping[str, int], message: str) -> None:
        super().__init__(message)
        self.states = states


def choice(network: Network, decision: str, option: int) -> Factor:
    return Factor((decision,), np.eye(network.sizes[decision])[option])


def optimal(query: Query) -> Query:
    """With the best policy for each decision that has none, found backwards from the last.

    Who decides knows the evidence and the decision's parents, and forgets nothing that an earlier decision knew.
    """
    network, known = query.network, dict[str, list[str]]()
    seen: list[str] = []
    for name in network.decisions:
        known[name] = seen = list(dict.fromkeys([*seen, *network.nodes[name].parents]))
        seen = [*seen, name]
    undecided = [name for name in network.decisions if name not in query.tables]
    query = query.having(
        {name: Factor((name,), np.full(network.sizes[name], 1 / network.sizes[name])) for name in undecided}
    )
    for name in reversed(undecided):
        costs = sum(query.total((*known[name], name), query.table(worth)) for worth in network.worths)
        best = np.eye(network.sizes[name])[np.argmin(_tied(np.asarray(costs)), axis=-1)]
        query = query.having({name: Factor((PLACE, *known[name], name), best)})
    return query


def _tied(costs: Floats) -> Floats:
    """Rounding does not decide between equal options: the first is taken."""
    return costs > costs.min(axis=-1, keepdims=True) + 1e-12 * np.abs(costs).max(axis=-1, keepdims=True)
