"""A hazard whose scenarios the flow model makes. A run serves every variant that leaves it alone."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from couloir.arrays import Bools, Floats, Ints
from couloir.files.digests import digest
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.files.reader import Memo, Reader
from couloir.findings import InputError
from couloir.hazard.attributes import Reading
from couloir.hazard.flow.friction import DENSITY
from couloir.hazard.flow.runs import Flow, Run, envelope
from couloir.hazard.grid_map import GridMap
from couloir.hazard.hits import Overlay, worst_first
from couloir.language import tr
from couloir.machine import cores, in_order
from couloir.project.flow_schema import FLOW_KEYS, RANGES
from couloir.project.map_schema import MapRef, Simulated
from couloir.project.patches import fingerprint
from couloir.project.schema import Hazard, Site
from couloir.project.values import value_at, years_text
from couloir.study.effort import Effort
from couloir.study.models.flow_setups import FlowSetups, Start
from couloir.study.models.intensities import Intensities
from couloir.study.models.runouts import Learned, Observations
from couloir.study.models.terrains import Terrains
from couloir.study.objects import Objects

if TYPE_CHECKING:
    from couloir.hazard.flow.solver import Bed

UNITS = {"pressure": "kPa", "velocity": "m/s", "depth": "m", "deposit": "m"}


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`runs` holds the flow of each start in each class of friction."""

    name: str
    lattice: Lattice
    density: float
    runs: Mapping[Start, Sequence[Flow]]

    def member(self, years: float, friction: int) -> Flow:
        """All release areas of one scenario."""
        return self._envelopes(
            (years, friction),
            lambda: envelope([flows[friction] for start, flows in self.runs.items() if start.return_period == years]),
        )

    def grid(self, quantity: str, years: float, friction: int) -> HeldGrid:
        flow = self.member(years, friction)
        values = (
            flow.pressure(self.density)
            if quantity == "pressure"
            else getattr(flow, quantity.replace("velocity", "speed"))
        )
        return HeldGrid.of(tr("the simulation of '{name}'", name=self.name), self.lattice, flow.cells, values)

    def release(self, years: float) -> HeldGrid:
        slabs = [start.slab for start in self.runs if start.return_period == years]
        cells, depths = (np.concatenate([[], *(getattr(slab, name) for slab in slabs)]) for name in ("cells", "depth"))
        return HeldGrid.of(self.name, self.lattice, np.sort(cells).astype(np.int32), depths[np.argsort(cells)])

    @cached_property
    def _envelopes(self) -> Memo:
        return Memo()


