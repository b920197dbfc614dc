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
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from couloir import limits
from couloir.arrays import Floats, rows_by
from couloir.files.crs import same_crs
from couloir.files.lattice import Lattice
from couloir.files.paths import first_bytes
from couloir.files.text import read_text
from couloir.findings import InputError
from couloir.language import tr

GRID_SUFFIXES = (".tif", ".tiff", ".asc", ".gz", ".txt", ".grd")
_LOWEST_VALUE = -9998.5  # −9999, −32768 and −3.4e38 mean no data, tagged or not
_HIGHEST_VALUE = 1e30
_UNTAGGED_CODES = (-9999, -32768)
_SAMPLED_SIDE = 2048
_ANY_METRIC_CRS = "EPSG:3857"  # GDAL warps only between named systems
GDAL_OPTIONS = {"GDAL_CACHEMAX": 128_000_000, "CPL_VSIL_CURL_ALLOWED_EXTENSIONS": ".none", "GDAL_PAM_ENABLED": "YES"}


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
