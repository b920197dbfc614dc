"""The model `storms`: synthetic storms that match a hazard map."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from couloir import limits
from couloir.arrays import Bools, Floats, Ints
from couloir.files.cache import storable
from couloir.files.lattice import Lattice
from couloir.findings import InputError
from couloir.hazard.hail.frequency import STEP_CM, SizeLaw
from couloir.language import tr
from couloir.machine import in_order
from couloir.project.patches import fingerprint
from couloir.project.portfolio_schema import Storms
from couloir.project.schema import Hazard, Site
from couloir.risk.portfolio.engine import Losses, Occurrence
from couloir.risk.portfolio.models import Hail
from couloir.stats.distributions import stream
from couloir.stats.draws import Draws
from couloir.study.portfolio.base import Prepared
from couloir.study.portfolio.books import Insured
from couloir.study.portfolio.hail.base import counts_by_size, event_work, sizes_seen
from couloir.study.portfolio.hail.mapped import MappedHail

if TYPE_CHECKING:
    from couloir.hazard.hail.storms import Land, Weather

_CELL_M, _STORMS_AT_ONCE = 1000.0, 2000
_REFERENCE_CM, _FEWEST_CELLS, _BIN_CM = 0.5, 30, 0.01


@dataclass(frozen=True, eq=False)
class Climate:
    """The storms over one portfolio: so many a year, with their sizes times `scale`.

    `cell` is each building's, and `zone` each such cell's on the hazard map.
    """

    weather: "Weather"
    land: "Land"
    cell: Ints
    zone: Ints
    seed: int
    scale: float = 1.0
    per_year: float = 0.0
    facts: Mapping[str, float] = field(default_factory=dict)

    def sizes(self, kind: Ints) -> tuple[Ints, Ints, Floats]:
        from couloir.hazard.hail.storms import storm_sizes  # Numba takes half a second to import

        event, cell, size = storm_sizes(self.weather, self.land, self.seed, kind)
        return event, cell, self.scale * size


class HailStorms(MappedHail):
    def check(self, site: Site) -> Bools:
        hazard, insured = site.hazard[self.name], self.context.insured(site)
        self.laws(hazard, insured), self.size_laws(hazard), self._lattice(hazard.storms, insured)
        return self._covered(site)

    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        hazard, climate = site.hazard[self.name], self._settled(site)
        count, laws = hazard.storms.count, self.laws(hazard, self.context.insured(site))

        often = self._memo(climate, lambda: self._summed(partial(_counted, climate, count), count) / count)
        return self._yearly_means(site, laws, climate.cell, *sizes_seen(often), draws)

    def _settled(self, site: Site) -> Climate:
        hazard, footprints = site.hazard[self.name], self.context.insured(site).buildings.footprints
        state: Hashable = fingerprint(hazard.storms, hazard.sizes, hazard.zones), footprints
        return self._memo(state, lambda: self._calibrated(site, self._climate(site)))

    def _covered(self, site: Site) -> Bools:
        return (self.building_zones(site) >= 0) & self.context.insured(site).located(f"'{self.name}'")

    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared:
        laws, count = self.laws(hazard, insured), hazard.storms.count
        climate = self._settled(site)
        _, where, size = climate.sizes(np.arange(500))
        model = Hail(
            insured.book.value, climate.cell, laws, climate.sizes, event_work(laws, climate.cell, where, size, 500)
        )
        occurrence = Occurrence(climate.per_year, (self._factor(hazard),), kinds=count)
        return Prepared(model, occurrence, self._covered(site), climate.facts, events=lambda kind: kind + 1)

    def _simulate(self, site: Site) -> Losses:
        """Where the years take the storms more than once, the storms' own number limits the accuracy."""
        losses, occurrence = super()._simulate(site), self.prepared(site).occurrence
        assert occurrence
        years = len(losses.year_loss)
        variance = float(losses.loss @ losses.loss) / years * max(occurrence.mean / occurrence.kinds - 1 / years, 0)
        return replace(losses, variance=variance)

    def _lattice(self, storms: Storms, insured: Insured) -> tuple[Lattice, float, int]:
        """It has room for any storm that touches the buildings. Gives the margin of centres too, and its own."""
        fringe = 4 * storms.width[2] * storms.elongation[1] / _CELL_M
        points, rim = insured.points[insured.located(f"'{self.name}'")], math.ceil(storms.length[1] + 2 * fringe) + 2
        low, high = np.floor(points.min(axis=0) / _CELL_M) - rim, np.floor(points.max(axis=0) / _CELL_M) + 2 + rim
        limits.refuse_above(
            limits.STORM_CELLS,
            np.prod(high - low),
            tr("{key}: km² around the buildings", key=self.key),
            tr("Check their coordinates."),
        )
        return (
            Lattice.covering((*low * _CELL_M, *high * _CELL_M), _CELL_M, self.reader.crs),
            storms.length[1] / 2 + fringe,
            rim,
        )

    def _climate(self, site: Site) -> Climate:
        from couloir.hazard.hail.storms import Land, Weather

        hazard, insured = site.hazard[self.name], self.context.insured(site)
        storms, (lattice, margin, rim) = hazard.storms, self._lattice(hazard.storms, insured)
        under = np.where(self._covered(site), lattice.under(insured.points, self.reader.crs), -1)
        cells, first = np.unique(under, return_index=True)
        cells, first = cells[cells >= 0], first[cells >= 0]
        number = np.full(lattice.width * lattice.height + 1, -1)
        number[cells] = np.arange(len(cells))
        zone = self.zones(hazard, lattice.to_map(np.indices(lattice.shape).reshape(2, -1)[::-1].T + 0.5))
        zone[cells] = self.building_zones(site)[first]
        zone = zone.reshape(lattice.shape)
        zone = zone[tuple(distance_transform_edt(zone < 0, return_distances=False, return_indices=True))]
        often = np.array([law.frequency(_REFERENCE_CM) for law in self.size_laws(hazard).values()])[zone]
        box = rim, rim, lattice.height - rim, lattice.width - rim
        length, ratio = np.meshgrid(np.linspace(*storms.length, 200), np.linspace(*storms.axis_ratio, 50))
        plain: Any = {
            name: tuple(map(float, getattr(storms, name))) for name in ("length", "axis_ratio", "peak", "elongation")
        }
        plain |= {
            "direction": tuple(map(math.radians, storms.direction)),
            "width": tuple(each / _CELL_M for each in storms.width),
        }
        areas = np.sort((length**2 / ratio).ravel())
        weather = Weather(**plain, turn=math.radians(storms.turn), spacing=float(storms.spacing), areas=areas)
        land = Land(often / often.max(), number[:-1].reshape(lattice.shape), box, float(margin))
        seed = int(stream(self.context.effort.seed or 0, self.name).integers(2**62))
        return Climate(weather, land, number[under], zone.ravel()[cells], seed)

    def _summed(self, work: Callable[[int], Floats], count: int) -> Floats:
        """Over all the storms, some at a time."""
        effort, firsts = self.context.effort, range(0, count, _STORMS_AT_ONCE)

        task, key = tr("Making the storms of '{name}'", name=self.name), effort.cache.key(work)
        each, progress = partial(in_order, work, workers=effort.workers), partial(effort.progress, task)
        return effort.cache(key, lambda: effort.cache.tallied(key, _Sum, firsts, each, progress).total)

    def _calibrated(self, site: Site, climate: Climate) -> Climate:
        """So that the cells with buildings see the hazard map's n₀, and if asked its λ."""
        hazard, zone = site.hazard[self.name], climate.zone
        storms, laws = hazard.storms, list(self.size_laws(hazard).values())
        shares = np.bincount(zone, minlength=len(laws)) / len(zone)
        ends = shares @ np.array([law.scenarios()[[0, -1]] for law in laws])
        sizes = np.arange(max(ends[0], _REFERENCE_CM), max(ends[1], 2 * _REFERENCE_CM), STEP_CM)
        wanted = SizeLaw.through(sizes, shares @ np.array([law.frequency(sizes) for law in laws]))
        counts = self._summed(partial(_histogram, climate, storms.count), storms.count)
        passed = np.cumsum(counts[::-1])[::-1]

        def fitted(scale: float) -> SizeLaw:
            seen = np.interp(sizes / scale / _BIN_CM, np.arange(len(passed)), passed)
            if (enough := seen >= _FEWEST_CELLS).sum() < 5:
                raise InputError(
                    tr(
                        "{key}: too few storms drop large hail on the buildings. Raise storms.count, or storms.peak.",
                        key=self.key,
                    )
                )
            return SizeLaw.through(sizes[enough], seen[enough] / len(zone) / storms.count)

        scale, raw = 1.0, fitted(1.0)
        for _ in range(20 * storms.match_sizes):
            scale *= fitted(scale).decay / wanted.decay
        law = fitted(scale)
        if abs(law.decay / wanted.decay - 1) > 0.05:
            self.reader.findings.warn(
                tr(
                    "In the storms of '{name}', the frequency falls with the size at λ = {decay:.2f}, and on the "
                    "hazard map at {wanted:.2f}. Hail of 4 cm is then {factor:.2g} times as frequent as on the map. "
                    "Change storms.peak, or set storms.match_sizes = true.",
                    name=self.name,
                    decay=law.decay,
                    wanted=wanted.decay,
                    factor=math.exp(4 * (wanted.decay - law.decay)),
                )
            )
        self.reader.findings.note(
            tr(
                "The storms of '{name}' match the hazard map in each cell, with their sizes times {scale:.2f}. How "
                "much one storm strikes together rests on their settings alone: compare with your costliest real "
                "storm.",
                name=self.name,
                scale=scale,
            )
        )
        if np.ptp([laws[each].decay for each in np.unique(zone)]) > 0.1 * wanted.decay:
            self.reader.findings.warn(
                tr(
                    "The zones of '{name}' differ in how fast large hail gets rarer, and its storms are alike in all. "
                    "They match the map on average only: compare regions with the model hail_map.",
                    name=self.name,
                )
            )
        facts = {
            "storms_per_year": wanted.n0 / law.n0,
            "n0": wanted.n0,
            "lambda": law.decay,
            "map_lambda": wanted.decay,
        }
        return replace(
            climate,
            scale=scale,
            per_year=wanted.n0 / law.n0,
            facts=facts | {"unscaled_lambda": raw.decay, "size_factor": scale},
        )


@storable
class _Sum:
    total: Floats = np.zeros(())

    def add(self, result: Floats) -> None:
        self.total = self.total + result


def _counted(climate: Climate, count: int, first: int) -> Floats:
    return counts_by_size(climate.cell, *climate.sizes(np.arange(first, min(first + _STORMS_AT_ONCE, count)))[1:])


def _histogram(climate: Climate, count: int, first: int) -> Floats:
    size = climate.sizes(np.arange(first, min(first + _STORMS_AT_ONCE, count)))[2]
    return np.bincount(np.minimum(size / _BIN_CM, 10_000).astype(int), minlength=10_001)
