"""The Swiss danger map: at each place, the highest danger level of any scenario."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from couloir import limits
from couloir.arrays import Geometries, Ints, rows_by
from couloir.files.defaults import shipped_table
from couloir.files.lattice import Lattice, burn, nearest, trace
from couloir.hazard.processes import CLASS_NAMES, Process

DANGER_NAMES = ("none", "residual", "yellow", "blue", "red")
_RESIDUAL = DANGER_NAMES.index("residual")
_PERIODS = (30.0, 100.0, 300.0)
_BATCH_POLYGONS = 500


@dataclass(frozen=True)
class Matrix:
    """For low, medium and high intensity, the danger level up to each of the return periods."""

    return_periods: tuple[float, ...]
    colours: tuple[tuple[str, ...], ...]
    source: str
    by_intensity_alone: bool = False

    def danger(self, return_period: float) -> Ints:
        """The danger level of each intensity class, 0–3, in a scenario of this return period."""
        if self.by_intensity_alone and math.isfinite(return_period):
            return_period = 0.0
        column = np.searchsorted(self.return_periods, return_period * (1 - 1e-12))
        levels = [DANGER_NAMES.index(row[column]) if column < len(row) else _RESIDUAL for row in self.colours]
        return np.array([0, *levels], dtype=np.uint8)


def default_matrix(process: Process) -> Matrix:
    table = shipped_table("couloir.decision", "danger_matrix.csv")
    rows = {row["intensity"]: row for row in table if row["matrix"] == process.danger_by}
    colours = tuple(tuple(rows[name][f"{years:g}"] for years in _PERIODS) for name in CLASS_NAMES[1:])
    return Matrix(_PERIODS, colours, rows["low"]["source"], process.danger_by == "intensity")


@dataclass(frozen=True, eq=False)
class PolygonZones:
    """Levels of danger or intensity from polygons, which may overlap: `levels` holds that of each."""

    geometry: Geometries
    levels: Ints
    generalised = False

    @cached_property
    def zones(self) -> Mapping[int, shapely.Geometry]:
        parts: dict[int, list[shapely.Geometry]] = {}
        for rows in _separate_batches(self.geometry):
            geometry, levels, higher = self.geometry[rows], self.levels[rows], shapely.Polygon()
            for level in sorted(set(levels.tolist()) - {0}, reverse=True):
                reached = shapely.disjoint_subset_union_all(geometry[levels == level])
                parts.setdefault(level, []).extend(areas_of(shapely.difference(reached, higher)).geoms)
                higher = shapely.union(higher, reached)
        return {level: shapely.MultiPolygon(parts[level]) for level in sorted(parts, reverse=True) if parts[level]}

    @property
    def area(self) -> Mapping[int, float]:
        return {level: zone.area for level, zone in self.zones.items()}

    def on(self, lattice: Lattice) -> Ints:
        return burn(self.geometry, self.levels, lattice)


def _separate_batches(geometry: Geometries) -> list[Ints]:
    """Rows such that no batch touches another. An overlay's time grows much faster than its number of polygons."""
    if len(geometry) <= _BATCH_POLYGONS:
        return [np.arange(len(geometry))]
    tree, size = shapely.STRtree(geometry), len(geometry)
    first, second = tree.query(geometry)
    cluster = connected_components(coo_array((np.ones(len(first), bool), (first, second)), (size, size)), False)[1]
    return list(rows_by((np.cumsum(np.bincount(cluster)) // _BATCH_POLYGONS)[cluster]))


@dataclass(frozen=True, eq=False)
class GridZones:
    """Levels on a grid. Where their outlines are too intricate to draw, `zones` takes the worst of larger cells."""

    levels: Ints
    lattice: Lattice

    @cached_property
    def _drawable(self) -> "GridZones":
        levels = self.levels
        edges = np.count_nonzero(levels[1:] != levels[:-1]) + np.count_nonzero(levels[:, 1:] != levels[:, :-1])
        if edges <= limits.ZONE_EDGES:
            return self
        even = np.pad(levels, [(0, side % 2) for side in levels.shape])
        pooled = np.maximum(np.maximum(even[::2, ::2], even[1::2, ::2]), np.maximum(even[::2, 1::2], even[1::2, 1::2]))
        return GridZones(pooled, self.lattice.coarser(2))._drawable

    @property
    def generalised(self) -> bool:
        return self._drawable is not self

    @cached_property
    def zones(self) -> Mapping[int, shapely.Geometry]:
        return trace(self._drawable.levels.astype(np.uint8, copy=False), self._drawable.lattice)

    @property
    def area(self) -> Mapping[int, float]:
        levels = range(1, len(DANGER_NAMES))
        return {level: int(np.count_nonzero(self.levels == level)) * self.lattice.cell_area for level in levels}

    def on(self, lattice: Lattice) -> Ints:
        return self.levels if lattice == self.lattice else nearest(self.levels, self.lattice, lattice)


Zones = PolygonZones | GridZones


def highest(maps: Sequence[Zones]) -> Zones:
    """The danger of several hazards together. Any grids among them share one lattice."""
    if len(maps) == 1:
        return maps[0]
    if lattice := next((each.lattice for each in maps if isinstance(each, GridZones)), None):
        return GridZones(np.maximum.reduce([each.on(lattice) for each in maps]), lattice)
    polygons = [each for each in maps if isinstance(each, PolygonZones)]
    return PolygonZones(
        *(np.concatenate([getattr(each, name) for each in polygons]) for name in ("geometry", "levels"))
    )


def changes(unprotected: Zones, protected: Zones) -> list[tuple[int, int, shapely.Geometry]]:
    """Where measures change the danger: the level without them, the level with them, and the ground."""
    if isinstance(unprotected, GridZones) or isinstance(protected, GridZones):
        return _changed_cells(unprotected, protected)
    found = []
    before, after = dict(unprotected.zones), dict(protected.zones)
    everywhere = shapely.union_all([*before.values(), *after.values()])
    for zones in (before, after):
        zones[0] = shapely.difference(everywhere, shapely.union_all(list(zones.values())))
    for old, old_zone in before.items():
        for new, new_zone in after.items():
            if old != new and not (ground := areas_of(shapely.intersection(old_zone, new_zone))).is_empty:
                found.append((old, new, ground))
    return found


def _changed_cells(unprotected: Zones, protected: Zones) -> list[tuple[int, int, shapely.Geometry]]:
    lattice = next(each.lattice for each in (unprotected, protected) if isinstance(each, GridZones))
    before, after = unprotected.on(lattice), protected.on(lattice)
    count = len(DANGER_NAMES)
    pairs = GridZones(np.where(before != after, before * count + after, 0).astype(np.uint8), lattice)
    return [(code // count, code % count, ground) for code, ground in pairs.zones.items()]


def areas_of(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """The polygons of an overlay's result, without its lines and slivers."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 1e-4]))
