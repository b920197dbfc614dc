"""The hazards whose model ends in events. Each runs once for each state of what it depends on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Bools
from couloir.exposure.roads import Roads
from couloir.files.lattice import Lattice
from couloir.files.reader import Memo, Reader
from couloir.findings import InputError
from couloir.hazard.cliffs import SlopeFit
from couloir.hazard.events import Events
from couloir.hazard.processes import PROCESSES
from couloir.hazard.rockfall.scene import Scene, Targets
from couloir.language import tr
from couloir.project.patches import fingerprint
from couloir.project.rockfall_schema import SIMULATED_KEYS
from couloir.project.schema import Hazard, Site
from couloir.project.values import ALL_EVENTS, key_text, value_at
from couloir.study.effort import Effort
from couloir.study.models.scenes import Scenes
from couloir.study.models.terrains import Terrains
from couloir.study.objects import Objects
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments


def places_of(objects: Objects) -> Footprints | Segments:
    return objects.network.segments if isinstance(objects, Roads) else objects.footprints


def target_key(objects: Objects) -> Hashable:
    """Objects with one key have the same impacts."""
    return places_of(objects), objects.at("width").tobytes() if isinstance(objects, Roads) else None


class EventModel(ABC):
    """`objects` gives those of all variants, so that one run serves them all. `stating_rate` is that of `Variants`."""

    sources = ("",)
    process = PROCESSES["rockfall"]

    def __init__(
        self,
        name: str,
        baseline: Hazard,
        terrains: Terrains,
        reader: Reader,
        effort: Effort,
        objects: Callable[[], Iterable[Objects]],
        stating_rate: Callable[[Site, str], list[Site]] = lambda site, name: [site],
    ) -> None:
        self.name, self.baseline, self._key = name, baseline, key_text(("hazard", name))
        self._terrains, self._reader, self._effort, self._objects = terrains, reader, effort, objects
        self._runs, self._checked = Memo(keep=limits.DETAILED_SIMULATED_VARIANTS), Memo()
        self._stating_rate = stating_rate

    def rate(self, site: Site) -> float:
        """Events a year."""
        hazard = site.hazard[self.name]
        if hazard.rate is None:
            raise InputError(
                tr(
                    "{key}: add how often it falls, as rate = {{ per_year = … }} or {{ per_hectare = … }}.",
                    key=self._key,
                )
            )
        yearly = hazard.rate.per_year or (hazard.rate.per_hectare or 0) * self._hectares(site)
        if not yearly:
            raise InputError(tr("{key}: its sources have no known surface, so give the rate per_year.", key=self._key))
        return yearly * value_at(hazard.frequency_factor, ALL_EVENTS, 1.0)

    def check_rate(self, site: Site) -> None:
        """Without running the model."""
        self.rate(site)

    def slope_fits(self, site: Site) -> dict[str, SlopeFit]:
        """By geological unit, if the sources are automatic."""
        return {}

    @abstractmethod
    def ground(self, site: Site) -> tuple[Lattice, Bools]:
        """Read the model's inputs, without running it. Gives its cells, and those for which it has an answer."""

    @abstractmethod
    def events(self, site: Site) -> Events: ...

    def _hectares(self, site: Site) -> float:
        return 0.0


class Trajectories(EventModel):
    @cached_property
    def scenes(self) -> Scenes:
        return Scenes(self.name, self._terrains, self._reader)

    def slope_fits(self, site: Site) -> dict[str, SlopeFit]:
        given = site.hazard[self.name].sources
        return self.scenes.source_map(given).fits if given else {}

    def scene(self, site: Site) -> Scene:
        return self.scenes.scene(site.hazard[self.name], site.terrain.files)

    def ground(self, site: Site) -> tuple[Lattice, Bools]:
        self._checked(self._state(site), lambda: bool(self.scene(site)))  # a scene is too large to keep
        return self.scenes.terrain().lattice, self.scenes.terrain().measured

    def events(self, site: Site) -> Events:
        return self._runs(self._state(site), lambda: self._simulate(site))

    def rate(self, site: Site) -> float:
        """Where a measure changes the sources and not the rate, what remains of them falls as often as before."""
        hazard, rate = site.hazard[self.name], super().rate(site)
        if not (hazard.rate and hazard.rate.per_year):
            return rate
        stated = self._checked(
            hazard.rate, lambda: [each.hazard[self.name] for each in self._stating_rate(site, self.name)]
        )
        alike = (each for each in stated if (each.sources, each.rockyfor3d) == (hazard.sources, hazard.rockyfor3d))
        own = next(alike, stated[0])
        before, after = (self.scenes.release(each).sources for each in (own, hazard))
        if before.side != after.side:
            raise InputError(
                tr("{key}: a measure gives sources of another kind, so give it its own rate as well.", key=self._key)
            )
        return rate * float(after.share.sum() / before.share.sum())

    def _state(self, site: Site) -> Hashable:
        hazard = site.hazard[self.name]
        return fingerprint({key: getattr(hazard, key) for key in SIMULATED_KEYS}, site.terrain)

    def _hectares(self, site: Site) -> float:
        return self.scenes.release(site.hazard[self.name]).sources.hectares

    def _simulate(self, site: Site) -> Events:
        from couloir.hazard.rockfall.simulation import simulate  # Numba takes half a second to import

        effort, task = self._effort, tr("Simulating '{name}'", name=self.name)
        targets: Mapping[Hashable, Targets] = {target_key(each): _targets(each) for each in self._objects()}
        effort.progress(task, 0)
        blocks, seed = site.hazard[self.name].blocks, effort.seed or 0
        events = simulate(
            self.scene(site),
            targets,
            blocks,
            seed,
            effort.workers,
            lambda done: effort.progress(task, done),
            effort.cache,
        )
        return replace(events, facts={**events.facts, "hectares": self._hectares(site)})


def _targets(objects: Objects) -> Targets:
    if isinstance(objects, Roads):
        network, place = objects.network, np.arange(len(objects.network.segments))
        reach = np.nan_to_num(objects.at("width")) / 2
        return Targets(network.segments, place, len(place), network.stretch, reach, None)
    footprints = objects.footprints
    edges = Segments.of(footprints.name, shapely.boundary(footprints.geometry), footprints.crs)
    return Targets(edges, edges.line, len(objects), edges.line, np.zeros(len(edges)), footprints.geometry)
