"""Events from grids of passages and energies, which hold no paths."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
import shapely

from couloir.arrays import Floats, Records, max_by
from couloir.files.grids import Lattice
from couloir.hazard.events import IMPACT, CellLaws, Events
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments


def events_from_grids(
    lattice: Lattice,
    share: Floats,
    energy: Floats,
    blocks: int,
    diameter: float,
    maps: Mapping[str, tuple[Floats, str]],
    places: Mapping[Hashable, Footprints | Segments],
) -> Events:
    """`share` is that of all blocks that pass each cell, and NaN beyond the results.

    The grids hold no paths, so the blocks that cross each building, or each piece of road, are events of their own.
    """
    cells = np.flatnonzero(share > 0)
    weight, value = share.ravel()[cells], energy.ravel()[cells]
    laws = CellLaws(cells, np.arange(len(cells)), weight, weight / blocks, value, value, value)
    impacts, count = {}, 0
    for key, each in places.items():
        if isinstance(each, Segments):
            found = _along(each, lattice, share, energy)
        else:
            found = _over(each, lattice, diameter, share, energy)
        found["weight"] /= lattice.cell_area**0.5
        found["diameter"], found["sine"] = diameter, 1
        found = impacts[key] = found[found["weight"] > 0]
        found["event"], count = count + np.arange(len(found)), count + len(found)
    own = {name: (values.ravel()[cells], unit) for name, (values, unit) in maps.items()}
    return Events(lattice, ~np.isnan(share), blocks, laws, own, impacts, joint=False)


def _along(segments: Segments, lattice: Lattice, share: Floats, energy: Floats) -> Records:
    segment, first, last, cell = segments.in_cells(lattice)
    found = np.zeros(len(segment), dtype=IMPACT)
    found["place"], found["along"], found["weight"] = (
        segment,
        (first + last) / 2,
        (last - first) * segments.length[segment],
    )
    inside = ((cell >= 0) & (cell < [lattice.width, lattice.height])).all(axis=1)
    found, (column, row) = found[inside], cell[inside].T
    found["weight"], found["value"] = found["weight"] * share[row, column], energy[row, column]
    return found


def _over(footprints: Footprints, lattice: Lattice, diameter: float, share: Floats, energy: Floats) -> Records:
    """The most passed cell under a footprint stands for its whole width, since blocks that stop in it hit it."""
    from couloir.terrain.coverage import covered_cells

    place, cell = covered_cells(footprints, lattice)
    places, row = np.unique(place, return_inverse=True)
    found = np.zeros(len(places), dtype=IMPACT)
    # A convex shape's width, averaged over all directions, is its perimeter over π.
    width = shapely.length(shapely.convex_hull(footprints.geometry[places])) / math.pi + diameter
    passing = np.nan_to_num(share.ravel()[cell])
    found["place"], found["weight"] = places, width * max_by(row, passing, len(places))
    found["value"] = max_by(row, np.where(passing > 0, energy.ravel()[cell], 0), len(places))
    return found
