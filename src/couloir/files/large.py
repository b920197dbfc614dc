"""Grids that need not fit in memory."""

import tempfile

import numpy as np

from couloir.arrays import Floats
from couloir.files.lattice import Lattice


def on_disk(lattice: Lattice) -> Floats:
    """Zeros in a temporary file, which goes with the array."""
    with tempfile.TemporaryFile() as file:
        # Written out now, so that a full disk is an OSError and not a crash at some later access.
        for _ in range(lattice.height):
            file.write(bytes(4 * lattice.width))
        file.flush()
        return np.memmap(file, np.float32, "r+", shape=lattice.shape)
