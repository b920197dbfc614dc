"""The pictures under the report's map: the shaded terrain, its contours, and layers of classes."""

import base64
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import contourpy
import numpy as np
import shapely
from PIL import Image

from couloir.arrays import Bounds, Floats, Geometries, Ints
from couloir.files.digests import digest
from couloir.files.lattice import Lattice
from couloir.language import tr
from couloir.report.style import HAZARD_RAMP, plain, rate, rgb
from couloir.terrain.elevation import hillshade

PIXELS = 1400
_CONTOUR_STEPS_M = (1, 2, 5, 10, 20, 50, 100, 200, 500)


def view_of(bounds: Bounds, crs: str | None) -> Lattice:
    """A lattice over the bounds that is fine enough for a screen."""
    return Lattice.covering(bounds, max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / PIXELS, crs)


def relief(elevation: Floats, lattice: Lattice) -> str:
    light = np.nan_to_num(hillshade(elevation, lattice), nan=0.9)[..., None]
    shadow, sun = np.array([92, 104, 124]), np.array([255, 254, 246])
    return _address(Image.fromarray((shadow + (sun - shadow) * light**0.8).astype(np.uint8)), "jpeg")


def contours(elevation: Floats, lattice: Lattice) -> tuple[int, Geometries]:
    """The step in metres, and the lines."""
    low, high = np.nanmin(elevation), np.nanmax(elevation)
    step = next((step for step in _CONTOUR_STEPS_M if (high - low) / step <= 30), _CONTOUR_STEPS_M[-1])
    tracer = contourpy.contour_generator(z=np.ma.masked_invalid(elevation), line_type="Separate")
    levels = np.arange(np.ceil(low / step) * step, high, step)[:40]
    paths: list[Floats] = [np.asarray(line) for level in levels for line in tracer.lines(level) if len(line) > 12]  # type: ignore[arg-type]
    lines = np.array([shapely.LineString(lattice.to_map(path + 0.5)) for path in paths], dtype=object)
    return step, shapely.simplify(lines, lattice.cell_area**0.5 / 3)


def classes_picture(levels: Ints, colours: Iterable[str]) -> str:
    """Levels 1, 2, … in these colours, and 0 clear."""
    picture = Image.fromarray(levels.astype(np.uint8))
    picture.putpalette([0, 0, 0, *(part for colour in colours for part in rgb(colour))])
    picture.info["transparency"] = 0
    return _address(picture, "png")


class MapLayer(NamedTuple):
    """`levels` are those of the view's cells: 0 is clear, and from 1 they have the colours and words of `keys`."""

    name: str
    title: str
    keys: list[tuple[str, str]]
    levels: Ints


def graded_keys(bounds: Sequence[float], colours: Sequence[str] = HAZARD_RAMP) -> list[tuple[str, str]]:
    text = rate if 0 < bounds[0] < 1 else plain
    words = [tr("under {bound}", bound=text(bounds[0])), *(tr("from {bound}", bound=text(bound)) for bound in bounds)]
    return list(zip(colours, words, strict=False))


def graded_layer(name: str, title: str, values: Floats, bounds: Sequence[float], *, clear_to: float = 0) -> MapLayer:
    """Values in up to five colours. No data is clear, and so is all up to `clear_to`."""
    levels = np.ones(values.shape, dtype=np.uint8)
    for bound in bounds:  # many times faster than `digitize`
        levels += values >= np.float64(bound)
    return MapLayer(name, title, graded_keys(bounds), levels * (values > clear_to))


class Pictures:
    """The layers' pictures, each once. Most variants leave most layers as they are."""

    def __init__(self) -> None:
        self.addresses: list[str] = []
        self._numbers: dict[str, int] = {}

    def number_of(self, layer: MapLayer) -> int:
        colours = [colour for colour, _ in layer.keys]
        if (key := digest(layer.levels, colours)) not in self._numbers:
            self._numbers[key] = len(self.addresses)
            self.addresses.append(classes_picture(layer.levels, colours))
        return self._numbers[key]


def _address(picture: Image.Image, kind: str) -> str:
    data = io.BytesIO()
    picture.save(data, kind, quality=88)
    return f"data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}"
