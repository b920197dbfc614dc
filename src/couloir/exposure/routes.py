"""Routes: lines joined end to end, with a chainage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from couloir.arrays import Bools, Floats, Ints, Texts, group_starts, numbered, rows_by, sum_by
from couloir.exposure.chains import partners, walk
from couloir.terrain.segments import Segments


@dataclass(frozen=True)
class Routes:
    """For each segment its route, and the distance along it at the segment's start and at its end.

    `gaps` holds, for each break in a named route, the two lines that are nearest across it and their distance.
    """

    names: list[str]
    of_segment: Ints
    chainage: Floats
    gaps: list[tuple[int, int, float]]


def find_routes(segments: Segments, nodes: Ints, names: Texts, ids: Texts, mode: Ints, largest_gap: float) -> Routes:
    """Lines of one name form a route, whose branches are routes of their own. Lines with none go straight on.

    A route is measured the way most of it was drawn. One with no name takes the id of its first line.
    """
    count = len(segments)
    group = numbered(pd.factorize(names)[0], mode)[segments.line]
    named = (names != "")[segments.line]
    nodes = numbered(np.repeat(group, 2), nodes.ravel()).reshape(-1, 2)
    points = np.stack([segments.start, segments.end], axis=1)
    heading = (points[:, ::-1] - points) / segments.length[:, None, None]

    bridged = np.array(list(_bridges(nodes, points, heading, group, named, largest_gap)), dtype=int).reshape(-1, 2)
    across = points.reshape(-1, 2)[bridged]
    nodes = np.concatenate([nodes, nodes.ravel()[bridged]])
    length = np.concatenate([segments.length, np.hypot(*(across[:, 1] - across[:, 0]).T)])
    heading = np.concatenate([heading, -heading.reshape(-1, 2)[bridged]])
    component = _components(nodes)[nodes[:, 0]]
    main = _main_lines(nodes, length, np.concatenate([named, np.ones(len(bridged), dtype=bool)]))

    chains = walk(partners(numbered(nodes.ravel(), np.repeat(main, 2)), heading.reshape(-1, 2)))
    begins = chains.distance_to(length)[:count]
    chainage = np.where(chains.forward[:count, None], [0, 1], [1, 0]) * segments.length[:, None] + begins[:, None]
    chain = chains.chain[:count]
    total = sum_by(chains.chain, length, chains.count)
    backward = sum_by(chain, chainage[:, 1] - chainage[:, 0], chains.count) < 0
    chainage = np.where(backward[chain, None], total[chain, None] - chainage, chainage).clip(0)

    # The main line of a name comes before its branches, and so keeps the name.
    used, first = np.unique(chain, return_index=True)
    ranked = np.lexsort((first, -np.round(total[used], 3), ~main[first]))
    lines = segments.line[first[ranked]]
    route = np.empty(chains.count, dtype=int)
    route[used[ranked]] = np.arange(len(used))
    gaps = list(_gaps(segments, group, component[:count], named))
    return Routes(_distinct(np.where(names[lines] != "", names[lines], ids[lines])), route[chain], chainage, gaps)


def _components(nodes: Ints) -> Ints:
    size = int(nodes.max()) + 1
    return connected_components(coo_array((np.ones(len(nodes)), nodes.T), shape=(size, size)), directed=False)[1]


def _bridges(
    nodes: Ints, points: Floats, heading: Floats, group: Ints, named: Bools, largest_gap: float
) -> Iterator[tuple[int, int]]:
    """Pairs of loose ends that face each other across a small gap in a named route, the nearest first."""
    loose = np.flatnonzero((np.bincount(nodes.ravel())[nodes] == 1).ravel() & np.repeat(named, 2))
    points, heading = points.reshape(-1, 2), heading.reshape(-1, 2)
    first, second = loose[KDTree(points[loose]).query_pairs(largest_gap, output_type="ndarray")].T
    keep = (group[first // 2] == group[second // 2]) & ((heading[first] * heading[second]).sum(axis=1) < 0.5)
    first, second = first[keep], second[keep]
    component = _components(nodes)[nodes.ravel()]
    joined: dict[int, int] = {}

    def root(end: int) -> int:
        own = component[end]
        while own in joined:
            own = joined[own]
        return own

    for pair in np.argsort(np.hypot(*(points[first] - points[second]).T), kind="stable"):
        if root(first[pair]) != root(second[pair]):
            joined[root(first[pair])] = root(second[pair])
            yield first[pair], second[pair]


def _main_lines(nodes: Ints, length: Floats, named: Bools) -> Bools:
    """The edges of each named route that join its two farthest ends; all its edges if it has no branch."""
    size, component = int(nodes.max()) + 1, _components(nodes)
    degree = np.bincount(nodes.ravel())
    branched = np.isin(component, component[nodes[named].ravel()][degree[nodes[named].ravel()] > 2])
    main = named & ~branched[nodes[:, 0]]
    if not branched.any():
        return main
    _, edges = np.unique(numbered(nodes.min(axis=1), nodes.max(axis=1)), return_index=True)
    edges = edges[branched[nodes[edges, 0]]]
    graph = coo_array((length[edges] + 1e-9, nodes[edges].T.astype(np.int32)), shape=(size, size)).tocsr()
    tips = np.flatnonzero(branched & (degree != 2))
    ends = tips[np.unique(component[tips], return_index=True)[1]]
    for _ in range(2):
        distance, previous, _ = dijkstra(graph, directed=False, indices=ends, return_predecessors=True, min_only=True)
        order = tips[np.lexsort((-np.round(distance[tips], 3), component[tips]))]
        ends = order[group_starts(component[order])]
    on_way = np.zeros(size, dtype=bool)
    for node in ends.tolist():
        while node >= 0:
            on_way[node], node = True, previous[node]
    first, second = nodes[edges].T
    main[edges] = (on_way[first] & (previous[first] == second)) | (on_way[second] & (previous[second] == first))
    return main


def _gaps(segments: Segments, group: Ints, component: Ints, named: Bools) -> Iterator[tuple[int, int, float]]:
    _, first = np.unique(component, return_index=True)
    broken = np.flatnonzero(named & (np.bincount(group[first])[group] > 1))
    for rows in rows_by(group[broken]):
        own = np.tile(broken[rows], 2)
        points = np.concatenate([segments.start[broken[rows]], segments.end[broken[rows]]])
        here = component[own] == component[own[0]]
        distance, nearest = KDTree(points[here]).query(points[~here])
        at = distance.argmin()
        yield segments.line[own[here][nearest[at]]], segments.line[own[~here][at]], distance[at]


def _distinct(names: Texts) -> list[str]:
    taken: dict[str, None] = {}
    numbers: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate in taken:
            numbers[name] = numbers.get(name, 1) + 1
            candidate = f"{name} ({numbers[name]})"
        taken[candidate] = None
    return list(taken)
