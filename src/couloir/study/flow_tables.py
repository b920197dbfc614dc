"""What the runs of the flow model show beyond the risk, and what to doubt in them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from couloir.arrays import Floats
from couloir.files.held import HeldGrid
from couloir.findings import listing
from couloir.hazard.flow.runs import LONGEST_S
from couloir.language import tr
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.project.schema import Site
from couloir.project.values import years_text
from couloir.risk.integration import step_frequencies
from couloir.study.assessment import Assessment
from couloir.study.checks import reaches_nothing
from couloir.study.inputs import Inputs

FLOW_COLUMNS = (
    *("variant", "hazard", "release_area", "return_period", "mu_shift", "probability", "release_depth", "volume"),
    *("mu", "xi", "velocity", "pressure", "depth", "area", "seconds", "left", "ended"),
)
_NOTABLE_SHARE, _STILL_M_S = 0.01, 1.0


def flow_table(inputs: Inputs, assessments: Iterable[Assessment]) -> pd.DataFrame:
    """One row for each run. A friction that a grid gives is NaN."""
    rows = []
    for assessment in assessments:
        for name, model in inputs.flows.items():
            ensemble = model.ensemble(assessment.site)
            for start, flows in ensemble.runs.items():
                for shift, weight, flow in zip(model.shifts, model.weights, flows, strict=True):
                    peaks = (
                        float(each.max(initial=0)) for each in (flow.speed, flow.pressure(ensemble.density), flow.depth)
                    )
                    rows.append(
                        (
                            *(variant_name(assessment.variant), name, start.area, start.return_period, shift, weight),
                            *(start.slab.depth.mean(), start.volume, start.mu + shift if start.mu else np.nan),
                            *(
                                start.xi if start.xi < np.inf else np.nan,
                                *peaks,
                                len(flow.cells) * ensemble.lattice.cell_area,
                            ),
                            *(flow.seconds, flow.lost / flow.volume, flow.ended),
                        )
                    )
    return pd.DataFrame(rows, columns=list(FLOW_COLUMNS))


def reach(inputs: Inputs, site: Site, name: str, weights: Floats) -> HeldGrid:
    """How often a year each cell is reached, with these probabilities of the classes of friction."""
    model, scenarios = inputs.flows[name], inputs.scenarios(site, name)
    ensemble = model.ensemble(site)
    yearly = np.zeros(ensemble.lattice.shape, dtype=np.float32)
    for scenario, frequency in zip(scenarios.counted, step_frequencies(scenarios.frequencies.scenarios), strict=True):
        for friction, weight in enumerate(weights):
            flow = ensemble.member(scenario.name, friction)
            yearly.ravel()[flow.cells[flow.speed > 0]] += frequency * weight
    return HeldGrid.dense(name, ensemble.lattice, yearly)


def remark_on_flows(inputs: Inputs, baseline: Assessment, table: pd.DataFrame) -> None:
    findings = inputs.findings
    for name, model in inputs.flows.items():
        own = table[table["hazard"] == name]
        today = own[own["variant"] == BASELINE]
        if (left := today["left"].max()) > 0:
            (findings.warn if left >= _NOTABLE_SHARE else findings.note)(
                tr(
                    "Up to {percent:g} % of the volume of '{name}' leaves the terrain model. What it reaches beyond "
                    "is unknown.",
                    percent=float(f"{100 * left:.2g}"),
                    name=name,
                )
            )
        for variant, share in own.groupby("variant", sort=False)["left"].max().items():
            if share > np.nan_to_num(left) + _NOTABLE_SHARE:
                findings.warn(
                    tr(
                        "With {variant}, {percent:.0f} % of '{name}' leaves the terrain model. What it reaches there "
                        "does not count against the measure.",
                        variant=variant,
                        percent=100 * share,
                        name=name,
                    )
                )
        if not own["ended"].all():
            findings.warn(
                tr(
                    "Runs of '{name}' were cut off after {longest_s:,.0f} s while still moving, so they reach too "
                    "little.",
                    name=name,
                    longest_s=LONGEST_S,
                )
            )
        if len(model.shifts) > 1 and inputs.settings.risk.integration == "power":
            findings.note(
                tr(
                    "For '{name}', the power rule joins the losses after they are averaged over the friction.",
                    name=name,
                )
            )
        moving = today.groupby("return_period")["velocity"].max() >= _STILL_M_S
        if still := [years for years in model.periods if not moving.get(years, False)]:
            findings.warn(
                tr(
                    "'{name}' does not start to flow at {years} years. Check its release and friction.",
                    name=name,
                    years=listing(map(years_text, still)),
                )
            )
        for _, runs in today.groupby(["release_area", "mu_shift"]):
            if (np.diff(runs.groupby("return_period")["volume"].sum()) < 0).any():
                findings.warn(
                    tr(
                        "'{name}' releases less in a rarer scenario than in a more frequent one. It is computed as "
                        "given.",
                        name=name,
                    )
                )
        if (
            name not in inputs.claims
            and any(part.covered.any() for part in baseline.risks if part.hazard == name)
            and not any(len(part.ledger.place) for part in baseline.risks if part.hazard == name)
        ):
            findings.warn(reaches_nothing(name, baseline.objects))
        ensemble, rarest = model.ensemble(baseline.site), model.periods[-1]
        apart = sum(
            len(flows[model.median].cells) for start, flows in ensemble.runs.items() if start.return_period == rarest
        )
        if apart > 1.05 * len(ensemble.member(rarest, model.median).cells):
            findings.warn(
                tr(
                    "The release areas of '{name}' are simulated one by one, and their flows meet. If they can "
                    "release at once, they run farther: set together = true in its release.",
                    name=name,
                )
            )
        if any(
            each.hazard.get(name) and each.hazard[name].dams
            for each in (inputs.settings, *inputs.settings.measure.values())
        ):
            findings.note(
                tr(
                    "A depth-averaged flow climbs a dam as it does a slope. That serves to compare measures for "
                    "'{name}', and not to size a dam: it knows no powder cloud, and no snow that already lies behind "
                    "the dam.",
                    name=name,
                )
            )
