"""Elevations on cells, from points."""

import numpy as np

from couloir.arrays import Floats, sum_by
from couloir.files.lattice import Lattice

_SPACINGS_IN_A_CELL = 3
_DAMPING = 1e-4  # of a cell's area: points on one line give no slope across it


def default_cell(spacing: float, least: float) -> float:
    """The first of 0.1, 0.2, 0.5, 1, 2, 5 m and so on that holds nine points or more, and is at least `least`."""
    sizes = (digit * 10**power / 10 for power in range(12) for digit in (1, 2, 5))
    return next(size for size in sizes if size >= max(_SPACINGS_IN_A_CELL * spacing, least))


def lattice_under(points: Floats, cell: float, crs: str | None) -> Lattice:
    """Its edges lie on whole multiples of the cell."""
    west, south = np.floor(points[:, :2].min(axis=0) / cell) * cell
    east, north = (np.floor(points[:, :2].max(axis=0) / cell) + 1) * cell
    return Lattice.covering((west, south, east, north), cell, crs)


def elevations(points: Floats, lattice: Lattice) -> Floats:
    """At each cell's centre, the height of the plane through its points, kept within their heights; NaN without any.

    A plain mean would be off on a slope wherever the points crowd on one side of the cell.
    """
    places = lattice.to_cells(points)
    corners = np.floor(places).astype(np.int64).clip(0, [lattice.width - 1, lattice.height - 1])
    filled, cells, counts = np.unique(corners @ [1, lattice.width], return_inverse=True, return_counts=True)

    def mean(values: Floats) -> Floats:
        return sum_by(cells, values, len(filled)) / counts

    x, y = (places - corners - 0.5).T
    z = points[:, 2]
    at_x, at_y, at_z = mean(x), mean(y), mean(z)
    x, y, rise = x - at_x[cells], y - at_y[cells], z - at_z[cells]
    xx, yy, xy, xz, yz = mean(x * x) + _DAMPING, mean(y * y) + _DAMPING, mean(x * y), mean(x * rise), mean(y * rise)
    centre = at_z - (at_x * (xz * yy - yz * xy) + at_y * (yz * xx - xz * xy)) / (xx * yy - xy**2)
    lowest, highest = np.full(len(filled), np.inf), np.full(len(filled), -np.inf)
    np.minimum.at(lowest, cells, z)
    np.maximum.at(highest, cells, z)
    grid = np.full(lattice.shape, np.nan, dtype=np.float32)
    grid.flat[filled] = centre.clip(lowest, highest)
    return grid
