"""What is wrong between a network and the project that uses it."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from couloir import limits
from couloir.findings import listing, suggestion
from couloir.language import tr
from couloir.project.network_schema import Network as Given
from couloir.risk.network.model import Network
from couloir.study.network.evidence import Source


def faults_of(network: Network, given: Given) -> list[str]:
    faults = []
    if not given.query and not network.worths:
        faults.append(
            tr(
                'network: name the nodes that you want to know, as query = ["{node}"].',
                node=list(network.nodes)[-1],
            )
        )
    if lacking := [
        name
        for name, node in network.nodes.items()
        if node.is_input and name not in given.evidence and node.kind == "chance"
    ]:
        faults.append(
            tr(
                "network.evidence: {network} has no table for {names}, so give evidence.",
                network=network.name,
                names=listing(lacking),
            )
        )
    for first, second in pairwise(network.decisions):
        if first not in network.ancestors([second]) and {*network.nodes[first].parents} != {
            *network.nodes[second].parents
        }:
            faults.append(
                tr(
                    "{network} does not say whether '{first}' or '{second}' is decided first. Join them by an arc.",
                    network=network.name,
                    first=first,
                    second=second,
                )
            )
    if network.decisions and not network.worths:
        faults.append(tr("{network} has decisions, and no utility by which to take them.", network=network.name))
    used = {
        word
        for node in network.nodes.values()
        for entry in (*node.entries, node.poisson, node.traditional)
        for word in network.formulas.words(entry)
    }
    for name in sorted(given.values.keys() - used):
        faults.append(
            tr(
                "network.values: no formula of {network} names '{name}'. {hint}",
                network=network.name,
                name=name,
                hint=suggestion(name, used),
            )
        )
    for name in given.evidence:
        if name in network.decisions:
            faults.append(
                tr("network.evidence: '{name}' is a decision. The results give each of its options.", name=name)
            )
        elif after := network.ancestors([name]) & {*network.decisions}:
            faults.append(
                tr(
                    "network.evidence: '{name}' is unknown before deciding {names}.",
                    name=name,
                    names=listing(sorted(after)),
                )
            )
    return faults


def hazard_faults(network: Network, driver: Source, sources: Sequence[Source], flows: Collection[str]) -> list[str]:
    """`driver` is the evidence that a hazard gives, and `sources` are the others."""
    faults, seen = [], {each.node for each in sources}
    if driver.given.hazard not in flows:
        faults.append(
            tr("{key}: no hazard '{hazard}' has the model voellmy.", key=driver.key, hazard=driver.given.hazard)
            + " "
            + suggestion(driver.given.hazard or "", flows)
        )
    if network.nodes[driver.node].parents:
        faults.append(
            tr(
                "{key}: the hazard decides '{node}', so it can have no parents in {network}.",
                key=driver.key,
                node=driver.node,
                network=network.name,
            )
        )
    drawn = {name for name, node in network.nodes.items() if node.unknown and name not in (*seen, driver.node)}
    for source in sources:
        if above := network.ancestors([source.node]) & {driver.node, *drawn}:
            faults.append(
                tr(
                    "{key}: under a hazard, what follows from {names} takes no evidence.",
                    key=source.key,
                    names=listing(sorted(above)),
                )
            )
    if informed := [name for name in network.decisions if {*network.nodes[name].parents} - seen]:
        faults.append(
            tr(
                "{network}: under a hazard, the parents of the decision {names} need evidence.",
                network=network.name,
                names=listing(informed),
            )
        )
    if np.prod([float(network.sizes[name]) for name in network.decisions]) > limits.NETWORK_OPTIONS:
        faults.append(
            tr(
                "{network}: under a hazard, the limit is {limit} combinations of decisions.",
                network=network.name,
                limit=limits.NETWORK_OPTIONS,
            )
        )
    return faults
