"""A hail footprint as a sum of rotated Gaussian cells. Nicolet (thesis), ch. 9.3.3. Lengths are in km."""

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.optimize import least_squares
from scipy.sparse import csr_array

from couloir.arrays import Floats

COLUMNS = ("x", "y", "peak", "width", "elongation", "bearing")
_LOWEST_PEAK_CM, _WIDTHS, _ELONGATIONS = 0.2, (0.5, 10.0), (1.0, 20.0)
_FAINT = 1e-4


def starting_cells(sizes: Floats, cell: float, smoothing: float) -> Floats:
    """The local maxima of the smoothed footprint. x runs east and y south, from the grid's corner."""
    smooth = gaussian_filter(sizes, smoothing / cell, mode="nearest")
    smooth += 1e-9 * np.random.default_rng(0).random(sizes.shape)  # a plateau has one maximum
    row, column = np.nonzero(
        (smooth == maximum_filter(smooth, 2 * max(1, round(smoothing / cell)) + 1)) & (smooth > _LOWEST_PEAK_CM)
    )
    place = (column + 0.5) * cell, (row + 0.5) * cell, smooth[row, column]
    return np.column_stack(np.broadcast_arrays(*place, np.clip(1.5 * smoothing, 0.6, 9), 1.5, np.pi / 4))


def _shapes(cell: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The cell's height at each point for a peak of 1, and the way there along and across it, in its own σ."""
    x, y, _, width, elongation, bearing = cell
    dx, dy, east, south = points[:, 0] - x, points[:, 1] - y, np.sin(bearing), -np.cos(bearing)
    along, across = (dx * east + dy * south) / (width * elongation), (dy * east - dx * south) / width
    return np.exp(-(along**2 + across**2) / 2), along, across


def summed(cells: Floats, points: Floats) -> Floats:
    return sum((cell[2] * _shapes(cell, points)[0] for cell in cells), np.zeros(len(points)))


def _jacobian(cells: Floats, points: Floats, counts: Floats) -> csr_array:
    rows, values = list[Floats](), list[Floats]()
    for cell in cells:
        (height, along, across), (_, _, peak, width, elongation, bearing) = _shapes(cell, points), cell
        near = np.flatnonzero(height * counts > _FAINT)
        along, across, east, south = along[near], across[near], np.sin(bearing), -np.cos(bearing)
        slopes = (
            (along * east / elongation - across * south) / width,
            (along * south / elongation + across * east) / width,
            np.full(len(near), 1 / peak),
            (along**2 + across**2) / width,
            along**2 / elongation,
            along * across * (elongation - 1 / elongation),
        )
        rows, values = rows + [near] * 6, values + [peak * height[near] * each for each in slopes]
    starts = np.append(0, np.cumsum(list(map(len, rows))))
    return csr_array((np.concatenate(values), np.concatenate(rows), starts), (len(rows), len(points))).T


def fitted_cells(start: Floats, points: Floats, sizes: Floats, seen_from: float) -> Floats:
    """By least squares. Where the radar shows nothing, any size under `seen_from` fits."""
    low, high = np.tile(
        [
            (*(points.min(axis=0) - 10), 0.01, _WIDTHS[0], _ELONGATIONS[0], -10),
            (*(points.max(axis=0) + 10), 30, _WIDTHS[1], _ELONGATIONS[1], 10),
        ],
        len(start),
    )

    def misfit(flat: Floats) -> Floats:
        modelled = summed(flat.reshape(-1, 6), points)
        return np.where(sizes > 0, modelled - sizes, np.maximum(modelled - seen_from, 0))

    def slopes(flat: Floats) -> csr_array:
        return _jacobian(flat.reshape(-1, 6), points, (sizes > 0) | (misfit(flat) > 0))

    cells = least_squares(misfit, start.ravel(), slopes, (low, high), x_scale="jac", ftol=1e-5, max_nfev=150).x.reshape(
        -1, 6
    )
    cells[:, 5] %= np.pi
    return cells
