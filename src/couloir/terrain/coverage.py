"""The cells of a grid that footprints overlap with positive area, a window at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from couloir import limits
from couloir.arrays import Bools, Floats, Ints, rows_by
from couloir.files.lattice import Lattice
from couloir.language import tr
from couloir.terrain.footprints import Footprints

TILE = 1024
_BATCH_CELLS = 4_000_000
_TOUCH = 1e-6  # of a cell: an outline that enters no further only touches it


@dataclass(frozen=True)
class Coverage:
    """`cells` index the flattened `window`. Those of `objects[i]` start at `starts[i]`, and each has at least one."""

    window: Lattice
    objects: Ints
    starts: Ints
    cells: Ints


class Covering:
    """Footprints on one lattice. `inside` marks those that lie wholly on it."""

    def __init__(self, footprints: Footprints, lattice: Lattice) -> None:
        points, self._first, self._joined = footprints.in_crs(lattice.crs).vertices
        self._points, self._lattice, self._name = lattice.to_cells(points), lattice, footprints.name
        self._located = np.flatnonzero(footprints.located)
        starts = self._first[self._located]
        low, high = np.minimum.reduceat(self._points, starts), np.maximum.reduceat(self._points, starts)
        size = np.array([lattice.width, lattice.height])
        self.inside: Bools = np.zeros(len(footprints), dtype=bool)
        self.inside[self._located] = ((low >= -_TOUCH) & (high <= size + _TOUCH) & (low < size)).all(axis=1)
        self._boxes = np.hstack([np.clip(np.floor(low), 0, size), np.clip(np.floor(high) + 1, 0, size)]).astype(int)

    def __iter__(self) -> Iterator[Coverage]:
        boxes = self._boxes
        room = (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])
        what = tr("{name}: grid cells under one object", name=self._name)
        limits.refuse_above(limits.WINDOW_CELLS, room.max(initial=0), what, tr("Check its geometry."))
        on_grid = np.flatnonzero(room > 0)
        tile = boxes[on_grid, 1] // TILE * (self._lattice.width // TILE + 1) + boxes[on_grid, 0] // TILE
        for in_tile in rows_by(tile):
            for batch in rows_by(np.cumsum(room[on_grid[in_tile]]) // _BATCH_CELLS):
                rows = on_grid[in_tile[batch]]
                coverage = self._cover(self._located[rows], boxes[rows], int(room[rows].sum()))
                if len(coverage.objects):
                    yield coverage

    def _cover(self, objects: Ints, boxes: Ints, room: int) -> Coverage:
        west, top = boxes[:, :2].min(axis=0).tolist()
        east, bottom = boxes[:, 2:].max(axis=0).tolist()
        cells, count = np.empty(room, dtype=np.int64), np.zeros(len(objects), dtype=np.int64)
        _list_cells(self._points, self._joined, self._first, objects, boxes, west, top, east - west, cells, count)
        window = self._lattice.window(west, top, east - west, bottom - top)
        return Coverage(window, objects[count > 0], (np.cumsum(count) - count)[count > 0], cells[: count.sum()])


@njit(cache=True, nogil=True)
def _list_cells(
    points: Floats,
    joined: Bools,
    first: Ints,
    objects: Ints,
    boxes: Ints,
    west: int,
    top: int,
    width: int,
    cells: Ints,
    count: Ints,
) -> None:
    """A cell is covered if the outline runs through it, or its centre is inside."""
    filled = 0
    for index in range(len(objects)):
        left, upper, right, lower = boxes[index, 0], boxes[index, 1], boxes[index, 2], boxes[index, 3]
        crossed = np.zeros((lower - upper, right - left), dtype=np.bool_)
        flips = np.zeros((lower - upper, right - left), dtype=np.bool_)
        start = first[objects[index]]
        for vertex in range(start, first[objects[index] + 1]):
            x, y = points[vertex, 0] - left, points[vertex, 1] - upper
            if joined[vertex]:
                _mark_edge(x, y, points[vertex + 1, 0] - left, points[vertex + 1, 1] - upper, crossed, flips)
            elif not joined[start] and 0 <= x < right - left and 0 <= y < lower - upper:
                crossed[int(y), int(x)] = True
        for row in range(lower - upper):
            inside = False
            for column in range(right - left):
                inside = inside != flips[row, column]
                if inside or crossed[row, column]:
                    cells[filled] = (upper + row - top) * width + left + column - west
                    filled += 1
                    count[index] += 1


@njit(cache=True, nogil=True)
def _mark_edge(x0: float, y0: float, x1: float, y1: float, crossed: Bools, flips: Bools) -> None:
    """Mark the cells that an edge runs through, and in each row the first centre to its right."""
    if y0 > y1:
        x0, y0, x1, y1 = x1, y1, x0, y0
    height, width = crossed.shape
    for row in range(max(0, math.floor(y0 + _TOUCH)), min(height, math.ceil(y1 - _TOUCH))):
        enter, leave = x0, x1
        if y1 > y0:
            run = (x1 - x0) / (y1 - y0)
            enter, leave = x0 + (max(y0, row) - y0) * run, x0 + (min(y1, row + 1) - y0) * run
            if y0 <= row + 0.5 < y1:
                centre = max(0, math.ceil(x0 + (row + 0.5 - y0) * run - 0.5))
                if centre < width:
                    flips[row, centre] = not flips[row, centre]
        for column in range(
            max(0, math.floor(min(enter, leave) + _TOUCH)), min(width, math.ceil(max(enter, leave) - _TOUCH))
        ):
            crossed[row, column] = True


def covered_cells(footprints: Footprints, lattice: Lattice) -> tuple[Ints, Ints]:
    """Every pair of an object and a cell under it. The cells index the flattened lattice."""
    objects, cells = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)]
    for coverage in Covering(footprints, lattice):
        west, top = coverage.window.offset_in(lattice) or (0, 0)
        row, column = np.divmod(coverage.cells, coverage.window.width)
        objects.append(np.repeat(coverage.objects, np.diff(coverage.starts, append=len(row))))
        cells.append((row + top) * lattice.width + column + west)
    order = np.argsort(np.concatenate(objects), kind="stable")
    return np.concatenate(objects)[order], np.concatenate(cells)[order]
