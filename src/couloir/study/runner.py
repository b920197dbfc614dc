"""A run, from the project to its results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from couloir.decision.choice import Variant
from couloir.findings import Findings
from couloir.language import tr
from couloir.project.loading import Project
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.risk.tail import Exceedances
from couloir.study.assessment import Assessment, Assessor
from couloir.study.checks import check_inputs
from couloir.study.claims_tables import claims_figures, claims_tables, remark_on_claims
from couloir.study.comparison import compare, detailed_variants, named_variants
from couloir.study.danger import danger_maps
from couloir.study.effort import Effort
from couloir.study.flow_tables import flow_table, remark_on_flows
from couloir.study.inputs import Inputs
from couloir.study.judgement_tables import add_judged_figures, judged_risk_table, judgement_tables
from couloir.study.network.answers import PLACE_COLUMNS
from couloir.study.network.setup import Setup
from couloir.study.network.solving import check_network, solve_network
from couloir.study.recoveries import add_resilience
from couloir.study.results import Results, Study
from couloir.study.road_tables import remark_on_roads, road_tables
from couloir.study.screening import screen
from couloir.study.simulations import barrier_table, remark_on_simulations
from couloir.study.summary import (
    blank_unknown,
    risk_figures,
    summary,
    variant_figures,
)
from couloir.study.tables import none_assessed, object_table, risk_table, variant_table
from couloir.study.tails import fn_curve_of, site_figures, tails_of
from couloir.study.uncertainty.figures import SENSITIVITY_COLUMNS, sureness, with_chances
from couloir.study.uncertainty.monte_carlo import draw
from couloir.study.uncertainty.ranges import check_uncertainty
from couloir.study.uncertainty.remarks import remark_on_distributions


def read_inputs(project: Project, findings: Findings, effort: Effort | None = None) -> tuple[Inputs, Setup | None]:
    """Read and check all inputs. Raises `InputError` with every problem, those already in `findings` included."""
    with findings.collecting():
        inputs = Inputs(project, findings, effort or Effort())
        check_inputs(inputs)
        if not findings.problems:
            check_uncertainty(inputs)
        if network := Setup(inputs, inputs.given.network) if inputs.given.network else None:
            check_network(network)
    findings.stop_on_problems()
    return inputs, network


def run_study(project: Project, effort: Effort | None = None) -> Study:
    effort = effort or Effort()
    effort.progress(tr("Reading the inputs"), None)
    inputs, setup = read_inputs(project, Findings(), effort)
    settings, assess = inputs.settings, Assessor(inputs)
    choice, totals = compare(inputs, assess)

    effort.progress(tr("Assessing each object"), None)
    named = named_variants(choice)
    assessments = {variant: assess(variant) for variant in detailed_variants(inputs, choice)}
    fn_curves = {variant: fn_curve_of(assessments[variant]) for variant in named}
    effort.progress(tr("Making the danger maps"), None)
    danger = danger_maps(inputs, assessments, named)
    outlooks: dict[Variant, Assessment] = {(name,): assess((name,)) for name in settings.outlook}
    in_order = [assessments[variant] for variant in choice.outcomes if variant in assessments]
    detailed, sites = (
        [*in_order, *outlooks.values()],
        {key: each.site for key, each in (assessments | outlooks).items()},
    )

    variants = variant_figures(settings, choice, totals, danger, fn_curves)
    ahead = {name: risk_figures(each.totals) for (name,), each in outlooks.items()}
    figures = variants | ahead
    objects, tails = _objects_and_tails(inputs, in_order, assessments | outlooks, figures, named)
    along_roads, barriers, flows = road_tables(in_order), barrier_table(inputs, in_order), flow_table(inputs, in_order)
    spots = [along_roads["hot_spots"], road_tables(list(outlooks.values()))["hot_spots"]]
    remark_on_roads(assessments[()], spots, inputs.findings)
    screening = screen(inputs)
    remark_on_simulations(inputs, assessments[()], figures[BASELINE].get("sampling_error", 0.0), barriers, objects)
    network = solve_network(setup) if setup else None
    remark_on_flows(inputs, assessments[()], flows)
    remark_on_claims(inputs, sites)

    unassessed = none_assessed(objects)
    spread = (
        draw(inputs, choice, list(assessments), list(outlooks)) if settings.uncertainty and not unassessed else None
    )
    remark_on_distributions(inputs, list(sites.values()), spread)
    if sure := sureness(inputs, choice, spread) if spread else None:
        for name, own in sure.by_variant.items():
            figures[name]["uncertainty"] = own
        objects, along_roads["routes"] = with_chances(sure.spread, in_order, objects, along_roads["routes"])
    claims = claims_tables(inputs, sites, [*named, *outlooks])
    claims = {name: table[:0] for name, table in claims.items()} if unassessed else claims
    blank_unknown(figures, inputs, unassessed=unassessed)
    add_judged_figures(figures, totals, detailed)
    add_resilience(figures, inputs, detailed)

    results = Results(
        summary(project.name, inputs, choice, variants)
        | {"outlooks": ahead}
        | ({"uncertainty": sure.figures} if sure else {})
        | ({"network": network.figures} if network else {}),
        variant_table(variants),
        objects,
        judged_risk_table(in_order) if settings.judgement else risk_table(in_order),
        **judgement_tables(detailed),
        **along_roads,
        barriers=barriers,
        flows=flows,
        **claims,
        sensitivity=sure.sensitivity if sure else pd.DataFrame(columns=SENSITIVITY_COLUMNS),
        network=network.table() if network else pd.DataFrame(columns=PLACE_COLUMNS),
        screened_sections=screening.sections.drop(columns="geometry"),
        screened_buildings=screening.buildings.drop(columns="geometry"),
    )
    notes = inputs.findings.notes
    return Study(results, inputs, choice, assessments, danger, fn_curves, tails, screening, network, spread, notes)


def compare_variants(project: Project, effort: Effort) -> dict[str, Any]:
    """Only the variants' totals, costs and benefits, as the summary has them."""
    inputs, _ = read_inputs(project, Findings(), effort)
    return variant_figures(inputs.settings, *compare(inputs, Assessor(inputs)), {}, {})


def _objects_and_tails(
    inputs: Inputs,
    tabled: Sequence[Assessment],
    assessments: Mapping[Variant, Assessment],
    figures: Mapping[str, dict[str, Any]],
    named: Sequence[Variant],
) -> tuple[pd.DataFrame, dict[Variant, Exceedances]]:
    """The table of objects, and the named variants' losses. It adds each site's tail and claims to the figures."""
    by_object, of_site = {}, {}
    for variant, assessment in assessments.items():
        if not assessment.objects:
            continue
        tails, own = tails_of(assessment), figures[variant_name(variant)]
        by_object[variant] = tails.objects
        own |= site_figures(inputs.settings, tails) | claims_figures(inputs, assessment.site)
        if any(model.basis == "mean" for model in inputs.claims.values()):
            del own["tail"]  # a hail map does not say what one storm costs
        elif variant in named:
            of_site[variant] = tails.site
    return object_table(inputs, tabled, by_object), of_site
