"""The cells of a hailstorm, from its footprint."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from couloir import limits
from couloir.files.reader import Reader, StackFile
from couloir.findings import Findings, InputError
from couloir.hazard.hail.cells import COLUMNS, fitted_cells, starting_cells, summed
from couloir.project.portfolio_schema import Footprint
from couloir.study.fits.calibration import Calibration, Panel
from couloir.study.portfolio.hail.catalogue import sizes_in_cm

_MARGIN_CELLS, _FEW = 10, 10


def fit_storm(file: Path, given: Footprint, smoothing: float, findings: Findings) -> tuple[Calibration, pd.DataFrame]:
    """Also gives the cells: their centres, peaks in cm, widths in m, elongations, and bearings in degrees."""
    (reader := Reader(Path(), findings)).settle_crs(None, [StackFile(str(file), given.variable)])
    stack = reader.stack(str(file), given.variable)
    lattice, km = (
        stack.lattice,
        (stack.outline(reader.crs).area / stack.lattice.width / stack.lattice.height) ** 0.5 / 1000,
    )
    if not lattice.north_up or abs(lattice.transform.a / 1000 / km - 1) > 0.02:
        raise InputError(f"{stack.name} needs square, north-up cells in metres. Reproject it in a GIS.")
    limits.refuse_above(
        limits.WINDOW_CELLS, lattice.width * lattice.height, f"{stack.name}: cells", "Cut it to the storm."
    )
    everywhere = np.arange(lattice.width * lattice.height)
    sizes = np.max([np.nan_to_num(each).max(axis=0) for each in sizes_in_cm(stack, given, everywhere)], axis=0).reshape(
        lattice.shape
    )
    if not sizes.any():
        raise InputError(f"{stack.name} shows no hail.")
    rows, columns = (
        slice(max(each.min() - _MARGIN_CELLS, 0), min(each.max() + 1 + _MARGIN_CELLS, side))
        for each, side in zip(np.nonzero(sizes), sizes.shape, strict=True)
    )
    sizes, lattice = sizes[rows, columns].astype(float), lattice.part((rows, columns))
    limits.refuse_above(
        limits.FITTED_HAIL_CELLS, sizes.size, f"{stack.name}: cells around the storm", "Cut it, or use larger cells."
    )
    if not len(start := starting_cells(sizes, km, smoothing)):
        raise InputError(f"Smoothed, {stack.name} has no peak above 0.2 cm. Lower --smoothing, or check the unit.")
    limits.refuse_above(limits.FITTED_HAIL_PEAKS, len(start), f"{stack.name}: peaks", "Raise --smoothing.")
    points, seen_from = km * (np.indices(sizes.shape).reshape(2, -1)[::-1].T + 0.5), float(sizes[sizes > 0].min())
    cells = fitted_cells(start, points, sizes.ravel(), seen_from)
    modelled = summed(cells, points).reshape(sizes.shape)
    misfit = np.where(sizes > 0, modelled - sizes, (modelled - seen_from).clip(0))
    error = float(np.sqrt(np.mean(misfit[(sizes > 0) | (misfit > 0)] ** 2)))
    table = pd.DataFrame(cells, columns=COLUMNS).assign(width=1000 * cells[:, 3], bearing=np.degrees(cells[:, 5]))
    table[["x", "y"]] = lattice.to_map(cells[:, :2] / km)
    if len(cells) < _FEW:
        findings.warn(f"With {len(cells)} cells, the settings for other storms are rough.")
    turns = np.exp(2j * cells[:, 5]).mean()
    bearing, turn = np.degrees(np.angle(turns) / 2) % 180, np.degrees(np.sqrt(max(-2 * np.log(abs(turns)), 0)) / 2)
    peak, widths, elongation = cells[:, 2].mean(), table["width"], np.quantile(cells[:, 4], (0.1, 0.9))
    keys = f"peak = [{0.8 * peak:.3g}, {peak:.3g}], "
    keys += f"width = [{widths.min():.0f}, {widths.mean() - widths.min():.0f}, {widths.max():.0f}], "
    keys += (
        f"elongation = [{elongation[0]:.2g}, {elongation[1]:.2g}], direction = [{bearing:.0f}, 20], turn = {turn:.0f}"
    )
    west, south, east, north = shapely.bounds(lattice.outline) / 1000
    pictures = {"The footprint": sizes, f"{len(cells)} Gaussian cells": modelled}
    panels = [
        Panel(title, "x (km)", "y (km)", picture=(each, (west, east, south, north), sizes.max()))
        for title, each in pictures.items()
    ]
    told = [
        f"{len(cells)} cells give the footprint to {error:.2f} cm, as a root mean square over where either has hail.",
        f"The footprint shows none under {seen_from:.2g} cm, so smaller hail around it counts as no misfit.",
    ]
    return Calibration(told, [f"storms = {{ {keys} }}"], {"error": (error, np.nan)}, panels), table
