"""The model `spreading`: a region's sources spread part by part, and the calibration on roads."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import pdtr, pdtrc

from couloir import limits
from couloir.arrays import Bools, Floats, Ints
from couloir.exposure.roads import Roads
from couloir.files.large import on_disk
from couloir.files.lattice import Lattice, Part
from couloir.files.reader import Reader
from couloir.findings import InputError
from couloir.hazard.cliffs import SlopeFit
from couloir.hazard.events import Events
from couloir.hazard.passages import along_lines, events_from_grids
from couloir.language import tr
from couloir.machine import in_order
from couloir.project.schema import Hazard, Site
from couloir.project.spreading_schema import BLOCK_DIAMETER_M, DEBRIS_FLOW, Count
from couloir.project.values import ALL_EVENTS, value_at
from couloir.study.effort import Effort
from couloir.study.models.events import EventModel, places_of, target_key
from couloir.study.models.sources import SourceMap
from couloir.study.models.terrains import Terrains
from couloir.study.objects import Objects
from couloir.study.road_impacts import passes_under
from couloir.terrain.elevation import Terrain
from couloir.terrain.region import Region, inside, read_region

_PART_SIDE = 256
_UNLIKELY = 0.01


@dataclass(frozen=True, eq=False)
class Spread:
    """Grids on disk. `released` is the sum over the `sources`' cells."""

    susceptibility: Floats
    amount: Floats
    velocity: Floats
    sources: int
    released: float


@dataclass(frozen=True)
class OnRoads:
    """Pieces of road. `chainage` has rows of starts and ends, and `amount` is NaN off the terrain."""

    segment: Ints
    chainage: Floats
    amount: Floats
    velocity: Floats


