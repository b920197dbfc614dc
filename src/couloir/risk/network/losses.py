"""The whole distribution of a network's cost under a hazard: for the site, and against each node."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from couloir.arrays import Floats, Ints, sum_by
from couloir.risk.network.factors import PLACE
from couloir.risk.network.inference import Query
from couloir.risk.network.yearly import Exposed
from couloir.risk.tail import Exceedances

BINS, SAMPLED_FACTS = 4096, 200
_FACTS_AT_ONCE, _NOISE, _DEVIATIONS = 128, 1e-10, 12
_DECADES = np.append(0, 10.0 ** np.arange(13))


def _groups(exposed: Exposed) -> list[list[str]]:
    """The sets of nodes that are independent of each other, once the intensity and the decisions are given."""
    network = exposed.network
    names = [name for name in network.nodes if name not in (exposed.intensity, *network.decisions)]
    arcs = [
        (n, names.index(each))
        for n, name in enumerate(names)
        for each in (name, *network.nodes[name].parents)
        if each in names
    ]
    label = connected_components(coo_array((np.ones(len(arcs)), tuple(np.transpose(arcs)))), directed=False)[1]
    return [[name for name, own in zip(names, label, strict=True) if own == group] for group in np.unique(label)]


def _causes(exposed: Exposed, group: list[str]) -> list[str]:
    """The nodes on which the group's costs depend, but the intensity."""
    parents = (each for name in group if name in exposed.network.worths for each in exposed.network.nodes[name].parents)
    return list(dict.fromkeys(each for each in parents if each != exposed.intensity))


def _outcomes(exposed: Exposed, query: Query, group: list[str]) -> tuple[Floats, Floats]:
    """The cost and the probability of each combination of the causes. A row is a place and an intensity."""
    axes = exposed.intensity, *_causes(exposed, group)
    chance, tables = query.given(axes), (query.table(name) for name in group if name in exposed.network.worths)
    cost = sum((table.spread((PLACE, *axes)) for table in tables if table), np.zeros(chance.shape))
    return cost.reshape(len(chance) * exposed.states, -1), chance.reshape(len(chance) * exposed.states, -1)


