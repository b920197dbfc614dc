"""The model `footprints`: hail as the radar saw it, in one storm or in all of some years."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from couloir.arrays import Floats, Ints
from couloir.findings import InputError
from couloir.language import tr, trn
from couloir.project.schema import Hazard, Site
from couloir.risk.portfolio.engine import Occurrence
from couloir.risk.portfolio.expected import Expected
from couloir.risk.portfolio.models import Hail
from couloir.stats.draws import Draws
from couloir.study.portfolio.base import Prepared
from couloir.study.portfolio.books import Insured
from couloir.study.portfolio.hail.base import HailHazard, counts_by_size, event_work, sizes_seen
from couloir.study.portfolio.hail.catalogue import Catalogue, read_catalogue

_PARAMETER_DRAWS = 256


class HailFootprints(HailHazard):
    def footprints(self, site: Site) -> Catalogue:
        given, insured = site.hazard[self.name].footprint, self.context.insured(site)
        if given is None:
            raise InputError(
                tr('{key}: add the radar\'s map, as footprint = {{ file = "…", unit = "mm" }}.', key=self.key)
            )
        return self._memo((given, insured.buildings.footprints), lambda: read_catalogue(given, self.reader, insured))

    def catalogue(self, site: Site) -> pd.DataFrame:
        """Each footprint's mean loss, computed and not simulated."""
        found, hazard, insured = self.footprints(site), site.hazard[self.name], self.context.insured(site)
        expected = Expected(insured.book, self.laws(hazard, insured), found.cell)
        loss, claims = expected.by_event(
            found.starts, found.where, found.size, Draws(self.context.effort.seed or 0, _PARAMETER_DRAWS)
        )
        factor = float(self.draws(site)(self._factor(hazard)).mean())  # as the simulated years have it
        rate = factor / hazard.footprint.years if hazard.footprint and hazard.footprint.years else np.nan
        return pd.DataFrame({"event": found.names, "rate": rate, "loss": loss, "claims": claims})

    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        found, laws = self.footprints(site), self.laws(site.hazard[self.name], self.context.insured(site))
        often = counts_by_size(found.cell, found.where, found.size) / len(found.names)
        return self._yearly_means(site, laws, found.cell, *sizes_seen(often), draws)

    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared:
        found, laws, occurrence = self.footprints(site), self.laws(hazard, insured), None
        count = len(found.names)
        if years := hazard.footprint and hazard.footprint.years:
            occurrence = Occurrence(count / years, (self._factor(hazard),), np.full(count, 1 / count))
            self.reader.findings.warn(
                trn(
                    "The years of '{name}' are made of the {count:,.0f} storm of {years:g} years. None is worse than "
                    "the worst of those, so losses that are rarer than that are too low.",
                    "The years of '{name}' are made of the {count:,.0f} storms of {years:g} years. None is worse than "
                    "the worst of those, so losses that are rarer than that are too low.",
                    count,
                    name=self.name,
                    years=years,
                )
            )
        return Prepared(
            Hail(
                insured.book.value,
                found.cell,
                laws,
                found.sizes,
                event_work(laws, found.cell, found.where, found.size, count),
            ),
            occurrence,
            found.covered,
            {"largest_size": round(float(found.size.max(initial=0)), 4)},
            {"size": (found.largest(self.name), "cm")},
            np.array(found.names, dtype=object).__getitem__,
        )
