"""The terrain model: its elevations, slopes and shading."""

import numpy as np

from couloir.arrays import Floats
from couloir.files.grids import Grid, Lattice

_ZERO_IS_A_HOLE_ABOVE_M = 20.0


def read_elevation(dem: Grid, lattice: Lattice) -> Floats:
    """Elevations in metres, NaN where there are none.

    Zero is an untagged hole if all other ground lies well above it, and sea level otherwise.
    """
    elevation = dem.read(lattice).astype(float)
    zero = elevation == 0
    ground = elevation[~zero & ~np.isnan(elevation)]
    if zero.any() and len(ground) and ground.min() > _ZERO_IS_A_HOLE_ABOVE_M:
        elevation[zero] = np.nan
    return elevation


def gradient(elevation: Floats, lattice: Lattice) -> tuple[Floats, Floats]:
    """The rise per metre to the east and to the north, on a north-up lattice."""
    if min(elevation.shape) < 2:
        return np.zeros_like(elevation), np.zeros_like(elevation)
    return np.gradient(elevation, lattice.transform.a, axis=1), np.gradient(elevation, lattice.transform.e, axis=0)


def hillshade(elevation: Floats, lattice: Lattice) -> Floats:
    """Brightness from 0 to 1 under a light 45° above the north-west."""
    east, north = gradient(elevation, lattice)
    return np.clip((0.5 * east - 0.5 * north + np.sqrt(0.5)) / np.sqrt(1 + east**2 + north**2), 0, 1)