def site_losses(exposed: Exposed, option: int) -> Exceedances:
    """The site's cost in a year. All places share the scenario and the friction, and are otherwise independent.

    Each member's sum is a convolution on `BINS` steps, which keeps the mean exact.
    """
    counts, states = exposed.counts, exposed.states
    chance = np.append(np.outer(exposed.release, exposed.friction), 1 - exposed.release.sum())
    groups = [group for group in _groups(exposed) if {*group} & {*exposed.network.worths}]

    def parts() -> Iterator[tuple[Floats, Floats, Floats]]:
        for rows, query in exposed.queries(option, _FACTS_AT_ONCE):
            own = counts[:, rows.start * states : rows.stop * states]
            for group in groups:
                cost, likely = _outcomes(exposed, query, group)
                cost = np.where(likely > _NOISE**1.5, cost, np.nan)
                used, least = own.any(axis=0), np.nanmin(cost, axis=1, keepdims=True)
                yield own[:, used], least[used, 0], np.stack([np.nan_to_num(cost - least), likely])[:, used]

    # What is sure is kept apart, so that the steps need span only what is not.
    sure, mean, variance, largest = np.zeros(len(counts)), np.zeros(len(counts)), np.zeros(len(counts)), 0.0
    for own, least, (cost, likely) in parts():
        sure, mean = sure + own @ least, mean + own @ (likely * cost).sum(axis=1)
        variance = variance + own @ (likely * (cost - (likely * cost).sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
        largest = max(largest, float(cost.max(initial=0)))
    step = max(float((mean + _DEVIATIONS * np.sqrt(variance)).max()) + 2 * largest, 1e-9) / (BINS - 2)
    logs = np.zeros((len(counts), BINS // 2 + 1), dtype=complex)
    for own, _, (cost, likely) in parts():
        risky = cost.any(axis=1)
        logs += own[:, risky] @ np.log(np.fft.rfft(_binned(cost[risky] / step, likely[risky])) + 1e-300)
    masses = np.fft.irfft(np.exp(logs))
    masses = np.where(masses > _NOISE, masses, 0) * chance[:, None]
    losses = sure[:, None] + step * np.arange(BINS)
    return Exceedances.of(np.zeros(losses.size, dtype=int), losses.ravel(), masses.ravel(), 1)


def _binned(position: Floats, chance: Floats) -> Floats:
    """Each outcome is shared between the two steps around it."""
    lower, size = position.astype(int), len(position) * BINS
    at, above = (lower + BINS * np.arange(len(position))[:, None]).ravel(), (chance * (position - lower)).ravel()
    return (sum_by(at, chance.ravel() - above, size) + sum_by(at + 1, above, size)).reshape(-1, BINS)


def mutual_information(exposed: Exposed) -> dict[str, float]:
    """In bits, between each node and the power of ten of the year's cost, at a place drawn from those reached.

    The keys " release" and " friction" stand for the scenario and the class of friction.
    """
    rows, weight = _sampled(exposed)
    query, groups, states = exposed.query(exposed.distinct[0].at(rows)), _groups(exposed), exposed.states
    *counts, calm = (exposed.counts.reshape(len(exposed.counts), -1, states)[:, rows] * weight[:, None]).reshape(
        len(exposed.counts), -1
    )
    members = np.concatenate(
        [
            np.reshape(counts, (len(exposed.release), -1, len(calm))),
            np.broadcast_to(calm, (1, len(exposed.friction), len(calm))),
        ]
    )
    members *= np.outer(np.append(exposed.release, 1 - exposed.release.sum()), exposed.friction)[..., None]
    overall = members.sum(axis=(0, 1))
    outcomes = [_outcomes(exposed, query, group) for group in groups]

    joints, classes = {}, np.zeros((len(overall), 2 * len(_DECADES) + 1))
    for number, group in enumerate(groups):
        cost, chance = outcomes[number]
        kernel = np.zeros((*cost.shape, classes.shape[1]))
        for case in np.flatnonzero(overall):
            others = ((costs[case], chances[case]) for n, (costs, chances) in enumerate(outcomes) if n != number)
            rest, likely = reduce(_added, others, (np.zeros(1), np.ones(1)))
            at = _class_of(cost[case, :, None] + rest) + classes.shape[1] * np.arange(cost.shape[1])[:, None]
            kernel[case] = sum_by(at.ravel(), np.broadcast_to(likely, at.shape).ravel(), kernel[case].size).reshape(
                kernel[case].shape
            )
        classes = np.einsum("co,cok->ck", chance, kernel)
        causes, sizes = _causes(exposed, group), exposed.network.sizes
        by_causes = np.einsum("c,co,cok->ok", overall, chance, kernel).reshape(*(sizes[name] for name in causes), -1)
        for name in (name for name in group if name not in exposed.network.worths):
            if name in causes:
                joints[name] = by_causes.sum(axis=tuple(n for n, each in enumerate(causes) if each != name))
            else:
                joint = query.given((exposed.intensity, *causes, name)).reshape(*cost.shape, -1)
                joints[name] = np.tensordot(joint * overall[:, None, None], kernel, ([0, 1], [0, 1]))
    joints[exposed.intensity] = (overall[:, None] * classes).reshape(len(rows), states, -1).sum(axis=0)
    joints |= {" release": members.sum(axis=1) @ classes, " friction": members.sum(axis=0) @ classes}
    return dict(sorted(((name, information(joint)) for name, joint in joints.items()), key=lambda item: -item[1]))


def _sampled(exposed: Exposed) -> tuple[Ints, Floats]:
    """Up to `SAMPLED_FACTS` sets of facts, and the factors with which their places stand for all."""
    total = exposed.counts[-1, :: exposed.states]
    if len(total) <= SAMPLED_FACTS:
        return np.arange(len(total)), np.ones(len(total))
    picked = np.searchsorted(np.cumsum(total) / total.sum(), (np.arange(SAMPLED_FACTS) + 0.5) / SAMPLED_FACTS)
    rows, times = np.unique(picked, return_counts=True)
    return rows, times / total[rows]


def _added(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Outcomes that agree to three figures are merged, which bounds their number."""
    costs, chances = np.add.outer(first[0], second[0]).ravel(), np.outer(first[1], second[1]).ravel()
    costs, chances = costs[chances > 0], chances[chances > 0]
    _, kept, at = np.unique(np.round(1000 * np.arcsinh(costs)), return_index=True, return_inverse=True)
    return costs[kept], sum_by(at, chances, len(kept))


def _class_of(cost: Floats) -> Ints:
    return len(_DECADES) + (np.sign(cost) * np.searchsorted(_DECADES, np.abs(cost), "right")).astype(int)


def information(joint: Floats) -> float:
    """I = Σ p log₂(p / (p_row p_column)), which is never negative."""
    joint = joint / joint.sum()
    row, column = np.nonzero(joint > 1e-100)
    ratio = joint[row, column] / joint.sum(axis=1)[row] / joint.sum(axis=0)[column]
    return max(0.0, float(joint[row, column] @ np.log2(ratio)))
