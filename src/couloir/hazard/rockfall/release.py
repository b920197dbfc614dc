"""Where events start, and which blocks they hold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from couloir.arrays import Floats, Ints, spread
from couloir.stats.sizes import Pareto, evenly

_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Fragments:
    """Classes of events, each with its probability and the volumes of the blocks into which it breaks."""

    shares: tuple[float, ...]
    blocks: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Sources:
    """Places on the map, each with its share of the events, and the side in metres of the square around it."""

    points: Floats
    share: Floats
    side: float
    hectares: float

    @cached_property
    def cumulative(self) -> Floats:
        return np.cumsum(self.share) / self.share.sum()


@dataclass(frozen=True)
class Released:
    """Blocks, by event: those of event i are `starts[i]` up to `starts[i + 1]`. `weight` has a mean of 1."""

    starts: Ints
    weight: Floats
    points: Floats
    volume: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class Release:
    """`volumes` and `density` (kg/m³) may be arrays, with one value for each source."""

    sources: Sources
    volumes: Pareto | Fragments | Floats
    density: Floats
    fall_height: float

    @property
    def largest_volume(self) -> float:
        if isinstance(self.volumes, Fragments):
            return max(map(max, self.volumes.blocks))
        return self.volumes.maximum if isinstance(self.volumes, Pareto) else float(np.max(self.volumes))

    def events_for(self, blocks: int) -> int:
        """How many events give about so many blocks."""
        if not isinstance(self.volumes, Fragments):
            return blocks
        drawn = evenly(np.array(self.volumes.shares), (np.arange(1000) + 0.5) / 1000)[0]
        return max(1, round(blocks / np.array(list(map(len, self.volumes.blocks)))[drawn].mean()))

    def draw(self, events: Ints, total: int, random: np.random.Generator) -> Released:
        """Some of `total` events. They sweep the sources in order, and the volumes in steps of the golden ratio.

        That spreads both more evenly than chance would, and keeps neighbouring events in the processor's cache.
        """
        sweep = (events + random.random(len(events))) / total
        source = np.minimum(np.searchsorted(self.sources.cumulative, sweep), len(self.sources.share) - 1)
        points = self.sources.points[source] + self.sources.side * random.uniform(-0.5, 0.5, (len(events), 2))
        uniform, count = (random.random() + _GOLDEN * events) % 1, np.ones(len(events), dtype=int)
        if isinstance(self.volumes, Pareto):
            volume, weight = self.volumes.draw(uniform)
        elif isinstance(self.volumes, Fragments):
            kind, _, weight = evenly(np.array(self.volumes.shares), uniform)
            sizes = np.array(list(map(len, self.volumes.blocks)))
            count = sizes[kind]
            volume = np.concatenate(self.volumes.blocks)[spread((np.cumsum(sizes) - sizes)[kind], count)[1]]
        else:
            volume, weight = np.broadcast_to(self.volumes, len(self.sources.share))[source], np.ones(len(events))
        density = np.broadcast_to(self.density, len(self.sources.share))[source].astype(float)
        starts = np.concatenate([[0], np.cumsum(count)])
        return Released(starts, weight, np.repeat(points, count, axis=0), volume, np.repeat(density, count))


def radius_of(volume: Floats | float) -> Floats:
    return np.cbrt(np.asarray(volume) * (3 / 4 / np.pi))
