"""Small synthetic projects, written as a user's files."""

import warnings
from collections import defaultdict
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import couloir

X, Y = 2_600_000, 1_200_000
LV95 = "EPSG:2056"
DAMAGE = {"none": 0, "low": 0.03, "medium": 0.3, "high": 0.6}

# One scenario of 100 years that covers its zone, so a house of 100 million has a property risk of a million × damage.
BUILDINGS = """
[buildings]
file = "buildings.gpkg"
defaults = { type = "house", value = 1e8, occupants = 1, presence = 1 }
"""
CLIFF = """
[hazard.cliff]
process = "rockfall"
spatial_probability = 1
"""
ROADS = """
[roads]
file = "roads.gpkg"
defaults = { traffic = 2400, speed = 100, lanes = 2, value = 1000, jam_hours = 0, closure_cost = 1e4 }
"""


def box(west, south, east, north):
    return shapely.box(X + west, Y + south, X + east, Y + north)


def point(x, y):
    return shapely.Point(X + x, Y + y)


def line(*points):
    return shapely.LineString([(X + x, Y + y) for x, y in points])


def figures(results, variant="baseline"):
    return results.summary["variants"][variant]


def total(results, variant="baseline"):
    return figures(results, variant)["risk"]["total"]


def objects(results, variant="baseline"):
    return results.objects[results.objects["variant"] == variant].set_index("object")


def classes(results, variant="baseline"):
    """The class at each house, read back from its risk under BUILDINGS and CLIFF."""
    names = {share: name for name, share in DAMAGE.items()}
    return [names[round(risk / 1e6, 9)] for risk in objects(results, variant)["property"]]


def damages(results, variant="baseline"):
    """By kind of damage: deaths a year for direct hits and collisions, and money for the others."""
    sums = results.risk[results.risk["variant"] == variant].groupby("damage")[["risk", "deaths"]].sum()
    return defaultdict(float, sums["deaths"].where(sums["deaths"] > 0, sums["risk"]).to_dict())


def said(results, level=None):
    return "\n".join(note["text"] for note in results.summary["notes"] if level in (None, note["level"]))


class Site:
    def __init__(self, folder):
        self.folder = Path(folder)

    def text(self, name, content, encoding="utf-8"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode(encoding))
        return path

    def layer(self, name, geometry, /, crs=LV95, to=None, layer=None, **columns):
        frame = geopandas.GeoDataFrame(columns or None, geometry=list(geometry), crs=crs)
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (frame.to_crs(to) if to else frame).to_file(path, layer=layer)
        return path

    def houses(self, *geometry, **options):
        return self.layer("buildings.gpkg", geometry, **{"id": [f"h{n}" for n in range(len(geometry))], **options})

    def grid(self, name, values, cell=10, west=0, south=0, crs=LV95, transform=None, dtype="float32", **profile):
        values = np.asarray(values, dtype=dtype)
        height, width = values.shape
        transform = transform or Affine(cell, 0, X + west, 0, -cell, Y + south + height * cell)
        shape = {"width": width, "height": height, "count": 1, "dtype": dtype}
        with rasterio.open(self.folder / name, "w", "GTiff", crs=crs, transform=transform, **shape, **profile) as file:
            file.write(values, 1)
        return self.folder / name

    def project(self, *parts):
        return self.text("project.toml", "\n".join(["format = 1", *parts]))

    def run(self, *parts, output=None):
        return couloir.run(self.project(*parts), output and self.folder / output)

    def refusal(self, *parts):
        with pytest.raises(couloir.InputError) as caught:
            self.run(*parts)
        return str(caught.value)

    def roads(self, *lines, **options):
        return self.layer("roads.gpkg", lines, **{"id": [f"r{n}" for n in range(len(lines))], **options})
