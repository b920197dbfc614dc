"""The model `inventory`: claims at a known rate, each on one of the exposed buildings."""

from collections.abc import Callable

import numpy as np

from couloir.arrays import Bools, Floats, Ints
from couloir.findings import InputError
from couloir.language import tr
from couloir.project.schema import Hazard, Site
from couloir.risk.portfolio.engine import Occurrence
from couloir.risk.portfolio.laws import LogisticShare
from couloir.risk.portfolio.models import HailLaws, Sinkholes
from couloir.stats.draws import Draws
from couloir.study.portfolio.base import ClaimsHazard, Prepared
from couloir.study.portfolio.books import Insured
from couloir.study.portfolio.susceptibility import Susceptible, on_susceptibility

_ALL_STRUCK = LogisticShare(-np.inf, 1.0, 1.0)


class Inventory(ClaimsHazard):
    def exposed(self, site: Site) -> Bools:
        given, insured = site.hazard[self.name].susceptibility, self.context.insured(site)
        return (
            Susceptible(given, self.reader, insured).touching(insured)
            if given
            else np.ones(len(insured.buildings), dtype=bool)
        )

    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        model = self.prepared(site).model
        assert isinstance(model, Sinkholes)
        group = np.where(np.isin(np.arange(len(model.value)), model.exposed), 0, -1)
        laws, often = HailLaws(_ALL_STRUCK, model.cost, np.zeros(1)), np.full((1, 1), 1 / max(len(model.exposed), 1))
        return self._yearly_means(site, laws, group, np.zeros(1), often, draws)

    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared:
        if not (hazard.rate and hazard.rate.per_year and hazard.loss_ratio) or hazard.loss_ratio.scale_per_cm:
            raise InputError(
                tr(
                    "{key} needs these lines, which 'couloir fit sinkholes' finds from past claims:\n"
                    "    rate = {{ per_year = … }}\n"
                    '    loss_ratio = {{ law = "gpd", shape = …, scale = …, total_loss = … }}',
                    key=self.key,
                )
            )
        if not self._memo("exposed", lambda: self.exposed(self.context.baseline()).any()):
            raise InputError(tr("{key}: no building lies on its susceptible ground.", key=self.key))
        # Each exposed building is struck as often as in the variant that states the rate.
        exposed = self.exposed(site)
        stated = self._memo(
            hazard.rate, lambda: [self.exposed(each).sum() for each in self.context.stating_rate(site, self.name)]
        )
        growth = float(exposed.any()) if exposed.sum() in stated or not stated[0] else exposed.sum() / stated[0]
        return Prepared(
            Sinkholes(insured.book.value, np.flatnonzero(exposed), self._ratio_cost(hazard.loss_ratio)),
            Occurrence(hazard.rate.per_year, (hazard.rate_factor, self._factor(hazard), growth)),
            on_susceptibility(hazard, self.reader, insured),
            {"exposed_buildings": int(exposed.sum())},
        )
