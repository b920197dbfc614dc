"""Shapes that are laid over many maps, with what is worth working out only once."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from couloir.arrays import Bools, Floats, Geometries, Ints
from couloir.files.crs import reproject, same_crs


@dataclass(frozen=True, eq=False)
class Footprints:
    """Polygons or points; None for an object with no location."""

    name: str
    geometry: Geometries
    crs: str | None
    _moved: dict[str | None, "Footprints"] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.geometry)

    def in_crs(self, crs: str | None) -> "Footprints":
        if same_crs(self.crs, crs):
            return self
        if crs not in self._moved:
            self._moved[crs] = Footprints(self.name, reproject(self.geometry, self.crs, crs, self.name), crs)
        return self._moved[crs]

    @cached_property
    def located(self) -> Bools:
        return ~shapely.is_missing(self.geometry)

    @cached_property
    def is_area(self) -> Bools:
        return shapely.get_dimensions(self.geometry) == 2

    @cached_property
    def bounds(self) -> Floats:
        return shapely.bounds(self.geometry)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometry)

    @cached_property
    def vertices(self) -> tuple[Floats, Ints, Bools]:
        """All vertices; where each object's start; and whether an edge leads from a vertex to the next."""
        points = shapely.get_coordinates(self.geometry)
        count = shapely.get_num_coordinates(self.geometry)
        first = np.concatenate([[0], np.cumsum(count)])
        joined = np.repeat(self.is_area, count)
        joined[first[1:][count > 0] - 1] = False
        # Only the few objects with several rings are taken apart, which makes a new geometry of every ring.
        plain = shapely.get_num_interior_rings(self.geometry) == 0
        plain &= shapely.get_type_id(self.geometry) == shapely.GeometryType.POLYGON
        ringed = self.is_area & ~plain
        ring_sizes = shapely.get_num_coordinates(shapely.get_rings(shapely.get_parts(self.geometry[ringed])))
        joined[np.flatnonzero(np.repeat(ringed, count))[np.cumsum(ring_sizes) - 1]] = False
        return points, first, joined
