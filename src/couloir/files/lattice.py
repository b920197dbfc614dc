"""Where the cells of a grid lie, and how values and shapes pass between lattices and the map."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from numpy.typing import NDArray

from couloir.arrays import Bools, Bounds, Floats, Geometries, Ints
from couloir.files.cache import storable
from couloir.files.crs import reproject, same_crs, transform_points

_STRIP_CELLS = 2_000_000

Part = tuple[slice, slice]  # rows and columns


@storable
@dataclass(frozen=True)
class Lattice:
    """Where the cells of a grid lie. `transform` takes (column, row) to (x, y)."""

    transform: Affine
    width: int
    height: int
    crs: str | None

    @classmethod
    def covering(cls, bounds: Bounds, cell: float, crs: str | None) -> "Lattice":
        west, south, east, north = bounds
        width, height = (max(1, math.ceil(side / cell - 1e-6)) for side in (east - west, north - south))
        return cls(Affine(cell, 0, west, 0, -cell, north), width, height, crs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def cell_area(self) -> float:
        return abs(self.transform.determinant)

    @property
    def north_up(self) -> bool:
        return bool(self.transform.is_rectilinear and self.transform.a > 0 > self.transform.e)

    @property
    def outline(self) -> shapely.Polygon:
        corners = np.array([(0, 0), (self.width, 0), (self.width, self.height), (0, self.height)], dtype=float)
        return shapely.Polygon(self.to_map(corners))

    def to_map(self, cells: Floats) -> Floats:
        """(column, row) to (x, y), for rows of an array."""
        a, b, c, d, e, f = self.transform[:6]
        return np.column_stack([a * cells[:, 0] + b * cells[:, 1] + c, d * cells[:, 0] + e * cells[:, 1] + f])

    def to_cells(self, points: Floats) -> Floats:
        """(x, y) to (column, row). The origin goes first, so that seven-digit coordinates lose no precision."""
        a, b, c, d, e, f = self.transform[:6]
        x, y, determinant = points[:, 0] - c, points[:, 1] - f, self.transform.determinant
        return np.column_stack([(e * x - b * y) / determinant, (a * y - d * x) / determinant])

    def under(self, points: Floats, crs: str | None) -> Ints:
        """The cell under each point of that system, numbered along the rows; −1 beyond the lattice, and for NaN."""
        if not same_crs(crs, self.crs):
            points = np.column_stack(transform_points(points[:, 0], points[:, 1], crs, self.crs))
        with np.errstate(invalid="ignore"):
            column, row = np.floor(self.to_cells(points)).T
            inside = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
            return np.where(inside, row * self.width + column, -1).astype(int)

    def holds(self, cells: Ints) -> Bools:
        """Whether each (column, row) is one of its own."""
        return np.asarray(((cells >= 0) & (cells < [self.width, self.height])).all(axis=1))

    def lines_under(self, view: "Lattice") -> tuple[Ints, Ints]:
        """Its row under each row of the view, and its column under each column; −1 beyond. Both are north-up."""
        centres = np.arange(max(view.shape))[:, None] + np.full(2, 0.5)
        columns, rows = np.floor(self.to_cells(view.to_map(centres))).astype(int).T
        rows, columns = rows[: view.height].clip(-1), columns[: view.width].clip(-1)
        return np.where(rows < self.height, rows, -1), np.where(columns < self.width, columns, -1)

    def outline_in(self, crs: str | None, name: str) -> shapely.Polygon:
        if same_crs(self.crs, crs):
            return self.outline
        return reproject(np.array([shapely.segmentize(self.outline, self.outline.length / 80)]), self.crs, crs, name)[0]

    def window(self, column: int, row: int, width: int, height: int) -> "Lattice":
        a, b, _, d, e, _ = self.transform[:6]
        x, y = self.to_map(np.array([[column, row]], dtype=float))[0]
        return Lattice(Affine(a, b, x, d, e, y), width, height, self.crs)

    def part(self, part: Part) -> "Lattice":
        rows, columns = part
        return self.window(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)

    def parts(self, side: int) -> list[Part]:
        rows, columns = ([slice(at, min(at + side, size)) for at in range(0, size, side)] for size in self.shape)
        return [(row, column) for row in rows for column in columns]

    def strips(self) -> list[Part]:
        """Whole rows, as many at a time as are worth reading together."""
        rows = max(1, _STRIP_CELLS // self.width)
        return [(slice(top, min(top + rows, self.height)), slice(0, self.width)) for top in range(0, self.height, rows)]

    def clipped(self, bounds: Bounds) -> tuple[int, int, "Lattice"]:
        """Its own cells under the bounds, and the column and row at which they start."""
        own = self.around(bounds)
        start = np.array(own.offset_in(self))
        first, last = start.clip(0), np.minimum(start + own.shape[::-1], self.shape[::-1])
        return int(first[0]), int(first[1]), self.window(*first.tolist(), *(last - first).tolist())

    def around(self, bounds: Bounds) -> "Lattice":
        """The same cells, over other bounds."""
        cells = self.to_cells(shapely.get_coordinates(shapely.box(*bounds)))
        first, last = np.floor(cells.min(axis=0) + 1e-6), np.ceil(cells.max(axis=0) - 1e-6)
        return self.window(*first.astype(int).tolist(), *np.maximum(last - first, 1).astype(int).tolist())

    def coarser(self, factor: int) -> "Lattice":
        a, b, c, d, e, f = self.transform[:6]
        transform = Affine(a * factor, b * factor, c, d * factor, e * factor, f)
        return Lattice(transform, -(-self.width // factor), -(-self.height // factor), self.crs)

    def offset_in(self, other: "Lattice") -> tuple[int, int] | None:
        """The column and row of `other` at which this lattice starts, if their cells coincide."""
        corners = np.array([(0, 0), (self.width, 0), (0, self.height)], dtype=float)
        shifts = other.to_cells(self.to_map(corners)) - corners
        start = np.round(shifts[0])
        if same_crs(self.crs, other.crs) and np.abs(shifts - start).max() < 1e-6:
            return int(start[0]), int(start[1])
        return None


def nearest(values: NDArray[Any], source: Lattice, target: Lattice) -> NDArray[Any]:
    """The nearest cells' values on other north-up cells, and 0 beyond the source."""
    rows, columns = source.lines_under(target)
    found = np.asarray(values).take(rows, axis=0).take(columns, axis=1)
    found[rows < 0] = found[:, columns < 0] = 0
    return found


