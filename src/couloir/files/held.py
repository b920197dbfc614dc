"""A grid that a model made, which reads like one from a file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from couloir.arrays import Floats, Ints
from couloir.files.crs import same_crs
from couloir.files.grids import Grid
from couloir.files.lattice import Lattice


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
        width, (rows, columns) = self.lattice.width, self.lattice.lines_under(lattice)
        top, bottom = rows[rows >= 0].min(initial=rows.max() + 1), rows.max() + 1
        band = np.full((bottom - top + 1, width + 1), np.nan, dtype=np.float32)  # its last row and column are for −1
        band[:-1, :-1] = 0
        first, last = np.searchsorted(self.cells, [top * width, bottom * width])
        band[np.divmod(self.cells[first:last] - top * width, width)] = self.values[first:last]
        return band.take(np.where(rows < 0, -1, rows - top), axis=0).take(columns, axis=1)
