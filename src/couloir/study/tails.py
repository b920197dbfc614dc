"""How bad a rare event is, for the site and for each object; and how sure a simulated risk is."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from couloir.arrays import Floats, Ints
from couloir.project.schema import Settings
from couloir.project.values import years_text
from couloir.risk.tail import Exceedances, sampling_error, summed
from couloir.study.assessment import Assessment, HazardRisk


def _by_hazard(assessment: Assessment, kind: str | None) -> Iterator[tuple[HazardRisk, tuple[Ints, Floats, Floats]]]:
    """For each hazard, the losses of its events: to each object of a kind, or for None to the whole site."""
    life, risks = assessment.settings.risk.value_of_life, assessment.risks_to(kind) if kind else assessment.risks
    for _, group in groupby(risks, key=lambda part: part.hazard):
        if not ((parts := list(group))[0].claims and kind):
            yield parts[0], summed([part.ledger.event_losses() for part in parts], life, by_object=kind is not None)


def tail_of(assessment: Assessment, kind: str | None = None) -> tuple[Exceedances, Floats]:
    """The losses of the site, or of each object of a kind; and the sampling error of their risk."""
    size = len(assessment.objects[kind]) if kind else 1
    columns, variance = [(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))], np.zeros(size)
    for part in assessment.risks_to(kind) if kind else assessment.risks:
        if part.claims:
            variance = variance + (part.claims.building_error if kind else part.claims.error) ** 2
    for part, losses in _by_hazard(assessment, kind):
        columns.append(losses)
        if part.simulated_events:
            variance += sampling_error(*losses, size, part.simulated_events) ** 2
    group, loss, rate = (np.concatenate(column) for column in zip(*columns, strict=True))
    return Exceedances.of(group, loss, rate, size), np.sqrt(variance)


def tail_columns(settings: Settings) -> list[str]:
    return [
        *(f"{name}_{years_text(years)}" for years in settings.risk.horizons for name in ("var", "es")),
        "sampling_error",
    ]


def object_tails(assessment: Assessment, kind: str) -> dict[str, Floats]:
    losses, error = tail_of(assessment, kind)
    # Claims are not kept building by building, so the tail of one that has any is unknown.
    unknown = np.any(
        [np.zeros(len(error)), *(part.claims.building_loss for part in assessment.risks_to(kind) if part.claims)],
        axis=0,
    )
    columns = [
        np.where(unknown, np.nan, each) for years in assessment.settings.risk.horizons for each in losses.tail(years)
    ]
    return dict(zip(tail_columns(assessment.settings), [*columns, error], strict=True))


def site_figures(settings: Settings, losses: Exceedances, error: Floats) -> dict[str, Any]:
    """`tail` and `sampling_error` of the summary."""
    tails = {years_text(years): np.concatenate(losses.tail(years)).tolist() for years in settings.risk.horizons}
    return {
        "tail": {years: {"var": var, "es": shortfall} for years, (var, shortfall) in tails.items()},
        "sampling_error": float(error[0]),
    }