def resample(values: Floats, source: Lattice, target: Lattice) -> Floats:
    """Bilinear interpolation to other cells. It is NaN wherever one of the four values is."""
    rows, columns = np.indices(target.shape).reshape(2, -1)
    x, y = target.to_map(np.column_stack([columns, rows]) + 0.5).T
    if not same_crs(source.crs, target.crs):
        x, y = transform_points(x, y, target.crs, source.crs)
    cells = source.to_cells(np.column_stack([x, y])) - 0.5
    last = np.array([source.width, source.height]) - 1
    inside = ((cells > -1e-6) & (cells < last + 1e-6)).all(axis=1)
    (left, top), (right, bottom) = (
        np.clip(each, 0, last).astype(int).T for each in (cells + 1e-6, np.ceil(cells - 1e-6))
    )
    across, down = cells[:, 0] - left, cells[:, 1] - top
    upper, lower = (values[row, left] + across * (values[row, right] - values[row, left]) for row in (top, bottom))
    return np.where(inside, upper + down * (lower - upper), np.nan).reshape(target.shape)


def burn(geometry: Geometries, values: NDArray[Any], lattice: Lattice, *, touched: bool = False) -> NDArray[Any]:
    """The highest value of the shapes over each cell's centre, or that have `touched` it; 0 for none."""
    burnt = np.zeros(lattice.shape, dtype=np.uint8 if values.max(initial=0) < 256 else np.int32)
    order = np.argsort(values, kind="stable")
    order = order[shapely.intersects(lattice.outline, shapely.envelope(geometry[order]))]
    if len(order):
        shapes = zip(geometry[order], values[order].tolist(), strict=True)
        rasterio.features.rasterize(shapes, out=burnt, transform=lattice.transform, all_touched=touched)
    return burnt


def trace(values: NDArray[np.uint8], lattice: Lattice) -> dict[int, shapely.MultiPolygon]:
    """The cells of each value above 0, as polygons."""
    parts: dict[int, list[shapely.Polygon]] = {}
    for shape, value in rasterio.features.shapes(values, mask=values > 0, transform=lattice.transform):
        parts.setdefault(int(value), []).append(shapely.geometry.shape(shape))
    return {value: shapely.MultiPolygon(polygons) for value, polygons in parts.items()}
