"""Chains of edges in a graph. Edge e has the ends 2e and 2e + 1, and a chain passes from an end to its partner."""

from dataclasses import dataclass

import numpy as np

from couloir.arrays import Bools, Floats, Ints, rows_by

_SHARPEST_COSINE = 0.5  # at a junction, a road is taken to go on if it turns by under 60°


@dataclass(frozen=True)
class Chains:
    """For each edge its `chain`, and whether the chain runs `forward` along it. `order` lists the edges as walked."""

    chain: Ints
    forward: Bools
    order: Ints

    @property
    def count(self) -> int:
        return int(self.chain.max(initial=-1)) + 1

    @property
    def spans(self) -> tuple[Ints, Ints]:
        """The first and the last edge of each chain."""
        first = np.searchsorted(self.chain[self.order], np.arange(self.count))
        return self.order[first], self.order[np.append(first[1:], len(self.order)) - 1]

    def distance_to(self, length: Floats) -> Floats:
        """For each edge, how far along its chain it begins."""
        before = np.empty(len(length))
        before[self.order] = np.cumsum(length[self.order]) - length[self.order]
        return before - before[self.spans[0]][self.chain]


def partners(node: Ints, heading: Floats | None = None) -> Ints:
    """For each end at these nodes, the end with which its chain goes on, or −1.

    Two ends at a node go on together. Of more, none do; or with `heading`, the unit vector along which each leaves
    the node, the straightest pairs.
    """
    partner = np.full(len(node), -1)
    degree = np.bincount(node)[node]
    two = np.flatnonzero(degree == 2)
    first, second = two[np.argsort(node[two], kind="stable")].reshape(-1, 2).T
    partner[first], partner[second] = second, first
    many = np.flatnonzero(degree > 2)
    for rows in rows_by(node[many]) if heading is not None else ():
        assert heading is not None
        ends = many[rows]
        straightness = np.triu(np.round(-heading[ends] @ heading[ends].T, 6), 1)
        while straightness.max() > _SHARPEST_COSINE:
            pair = list(np.unravel_index(straightness.argmax(), straightness.shape))
            partner[ends[pair]] = ends[pair[::-1]]
            straightness[pair] = straightness[:, pair] = 0
    return partner


def walk(partner: Ints) -> Chains:
    """Follow each chain from one of its loose ends; a ring starts at its first edge."""
    count, onward = len(partner) // 2, partner.tolist()
    chain, forward, order = [-1] * count, [True] * count, []
    chains = 0
    for end in (*np.flatnonzero(partner < 0).tolist(), *range(0, 2 * count, 2)):
        if chain[end // 2] >= 0:
            continue
        while end >= 0 and chain[end // 2] < 0:
            chain[end // 2], forward[end // 2] = chains, end % 2 == 0
            order.append(end // 2)
            end = onward[end ^ 1]
        chains += 1
    return Chains(np.array(chain, dtype=int), np.array(forward, dtype=bool), np.array(order, dtype=int))
