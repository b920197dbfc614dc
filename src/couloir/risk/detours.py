"""The time that a closure costs each vehicle: the quickest open way round, less the usual way."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import product

import numpy as np

from couloir.arrays import Floats, Ints, group_starts, rows_by, sum_by
from couloir.exposure.roads import Roads
from couloir.risk.vehicles import METRES_PER_KM

_EXITS = 3
Links = dict[int, list[tuple[int, float, int]]]


class Detours:
    def __init__(self, roads: Roads) -> None:
        network = roads.network
        count = len(network.stretch_ends)
        self._hours = sum_by(network.stretch, network.segments.length / METRES_PER_KM / roads.at("speed"), count)
        self._ends = network.stretch_ends.tolist()
        order = np.lexsort((network.route, network.stretch))
        self._route = network.route[order[group_starts(network.stretch[order])]]
        oneway = roads.at("oneway") == "yes"
        barred = [sum_by(network.stretch, oneway & (network.forward == way), count) > 0 for way in (False, True)]
        self._out: Links = defaultdict(list)
        self._in: Links = defaultdict(list)
        for stretch, ((start, end), hours) in enumerate(zip(self._ends, self._hours.tolist(), strict=True)):
            for (origin, goal), no_entry in zip(((start, end), (end, start)), barred, strict=True):
                if not no_entry[stretch]:
                    self._out[origin].append((goal, hours, stretch))
                    self._in[goal].append((origin, hours, stretch))
        self._known: dict[tuple[frozenset[int], frozenset[int]], float] = {}

    def extra_hours(self, event: Ints, stretch: Ints) -> Floats:
        """For stretches that events close, each one's delay; NaN where there is no way round.

        What one event closes is closed together. Stretches that follow each other on a route share one detour.
        """
        # Events that close the same stretches have the same sum of random marks, and are worked out once.
        count, marks = len(self._hours), np.zeros(event.max(initial=0) + 1, dtype=np.uint64)
        np.add.at(marks, event, np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)[stretch])
        pairs, pair = np.unique(np.unique(marks, return_inverse=True)[1][event] * count + stretch, return_inverse=True)
        event, stretch = np.divmod(pairs, count)
        extra = np.full(len(stretch), np.nan)
        for rows in rows_by(event):
            row_of = dict(zip(stretch[rows].tolist(), rows.tolist(), strict=True))
            closed = frozenset(row_of)
            for run in self._runs(closed):
                if (run, closed) not in self._known:
                    self._known[run, closed] = self._delay(run, closed)
                for each in run:
                    extra[row_of[each]] = self._known[run, closed] * self._hours[each]
        return extra[pair]

    def _runs(self, closed: Collection[int]) -> Iterator[frozenset[int]]:
        meeting = defaultdict(list)
        for stretch in closed:
            for node in self._ends[stretch]:
                meeting[self._route[stretch], node].append(stretch)
        left = set(closed)
        while left:
            run = [left.pop()]
            for stretch in run:
                onward = {other for node in self._ends[stretch] for other in meeting[self._route[stretch], node]} & left
                run += onward
                left -= onward
            yield frozenset(run)

    def _delay(self, run: frozenset[int], closed: frozenset[int]) -> float:
        """The delay for each hour of the usual way."""
        nodes = Counter(node for stretch in run for node in self._ends[stretch])
        ends = sorted(node for node, count in nodes.items() if count == 1)
        if len(ends) != 2:
            return math.nan
        exits = product(*(self._exits(end, closed - run, closed) for end in ends))
        for (first, origin, before), (second, goal, after) in sorted(exits, key=lambda pair: pair[0][0] + pair[1][0]):
            if origin != goal and not math.isnan(delay := self._between(origin, goal, run | before | after, closed)):
                # The closed roads before and after the run bear their part of the delay.
                return delay / (sum(self._hours[stretch] for stretch in run) + first + second)
        return math.nan

    def _exits(
        self, end: int, others: frozenset[int], closed: frozenset[int]
    ) -> list[tuple[float, int, frozenset[int]]]:
        """Where traffic can leave the closed roads: the run's end, or if that lies amid them, the nearest junctions.

        Each comes with the hours and the stretches that lead to it.
        """
        exits: list[tuple[float, int, frozenset[int]]] = []
        front, seen = [(0.0, end, frozenset[int]())], set()
        while front and len(exits) < _EXITS:
            hours, node, way = heapq.heappop(front)
            if node in seen:
                continue
            seen.add(node)
            links = self._out[node] + self._in[node]
            if any(stretch not in closed for _, _, stretch in links):
                exits.append((hours, node, way))
                continue
            for onward, step, stretch in links:
                if stretch in others:
                    heapq.heappush(front, (hours + step, onward, way | {stretch}))
        return exits

    def _between(self, first: int, second: int, usual_way: frozenset[int], closed: frozenset[int]) -> float:
        """The mean delay over the directions in which the usual way can be driven."""
        delays = []
        for origin, goal in ((first, second), (second, first)):
            usual = self._quickest(origin, goal, lambda stretch: stretch in usual_way)
            if usual < math.inf:
                delays.append(max(0.0, self._quickest(origin, goal, lambda stretch: stretch not in closed) - usual))
        return sum(delays) / len(delays) if delays and max(delays) < math.inf else math.nan

    def _quickest(self, origin: int, goal: int, usable: Callable[[int], bool]) -> float:
        """Dijkstra from both ends, so that a side valley that is cut off ends the search before the rest is walked."""
        sides = [(links, {node: 0.0}, [(0.0, node)]) for links, node in ((self._out, origin), (self._in, goal))]
        best = math.inf
        while sides[0][2] and sides[1][2] and sides[0][2][0][0] + sides[1][2][0][0] < best:
            sides.reverse()
            links, reached, front = sides[0]
            hours, node = heapq.heappop(front)
            for onward, step, stretch in links.get(node, ()) if hours <= reached[node] else ():
                if usable(stretch) and hours + step < reached.get(onward, math.inf):
                    reached[onward] = hours + step
                    heapq.heappush(front, (hours + step, onward))
                    best = min(best, hours + step + sides[1][1].get(onward, math.inf))
        return best
