"""Where several measures give maps for one scenario, their combination takes the lowest intensity at each place."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from couloir.arrays import Bools, Ints, Records, rows_by, spread
from couloir.findings import all_of
from couloir.hazard.areas import faces
from couloir.hazard.grid_map import GridMap
from couloir.hazard.hits import HIT, Overlay, mildest, refuse_subscenarios, severity, worst
from couloir.hazard.maps import IntensityMap, SpatialMap
from couloir.hazard.polygon_map import PolygonMap
from couloir.terrain.footprints import Footprints


class Alternatives:
    """All the maps that measures give for one scenario, laid over one set of footprints.

    A net may shield the left of a house and a dam its right, so the lower of the two highest intensities is not
    enough. A footprint under which two maps vary is therefore cut, once, into places of constant intensity.
    """

    def __init__(self, footprints: Footprints, overlays: Mapping[IntensityMap, Overlay]) -> None:
        self._overlays = overlays
        doubtful = np.zeros(len(footprints), dtype=int)
        for overlay in overlays.values():
            rows = np.unique(overlay.hits["object"])
            doubtful[rows] += overlay.patchy[rows]
        cut = doubtful > 1
        points, owner = _places(footprints, cut, [each for each in overlays if isinstance(each, SpatialMap)])
        self._owner = np.concatenate([np.arange(len(footprints)), owner])
        self._hits: dict[IntensityMap, Records] = {}
        for intensity_map, overlay in overlays.items():
            if isinstance(intensity_map, SpatialMap) and len(owner):
                at_places = intensity_map.over(points).hits.copy()
            else:
                row, place = spread(*_ranges(owner, overlay.hits["object"]))
                at_places = overlay.hits[row]
                at_places["object"] = place
            at_places["object"] += len(footprints)
            self._hits[intensity_map] = np.concatenate([overlay.hits[~cut[overlay.hits["object"]]], at_places])

    def lowest(self, maps: Sequence[IntensityMap]) -> Overlay:
        hits = np.concatenate([self._hits[each] for each in maps])
        hits = mildest(hits, hits["object"], [each.name for each in maps])
        hits["object"] = self._owner[hits["object"]]
        overlays = [self._overlays[each] for each in maps]
        patchy = np.logical_or.reduce([overlay.patchy for overlay in overlays])
        return Overlay(worst(hits), patchy, np.logical_and.reduce([overlay.covered for overlay in overlays]))


def _ranges(sorted_values: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    first = np.searchsorted(sorted_values, wanted)
    return first, np.searchsorted(sorted_values, wanted, side="right") - first


def _places(footprints: Footprints, cut: Bools, maps: Sequence[SpatialMap]) -> tuple[Footprints, Ints]:
    """A point in each piece into which the maps cut the chosen footprints, and the footprint of each, ascending."""
    rows = np.flatnonzero(cut)
    if not len(rows):
        return Footprints(footprints.name, np.empty(0, dtype=object), footprints.crs), rows
    grids = [each.grid.lattice for each in maps if isinstance(each, GridMap)]
    only_grids = all(isinstance(each, GridMap) or each.bounds is None for each in maps)
    if grids and only_grids and all(lattice.offset_in(grids[0]) for lattice in grids):
        from couloir.terrain.coverage import Covering

        centres, owners = [], []
        for coverage in Covering(Footprints(footprints.name, footprints.geometry[rows], footprints.crs), grids[0]):
            row, column = np.divmod(coverage.cells, coverage.window.width)
            centres.append(coverage.window.to_map(np.column_stack([column, row]) + 0.5))
            owners.append(np.repeat(rows[coverage.objects], np.diff(coverage.starts, append=len(row))))
        owner = np.concatenate([rows[:0], *owners])
        points = shapely.points(np.concatenate([np.empty((0, 2)), *centres])[np.argsort(owner, kind="stable")])
        return Footprints(footprints.name, points, grids[0].crs).in_crs(footprints.crs), np.sort(owner)
    pieces = [faces(footprints.geometry[row], maps)[0] for row in rows]
    owner = np.repeat(rows, [len(points) for points in pieces])
    return Footprints(footprints.name, np.concatenate(pieces), footprints.crs), owner


def lowest_polygons(maps: Sequence[PolygonMap]) -> PolygonMap:
    """The classes that all the maps reach, source by source."""
    zones = [each.reached for each in maps]
    refuse_subscenarios(np.concatenate([each.records for each in zones]), [each.name for each in maps])
    by_source = [
        {int(each.records["source"][rows[0]]): rows for rows in rows_by(each.records["source"])} for each in zones
    ]
    shapes, records = [], []
    for source in sorted(set.intersection(*map(set, by_source))):
        for level in (1, 2, 3):
            reached = [
                shapely.union_all(each.geometry[rows[source]][each.records["level"][rows[source]] >= level])
                for each, rows in zip(zones, by_source, strict=True)
            ]
            parts = shapely.get_parts(shapely.intersection_all(reached))
            for polygon in parts[shapely.area(parts) > 0]:
                shapes.append(polygon)
                records.append((source, 0, level, 0, 0, np.nan, 1.0))
    name = all_of(each.name for each in maps)
    return PolygonMap(name, np.array(shapes, dtype=object), np.array(records, dtype=HIT), np.zeros(len(shapes), int))


def mildest_polygons(maps: Sequence[PolygonMap]) -> PolygonMap:
    """Where polygons of one source meet, the mildest, with all that a vulnerability may need of it."""
    zones, names = [each.reached for each in maps], [each.name for each in maps]
    refuse_subscenarios(np.concatenate([each.records for each in zones]), names)
    geometry, records = zones[0].geometry, zones[0].records
    for other in zones[1:]:
        pairs = shapely.STRtree(other.geometry).query(geometry, predicate="intersects")
        left, right = pairs[:, records["source"][pairs[0]] == other.records["source"][pairs[1]]]
        milder = np.where(
            severity(records[left]) <= severity(other.records[right]), records[left], other.records[right]
        )
        parts, pair = shapely.get_parts(shapely.intersection(geometry[left], other.geometry[right]), return_index=True)
        areas = shapely.area(parts) > 0
        geometry, records = parts[areas], milder[pair[areas]]
    return PolygonMap(all_of(names), geometry, records, np.zeros(len(geometry), int))
