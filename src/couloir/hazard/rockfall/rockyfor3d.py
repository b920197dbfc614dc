"""Rockyfor3D's folders of inputs and of results. The meaning of their grids is unverified against its manual."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
import shapely

from couloir.arrays import Floats, Records
from couloir.files.grids import Lattice
from couloir.findings import InputError
from couloir.hazard.events import IMPACT, CellLaws, Events
from couloir.hazard.rockfall.scene import Barriers
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments

# The share of the box d1 × d2 × d3 that each `blshape` fills: none, a cuboid, an ellipsoid, a sphere, a disc.
_FILLED = np.array([0, 1, math.pi / 6, math.pi / 6, math.pi / 4])


def block_volumes(folder: str, shape: Floats, *sides: Floats) -> Floats:
    """In m³, for the source cells."""
    if not np.isin(shape, range(1, len(_FILLED))).all() or not (np.array(sides) > 0).all():
        raise InputError(f"{folder}: every source cell needs a blshape of 1–4, and d1, d2 and d3 above zero.")
    return _FILLED[shape.astype(int)] * np.prod(sides, axis=0)


def nets(folder: str, number: Floats, height: Floats, capacity: Floats, lattice: Lattice) -> Barriers:
    """Each numbered net as lines between the centres of its neighbouring cells."""
    names, lines, heights, capacities = [], [], [], []
    for net in np.unique(number[number > 0]):
        own = number == net
        cells = set(map(tuple, np.argwhere(own)[:, ::-1].tolist()))
        pairs = [
            [(x, y), (x + dx, y + dy)]
            for x, y in sorted(cells)
            for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1))
            if (x + dx, y + dy) in cells and not (dx and dy and {(x + dx, y), (x, y + dy)} & cells)
        ]
        if not pairs or not (height[own] > 0).all() or not (capacity[own] > 0).all():
            raise InputError(
                f"{folder}: net {net:g} needs neighbouring cells, each with a net_height and a net_energy."
            )
        names.append(f"net {net:g}")
        lines.append(shapely.multilinestrings(lattice.to_map(np.reshape(pairs, (-1, 2)) + 0.5).reshape(-1, 2, 2)))
        heights.append(height[own].min())
        capacities.append(capacity[own].min())
    return Barriers(names, np.array(lines, dtype=object), np.array(heights), np.array(capacities))


def events_from_results(
    lattice: Lattice,
    share: Floats,
    energy: Floats,
    blocks: int,
    diameter: float,
    maps: Mapping[str, tuple[Floats, str]],
    places: Mapping[Hashable, Footprints | Segments],
) -> Events:
    """`share` is that of all blocks that pass each cell, and NaN beyond the results.

    The grids hold no paths, so each cell under an object stands for the blocks that cross its part of the object's
    width, as events of their own.
    """
    cells = np.flatnonzero(share > 0)
    weight, value = share.ravel()[cells], energy.ravel()[cells]
    laws = CellLaws(cells, np.arange(len(cells)), weight, weight / blocks, value, value, value)
    impacts, count = {}, 0
    for key, each in places.items():
        found, cell = _along(each, lattice) if isinstance(each, Segments) else _over(each, lattice, diameter)
        found["weight"] *= share.ravel()[cell] / lattice.cell_area**0.5
        found["value"], found["diameter"], found["sine"] = energy.ravel()[cell], diameter, 1
        found = impacts[key] = found[found["weight"] > 0]
        found["event"], count = count + np.arange(len(found)), count + len(found)
    own = {name: (values.ravel()[cells], unit) for name, (values, unit) in maps.items()}
    return Events(lattice, ~np.isnan(share), blocks, laws, own, impacts, joint=False)


def _along(segments: Segments, lattice: Lattice) -> tuple[Records, Floats]:
    segment, first, last, cell = segments.in_cells(lattice)
    found = np.zeros(len(segment), dtype=IMPACT)
    found["place"], found["along"], found["weight"] = (
        segment,
        (first + last) / 2,
        (last - first) * segments.length[segment],
    )
    inside = ((cell >= 0) & (cell < [lattice.width, lattice.height])).all(axis=1)
    return found[inside], cell[inside] @ [1, lattice.width]


def _over(footprints: Footprints, lattice: Lattice, diameter: float) -> tuple[Records, Floats]:
    from couloir.terrain.coverage import covered_cells

    place, cell = covered_cells(footprints, lattice)
    found = np.zeros(len(place), dtype=IMPACT)
    # A convex shape's width, averaged over all directions, is its perimeter over π.
    width = shapely.length(shapely.convex_hull(footprints.geometry[place])) / math.pi + diameter
    found["place"], found["weight"] = place, width / np.bincount(place)[place]
    return found, cell
