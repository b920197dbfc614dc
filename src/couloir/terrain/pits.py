"""Filling the small closed hollows of a terrain."""

import heapq
import math

import numpy as np
from numba import njit
from scipy.ndimage import label

from couloir.arrays import Floats, Ints


def with_pits_filled(elevation: Floats, largest_cells: int) -> Floats:
    """Each hollow of at most so many cells, up to where it spills. The array's rim must be NaN."""
    steps = np.array(
        [row * elevation.shape[1] + column for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column]
    )
    filled = _flood(elevation.ravel(), steps).reshape(elevation.shape)
    hollow = label(filled > elevation, np.ones((3, 3)))[0]
    return np.where(np.bincount(hollow.ravel())[hollow] <= largest_cells, filled, elevation)


@njit(cache=True, nogil=True)
def _flood(elevation: Floats, steps: Ints) -> Floats:
    """Rise from the data's edge, always at the lowest cell."""
    filled, done, front = elevation.copy(), np.isnan(elevation), [(0.0, 0)][:0]
    for cell in range(len(done)):
        for step in steps:
            if not done[cell] and math.isnan(elevation[cell + step]):
                done[cell] = True
                heapq.heappush(front, (float(elevation[cell]), cell))
    while front:
        level, cell = heapq.heappop(front)
        for step in steps:
            if not done[cell + step]:
                done[cell + step], filled[cell + step] = True, max(level, elevation[cell + step])
                heapq.heappush(front, (filled[cell + step], cell + step))
    return filled
