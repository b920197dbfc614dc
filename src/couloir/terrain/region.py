"""A terrain model of any size, kept on disk and handed out by parts."""

from dataclasses import dataclass, replace

import numpy as np

from couloir import limits
from couloir.arrays import Floats
from couloir.files.grids import Grid
from couloir.files.large import on_disk
from couloir.files.lattice import Lattice, Part, resample
from couloir.findings import Findings
from couloir.language import tr
from couloir.terrain.elevation import (
    ZERO_IS_A_HOLE_ABOVE_M,
    Terrain,
    check_elevations,
    note_interpolation,
    refuse_other_units,
    slope_cells,
    with_holes_spanned,
)

_READ_SIDE, _COARSE_SIDE = 2048, 32


@dataclass(frozen=True, eq=False)
class Region:
    """`lowest` holds the lowest elevation in each square of 32 cells."""

    name: str
    lattice: Lattice
    elevation: Floats
    lowest: Floats

    def terrain(self, part: Part, findings: Findings) -> Terrain:
        return with_holes_spanned(self.name, self.lattice.part(part), np.array(self.elevation[part], float), findings)

    def around(self, part: Part, cells: int) -> Part:
        rows, columns = (
            slice(max(0, side.start - cells), min(size, side.stop + cells))
            for side, size in zip(part, self.lattice.shape, strict=True)
        )
        return rows, columns

    def within_reach(self, part: Part, top: float, tangent: float) -> Part:
        """All the ground under a line that falls at this slope from the height `top`, anywhere over the part."""
        starts = [np.arange(size) * _COARSE_SIDE for size in self.lowest.shape]
        gaps = [
            np.maximum(0, np.maximum(side.start - first - _COARSE_SIDE, first - side.stop))
            for side, first in zip(part, starts, strict=True)
        ]
        under = self.lowest <= top - tangent * self.lattice.transform.a * np.hypot(gaps[0][:, None], gaps[1])
        rows, columns = (first[under.any(axis=1 - axis)] for axis, first in enumerate(starts))
        return self.around((slice(rows[0], rows[-1] + _COARSE_SIDE), slice(columns[0], columns[-1] + _COARSE_SIDE)), 2)


def inside(part: Part, outer: Part) -> Part:
    """Where a part lies in a larger one."""
    rows, columns = (slice(own.start - far.start, own.stop - far.start) for own, far in zip(part, outer, strict=True))
    return rows, columns


def read_region(dem: Grid, crs: str | None, findings: Findings) -> Region:
    refuse_other_units(dem)
    lattice = slope_cells(dem, crs)
    limits.refuse_above(
        limits.REGION_CELLS, lattice.width * lattice.height, tr("{dem}: cells", dem=dem.name), tr("Use larger cells.")
    )
    extremes = []
    for part in dem.lattice.parts(_READ_SIDE):
        values = dem.read(dem.lattice.part(part))
        if len(ground := values[~np.isnan(values) & (values != 0)]):
            extremes += [ground.min(), ground.max()]
    check_elevations(dem.name, np.array([np.nan, *extremes]))
    dem = replace(dem, nodata=0.0) if min(extremes) > ZERO_IS_A_HOLE_ABOVE_M else dem
    if not (aligned := lattice.offset_in(dem.lattice)):
        note_interpolation(dem, lattice, findings)
    elevation, lowest = on_disk(lattice), np.empty(lattice.coarser(_COARSE_SIDE).shape)
    for part in lattice.parts(_READ_SIDE if aligned else _READ_SIDE // 2):
        own = lattice.part(part)
        elevation[part] = dem.read(own) if aligned else _interpolated(dem, own)
        height, width = own.coarser(_COARSE_SIDE).shape
        whole = np.full((height * _COARSE_SIDE, width * _COARSE_SIDE), np.nan, np.float32)
        whole[: own.height, : own.width] = elevation[part]
        row, column = (side.start // _COARSE_SIDE for side in part)
        squares = whole.reshape(height, _COARSE_SIDE, width, _COARSE_SIDE)
        lowest[row : row + height, column : column + width] = np.fmin.reduce(squares, axis=(1, 3))
    return Region(dem.name, lattice, elevation, lowest)


def _interpolated(dem: Grid, lattice: Lattice) -> Floats:
    source = dem.lattice.around(lattice.outline_in(dem.lattice.crs, dem.name).bounds)
    source = source.window(-2, -2, source.width + 4, source.height + 4)
    return resample(dem.read(source), source, lattice)
