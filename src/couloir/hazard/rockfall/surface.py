"""The slope as the kernels see it.

x and y count cells, to the east and to the south, and are whole at cell centres. Heights are in metres. The ground is
bilinear in each *patch* between four centres.
"""

import math
from typing import NamedTuple

import numpy as np

from couloir.arrays import Floats, Ints
from couloir.hazard.rockfall.kernels import inlined

OFF_THE_MAP, NO_GROUND = -1, -2
NOTHING, TREE = -1, -2  # what stands in a block's way, if not a row of the fences
_ONE_BARRIER_M = 0.5  # lines that are crossed within this distance count as one


class Slope(NamedTuple):
    """The grids are flat, row by row, and ringed with NaN.

    `ground` indexes `soils`, whose columns are the restitution, 1/√hardness, the three obstacle heights and the least
    rolling friction. `stand` indexes `stands`: stems per m², their mean diameter in cm, its spread, the conifers'
    share; row 0 is open ground. `fence_lists[fence_starts[patch]:…]` are the rows of `fences` near a patch, each
    with x, y, dx, dy, the height, the capacity in J and the barrier's number.
    """

    elevation: Floats
    width: int
    cell: float
    per_cell: float
    ground: Ints
    soils: Floats
    obstacles: bool
    stand: Ints
    stands: Floats
    fence_starts: Ints
    fence_lists: Ints
    fences: Floats


@inlined
def surface(slope: Slope, x: float, y: float) -> tuple[float, float, float]:
    """The ground's height, and its rise over one cell along x and along y."""
    column, row = int(x), int(y)
    corner, east, south, twist = patch_at(slope, row * slope.width + column)
    x, y = x - column, y - row
    return corner + east * x + (south + twist * x) * y, east + twist * y, south + twist * x


@inlined
def patch_at(slope: Slope, at: int) -> tuple[float, float, float, float]:
    near, far = np.uint64(at), np.uint64(at + slope.width)  # unsigned, which spares the check for a negative index
    corner, below, one = slope.elevation[near], slope.elevation[far], np.uint64(1)
    east = slope.elevation[near + one] - corner
    return corner, east, below - corner, slope.elevation[far + one] - below - east


@inlined
def cell_at(slope: Slope, x: float, y: float) -> np.uint64:
    return np.uint64(int(y + 0.5) * slope.width + int(x + 0.5))


@inlined
def border_ahead(inside: float, rate: float) -> tuple[float, float, int]:
    """When something `inside` a unit interval leaves it, the time for each further one, and the direction."""
    period, onward = 1 / (abs(rate) + 1e-12), rate >= 0
    return abs(onward - inside) * period, period, 2 * onward - 1


@inlined
def obstacle(
    slope: Slope,
    patch: int,
    x: float,
    y: float,
    dx: float,
    dy: float,
    radius: float,
    clear: float,
    passed: tuple[float, float],
) -> tuple[float, int, float]:
    """The share of a short way that is free, what ends it, and how many mean free paths remain to the next tree."""
    share, what, length = 1.0, NOTHING, math.sqrt(dx * dx + dy * dy)
    for index in range(slope.fence_starts[patch], slope.fence_starts[patch + 1]):
        row = slope.fence_lists[index]
        fence_x, fence_y = slope.fences[row, 0] - x, slope.fences[row, 1] - y
        across = dx * slope.fences[row, 3] - dy * slope.fences[row, 2]
        at = (fence_x * slope.fences[row, 3] - fence_y * slope.fences[row, 2]) / across
        along = (fence_x * dy - fence_y * dx) / across
        gap = (x + at * dx - passed[0]) ** 2 + (y + at * dy - passed[1]) ** 2
        if (
            -1e-9 <= at < share - 1e-9 * (what != NOTHING)
            and -1e-9 <= along <= 1 + 1e-9
            and gap > (_ONE_BARRIER_M * slope.per_cell) ** 2
        ):
            share, what = max(at, 0.0), row
    stand = slope.stand[cell_at(slope, x + dx / 2, y + dy / 2)]
    trees = slope.stands[stand, 0] * (slope.stands[stand, 1] / 100 + 2 * radius) * length * slope.cell
    if trees * share > clear:
        return clear / trees, TREE, 0.0
    return share, what, clear - trees * share
