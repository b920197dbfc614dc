"""Many tiles as one grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from couloir.arrays import Floats
from couloir.files.grids import Grid
from couloir.files.lattice import Lattice
from couloir.findings import InputError
from couloir.language import tr


@dataclass(frozen=True)
class Mosaic(Grid):
    """Where tiles overlap, the first with data holds."""

    tiles: tuple[Grid, ...] = ()

    def read(self, lattice: Lattice) -> Floats:
        self._refuse_large(lattice)
        values, wanted = np.full(lattice.shape, np.nan), lattice.outline_in(self.lattice.crs, self.name)
        for each in self.tiles:
            if not each.lattice.outline.intersects(wanted):
                continue
            tile = replace(each, lattice=replace(each.lattice, crs=self.lattice.crs), nodata=self.nodata)
            column, row, part = lattice.clipped(tile.outline(lattice.crs).bounds)
            if part.width > 0 and part.height > 0:
                target = values[row : row + part.height, column : column + part.width]
                np.copyto(target, tile.read(part), where=np.isnan(target))
        return values


def mosaic_of(name: str, tiles: Sequence[Grid]) -> Mosaic:
    first, corners = tiles[0], []
    for tile in tiles:
        if (start := tile.lattice.offset_in(first.lattice)) is None:
            raise InputError(
                tr(
                    "{name}: the cells of {tile} do not continue those of {first}. All tiles need one coordinate "
                    "system and one cell size, on one grid.",
                    name=name,
                    tile=tile.name,
                    first=first.name,
                )
            )
        corners += [start, (start[0] + tile.lattice.width, start[1] + tile.lattice.height)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    lattice = first.lattice.window(*low.tolist(), *(high - low).tolist())
    unit = next((tile.unit for tile in tiles if tile.unit), "")
    return Mosaic(name, first.path, lattice, unit=unit, tiles=tuple(tiles))
