"""Synthetic slopes for the simulation of rockfall."""

import numpy as np
import rasterio
from sites import point

CELL, SIDE = 5, 80
SLOPE = """
terrain.dem = "dem.tif"
[hazard.cliff]
process = "rockfall"
model = "trajectories"
sources.file = "source.gpkg"
rate.per_year = 0.5
density = 2600
fall_height = 2
blocks = 2000
ground = { soil_type = 5, roughness = [0, 0.02, 0.05] }
"""
BLOCK = SLOPE + "volume = 1\n"


def centres():
    return np.meshgrid((np.arange(SIDE) + 0.5) * CELL, (np.arange(SIDE)[::-1] + 0.5) * CELL)


def hillside():
    """It falls to the south at 39°, to a plain below y = 250."""
    return 500 + 0.8 * 8 * np.logaddexp(0, (centres()[1] - 250) / 8)


def slope(site, elevation=None, **options):
    """One source at x 200, y 380."""
    site.grid("dem.tif", hillside() if elevation is None else elevation, cell=CELL, **options)
    site.layer("source.gpkg", [point(200, 380)])
    return site


def read_map(site, name, variant="baseline"):
    with rasterio.open(site.folder / "out/maps" / variant / "cliff" / f"{name}.tif") as file:
        return file.read(1).astype(float)