class Flows(Intensities):
    def __init__(self, name: str, baseline: Hazard, terrains: Terrains, reader: Reader, effort: Effort) -> None:
        super().__init__(name, baseline, reader)
        self.setups, self.periods = FlowSetups(name, baseline, terrains, reader), baseline.flow_periods
        classes = baseline.friction_classes
        self.shifts = classes.mu_shifts if classes else (0.0,)
        weights = np.array(classes.prior if classes and classes.prior else [1.0] * len(self.shifts))
        self.prior = weights / weights.sum()
        self._effort, self._sites = effort, dict[Hashable, tuple[Hazard, tuple[str, ...]]]()
        self._done: dict[Hashable, list[tuple[Ints, bytes, Flow]]] = {}

    def maps(self, site: Site) -> dict[float, MapRef]:
        return {
            years: Simulated(self._state(site.hazard[self.name], site.terrain.files), years) for years in self.periods
        }

    def ground(self, site: Site) -> tuple[Lattice, Bools]:
        """Read the model's inputs, without running it. Gives its cells, and those for which it has an answer."""
        self.starts(site)
        if self._baseline.observed:
            self._observations()
        return self.setups.base.lattice, self.setups.base.measured

    def starts(self, site: Site) -> list[Start]:
        return self._starts(self._state(site.hazard[self.name], site.terrain.files))

    def ensemble(self, site: Site) -> Ensemble:
        return self._ensemble(self._state(site.hazard[self.name], site.terrain.files))

    @property
    def learned(self) -> Learned | None:
        """From the runs without measures, since that is when the avalanches were seen."""

        def learn() -> Learned:
            runs = self._ensemble(self._state(self._baseline, ())).runs
            factors = [value_at(self._baseline.frequency_factor, years, 1.0) for years in self.periods]
            periods = dict(zip(self.periods, np.divide(self.periods, factors), strict=True))
            return self._observations().learn(runs, periods, self.prior, self.shifts)

        return self._memo("learned", learn) if self._baseline.observed else None

    @property
    def weights(self) -> Floats:
        """The probability of each class of friction."""
        return self.learned.posterior if self.learned else self.prior

    @property
    def median(self) -> int:
        """The class that the maps show. Of two that share the middle, it is the one that runs farther."""
        return int(np.searchsorted(np.cumsum(self.weights), 0.5 - 1e-9))

    def likely(self) -> list[tuple[int, float]]:
        return [(friction, float(weight)) for friction, weight in enumerate(self.weights) if weight]

    def overlay(self, ref: MapRef, objects: Objects) -> Overlay:
        """The classes of friction are exclusive sub-scenarios."""
        assert isinstance(ref, Simulated)
        if ref.friction is not None:
            return super().overlay(ref, objects)
        parts = []
        for friction, weight in self.likely():
            overlay = self.overlay(replace(ref, friction=friction), objects)
            parts.append(hits := overlay.hits.copy())
            hits["share"] *= weight
            if "part" in (hits.dtype.names or ()):
                hits["part"] = friction
        hits = np.concatenate(parts)
        return replace(overlay, hits=hits[worst_first(hits, hits["object"])])

    def _spatial(self, ref: MapRef) -> GridMap:
        assert isinstance(ref, Simulated)
        ensemble, friction = self._ensemble(ref.state), self.median if ref.friction is None else ref.friction
        main = ensemble.grid("depth" if self.process.needs_velocity else "pressure", ref.return_period, friction)
        further = {name: ensemble.grid(name, ref.return_period, friction) for name in self.process.further}
        reading = Reading(self.process, self.process.unit, {}, {name: name for name in further})
        return GridMap(main, reading, dict(further), False, self._reader.crs, self._reader.findings)

    def _observations(self) -> Observations:
        observed, setups = self._baseline.observed, self.setups
        assert observed
        return self._memo(
            "observations",
            lambda: Observations(self.name, observed, setups.files, setups.base.lattice, self._reader.findings),
        )

    def _state(self, hazard: Hazard, changed: tuple[str, ...]) -> Hashable:
        changed = tuple(each for each in changed if each != self.setups.dem)
        given = {key: getattr(hazard, key) for key in FLOW_KEYS}
        given |= {key: tuple(value_at(given[key], years, None) for years in self.periods) for key in RANGES}
        state = fingerprint(given), changed
        self._sites.setdefault(state, (hazard, changed))
        return state

    def _starts(self, state: Hashable) -> list[Start]:
        def check() -> list[Start]:
            hazard, changed = self._sites[state]
            starts = self.setups.check(hazard, changed)
            for start in starts:
                own = start.mu or np.min(self.setups.friction(hazard, start.return_period)[0])
                if own + self.shifts[0] < RANGES["mu"][0]:
                    raise InputError(
                        tr(
                            "hazard.{name}.friction_classes: the shift {shift:g} leaves no friction of mu = {own}, at "
                            "{years} years.",
                            name=self.name,
                            shift=self.shifts[0],
                            own=f"{own:g}",
                            years=years_text(start.return_period),
                        )
                    )
            return starts

        return self._memo(("starts", state), check)

    def _ensemble(self, state: Hashable) -> Ensemble:
        def run() -> Ensemble:
            starts, flows = self._starts(state), self._flows(state)
            runs = {start: [next(flows) for _ in self.shifts] for start in starts}
            density = self._sites[state][0].density or DENSITY[self.process.name]
            return Ensemble(self.name, self.setups.base.lattice, density, runs)

        return self._memo(("ensemble", state), run)

    def _flows(self, state: Hashable) -> Iterator[Flow]:
        from couloir.hazard.flow.solver import Bed  # Numba takes half a second to import

        (hazard, changed), starts = self._sites[state], self._starts(state)
        task = tr("Simulating '{name}'", name=self.name)
        terrain, done = self.setups.terrain(hazard, changed), 0

        def grids(start: Start) -> Hashable:
            given = (value_at(each, start.return_period, None) for each in (hazard.mu, hazard.xi))
            return tuple(each if isinstance(each, str) else None for each in given)

        for _, group in groupby(starts, grids):
            jobs = [(start, shift) for start in group for shift in self.shifts]
            bed = Bed.of(terrain, *self.setups.friction(hazard, jobs[0][0].return_period))
            self._effort.progress(task, done / len(starts) / len(self.shifts))
            for flow in self._runs(bed, [Run(start.slab, start.mu + shift, start.xi) for start, shift in jobs]):
                self._effort.progress(task, (done := done + 1) / len(starts) / len(self.shifts))
                yield flow

    def _runs(self, bed: "Bed", runs: list[Run]) -> Iterator[Flow]:
        """An earlier run holds if all the ground that it touched is the same."""
        effort, cache = self._effort, self._effort.cache
        ground, names = cache.key(bed), [digest(run) for run in runs]

        def keep(name: str, whole: Flow) -> Flow:
            self._done.setdefault(name, []).append(
                (whole.cells, bed.digest(whole.cells), flow := whole.without_films())
            )
            return flow

        def known(name: str) -> Flow | None:
            earlier = (flow for cells, touched, flow in self._done.get(name, ()) if bed.digest(cells) == touched)
            return next(earlier, None) or ((whole := cache.read(cache.key(ground, name))) and keep(name, whole))

        found = list(map(known, names))
        needed = [run for run, flow in zip(runs, found, strict=True) if flow is None]
        # Many runs share the cores out among them, and a few each take all.
        threads = effort.threads or cores()
        outer, inner = (effort.workers, 1) if effort.cluster or len(needed) >= 4 * threads else (1, threads)
        made = in_order(partial(_simulated, bed, inner), needed, outer)
        for name, flow in zip(names, found, strict=True):
            if flow is None:
                cache.write(cache.key(ground, name), whole := next(made))
                flow = keep(name, whole)
            yield flow


def _simulated(bed: "Bed", threads: int, run: Run) -> Flow:
    from couloir.hazard.flow.solver import simulate

    return simulate(bed, *run, threads)
