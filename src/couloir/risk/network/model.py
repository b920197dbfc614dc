"""A checked network, and its tables at given places."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from scipy.special import gammaln, pdtrc, xlogy

from couloir import limits
from couloir.arrays import Floats
from couloir.files.networks.nodes import NetworkFile, Node
from couloir.findings import Findings, InputError, listing, suggestion
from couloir.language import later, tr
from couloir.risk.network.factors import PLACE, Factor
from couloir.risk.network.formulas import Formulas

REST = "rest"
_ROUNDING = 1e-3 + 1e-9  # lets 0.333 stand for a third


class Network:
    """`nodes` has parents before their children. `given` are numbers that replace or supply the file's formulas."""

    def __init__(self, file: NetworkFile, given: Mapping[str, float]) -> None:
        self.name, self.source, self.defined = file.name, file.source, {**file.formulas, **given}
        self.formulas, self._by_name = Formulas(file.name, self.defined), {node.name: node for node in file.nodes}
        limits.refuse_above(
            limits.NETWORK_NODES, len(file.nodes), tr("{file}: nodes", file=file.name), tr("Split the network.")
        )
        if faults := list(self._faults(file.nodes)):
            raise InputError(*(f"{file.name}: {fault}" for fault in faults))
        try:
            order = list(TopologicalSorter({node.name: node.parents for node in file.nodes}).static_order())
        except CycleError as error:
            raise InputError(
                tr(
                    "{file} has a cycle, which a network cannot: {names}.",
                    file=file.name,
                    names=" → ".join(error.args[1]),
                )
            ) from None
        self.nodes = {name: self._by_name[name] for name in order}
        self.sizes = {name: len(node.states) for name, node in self.nodes.items()}
        self.decisions = [name for name, node in self.nodes.items() if node.kind == "decision"]
        self.worths = [node.name for node in file.nodes if node.is_worth]
        self.in_costs = any(node.kind == "cost" for node in file.nodes)
        self._fixed, found = dict[str, Factor](), Findings()
        for name, node in self.nodes.items():
            with found.collecting():
                if not (node.is_input or self.needs(node)):
                    self._fixed[name] = self.table(name, {})
        found.stop_on_problems()

    def state(self, node: str, word: str) -> int:
        states = self.nodes[node].states
        found = [word] if word in states else [each for each in states if each.casefold() == word.strip().casefold()]
        if len(found) != 1:
            raise InputError(
                tr(
                    "The node '{node}' of {network} has no state '{word}'. {hint}",
                    node=node,
                    network=self.name,
                    word=word,
                    hint=suggestion(word, states),
                )
            )
        return states.index(found[0])

    def require(self, name: str, key: str) -> Node:
        if name not in self.nodes or self.nodes[name].is_worth:
            known = (each for each in self.nodes if each not in self.worths)
            raise InputError(
                tr(
                    "{key}: {network} has no chance or decision node '{name}'. {hint}",
                    key=key,
                    network=self.name,
                    name=name,
                    hint=suggestion(name, known),
                )
            )
        return self.nodes[name]

    def ancestors(self, names: Iterable[str], parents: Mapping[str, Iterable[str]] | None = None) -> set[str]:
        """With the nodes themselves. `parents` replaces those of some nodes."""
        found = set(names)
        for name in reversed(self.nodes):
            if name in found:
                found.update((parents or {}).get(name, self.nodes[name].parents))
        return found

    def needs(self, node: Node) -> set[str]:
        """The names in its formulas that its parents do not give: attributes of the places."""
        entries = [entry for entry in (*node.entries, node.poisson) if isinstance(entry, str) and entry != REST]
        inherited = {name for parent in node.parents for name in self._by_name[parent].values}
        return set().union(*map(self.formulas.names, entries)) - inherited

    def table(self, name: str, attributes: Mapping[str, Floats]) -> Factor:
        """Of probabilities, or of costs: a utility is a negative one."""
        if name in self._fixed:
            return self._fixed[name]
        node = self.nodes[name]
        axes, shape = (PLACE, *node.parents), (1, *(self.sizes[each] for each in node.parents))
        given: dict[str, Any] = {each: Factor((PLACE,), attributes[each]).spread(axes) for each in self.needs(node)}
        for parent in node.parents:
            given |= {
                each: Factor((parent,), np.array(row)).spread(axes) for each, row in self.nodes[parent].values.items()
            }
        values = self._counts(node, given, shape) if node.poisson else self._entries(node, given, shape)
        if node.is_worth:
            self._refuse(node, ~np.isfinite(values[..., 0]), values, tr("it must be a number"))
            values = values[..., 0] * (1 if node.kind == "cost" else -1)
        else:
            self._refuse(node, ~(values >= -1e-12).all(axis=-1), values, tr("a probability lies from 0 to 1"))
            self._refuse(node, abs(values.sum(axis=-1) - 1) > _ROUNDING, values, tr("a row must add up to 1"))
            values, axes = values.clip(0) / values.sum(axis=-1, keepdims=True), (*axes, name)
        return Factor(axes, values) if len(values) > 1 else Factor(axes[1:], values[0])

    def _counts(self, node: Node, given: Mapping[str, Any], shape: tuple[int, ...]) -> Floats:
        mean, most = self.formulas(node.poisson or 0, given) + np.zeros(shape), len(node.states) - 1
        if not (mean >= 0).all() or pdtrc(most, mean.max()) > _ROUNDING:
            raise InputError(
                tr(
                    "{network}: '{node}' counts from 0 to {most}, and its mean runs from {lowest:g} to {highest:g}. "
                    "Raise its up_to.",
                    network=self.name,
                    node=node.name,
                    most=most,
                    lowest=mean.min(),
                    highest=mean.max(),
                )
            )
        means, which = np.unique(mean, return_inverse=True)
        chances = np.exp(xlogy(counts := np.arange(most + 1), means[:, None]) - means[:, None] - gammaln(counts + 1))
        chances[:, -1] += pdtrc(most, means)
        return chances[which.reshape(mean.shape)]

    def _entries(self, node: Node, given: Mapping[str, Any], shape: tuple[int, ...]) -> Floats:
        entries = np.array(node.entries, dtype=object).reshape(-1, max(1, len(node.states)))
        entries = np.broadcast_to(entries, (math.prod(shape), entries.shape[1])).reshape(*shape, -1)
        texts = {entry for entry in node.entries if isinstance(entry, str)}
        values = np.where(np.isin(entries, list(texts)), 0.0, entries).astype(float) if texts else entries.astype(float)
        for text in sorted(texts - {REST}):
            values = np.where(entries == text, self.formulas(text, given)[..., None], values)
        return np.where(entries == REST, 1 - values.sum(axis=-1, keepdims=True), values)

    def _refuse(self, node: Node, wrong: Any, values: Floats, rule: str) -> None:
        if wrong.any():
            at = np.argwhere(wrong)[0]
            states = (
                f"{parent} = {self.nodes[parent].states[n]}" for parent, n in zip(node.parents, at[1:], strict=True)
            )
            row, parents = listing(f"{each:g}" for each in values[tuple(at)]), ", ".join(states)
            if len(values) > 1:
                message = (
                    later("{network}: the table of '{node}' has {row} for {parents} at some place, and {rule}.")
                    if parents
                    else later("{network}: the table of '{node}' has {row} at some place, and {rule}.")
                )
            elif parents:
                message = later("{network}: the table of '{node}' has {row} for {parents}, and {rule}.")
            else:
                message = later("{network}: the table of '{node}' has {row}, and {rule}.")
            raise InputError(tr(message, network=self.name, node=node.name, row=row, parents=parents, rule=rule))

    def _faults(self, nodes: tuple[Node, ...]) -> Iterator[str]:
        names = [node.name for node in nodes] + [name for node in nodes for name in node.values if name != node.name]
        if twice := [name for name, count in Counter(names[: len(nodes)]).items() if count > 1 or name != name.strip()]:
            yield tr("each node needs a name of its own, with no spaces around it: {names}.", names=listing(twice))
        values = Counter([*(name for node in nodes for name in node.values), *self.defined])
        if twice := [name for name, count in values.items() if count > 1]:
            yield tr("{names} is defined twice, among the formulas and the values of nodes.", names=listing(twice))
        if {node.kind for node in nodes} >= {"cost", "utility"}:
            yield tr("it has both costs and utilities. Keep to one kind.")
        for node in nodes:
            yield from self._node_faults(node)

    def _node_faults(self, node: Node) -> Iterator[str]:
        parents = [self._by_name.get(name) for name in node.parents]
        for name, parent in zip(node.parents, parents, strict=True):
            if parent is None or parent.is_worth or node.parents.count(name) > 1:
                yield tr(
                    "'{node}' cannot have the parent '{name}': each is a chance or decision node of the file, named "
                    "once.",
                    node=node.name,
                    name=name,
                )
                return
        if len(set(node.states)) < len(node.states) or bool(node.states) == node.is_worth:
            yield (
                tr("'{node}' takes no states.", node=node.name)
                if node.is_worth
                else tr("'{node}' needs states, each with a name of its own.", node=node.name)
            )
            return
        if any(len(row) != len(node.states) for row in node.values.values()):
            yield tr("'{node}' needs, under each name in values, one number for each state.", node=node.name)
        width, rows = max(1, len(node.states)), math.prod(len(parent.states) for parent in parents if parent)
        one_row = len(node.entries) == width and any(isinstance(entry, str) for entry in node.entries)
        if len(parents) > limits.NETWORK_PARENTS:
            yield tr(
                "'{node}' has {count} parents, and the limit is {limit}.",
                node=node.name,
                count=len(parents),
                limit=limits.NETWORK_PARENTS,
            )
        elif rows * width > limits.NETWORK_TABLE:
            yield tr(
                "'{node}' has {entries:,} entries, and the limit is {limit:,}.",
                node=node.name,
                entries=rows * width,
                limit=limits.NETWORK_TABLE,
            )
        elif node.kind == "decision":
            if node.entries:
                yield tr("'{node}' is a decision, and takes no table.", node=node.name)
        elif (
            (node.entries or node.parents or node.is_worth)
            and not (node.poisson or one_row)
            and len(node.entries) != rows * width
        ):
            yield tr(
                "'{node}' has {count:,} entries in its table, and needs {rows:,} rows of {width}.",
                node=node.name,
                count=len(node.entries),
                rows=rows,
                width=width,
            )
        if node.is_worth and REST in node.entries:
            yield tr("'{node}' has no probabilities, and so no rest.", node=node.name)
