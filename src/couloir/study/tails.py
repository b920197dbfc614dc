"""How bad a rare event is, for the site and for each object; and how sure a simulated risk is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from couloir.arrays import Floats, Ints
from couloir.project.schema import Settings
from couloir.project.values import years_text
from couloir.risk.fn_curve import fn_curve, joined
from couloir.risk.tail import Exceedances, sampling_error, summed
from couloir.study.assessment import Assessment

ObjectTails = dict[str, dict[str, Floats]]  # the `tail_columns` of each kind of objects


@dataclass(frozen=True, eq=False)
class Tails:
    """`site` holds the losses of its events, and `error` is the sampling error of its risk."""

    site: Exceedances
    error: float
    objects: ObjectTails


class _Losses:
    """Gathers the events of all hazards, for `size` objects or for one site."""

    def __init__(self, size: int) -> None:
        self._columns = [(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))]
        self.variance = np.zeros(size)

    def add(self, losses: tuple[Ints, Floats, Floats], simulated_events: int) -> None:
        self._columns.append(losses)
        if simulated_events:
            self.variance += sampling_error(*losses, len(self.variance), simulated_events) ** 2

    def exceedances(self) -> Exceedances:
        group, loss, rate = (np.concatenate(column) for column in zip(*self._columns, strict=True))
        return Exceedances.of(group, loss, rate, len(self.variance))


def tails_of(assessment: Assessment) -> Tails:
    life, site = assessment.settings.risk.value_of_life, _Losses(1)
    by_kind = {kind: _Losses(len(objects)) for kind, objects in assessment.objects.items()}
    for parts in assessment.by_hazard():
        events = [part.ledger.event_losses() for part in parts]
        site.add(summed(events, life, by_object=False), parts[0].simulated_events)
        for part, own in zip(parts, events, strict=True):
            if part.claims:
                site.variance += part.claims.error**2
                by_kind[part.objects.kind].variance += part.claims.building_error**2
            else:
                by_kind[part.objects.kind].add(summed([own], life, by_object=True), part.simulated_events)
    objects = {kind: _object_tails(assessment, kind, losses) for kind, losses in by_kind.items()}
    return Tails(site.exceedances(), float(np.sqrt(site.variance[0])), objects)


def fn_curve_of(assessment: Assessment) -> Floats:
    """One event may strike buildings and roads together."""
    return fn_curve(joined([part.ledger.crowds() for part in parts]) for parts in assessment.by_hazard())


def tail_columns(settings: Settings) -> list[str]:
    return [
        *(f"{name}_{years_text(years)}" for years in settings.risk.horizons for name in ("var", "es")),
        "sampling_error",
    ]


def _object_tails(assessment: Assessment, kind: str, gathered: _Losses) -> dict[str, Floats]:
    losses, error = gathered.exceedances(), np.sqrt(gathered.variance)
    # Claims are not kept building by building, so the tail of one that has any is unknown.
    claimed = [part.claims.building_loss for part in assessment.risks_to(kind) if part.claims]
    unknown = np.any([np.zeros(len(error)), *claimed], axis=0)
    columns = [
        np.where(unknown, np.nan, each) for years in assessment.settings.risk.horizons for each in losses.tail(years)
    ]
    return dict(zip(tail_columns(assessment.settings), [*columns, error], strict=True))


def site_figures(settings: Settings, tails: Tails) -> dict[str, Any]:
    """`tail` and `sampling_error` of the summary."""
    pairs = {years_text(years): np.concatenate(tails.site.tail(years)).tolist() for years in settings.risk.horizons}
    return {
        "tail": {years: {"var": var, "es": shortfall} for years, (var, shortfall) in pairs.items()},
        "sampling_error": tails.error,
    }
