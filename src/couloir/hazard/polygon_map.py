"""An intensity map of polygons."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from couloir.arrays import Bools, Bounds, Geometries, Ints, Records, group_starts
from couloir.files.lattice import Lattice, burn
from couloir.hazard.hits import Overlay, worst, worst_first
from couloir.hazard.pieces import line_overlay, pieces_of, without_overlap
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments

_TOUCH_M = 1e-5  # a zone that enters a footprint no further only touches it


@dataclass(frozen=True, eq=False)
class PolygonMap:
    """One hit record for each polygon. Polygons of one source and sub-scenario (`part`) count once."""

    name: str
    geometry: Geometries
    records: Records
    part: Ints

    def select(self, keep: Bools) -> "PolygonMap":
        return PolygonMap(self.name, self.geometry[keep], self.records[keep], self.part[keep])

    def joined(self, other: "PolygonMap") -> "PolygonMap":
        return PolygonMap(
            other.name,
            np.concatenate([self.geometry, other.geometry]),
            np.concatenate([self.records, other.records]),
            np.concatenate([self.part, other.part]),
        )

    @cached_property
    def bounds(self) -> Bounds | None:
        return tuple(shapely.total_bounds(self.geometry).tolist()) if len(self.geometry) else None

    @cached_property
    def reached(self) -> "PolygonMap":
        zones = self.select(self.records["level"] > 0)
        shapely.prepare(zones.geometry)
        return zones

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometry)

    def over(self, footprints: Footprints) -> Overlay:
        zones = self.reached
        zone, row = footprints.tree.query(zones.geometry, predicate="intersects")
        whole = shapely.covers(zones.geometry[zone], footprints.geometry[row])
        entered = np.ones(len(zone), dtype=bool)
        edge = ~whole & footprints.is_area[row]
        core = shapely.buffer(footprints.geometry[row[edge]], -_TOUCH_M, join_style="mitre")
        entered[edge] = shapely.intersects(zones.geometry[zone[edge]], core)
        zone, row, whole = zone[entered], row[entered], whole[entered]

        hits = zones.records[zone]
        hits["object"] = row
        order = worst_first(hits, hits["source"], row, zones.part[zone])
        order = order[group_starts(hits["source"][order], row[order], zones.part[zone][order])]
        patchy = np.zeros(len(footprints), dtype=bool)
        patchy[row[order][~whole[order]]] = True
        return Overlay(worst(hits[order]), patchy, footprints.located)

    def along(self, segments: Segments) -> Overlay:
        zones = self.reached
        zone, segment = segments.tree.query(zones.geometry, predicate="intersects")
        whole = shapely.covers(zones.geometry[zone], segments.geometry[segment])
        crossing = np.flatnonzero(~whole)
        inside = shapely.intersection(segments.geometry[segment[crossing]], zones.geometry[zone[crossing]])
        parts, owner = shapely.get_parts(inside, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        share, starts = segments.share_at(segment[crossing[owner[part]]], points), np.flatnonzero(group_starts(part))
        pair = np.concatenate([np.flatnonzero(whole), crossing[owner[part[starts]]]])
        first = np.concatenate([np.zeros(whole.sum()), np.minimum.reduceat(share, starts)])
        last = np.concatenate([np.ones(whole.sum()), np.maximum.reduceat(share, starts)])
        pieces = pieces_of(zones.records[zone[pair]], segments, segment[pair], first, last)
        pieces["part"] = zones.part[zone[pair]]
        return line_overlay(without_overlap(pieces), segments)

    def levels_on(self, lattice: Lattice) -> Ints:
        return burn(self.reached.geometry, self.reached.records["level"], lattice)

    def edges_in(self, bounds: Bounds) -> Geometries:
        near = self.reached.geometry[self.reached._tree.query(shapely.box(*bounds))]
        west, south, east, north = bounds
        return shapely.clip_by_rect(shapely.boundary(near), west - 1, south - 1, east + 1, north + 1)
