"""Weather grids, which may have many bands: GeoTIFF and ASCII grids, netCDF, and the ODIM HDF5 of MeteoSwiss."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from affine import Affine
from rasterio.errors import RasterioError
from rasterio.windows import Window

from couloir import limits
from couloir.arrays import Floats, Ints
from couloir.files.crs import DEGREES, transform_points
from couloir.files.grids import GDAL_OPTIONS, decoded, lattice_of, opened, unit_of
from couloir.files.lattice import Lattice
from couloir.files.paths import first_bytes
from couloir.findings import InputError, listing, suggestion
from couloir.language import tr

RADAR_SUFFIXES = (".nc", ".nc4", ".h5", ".hdf5", ".hdf")
_VALUES_AT_ONCE = 10_000_000


@dataclass(frozen=True)
class Stack:
    """`unit` is what the file says, if anything. `odim` holds its gain, offset, and codes for no data and no echo."""

    name: str
    path: Path
    address: tuple[str, str] | None
    lattice: Lattice
    bands: int
    unit: str
    odim: tuple[float, ...] = ()

    def outline(self, crs: str | None) -> shapely.Polygon:
        return self.lattice.outline_in(crs, self.name)

    def at(self, cells: Ints, nodata: float | None) -> Iterator[Floats]:
        """The values in these cells of the flattened lattice, some bands at a time. NaN is no data."""
        row, column = np.divmod(cells, self.lattice.width)
        window = Window.from_slices((row.min(), row.max() + 1), (column.min(), column.max() + 1))
        limits.refuse_above(
            limits.WINDOW_CELLS,
            window.width * window.height,
            tr("{name}: cells under the buildings", name=self.name),
            tr("Use larger cells."),
        )
        step = max(1, int(_VALUES_AT_ONCE // (window.width * window.height)))
        with _source(self.path, self.name, self.address) as source:
            scale, offset, *codes = self.odim or (source.scales[0], source.offsets[0], source.nodata)
            for first in range(1, self.bands + 1, step):
                raw = source.read(list(range(first, min(first + step, self.bands + 1))), window=window)
                raw = raw.reshape(len(raw), -1).take((row - row.min()) * window.width + column - column.min(), axis=1)
                values = decoded(raw.astype(np.float32), scale, offset, codes[0], nodata).astype(np.float32, copy=False)
                yield np.where(raw == codes[1], 0, values) if self.odim else values


def open_stack(path: Path, name: str, variable: str | None) -> Stack:
    head, address = first_bytes(path, name, 4), None
    if head.startswith((b"CDF", b"\x89HDF")):
        if head == b"\x89HDF":
            with _source(path, name, ("HDF5", str(path))) as source:
                if "where_projdef" in source.tags():
                    return _odim(path, name, source.tags())
        address = "netCDF", _variable(path, name, variable)
    elif variable:
        raise InputError(
            tr("{name} is no netCDF file, so it has no variable '{variable}'.", name=name, variable=variable)
        )
    with _source(path, name, address) as source:
        return Stack(name, path, address, lattice_of(source, name), source.count, unit_of(source))


def _variable(path: Path, name: str, wanted: str | None) -> str:
    with _source(path, name, ("netCDF", str(path))) as source:
        known = [each.rpartition(":")[2] for each in source.subdatasets] or [source.tags(1).get("NETCDF_VARNAME", "")]
    if wanted and wanted not in known:
        raise InputError(
            tr("{name} has no variable '{wanted}'. {hint}", name=name, wanted=wanted, hint=suggestion(wanted, known))
        )
    if not wanted and len(known) > 1:
        raise InputError(tr('{name} holds {names}. Say which, with variable = "…".', name=name, names=listing(known)))
    return f'NETCDF:"{path}":{wanted or known[0]}'


def _odim(path: Path, name: str, tags: dict[str, str]) -> Stack:
    address = "HDF5Image", f'HDF5:"{path}"://dataset1/data1/data'

    def what(key: str, otherwise: float) -> float:
        return float(
            next(
                (tags[each] for each in (f"dataset1_data1_what_{key}", f"dataset1_what_{key}") if each in tags),
                otherwise,
            )
        )

    try:
        crs, corner = tags["where_projdef"], [np.array([float(tags[f"where_UL_{axis}"])]) for axis in ("lon", "lat")]
        x, y = (round(float(each[0])) for each in transform_points(corner[0], corner[1], DEGREES, crs))
        transform = Affine(float(tags["where_xscale"]), 0, x, 0, -float(tags["where_yscale"]), y)
        coding = what("gain", 1), what("offset", 0), what("nodata", np.nan), what("undetect", np.nan)
    except (KeyError, ValueError, RuntimeError):
        raise InputError(tr("{name}: this ODIM file does not say where it lies.", name=name)) from None
    if (quantity := next((value for key, value in tags.items() if re.search("what_quantity$", key)), "")) == "POH":
        raise InputError(
            tr(
                "{name} holds {quantity}, the probability of hail, and no size. Take the product MESHS.",
                name=name,
                quantity=quantity,
            )
        )
    with _source(path, name, address) as source:
        return Stack(name, path, address, Lattice(transform, source.width, source.height, crs), 1, "", coding)


@contextmanager
def _source(path: Path, name: str, address: tuple[str, str] | None) -> Iterator[Any]:
    if address is None:
        with opened(path, name) as source:
            yield source
        return
    try:
        with rasterio.Env(**GDAL_OPTIONS, GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS="YES"), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(address[1], driver=address[0]) as source:
                yield source
    except RasterioError as error:
        raise InputError(
            tr("{name}: cannot be read as netCDF or ODIM HDF5 ({error}).", name=name, error=str(error).rstrip("."))
        ) from error