class Spreading(EventModel):
    """It enters the risks only if it `has_risk`; otherwise it is screened, and no more."""

    def __init__(
        self,
        name: str,
        baseline: Hazard,
        terrains: Terrains,
        reader: Reader,
        effort: Effort,
        objects: Callable[[], Iterable[Objects]],
        roads: Callable[[], Roads | None],
    ) -> None:
        super().__init__(name, baseline, terrains, reader, effort, objects)
        self._dem, self._roads = terrains.dem, roads

    @cached_property
    def region(self) -> Region:
        if self._dem is None:
            raise InputError(
                tr('{key} spreads over a terrain model. Add:\n    [terrain]\n    dem = "…"', key=self._key)
            )
        return read_region(self._reader.grid(self._dem), self._reader.crs, self._reader.findings)

    def law(self, hazard: Hazard) -> dict[str, float]:
        preset = DEBRIS_FLOW if hazard.process == "debris_flow" else {"velocity_cap": math.inf}
        law = {name: getattr(hazard, name) or preset.get(name, 0.0) for name in DEBRIS_FLOW}
        if missing := [name for name, value in law.items() if not value] + ["sources"] * (hazard.sources is None):
            raise InputError(
                tr("{key} needs these lines:", key=self._key) + "".join(f"\n    {name} = …" for name in missing)
            )
        return law

    def event_width(self, hazard: Hazard) -> float:
        """NaN if unknown."""
        return hazard.event_width or (BLOCK_DIAMETER_M if hazard.process == "rockfall" else math.nan)

    def slope_fits(self, site: Site) -> dict[str, SlopeFit]:
        return self._source_map(self.baseline).fits

    def check(self, hazard: Hazard) -> None:
        self.law(hazard)
        if not self._checked(("any", hazard.sources), lambda: any(True for _ in self._sources(hazard))):
            if hazard.sources == self.baseline.sources:
                raise InputError(tr("{key} has no source cell on {dem}.", key=self._key, dem=self._dem))
            raise InputError(
                tr("{key} has no source cell on {dem} with a measure's sources.", key=self._key, dem=self._dem)
            )
        for count in hazard.calibration:
            self._counted_part(count)

    def spread(self, hazard: Hazard) -> Spread:
        key = hazard.sources, *self.law(hazard).values()
        return self._checked(key, lambda: self._spread(hazard))

    def on_roads(self, roads: Roads) -> OnRoads:
        """For the baseline. Nothing reaches a road in a tunnel or gallery."""
        lattice, spread, network = self.region.lattice, self.spread(self.baseline), roads.network
        pieces, cell = along_lines(network.segments, lattice, spread.amount, spread.velocity)
        segment, (column, row) = pieces["segment"], cell.clip(0, [lattice.width - 1, lattice.height - 1]).T
        known = (cell == np.column_stack([column, row])).all(axis=1) & ~np.isnan(self.region.elevation[row, column])
        structure, under = (
            roads.at("structure", segment),
            passes_under(self.baseline, roads)[network.segments.line[segment]],
        )
        exposed = (structure == "none") | ((structure == "bridge") & ~under.astype(bool))
        amount = np.where(exposed, np.where(known, pieces["passing"], np.nan), 0)
        start, end = network.chainage[segment].T
        chainage = np.sort([start + pieces[name] * (end - start) for name in ("first", "last")], axis=0)
        return OnRoads(segment, chainage, amount, pieces["intensity"] * (amount > 0))

    @cached_property
    def calibration(self) -> tuple[float, list[float]]:
        """The events a year for each unit of amount, NaN without counts; and the events that this expects of each."""
        counts, roads = self.baseline.calibration, self._roads()
        if not counts or not roads:
            return math.nan, []
        pieces, exposures = self.on_roads(roads), []
        for count in counts:
            route, start, end = self._counted_part(count)
            counted = np.ptp(pieces.chainage.clip(start, end), axis=0) / np.ptp(pieces.chainage, axis=0).clip(1e-12)
            own = (roads.network.route[pieces.segment] == route) & (counted > 1e-6)
            exposures.append(count.years * float(pieces.amount[own] @ counted[own]))
            if math.isnan(exposures[-1]) or (count.events and not exposures[-1]):
                if exposures[-1]:
                    fault = tr("the counted part of '{route}' lies partly beyond the terrain model.", route=count.route)
                else:
                    fault = tr("the counted part of '{route}' is not reached by the model.", route=count.route)
                advice = tr("Check its chainage, the sources and the travel_angle.")
                raise InputError(f"{self._key}.calibration: {fault} {advice}")
        events = sum(count.events for count in counts)
        expected = [events * each / sum(exposures) for each in exposures]
        for count, mean in zip(counts, expected, strict=True):
            if min(pdtr(count.events, mean), pdtrc(count.events - 1, mean) if count.events >= 1 else 1) < _UNLIKELY:
                self._reader.findings.warn(
                    tr(
                        "'{name}' expects {mean:.3g} events on the counted part of '{route}', and {events:g} were "
                        "seen. One factor does not fit all the counts: its frequencies are rough.",
                        name=self.name,
                        mean=mean,
                        route=count.route,
                        events=count.events,
                    )
                )
        return events / sum(exposures), expected

    def yearly_factor(self, hazard: Hazard) -> float:
        """From an amount to events a year; NaN if the hazard is not calibrated."""
        return self.calibration[0] * value_at(hazard.frequency_factor, ALL_EVENTS, 1.0)

    def rate(self, site: Site) -> float:
        hazard = site.hazard[self.name]
        return self.yearly_factor(hazard) * self.spread(hazard).released

    def check_rate(self, site: Site) -> None:
        self.check(site.hazard[self.name])

    def ground(self, site: Site) -> tuple[Lattice, Bools]:
        lattice, advice = self.region.lattice, tr("Cut the terrain model, or remove density to screen it only.")
        limits.refuse_above(
            limits.TERRAIN_CELLS, lattice.width * lattice.height, tr("{key}: cells for a risk", key=self._key), advice
        )
        return lattice, ~np.isnan(self.region.elevation)

    def events(self, site: Site) -> Events:
        hazard = site.hazard[self.name]

        def make() -> Events:
            spread, diameter, (lattice, known) = self.spread(hazard), self.event_width(hazard), self.ground(site)
            tonnes = (hazard.density or 0) * math.pi / 6 * diameter**3 / 1000
            share = np.where(known, spread.amount / spread.released, np.nan)
            energy = np.maximum(tonnes * np.square(spread.velocity, dtype=float) / 2, 1e-6)
            places = {target_key(each): places_of(each) for each in self._objects()}
            return replace(events_from_grids(lattice, share, energy, 1, diameter, {}, places), count=0)

        return self._runs((self.spread(hazard), hazard.density, hazard.event_width), make)

    def _counted_part(self, count: Count) -> tuple[int, float, float]:
        if (roads := self._roads()) is None:
            raise InputError(
                tr("{key}.calibration counts events on a road, and the project has no [roads].", key=self._key)
            )
        start, end = -math.inf if count.from_m is None else count.from_m, math.inf if count.to_m is None else count.to_m
        return roads.network.route_over(count.route, start, end, f"{self._key}.calibration"), start, end

    def _source_map(self, hazard: Hazard) -> SourceMap:
        def slopes() -> Iterator[tuple[Lattice, Floats]]:
            return ((lattice.part(part), self._steepness(part)) for part in lattice.parts(_PART_SIDE))

        given, lattice = hazard.sources, self.region.lattice
        assert given
        return self._checked(given, lambda: SourceMap(self._key, given, self._reader, lattice, slopes))

    def _steepness(self, part: Part) -> Floats:
        wider = self.region.around(part, 2)
        return self.region.terrain(wider, self._reader.findings).steepness[inside(part, wider)]

    def _sources(self, hazard: Hazard) -> Iterator[tuple[float, Part, Floats]]:
        """The parts that have sources, each with the share of the region that is then done."""
        lattice, sources = self.region.lattice, self._source_map(hazard)
        parts = lattice.parts(_PART_SIDE)
        for number, part in enumerate(parts):
            if (weights := sources.weights(lattice.part(part), self._steepness(part), graded=True)).any():
                yield number / len(parts), part, weights

    def _spread(self, hazard: Hazard) -> Spread:
        region, law = self.region, self.law(hazard)
        susceptibility, amount, velocity = (on_disk(region.lattice) for _ in range(3))
        count, released, cache = 0, 0.0, self._effort.cache
        pending = deque[tuple[Part, str, tuple[Floats, Floats] | None]]()

        def jobs() -> Iterator[tuple[Terrain, Floats] | None]:
            """None for a part that is cached."""
            nonlocal count, released
            for done, part, weights in self._sources(hazard):
                self._effort.progress(tr("Spreading '{name}'", name=self.name), done)
                top, tangent = region.elevation[part][weights > 0].max(), math.tan(math.radians(law["travel_angle"]))
                reach = region.within_reach(part, top, tangent)
                size = math.prod(region.lattice.part(reach).shape)
                limits.refuse_above(
                    limits.TERRAIN_CELLS,
                    size,
                    tr("{key}: cells within reach of a source", key=self._key),
                    tr("Use larger cells."),
                )
                own = np.zeros(region.lattice.part(reach).shape)
                rows, columns = np.nonzero(weights)
                own[rows + part[0].start - reach[0].start, columns + part[1].start - reach[1].start] = weights[
                    rows, columns
                ]
                susceptibility[part] = weights
                count, released = count + len(rows), released + float(weights.sum())
                job = region.terrain(reach, self._reader.findings), own
                pending.append((reach, key := cache.key(_spread_part, law, job), cached := cache.read(key)))
                yield None if cached else job

        for made in in_order(partial(_spread_part, law), jobs(), self._effort.workers):
            reach, key, cached = pending.popleft()
            if made:
                cache.write(key, made)
            more, faster = cached or made
            amount[reach], velocity[reach] = amount[reach] + more, np.maximum(velocity[reach], faster)
        return Spread(susceptibility, amount, velocity, count, released)


def _spread_part(law: dict[str, float], job: tuple[Terrain, Floats] | None) -> tuple[Floats, ...]:
    from couloir.hazard.spreading import spread_from  # Numba takes half a second to import

    return spread_from(job[0], job[1], **law) if job else ()
