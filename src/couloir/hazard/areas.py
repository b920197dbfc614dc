"""Hits on areas: the share of each that lies in each intensity."""

from collections.abc import Sequence

import numpy as np
import shapely

from couloir.arrays import Floats, Geometries
from couloir.hazard.hits import Overlay, mildest, worst_first
from couloir.hazard.maps import SpatialMap
from couloir.terrain.footprints import Footprints

_SLIVER_M2 = 1e-6


def faces(footprint: shapely.Geometry, maps: Sequence[SpatialMap]) -> tuple[Geometries, Floats]:
    """A point in each piece of constant intensity into which the maps cut a footprint, and that piece's area."""
    if shapely.get_dimensions(footprint) == 0:
        return (points := shapely.get_parts(footprint)), np.zeros(len(points))
    lines = np.concatenate([[footprint.boundary], *(each.edges_in(footprint.bounds) for each in maps)])
    pieces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    points, area = shapely.point_on_surface(pieces), shapely.area(pieces)
    inside = shapely.intersects(footprint, points) & (area > _SLIVER_M2)
    return points[inside], area[inside]


def by_area(maps: Sequence[SpatialMap], footprints: Footprints) -> Overlay:
    """The lowest of the maps at each place. A hit's share is that of its footprint's area."""
    whole = [each.over(footprints) for each in maps]
    covered = np.logical_and.reduce([overlay.covered for overlay in whole])
    rows = np.unique(whole[0].hits["object"])
    if not len(rows):
        return Overlay(whole[0].hits, covered, covered)
    points, areas = zip(*(faces(footprints.geometry[row], maps) for row in rows), strict=True)
    owner = np.repeat(rows, [len(each) for each in areas])
    places = Footprints(footprints.name, np.concatenate(points), footprints.crs)
    hits = np.concatenate([each.over(places).hits for each in maps])
    if len(maps) > 1:
        hits = mildest(hits, hits["object"], [each.name for each in maps])
    hits["share"] *= (np.concatenate(areas) / shapely.area(footprints.geometry[owner]))[hits["object"]]
    hits["object"] = owner[hits["object"]]
    return Overlay(hits[worst_first(hits, hits["source"], hits["object"])], covered, covered)
