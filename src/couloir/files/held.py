"""A grid that a model made, which reads like one from a file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from couloir.arrays import Floats, Ints
from couloir.files.crs import same_crs
from couloir.files.grids import Grid, Lattice


@dataclass(frozen=True, eq=False)
class HeldGrid(Grid):
    """Zero but in `cells`, which are numbered along the rows and in order."""

    cells: Ints = field(kw_only=True)
    values: Floats = field(kw_only=True)

    @classmethod
    def of(cls, name: str, lattice: Lattice, cells: Ints, values: Floats) -> "HeldGrid":
        return cls(name, Path(), lattice, cells=cells, values=values)

    @classmethod
    def dense(cls, name: str, lattice: Lattice, values: Floats) -> "HeldGrid":
        return cls.of(name, lattice, cells := np.flatnonzero(values).astype(np.int32), values.ravel()[cells])

    def at(self, cells: Ints) -> Floats:
        if not len(self.cells):
            return np.zeros(cells.shape, dtype=np.float32)
        place = np.searchsorted(self.cells, cells.astype(self.cells.dtype)).clip(max=len(self.cells) - 1)
        return np.where(self.cells[place] == cells, self.values[place], 0)

    def read(self, lattice: Lattice) -> Floats:
        if not (same_crs(lattice.crs, self.lattice.crs) and lattice.north_up and self.lattice.north_up):
            centres = lattice.to_map(np.indices(lattice.shape).reshape(2, -1)[::-1].T + 0.5)
            under = self.lattice.under(centres, lattice.crs)
            return np.where(under >= 0, self.at(under), np.nan).reshape(lattice.shape)
        own, centres = self.lattice, np.arange(max(lattice.shape)) + 0.5
        column, row = np.floor(own.to_cells(lattice.to_map(np.column_stack([centres, centres])))).astype(int).T
        column, row = column[: lattice.width], row[: lattice.height]
        top, bottom = np.clip([row[0], row[-1] + 1], 0, own.height)
        band = np.full((bottom - top + 1, own.width + 1), np.nan, dtype=np.float32)
        band[:-1, :-1] = 0
        first, last = np.searchsorted(self.cells, [top * own.width, bottom * own.width])
        band[np.divmod(self.cells[first:last] - top * own.width, own.width)] = self.values[first:last]
        row, column = np.where((row < top) | (row >= bottom), -1, row - top), column.clip(-1, own.width)
        return band[np.ix_(row, column)]
