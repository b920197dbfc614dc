"""A synthetic avalanche path."""

import numpy as np
import rasterio
from sites import box

FLOW = """
terrain.dem = "dem.tif"
[hazard.path]
process = "avalanche"
model = "voellmy"
release = "release.gpkg"
spatial_probability = 1
"""
PATH = FLOW + "release_depth = { 30 = 0.8, 300 = 1.5 }\nmu = 0.25\nxi = 1500\n"
HOUSES = """
[buildings]
file = "buildings.gpkg"
defaults = { type = "house", value = 1e6, occupants = 2, presence = 0.75 }
[vulnerability.avalanche.house]
damage = "barbolini_2004"
lethality = "barbolini_2004"
"""


def centres():
    return np.meshgrid((np.arange(48) + 0.5) * 5, (np.arange(110)[::-1] + 0.5) * 5)


def hillside():
    """It falls to the south at 39°, to a plain below y = 300."""
    return 1000 + 0.8 * 15 * np.logaddexp(0, (centres()[1] - 300) / 15)


def path(site, elevation=None):
    """A release area of 60 × 50 m around x 120, y 495."""
    site.grid("dem.tif", hillside() if elevation is None else elevation, cell=5)
    site.layer("release.gpkg", [box(90, 470, 150, 520)])
    return site


def read_map(site, name, variant="baseline", hazard="path"):
    with rasterio.open(site.folder / "out/maps" / variant / hazard / f"{name}.tif") as file:
        return file.read(1).astype(float)
