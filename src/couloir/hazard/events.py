"""Events: the second shape of hazard. Independent events, each with its share of the yearly rate."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from couloir.arrays import Bools, Floats, Geometries, Ints, Records, group_starts, sum_by
from couloir.files.cache import storable
from couloir.files.lattice import Lattice

IMPACT = np.dtype(
    [
        ("event", np.int64),
        ("weight", np.float64),  # the event's share of all events
        ("place", np.int32),  # the building, or the segment of road
        ("along", np.float32),  # the share of the way along that segment
        ("value", np.float32),  # the intensity in the process's unit
        ("diameter", np.float32),  # of the block, in metres
        ("sine", np.float32),  # of the angle between its path and the wall
    ]
)


@storable
@dataclass(frozen=True)
class CellLaws:
    """The law of the intensity in each reached cell, as classes of rising intensity.

    `cells` index the flattened lattice. Each class has its `owner`, a row of `cells`; its share of all events; the
    sum of the squares of those events' shares; their mean intensity; and its bounds.
    """

    cells: Ints
    owner: Ints
    weight: Floats
    square: Floats
    value: Floats
    lower: Floats
    upper: Floats

    def total(self, values: Floats) -> Floats:
        return sum_by(self.owner, values, len(self.cells))

    def quantile(self, share: float) -> Floats:
        """Among the events that reach each cell; log-linear within a class."""
        part = self.weight / self.total(self.weight)[self.owner]
        below = np.cumsum(part) - part - self.owner
        rows = np.flatnonzero(below + part >= share)
        rows = rows[group_starts(self.owner[rows])]
        within = np.clip((share - below[rows]) / part[rows], 0, 1)
        lower = np.where(self.lower[rows] > 0, self.lower[rows], self.value[rows])
        return lower ** (1 - within) * self.upper[rows] ** within


@storable
@dataclass(frozen=True, eq=False)
class Events:
    """What a model of events gives. Its weights are shares of all events, so a change of rate needs no new run.

    `count` is the number of simulated events. `known` marks the cells of the lattice for which the result holds.
    `maps` holds further values for the reached cells, each with its unit. `impacts` has those on each set of objects,
    of which `joint` says that they show what one event strikes together.
    """

    lattice: Lattice
    known: Bools
    count: int
    cells: CellLaws
    maps: Mapping[str, tuple[Floats, str]]
    impacts: Mapping[Hashable, Records]
    joint: bool = True
    facts: Mapping[str, float] = field(default_factory=dict)
    barriers: pd.DataFrame = field(default_factory=pd.DataFrame)
    barrier_lines: Geometries = field(default_factory=lambda: np.empty(0, dtype=object))
    sample_paths: Geometries = field(default_factory=lambda: np.empty(0, dtype=object))
