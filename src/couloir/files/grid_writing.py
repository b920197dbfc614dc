"""Cloud-optimised GeoTIFFs."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.windows import Window

from couloir.arrays import Floats
from couloir.files.grids import GDAL_OPTIONS
from couloir.files.lattice import Lattice, Part
from couloir.language import tr


def write_grid(
    path: Path, values: NDArray[Any], lattice: Lattice, unit: str, colours: dict[int, tuple[int, ...]] | None = None
) -> None:
    """Write a cloud-optimised GeoTIFF."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open("", "w", "MEM", **_profile(lattice, values.dtype)) as plain, rasterio.MemoryFile() as memory:
        plain.write(values, 1)
        plain.units = (unit,)
        if colours:
            plain.write_colormap(1, colours)
        _copy_optimised(plain, memory.name)
        # Made in memory, so that a full disk is an OSError and not a line in GDAL's log.
        path.write_bytes(memory.read())


def write_large_grid(path: Path, values: Callable[[Part], Floats], lattice: Lattice, unit: str) -> None:
    """A cloud-optimised GeoTIFF, from the values of one part after another."""
    path.parent.mkdir(parents=True, exist_ok=True)
    options = _profile(lattice, np.dtype(np.float32)) | {"tiled": True, "bigtiff": "if_safer"}
    try:
        with tempfile.TemporaryDirectory() as folder, rasterio.Env(**GDAL_OPTIONS):
            with rasterio.open(plain := Path(folder, "plain.tif"), "w", "GTiff", **options) as target:
                target.units = (unit,)
                for part in lattice.parts(1024):
                    target.write(values(part).astype(np.float32), 1, window=Window.from_slices(*part))
            _copy_optimised(plain, path)
    except RasterioError as error:
        raise OSError(tr("{path} could not be written ({error})", path=path.name, error=error)) from error


def _profile(lattice: Lattice, dtype: np.dtype[Any]) -> dict[str, Any]:
    shape = {"width": lattice.width, "height": lattice.height, "crs": lattice.crs, "transform": lattice.transform}
    return shape | {"count": 1, "dtype": dtype, "nodata": np.nan if dtype.kind == "f" else None}


def _copy_optimised(source: Any, target: Path | str) -> None:
    """A copy lets other threads run while it compresses, which writing such a file directly does not."""
    rasterio.shutil.copy(source, target, "COG", compress="deflate", overview_resampling="nearest", bigtiff="if_safer")
