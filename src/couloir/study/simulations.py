"""What the runs of the event models show beyond the risk: their barriers, and what to doubt in them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from couloir.language import tr, trn
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.study.assessment import Assessment
from couloir.study.inputs import Inputs
from couloir.study.stacking import stacked

BARRIER_COLUMNS = (
    *("variant", "hazard", "barrier", "height", "capacity", "blocks_per_year", "held", "broke_through", "flew_over"),
    *("energy_mean", "energy_p95", "energy_max", "height_p95", "height_max", "simulated_blocks"),
)
_NOTABLE_SHARE = 0.01
_ROUGH_ERROR = 0.1


def barrier_table(inputs: Inputs, assessments: Iterable[Assessment]) -> pd.DataFrame:
    tables = []
    for assessment in assessments:
        for name, model in inputs.simulated.items():
            if len(own := model.events(assessment.site).barriers):
                yearly = own["blocks"] * model.rate(assessment.site)
                own = own.assign(variant=variant_name(assessment.variant), hazard=name, blocks_per_year=yearly)
                tables.append(own.replace(np.inf, np.nan))
    return stacked(tables, BARRIER_COLUMNS)


def remark_on_simulations(
    inputs: Inputs, baseline: Assessment, error: float, barriers: pd.DataFrame, objects: pd.DataFrame
) -> None:
    findings = inputs.findings
    for name, model in inputs.simulated.items():
        events = model.events(baseline.site)
        if (left := events.facts.get("left", 0)) > 0:
            say = findings.warn if left >= _NOTABLE_SHARE else findings.note
            say(
                tr(
                    "{percent:g} % of the blocks of '{name}' leave the terrain model. What they reach beyond it is "
                    "unknown.",
                    percent=float(f"{100 * left:.2g}"),
                    name=name,
                )
            )
        findings.note(
            tr(
                "The danger and return periods of '{name}' count the blocks through each cell of {side:g} m. Larger "
                "cells are reached more often; the risks of objects do not depend on that.",
                name=name,
                side=events.lattice.cell_area**0.5,
            )
        )
        if not events.joint:
            findings.warn(
                tr(
                    "The maps of '{name}' do not show what one block strikes together. Its risks hold, but the site's "
                    "value at risk and the F–N curve take each object's hits as separate events, and are too low.",
                    name=name,
                )
            )
        if baseline.objects and not any(len(part.ledger.place) for part in baseline.risks if part.hazard == name):
            findings.warn(tr("No block of '{name}' reaches an object.", name=name))
    if error > _ROUGH_ERROR * baseline.totals.total > 0:
        advice = tr("Simulate more blocks.") if inputs.simulated else tr("Simulate more years.")
        findings.warn(
            tr(
                "The risk has a sampling error of {percent:.0f} %. {advice}",
                percent=100 * error / baseline.totals.total,
                advice=advice,
            )
        )
    paler = objects[(objects["variant"] == BASELINE) & objects["over_limit"] & (objects["danger"] == "residual")]
    if inputs.simulated and (count := int((paler["kind"] == "building").sum())):
        findings.warn(
            trn(
                "The danger map shows only residual danger at {count:,.0f} building over the individual limit, since "
                "a single cell is seldom reached. Zone by the map of individual risk as well.",
                "The danger map shows only residual danger at {count:,.0f} buildings over the individual limit, since "
                "a single cell is seldom reached. Zone by the map of individual risk as well.",
                count,
            )
        )
    reached = barriers.groupby("barrier", sort=False)["simulated_blocks"].max()
    for name in reached.index[reached == 0]:
        findings.warn(tr("No block reaches the barrier '{name}'.", name=name))
