"""Where a slab can start, and how deep it is."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter, label, uniform_filter

from couloir.arrays import Bools, Floats, Ints
from couloir.terrain.elevation import Terrain

EXTREME_FROM_YEARS = 100.0
REFERENCE_SLOPE = 28.0
_SLOPES, _LOWEST_M = (30.0, 55.0), 600.0
_SNOW_PER_M_OF_HEIGHT = 0.05 / 100
# No source at hand gives these three, so they are Couloir's own.
_ROUGHEST, _SHARPEST_PER_M, SMALLEST_M2 = 0.06, 0.06, 500.0
_WINDOW_M = 45.0


def proposed(terrain: Terrain, *, extreme: bool) -> Bools:
    """Slopes of 30–55° (28–55° if extreme) above 600 m, that are neither rough nor a sharp ridge."""
    cell = terrain.lattice.transform.a
    known = ~np.isnan(terrain.elevation)
    east, north = (np.where(known, np.nan_to_num(each), 0) for each in terrain.rise())
    # Snow evens out what is smaller than a few metres.
    smooth = [_mean(each, known, gaussian_filter, max(0.5, 5 / cell)) for each in (east, north)]
    steepness = np.hypot(*smooth)
    slope = np.degrees(np.arctan(steepness))
    # Roughness is how much the ground's normals disagree. On a ridge, the ways down diverge.
    side, length = max(3, 2 * round(_WINDOW_M / cell / 2 - 0.5) + 1), np.sqrt(1 + east**2 + north**2)
    roughness = 1 - np.sqrt(sum(_mean(each / length, known, uniform_filter, side) ** 2 for each in (east, north, 1)))
    uphill = [each / np.maximum(steepness, 1e-6) for each in smooth]
    sharpness = np.gradient(uphill[1], cell, axis=0) - np.gradient(uphill[0], cell, axis=1)
    steep = (slope >= (REFERENCE_SLOPE if extreme else _SLOPES[0])) & (slope <= _SLOPES[1])
    return (
        steep
        & terrain.measured
        & (terrain.elevation > _LOWEST_M)
        & (roughness < _ROUGHEST)
        & (sharpness < _SHARPEST_PER_M)
    )


def _mean(values: Floats, known: Bools, window: Callable[..., Floats], size: float) -> Floats:
    return window(values * known, size) / np.maximum(window(known.astype(float), size), 1e-9)


def connected(cells: Bools, fewest: float = 0) -> Ints:
    """A number from 1 for each area of touching cells that has at least so many."""
    labels = label(cells, np.ones((3, 3)))[0]
    kept = np.bincount(labels.ravel()) >= fewest
    kept[0] = False
    return (np.cumsum(kept) * kept).astype(np.int32)[labels]


def slope_factor(slope_degrees: float) -> float:
    """f(ψ) = 0.291 / (sin ψ − 0.202 cos ψ): steeper slopes shed their snow sooner. It stays at 1 under 28°."""
    slope = math.radians(max(slope_degrees, REFERENCE_SLOPE))
    return 0.291 / (math.sin(slope) - 0.202 * math.cos(slope))


def release_depth(snowfall_m: float, above_station_m: float, drift_m: float, slope_degrees: float) -> float:
    """From the snowfall of three days on level ground at the station."""
    level = max(0.0, snowfall_m + _SNOW_PER_M_OF_HEIGHT * above_station_m)
    return (level * math.cos(math.radians(REFERENCE_SLOPE)) + drift_m) * slope_factor(slope_degrees)
