"""A scene as the flat arrays that the kernels read."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from couloir import limits
from couloir.arrays import Floats, Ints, numbered, spread
from couloir.files.lattice import Lattice
from couloir.hazard.rockfall import laws
from couloir.hazard.rockfall.constants import SOIL_TYPES
from couloir.hazard.rockfall.paths import Outlines
from couloir.hazard.rockfall.scene import FOREST, GROUND, Scene, Targets
from couloir.hazard.rockfall.surface import NO_GROUND, OFF_THE_MAP, Slope
from couloir.language import tr
from couloir.terrain.elevation import extended
from couloir.terrain.segments import Segments
from couloir.units import M2_PER_HECTARE

RING = 3  # one cell of extended ground, and two of NaN that end every path before the array does
_CROSSINGS_APART_M = 3.0  # beyond the widths of the road and the block


def in_cells(lattice: Lattice, points: Floats) -> Floats:
    return lattice.to_cells(points) + (RING - 0.5)


def on_map(lattice: Lattice, cells: Floats) -> Floats:
    return lattice.to_map(cells - (RING - 0.5))


def lay_out(scene: Scene) -> Slope:
    terrain, ground, forest, barriers = scene.terrain, scene.ground, scene.forest, scene.barriers
    lattice, shape = terrain.lattice, terrain.elevation.shape
    known, soils = _classes([ground[name] for name in GROUND], shape)
    known = np.where(np.isnan(terrain.elevation), OFF_THE_MAP, np.where(known < 0, NO_GROUND, known))
    restitution = np.array([float(row["normal_restitution"]) for row in SOIL_TYPES])[soils[:, 0].astype(int)]
    softness = 1 / np.sqrt(laws.HARDNESS_PA * np.maximum(restitution, 0.01) ** laws.HARDNESS_EXPONENT)
    stand, stands = _classes([forest[name] for name in FOREST], shape)
    stands = np.vstack([np.zeros(len(FOREST)), stands]) / [M2_PER_HECTARE, 1, 1, 1]

    segments = Segments.of("barriers", barriers.lines, None)
    start, end, own = in_cells(lattice, segments.start), in_cells(lattice, segments.end), segments.line
    fences = np.column_stack([start, end - start, barriers.height[own], 1e3 * barriers.capacity[own], own])
    order = np.argsort(-fences[:, 5], kind="stable")  # of barriers on one line, the strongest acts
    fences, start, end = fences[order], start[order], end[order]
    obstacles = bool(len(fences) or stands[:, 0].any())
    # A rolling step is under one cell long, and is checked against the list of the patch where it starts.
    fence_starts, fence_lists = _near(lattice, start, end, np.full(len(start), 2.0))
    return Slope(
        extended(np.pad(terrain.elevation, RING, constant_values=np.nan)).ravel(),
        lattice.width + 2 * RING,
        float(lattice.transform.a),
        1 / lattice.transform.a,
        np.pad(known, RING, constant_values=OFF_THE_MAP).astype(np.int32).ravel(),
        np.ascontiguousarray(np.column_stack([restitution, softness, soils[:, 1:]])),
        obstacles,
        np.pad(stand + 1, RING).astype(np.int32).ravel(),
        np.ascontiguousarray(stands),
        fence_starts,
        fence_lists,
        np.ascontiguousarray(fences, dtype=float),
    )


def outlines_of(lattice: Lattice, targets: Mapping[Hashable, Targets], largest_radius: float) -> Outlines:
    rows, owners, cell = [np.zeros((0, 7))], 0, lattice.transform.a
    for each in targets.values():
        start, end = in_cells(lattice, each.edges.start), in_cells(lattice, each.edges.end)
        apart = np.full(len(start), _CROSSINGS_APART_M / cell if each.areas is None else np.inf)
        rows.append(np.column_stack([start, end - start, each.reach / cell, owners + each.owner, apart]))
        owners += int(each.owner.max(initial=0)) + 1
    edges = np.concatenate(rows)
    margin = edges[:, 4] + largest_radius / cell + 0.5
    return Outlines(*_near(lattice, edges[:, :2], edges[:, :2] + edges[:, 2:4], margin), edges)


def _classes(layers: Sequence[Floats], shape: tuple[int, ...]) -> tuple[Ints, Floats]:
    """For each cell, its row in a table of the distinct combinations; −1 where a value is missing."""
    columns = [np.broadcast_to(layer, shape).ravel() for layer in layers]
    varying = [column for column, layer in zip(columns, layers, strict=True) if np.ndim(layer)]
    whole = np.flatnonzero(~np.isnan(sum(columns)))
    kind = np.full(len(columns[0]), -1)
    kind[whole] = numbered(*(column[whole] for column in varying)) if varying else 0
    first = whole[np.unique(kind[whole], return_index=True)[1]]
    return kind.reshape(shape), np.column_stack([column[first] for column in columns]).astype(float)


def _near(lattice: Lattice, start: Floats, end: Floats, margin: Floats) -> tuple[Ints, Ints]:
    """For each whole x and y, the edges that come within their margin of it along both axes, as starts and a list."""
    size = np.array([lattice.width, lattice.height]) + 2 * RING
    low, high = np.minimum(start, end) - margin[:, None], np.maximum(start, end) + margin[:, None]
    pieces = np.ceil(np.abs(end - start).max(axis=1, initial=0) / 2).astype(int).clip(1)
    count = pieces * ((high >= 0) & (low < size)).all(axis=1)
    what = tr("Pieces of the outlines, roads and barriers that touch the terrain model")
    limits.refuse_above(limits.LINE_PIECES, count.sum(), what, tr("Check their coordinates."))
    edge, piece = spread(np.zeros(len(start), dtype=int), count)
    ends = [start[edge] + (end - start)[edge] * ((piece + side) / pieces[edge])[:, None] for side in (0, 1)]
    low = np.clip(np.ceil(np.minimum(*ends) - margin[edge, None]), 0, size).astype(int)
    span = np.clip(np.floor(np.maximum(*ends) + margin[edge, None]) + 1, 0, size).astype(int) - low
    box, index = spread(np.zeros(len(edge), dtype=int), span.prod(axis=1))
    cell = (low[box, 1] + index // span[box, 0]) * size[0] + low[box, 0] + index % span[box, 0]
    cell, edge = np.divmod(np.unique(cell * len(start) + edge[box]), max(len(start), 1))
    starts = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=size.prod()))])
    return starts.astype(np.int32), edge.astype(np.int32)
