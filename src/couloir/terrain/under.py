"""The values of a grid in memory under buildings and segments of road."""

from functools import lru_cache

import numpy as np

from couloir.arrays import Bools, Floats, Ints, max_by
from couloir.files.lattice import Lattice
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments


def highest_under(places: Footprints | Segments, lattice: Lattice, values: Floats | Bools, beyond: float) -> Floats:
    """For each building or segment of road, the highest value under it; `beyond` counts for what is off the grid."""
    place, cell, off = _cells_under(places, lattice)
    return np.maximum(max_by(place, values.ravel()[cell], len(off)), np.where(off, beyond, 0))


@lru_cache(maxsize=8)
def _cells_under(places: Footprints | Segments, lattice: Lattice) -> tuple[Ints, Ints, Bools]:
    from couloir.terrain.coverage import Covering, covered_cells

    if isinstance(places, Footprints):
        return *covered_cells(places, lattice), ~Covering(places, lattice).inside
    segment, first, last, cell = places.in_cells(lattice)
    inside = lattice.holds(cell)
    off = np.isin(np.arange(len(places)), segment[~inside & (last - first > 1e-6)])
    return segment[inside], cell[inside] @ [1, lattice.width], off
