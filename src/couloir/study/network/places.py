"""The places for which a network is solved, and the evidence at them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from couloir.arrays import Floats, Ints, spread
from couloir.exposure.roads import Roads
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.machine import in_order
from couloir.study.objects import Objects
from couloir.terrain.segments import refuse_long

_CELLS_AT_ONCE = 250_000
_PIECE_M = 5.0


@dataclass(frozen=True, eq=False)
class ObjectPlaces:
    """Buildings, and pieces of road about a cell long. `row` is the object's in its table, `segment` a piece's.

    `owner` and `cell` pair each place with the cells under it.
    """

    frame: pd.DataFrame
    owner: Ints
    cell: Ints

    @property
    def points(self) -> Floats:
        return self.frame[["x", "y"]].to_numpy()

    def of_kind(self, kind: str) -> Ints:
        return np.flatnonzero(self.frame["kind"] == kind)


def object_places(objects: Mapping[str, Objects], lattice: Lattice | None) -> ObjectPlaces:
    frames, owners, cells, count = [], [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)], 0
    for kind, each in objects.items():
        if isinstance(each, Roads):
            frame = _pieces(each, lattice.cell_area**0.5 if lattice else _PIECE_M)
            owner, cell = _under_points(frame[["x", "y"]].to_numpy(), lattice)
        else:
            middle = shapely.bounds(shapely.point_on_surface(each.footprints.geometry))
            frame = pd.DataFrame(
                {"row": np.arange(len(each)), "x": middle[:, 0], "y": middle[:, 1], "segment": 0, "length": 0.0}
            )
            owner, cell = _under_footprints(each, lattice)
        frames.append(frame.assign(kind=kind, object=each.ids.to_numpy()[frame["row"]]))
        owners, cells, count = [*owners, owner + count], [*cells, cell], count + len(frame)
    return ObjectPlaces(pd.concat(frames, ignore_index=True), np.concatenate(owners), np.concatenate(cells))


def _pieces(roads: Roads, size: float) -> pd.DataFrame:
    """Those of a line are all as long, so that they share their answers."""
    refuse_long(roads.table.name, roads.footprints.geometry, size)
    segments = roads.network.segments
    order = np.argsort(segments.line, kind="stable")
    ends, whole = np.cumsum(segments.length[order]), np.bincount(segments.line, segments.length, len(roads))
    count = np.ceil(whole / size - 1e-9).astype(int)
    line, number = spread(np.zeros(len(roads), dtype=int), count)
    length = whole[line] / count[line]
    along = (np.cumsum(whole) - whole)[line] + (number + 0.5) * length
    at = np.searchsorted(ends, along).clip(max=len(ends) - 1)
    segment = order[at]
    back = ((ends[at] - along) / segments.length[segment])[:, None]
    x, y = (segments.end[segment] + back * (segments.start[segment] - segments.end[segment])).T
    return pd.DataFrame({"row": line, "x": x, "y": y, "segment": segment, "length": length})


def _under_points(points: Floats, lattice: Lattice | None) -> tuple[Ints, Ints]:
    if lattice is None:
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    under = lattice.under(points, lattice.crs)
    return np.flatnonzero(under >= 0), under[under >= 0]


def _under_footprints(objects: Objects, lattice: Lattice | None) -> tuple[Ints, Ints]:
    if lattice is None or not objects.footprints.located.any():
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    from couloir.terrain.coverage import covered_cells  # Numba takes half a second to import

    return covered_cells(objects.footprints, lattice)


def alike_cells(
    size: int,
    most: int,
    states: Sequence[Ints],
    members: Sequence[HeldGrid],
    classify: Callable[[Floats], Ints],
    threads: int | None,
) -> tuple[Ints, Ints]:
    """The kind of each cell, and one cell of each kind. Cells of a kind have the same states and the same classes.

    There are at `most` so many of either. Each adds a random 64-bit number to the cell's key.
    Of a million kinds, two share one in 3 runs of 10⁸.
    """
    key = np.zeros(size, dtype=np.uint64)
    numbers = np.random.default_rng(0).integers(2**64, size=(len(states) + len(members), most + 1), dtype=np.uint64)
    numbers[len(states) :, 0] = 0

    def add(part: tuple[int, int]) -> None:
        for own, state in zip(numbers, states, strict=False):
            key[slice(*part)] += own[state[slice(*part)]]
        for own, member in zip(numbers[len(states) :], members, strict=True):
            near = slice(*np.searchsorted(member.cells, np.array(part, dtype=member.cells.dtype)))
            np.add.at(key, member.cells[near], own.take(classify(member.values[near])))

    list(in_order(add, pairwise([*range(0, size, _CELLS_AT_ONCE), size]), threads))
    kind, keys = pd.factorize(key, size_hint=1024)
    kind, first = kind.astype(np.int32), np.zeros(len(keys), dtype=np.int32)
    first[kind[::-1]] = np.arange(size - 1, -1, -1, dtype=np.int32)
    return kind, first
