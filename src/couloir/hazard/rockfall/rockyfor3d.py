"""Rockyfor3D's folder of inputs. The meaning of its grids is unverified against its manual."""

import math

import numpy as np
import shapely

from couloir.arrays import Floats
from couloir.files.lattice import Lattice
from couloir.findings import InputError
from couloir.hazard.rockfall.scene import Barriers
from couloir.language import tr

# The share of the box d1 × d2 × d3 that each `blshape` fills: none, a cuboid, an ellipsoid, a sphere, a disc.
_FILLED = np.array([0, 1, math.pi / 6, math.pi / 6, math.pi / 4])


def block_volumes(folder: str, shape: Floats, *sides: Floats) -> Floats:
    """In m³, for the source cells."""
    if not np.isin(shape, range(1, len(_FILLED))).all() or not (np.array(sides) > 0).all():
        raise InputError(
            tr("{folder}: every source cell needs a blshape of 1–4, and d1, d2 and d3 above zero.", folder=folder)
        )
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
                tr(
                    "{folder}: net {net} needs neighbouring cells, each with a net_height and a net_energy.",
                    folder=folder,
                    net=f"{net:g}",
                )
            )
        names.append(f"net {net:g}")
        lines.append(shapely.multilinestrings(lattice.to_map(np.reshape(pairs, (-1, 2)) + 0.5).reshape(-1, 2, 2)))
        heights.append(height[own].min())
        capacities.append(capacity[own].min())
    return Barriers(names, np.array(lines, dtype=object), np.array(heights), np.array(capacities))
