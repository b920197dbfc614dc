"""What every intensity map can do, and the two kinds that have no geography."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from couloir.arrays import Bounds, Geometries, Ints, Records
from couloir.files.lattice import Lattice
from couloir.hazard.hits import HIT, Overlay
from couloir.hazard.pieces import PIECE, line_overlay, pieces_of
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments


class IntensityMap(Protocol):
    """The intensities of one scenario."""

    @property
    def name(self) -> str: ...

    def __hash__(self) -> int: ...

    def over(self, footprints: Footprints) -> Overlay:
        """The highest intensity that overlaps each footprint with positive area; for a point, that under it."""
        ...

    def along(self, segments: Segments) -> Overlay:
        """The pieces of lines in each intensity."""
        ...


@runtime_checkable
class SpatialMap(IntensityMap, Protocol):
    """A map that says what arrives at any place."""

    @property
    def bounds(self) -> Bounds | None:
        """In the working system; None if it holds nothing."""
        ...

    def levels_on(self, lattice: Lattice) -> Ints:
        """The class at each cell's centre."""
        ...

    def edges_in(self, bounds: Bounds) -> Geometries:
        """Lines between which the intensity is constant."""
        ...


@dataclass(frozen=True, eq=False)
class ColumnMap:
    """Intensities given object by object: one record for each row of the objects' table."""

    name: str
    records: Records

    def over(self, footprints: Footprints) -> Overlay:
        hits = self.records.copy()
        hits["object"] = np.arange(len(hits))
        return Overlay(hits[hits["level"] > 0], np.zeros(len(hits), dtype=bool), np.ones(len(hits), dtype=bool))

    def along(self, segments: Segments) -> Overlay:
        return line_overlay(pieces_of(self.records[segments.line], segments, np.arange(len(segments)), 0, 1), segments)


class Unreached:
    """A scenario in which nothing arrives anywhere."""

    name = "none"
    bounds = None

    def over(self, footprints: Footprints) -> Overlay:
        nowhere = np.zeros(len(footprints), dtype=bool)
        return Overlay(np.zeros(0, dtype=HIT), nowhere, ~nowhere)

    def along(self, segments: Segments) -> Overlay:
        return line_overlay(np.zeros(0, dtype=PIECE), segments)

    def levels_on(self, lattice: Lattice) -> Ints:
        return np.zeros(lattice.shape, dtype=np.uint8)

    def edges_in(self, bounds: Bounds) -> Geometries:
        return np.empty(0, dtype=object)


UNREACHED = Unreached()
