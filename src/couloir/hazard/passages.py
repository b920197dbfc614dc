"""Events from grids of passages and energies, which hold no paths."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
import shapely

from couloir.arrays import Floats, Ints, Records, max_by, sum_by
from couloir.files.lattice import Lattice
from couloir.hazard.events import IMPACT, CellLaws, Events
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments

_PIECE = np.dtype([("segment", np.int64), *((name, np.float64) for name in ("first", "last", "passing", "intensity"))])
_SAMPLES = (np.arange(4) + 0.5) / 4
_CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])[:, None]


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
        found["diameter"], found["sine"] = diameter, 1
        found = impacts[key] = found[found["weight"] > 0]
        found["event"], count = count + np.arange(len(found)), count + len(found)
    own = {name: (values.ravel()[cells], unit) for name, (values, unit) in maps.items()}
    return Events(lattice, ~np.isnan(share), blocks, laws, own, impacts, joint=False)


def along_lines(segments: Segments, lattice: Lattice, passing: Floats, intensity: Floats) -> tuple[Records, Ints]:
    """The segments' pieces in the cells, and each one's column and row, which may lie beyond the lattice.

    `passing` is a piece's length in cells times the grid's mean along it, interpolated so that a flow one cell wide
    cannot slip between two corners. `intensity` is the highest of the passed cells that enter this mean.
    """
    segment, first, last, cell = segments.in_cells(lattice)
    pieces = np.zeros(len(segment), dtype=_PIECE)
    pieces["segment"], pieces["first"], pieces["last"] = segment, first, last
    length = (last - first) * segments.length[segment] / lattice.cell_area**0.5
    for share in _SAMPLES:
        at = lattice.to_cells(segments.at(segment, first + share * (last - first))) - 0.5
        for corner in np.floor(at) + _CORNERS:
            column, row = corner.clip(0, [lattice.width - 1, lattice.height - 1]).astype(int).T
            part = np.prod(1 - np.abs(at - corner), axis=1).round(9) * np.nan_to_num(passing[row, column])
            pieces["passing"] += part * length / len(_SAMPLES)
            pieces["intensity"] = np.maximum(pieces["intensity"], np.where(part > 0, intensity[row, column], 0))
    return pieces[length > 1e-6], cell[length > 1e-6]


def _along(segments: Segments, lattice: Lattice, share: Floats, energy: Floats) -> Records:
    pieces, cell = along_lines(segments, lattice, share, energy)
    pieces = pieces[lattice.holds(cell)]
    found = np.zeros(len(pieces), dtype=IMPACT)
    found["place"], found["along"] = pieces["segment"], (pieces["first"] + pieces["last"]) / 2
    found["weight"], found["value"] = pieces["passing"], pieces["intensity"]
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
    side = lattice.cell_area**0.5
    most = np.minimum(1, sum_by(row, passing, len(places)) * (1 + diameter / side))  # all that passes under it
    found["place"], found["weight"] = places, np.minimum(most, width / side * max_by(row, passing, len(places)))
    found["value"] = max_by(row, np.where(passing > 0, energy.ravel()[cell], 0), len(places))
    return found
