"""Hail as often as a hazard map says, and the model `hail_map`, which adds up its mean."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from couloir.arrays import Floats, Ints
from couloir.files.text import fold
from couloir.findings import InputError, listing
from couloir.hazard.hail.frequency import SizeLaw
from couloir.language import tr
from couloir.project.schema import Hazard, Site
from couloir.risk.integration import step_frequencies
from couloir.risk.portfolio.engine import Losses
from couloir.risk.portfolio.expected import Expected, Reaching
from couloir.stats.draws import Draws
from couloir.study.portfolio.base import Prepared
from couloir.study.portfolio.books import Insured, overlapped, polygon_layer, rows_under
from couloir.study.portfolio.hail.base import HailHazard


class MappedHail(HailHazard):
    """One whose frequencies come from a hazard map."""

    def size_laws(self, hazard: Hazard) -> dict[str, SizeLaw]:
        if (hazard.sizes is None) == (hazard.zones is None):
            raise InputError(
                tr("{key}: give either sizes = {{ 1 = …, 20 = … }} in cm by return period, or zones.", key=self.key)
            )
        laws = {}
        for name, sizes in (hazard.zones.sizes if hazard.zones else {"all": hazard.sizes or {}}).items():
            rising = list(map(float, sizes.values()))
            if rising != sorted(rising) or len(set(rising)) < 2:
                if hazard.zones:
                    raise InputError(
                        tr("{key}: the sizes of {name} must rise with the return period.", key=self.key, name=name)
                    )
                raise InputError(tr("{key}: the sizes must rise with the return period.", key=self.key))
            laws[name] = SizeLaw.of({years: float(size) for years, size in sizes.items()})
        return laws

    def zones(self, hazard: Hazard, points: Floats) -> Ints:
        """The number of each point's law, or −1."""
        if not hazard.zones:
            return np.zeros(len(points), dtype=np.int32)
        table, meanings = polygon_layer(self.reader, hazard.zones.file, hazard.zones.layer), list(hazard.zones.sizes)
        advice = tr("Give each zone its sizes under [{key}.zones.sizes].", key=self.key)
        numbers = table.words(
            table.require(hazard.zones.field), {fold(name): n for n, name in enumerate(meanings)}, advice
        )
        return np.append(numbers.astype(np.int32), -1)[rows_under(table, points)]

    def building_zones(self, site: Site) -> Ints:
        hazard, insured = site.hazard[self.name], self.context.insured(site)

        def find() -> Ints:
            if hazard.zones:
                insured.refuse_far_map(self.reader, hazard.zones.file, hazard.zones.layer)
                table = polygon_layer(self.reader, hazard.zones.file, hazard.zones.layer)
                if (
                    twice := overlapped(table, table.distinct(table.require(hazard.zones.field))[0], insured.points)
                ).any():
                    self.reader.findings.warn(
                        tr(
                            "{table}: several zones lie over {names}. The first in the file holds, and may be the "
                            "milder.",
                            table=table.name,
                            names=listing(insured.buildings.ids[twice]),
                        )
                    )
            if ((zones := self.zones(hazard, insured.points)) < 0).all():
                raise InputError(tr("{key}: no building lies in a zone. Check their coordinate systems.", key=self.key))
            return zones

        return self._memo((hazard.zones, insured.buildings.footprints), find)


class HailMap(MappedHail):
    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared:
        zone = self.building_zones(site)
        self.laws(hazard, insured)
        facts = {"zones": {name: {"n0": law.n0, "lambda": law.decay} for name, law in self.size_laws(hazard).items()}}
        return Prepared(None, None, zone >= 0, facts)

    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        hazard, zone = site.hazard[self.name], self.building_zones(site)
        (sizes, frequency, by_zone), laws = self._scenarios(hazard), self.laws(hazard, self.context.insured(site))

        def reaching(resists: Floats) -> Floats:
            return np.hstack([each(resists) for each in by_zone])

        return self._yearly_means(site, laws, zone, np.concatenate(sizes), block_diag(*frequency), draws, reaching)

    def _scenarios(self, hazard: Hazard) -> tuple[list[Floats], list[Floats], list[Reaching]]:
        """Each zone's sizes, how often they come, and how much of each reaches a resistance."""
        laws = self.size_laws(hazard).values()
        sizes = [law.scenarios() for law in laws]
        frequency = [step_frequencies(law.frequency(each)) for law, each in zip(laws, sizes, strict=True)]
        return sizes, frequency, [partial(_reaching, law) for law in laws]

    def _simulate(self, site: Site) -> Losses:
        hazard, insured, draws = site.hazard[self.name], self.context.insured(site), self.draws(site)
        self.context.effort.progress(tr("Adding up '{name}'", name=self.name), None)
        expected = Expected(insured.book, self.laws(hazard, insured), self.building_zones(site))
        by_run, by_building = expected.yearly(*self._scenarios(hazard), self._factor(hazard), draws)
        none = np.zeros(0, dtype=int)
        return Losses(
            *(none, none, np.zeros(0), none, by_run[0], by_run[1], by_building[0], by_building[1]),
            building_error=np.broadcast_to(np.nan, len(insured.buildings)),
            drawn={key: draws(number) for key, number in sorted(draws.asked.items())},
        )


def _reaching(law: SizeLaw, resists: Floats) -> Floats:
    """A scenario stands for all hail up to the next one's size, and a resistance may lie between the two."""
    often = law.frequency(law.scenarios())
    return step_frequencies(np.minimum(often, law.frequency(resists))) / step_frequencies(often)
