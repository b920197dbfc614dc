"""Grids from GeoTIFF and ESRI ASCII files, read by window."""

import codecs
import math
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.features
import rasterio.shutil
import shapely
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from couloir import limits
from couloir.arrays import Bools, Bounds, Floats, Geometries, Ints, rows_by
from couloir.files.cache import storable
from couloir.files.crs import reproject, same_crs, transform_points
from couloir.files.paths import first_bytes
from couloir.files.text import read_text
from couloir.findings import InputError
from couloir.language import tr

GRID_SUFFIXES = (".tif", ".tiff", ".asc", ".gz", ".txt", ".grd")
_LOWEST_VALUE = -9998.5  # −9999, −32768 and −3.4e38 mean no data, tagged or not
_HIGHEST_VALUE = 1e30
_UNTAGGED_CODES = (-9999, -32768)
_SAMPLED_SIDE, _STRIP_CELLS = 2048, 2_000_000
_ANY_METRIC_CRS = "EPSG:3857"  # GDAL warps only between named systems
GDAL_OPTIONS = {"GDAL_CACHEMAX": 128_000_000, "CPL_VSIL_CURL_ALLOWED_EXTENSIONS": ".none", "GDAL_PAM_ENABLED": "YES"}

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


@dataclass(frozen=True)
class Grid:
    """A grid file. It holds no values: each read opens the file and takes one window.

    `unit` is what the file says of its values, if anything.
    """

    name: str
    path: Path
    lattice: Lattice
    nodata: float | None = None
    unit: str = ""

    def outline(self, crs: str | None) -> shapely.Polygon:
        return self.lattice.outline_in(crs, self.name)

    def upright(self, crs: str | None) -> Lattice:
        """The grid's own lattice if that is north-up in this system, and else one of square cells of its size."""
        if self.lattice.north_up and same_crs(self.lattice.crs, crs):
            return replace(self.lattice, crs=crs)
        outline = self.outline(crs)
        return Lattice.covering(outline.bounds, math.sqrt(outline.area / self.lattice.width / self.lattice.height), crs)

    def read(self, lattice: Lattice) -> Floats:
        """The nearest cells' values on any lattice: NaN for no data and beyond the grid."""
        self._refuse_large(lattice)
        with opened(self.path, self.name) as source:
            if start := lattice.offset_in(self.lattice):
                values = _read_window(source, start, lattice)
            else:
                values = self._warp(source, lattice)
            return decoded(values, source.scales[0], source.offsets[0], source.nodata, self.nodata)

    def sample(self, points: Floats, crs: str | None) -> Floats:
        """The value under each point of that system: NaN for no data and beyond the grid."""
        under, values = self.lattice.under(points, crs), np.full(len(points), np.nan)
        cells, inside = np.column_stack(np.divmod(under, self.lattice.width)[::-1]), np.flatnonzero(under >= 0)
        for rows in rows_by((cells[inside] // _SAMPLED_SIDE) @ [1, self.lattice.width]):
            own = cells[inside[rows]] - (corner := cells[inside[rows]].min(axis=0))
            window = self.read(self.lattice.window(*corner.tolist(), *(own.max(axis=0) + 1).tolist()))
            values = values.astype(window.dtype, copy=False)
            values[inside[rows]] = window[own[:, 1], own[:, 0]]
        return values

    def _refuse_large(self, window: Lattice) -> None:
        limits.refuse_above(
            limits.WINDOW_CELLS,
            window.width * window.height,
            tr("{name}: cells in one window", name=self.name),
            tr("Check the size of the objects, or use larger cells."),
        )

    def _warp(self, source: Any, lattice: Lattice) -> Floats:
        moved = not same_crs(self.lattice.crs, lattice.crs)
        with WarpedVRT(
            source,
            src_crs=self.lattice.crs if moved else _ANY_METRIC_CRS,
            crs=lattice.crs if moved else _ANY_METRIC_CRS,
            transform=lattice.transform,
            width=lattice.width,
            height=lattice.height,
            resampling=Resampling.nearest,
            dtype="float64",
            nodata=np.nan,
            tolerance=0.001,
        ) as warped:
            # In the file's own precision, or a value that was declared as no data would not be recognised.
            return warped.read(1).astype(_float_type(source), copy=False)


def decoded(codes: Floats, scale: float, offset: float, tag: float | None, nodata: float | None) -> Floats:
    """The values that a file's codes stand for. NaN for no data, whose code is the file's `tag` or the user's."""
    if offset:  # packed values use the whole range of their integers, so a very low code is an ordinary one
        for mark in (nodata, *(_UNTAGGED_CODES if tag is None else [tag])):
            if mark is not None:
                codes[codes == mark] = np.nan
    else:
        codes = without_no_data(codes, tag, nodata)
    return codes if (scale, offset) == (1, 0) else without_no_data(np.round(codes.astype(float) * scale + offset, 9))


def without_no_data(values: Floats, *marks: float | None) -> Floats:
    """Puts NaN in their place."""
    values[(values < _LOWEST_VALUE) | (values > _HIGHEST_VALUE)] = np.nan
    for mark in (mark for mark in marks if mark is not None and _LOWEST_VALUE <= mark <= _HIGHEST_VALUE):
        values[values == mark] = np.nan
    return values


def _float_type(source: Any) -> np.dtype[Any]:
    return np.result_type(source.dtypes[0], np.float32)


def _read_window(source: Any, start: tuple[int, int], lattice: Lattice) -> Floats:
    column, row = start
    west, east = max(column, 0), min(column + lattice.width, source.width)
    top, bottom = max(row, 0), min(row + lattice.height, source.height)
    values = np.full(lattice.shape, np.nan, dtype=_float_type(source))
    if west < east and top < bottom:
        inside = source.read(1, window=Window(west, top, east - west, bottom - top), masked=True)
        target = values[top - row : bottom - row, west - column : east - column]
        np.copyto(target, inside.data, where=~np.ma.getmaskarray(inside))
    return values


def open_grid(path: Path, name: str) -> Grid:
    with opened(path, name) as source:
        if source.count != 1:
            raise InputError(
                tr(
                    "{name}: it has {count} bands, like a picture. Export the values as one band.",
                    name=name,
                    count=source.count,
                )
            )
        return Grid(name, path, lattice_of(source, name), unit=unit_of(source))


def lattice_of(source: Any, name: str) -> Lattice:
    if source.transform.is_identity or source.transform.is_degenerate:
        raise InputError(
            tr("{name}: it does not say where it lies. Export it as a GeoTIFF with coordinates.", name=name)
        )
    named = source.crs and (source.crs.is_projected or source.crs.is_geographic)
    return Lattice(source.transform, source.width, source.height, source.crs.to_wkt() if named else None)


def unit_of(source: Any) -> str:
    return (source.units[0] or "").strip()


@contextmanager
def opened(path: Path, name: str) -> Iterator[Any]:
    # The driver is fixed, since a virtual raster under another suffix could name a URL.
    head = first_bytes(path, name, 4)
    driver = "GTiff" if head[:2] in (b"II", b"MM") else "AAIGrid"
    address = f"/vsigzip/{path}" if head.startswith(b"\x1f\x8b") else path
    if head.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # GDAL reads plain ASCII only, so it gets a copy without the mark.
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "grid.asc").write_text(read_text(path, name), encoding="ascii", errors="replace")
            if path.with_suffix(".prj").is_file():
                shutil.copyfile(path.with_suffix(".prj"), Path(folder, "grid.prj"))
            with opened(Path(folder, "grid.asc"), name) as source:
                yield source
        return
    try:
        with rasterio.Env(AAIGRID_DATATYPE="Float64", **GDAL_OPTIONS), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(address, driver=driver) as source:
                yield source
    except RasterioError as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise InputError(
            tr("{name}: cannot be read as a GeoTIFF or ESRI ASCII grid ({cause}).", name=name, cause=cause)
        ) from error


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


def write_grid(
    path: Path, values: NDArray[Any], lattice: Lattice, unit: str, colours: dict[int, tuple[int, ...]] | None = None
) -> None:
    """Write a cloud-optimised GeoTIFF."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open("", "w", "MEM", **profile_of(lattice, values.dtype)) as plain, rasterio.MemoryFile() as memory:
        plain.write(values, 1)
        plain.units = (unit,)
        if colours:
            plain.write_colormap(1, colours)
        copy_optimised(plain, memory.name)
        # Made in memory, so that a full disk is an OSError and not a line in GDAL's log.
        path.write_bytes(memory.read())


def profile_of(lattice: Lattice, dtype: np.dtype[Any]) -> dict[str, Any]:
    shape = {"width": lattice.width, "height": lattice.height, "crs": lattice.crs, "transform": lattice.transform}
    return shape | {"count": 1, "dtype": dtype, "nodata": np.nan if dtype.kind == "f" else None}


def copy_optimised(source: Any, target: Path | str) -> None:
    """A copy lets other threads run while it compresses, which writing such a file directly does not."""
    rasterio.shutil.copy(source, target, "COG", compress="deflate", overview_resampling="nearest", bigtiff="if_safer")
