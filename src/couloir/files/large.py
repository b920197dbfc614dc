"""Grids that need not fit in memory."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from couloir.arrays import Floats
from couloir.files.grids import GDAL_OPTIONS, Lattice, Part, copy_optimised, profile_of
from couloir.language import tr


def on_disk(lattice: Lattice) -> Floats:
    """Zeros in a temporary file, which goes with the array."""
    with tempfile.TemporaryFile() as file:
        # Written out now, so that a full disk is an OSError and not a crash at some later access.
        for _ in range(lattice.height):
            file.write(bytes(4 * lattice.width))
        file.flush()
        return np.memmap(file, np.float32, "r+", shape=lattice.shape)


def write_large_grid(path: Path, values: Callable[[Part], Floats], lattice: Lattice, unit: str) -> None:
    """A cloud-optimised GeoTIFF, from the values of one part after another."""
    path.parent.mkdir(parents=True, exist_ok=True)
    options = profile_of(lattice, np.dtype(np.float32)) | {"tiled": True, "bigtiff": "if_safer"}
    try:
        with tempfile.TemporaryDirectory() as folder, rasterio.Env(**GDAL_OPTIONS):
            with rasterio.open(plain := Path(folder, "plain.tif"), "w", "GTiff", **options) as target:
                target.units = (unit,)
                for part in lattice.parts(1024):
                    target.write(values(part).astype(np.float32), 1, window=Window.from_slices(*part))
            copy_optimised(plain, path)
    except RasterioError as error:
        raise OSError(tr("{path} could not be written ({error})", path=path.name, error=error)) from error
