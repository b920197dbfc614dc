"""report.html: one file that works offline."""

import base64
import json
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from couloir import limits
from couloir.decision.choice import Variant
from couloir.files.crs import crs_name
from couloir.language import spoken
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.report import charts, road_charts, style
from couloir.report.explanations import explain_objects, explain_sections, objects_of, ranked_objects
from couloir.report.flows import flow_facts
from couloir.report.judgements import judgement_facts
from couloir.report.map_data import map_data
from couloir.report.network import network_facts
from couloir.report.overprint import Overprint
from couloir.report.portfolio import portfolio_facts
from couloir.report.recoveries import recovery_facts
from couloir.report.screening import screenings, slope_charts
from couloir.report.script_words import script_words
from couloir.report.simulations import barrier_rows, simulation_facts
from couloir.report.sureness import sureness_facts
from couloir.report.templates import environment
from couloir.report.verdict import verdict
from couloir.risk.ledger import CATEGORIES, CATEGORY
from couloir.study.comparison import best_first
from couloir.study.results import Study
from couloir.study.tables import none_assessed

_LISTED_VARIANTS = 20
_LISTED_PLACES = 25


def render(
    study: Study, variants: list[Variant], marks: Mapping[Variant, list[Overprint]], basis: Mapping[str, pd.DataFrame]
) -> str:
    """`variants` are those between which the reader can switch."""
    ranked, alone = ranked_objects(study), study.inputs.settings.claims_alone
    unknown = none_assessed(study.results.objects)
    data = _page_data(study, variants, marks, ranked)
    all_charts = [
        charts.risk_by_object,
        charts.cost_against_benefit,
        charts.fn_diagram,
        charts.tail_curves,
        road_charts.shares_by_damage,
    ]
    drawn = [] if unknown else [charts.cost_against_benefit] if alone else all_charts
    spots = study.results.hot_spots
    return (
        environment()
        .get_template("report.html")
        .render(
            language=spoken().language,
            logo=_logo(study),
            summary=study.results.summary,
            crs=crs_name(study.inputs.reader.crs),
            settings=study.inputs.settings,
            choice=study.choice,
            verdict=verdict(study),
            warnings=[note.text for note in study.notes if note.level == "warning"],
            notes=[note.text for note in study.notes if note.level == "note"],
            figures=study.figures,
            named=study.named,
            listed=_listed_variants(study),
            mapped=[variant for variant in variants if "danger_area" in study.figures(variant)],
            generalised=any(danger.overall.generalised for danger in study.danger.values()),
            scenarios=[] if alone else _by_scenario(study),
            objects=[] if alone else _object_rows(study, ranked),
            object_count=len(ranked),
            simulations=simulation_facts(study),
            flows=list(flow_facts(study)),
            network=network_facts(study),
            portfolio=None if unknown else portfolio_facts(study),
            judgements=list(judgement_facts(study)),
            recovery=recovery_facts(study),
            sure=sureness_facts(study),
            screenings=list(screenings(study)),
            slope_charts=list(map(Markup, slope_charts(study))),
            barriers=barrier_rows(study),
            has_scenarios=bool(study.inputs.mapped),
            kinds=[] if alone or unknown else list(study.assessments[()].objects),
            route_charts=list(map(Markup, road_charts.along_chainage(study))),
            hot_spots=spots[spots["variant"] == BASELINE][:_LISTED_PLACES].to_dict("records"),
            routes=_route_rows(study),
            beyond=_kinds_beyond_maps(study),
            shown_count=len(data["objects"]["ids"]),
            has_map=data["map"] is not None,
            charts={chart.__name__: Markup(chart(study) or "") for chart in drawn},
            basis=basis,
            colours=style.DANGER_COLOURS,
            data=Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")),
            leaflet={kind: leaflet(kind) for kind in ("js", "css")},
        )
    )


def _page_data(
    study: Study, variants: list[Variant], marks: Mapping[Variant, list[Overprint]], ranked: pd.DataFrame
) -> dict[str, Any]:
    settings, cut = study.inputs.settings, limits.REPORT_MAP_OBJECTS
    sections, lines = explain_sections(study, variants)
    geometry = ranked["geometry"].to_numpy()
    if settings.claims_alone:  # its map shows cells, and the buildings as dots
        geometry, cut = study.assessments[()].objects["building"].footprints.geometry, 0
    ramps = {"risk": style.RISK_RAMP, "road": style.ROAD_RAMP}
    return {
        **script_words(),
        "currency": settings.currency,
        "limit": settings.decision.individual_limit,
        "road_limit": settings.decision.road_limit,
        "rule": settings.risk.integration,
        "life": settings.risk.value_of_life,
        "variants": [style.variant_label(variant) for variant in variants],
        "variant_names": list(map(variant_name, variants)),
        "colours": {"danger": style.DANGER_COLOURS, **ramps},
        "objects": explain_objects(study, variants, ranked[:cut]),
        "sections": sections,
        "map": map_data(study, variants, marks, geometry[:cut], geometry[cut:], lines),
    }


def _listed_variants(study: Study) -> list[Variant]:
    ranked = best_first(study.choice)
    chosen = {*ranked[:_LISTED_VARIANTS], *study.named}
    return [variant for variant in ranked if variant in chosen or len(variant) == 1]


def _by_scenario(study: Study) -> list[dict[str, Any]]:
    risk = study.results.risk[study.results.risk["variant"] == BASELINE].fillna({"return_period": 0.0})
    sums = risk.groupby(["hazard", "return_period", "damage"], sort=False)["risk"].sum()
    rows, parts = {}, study.assessments[()].risks
    given = {name for name, model in study.inputs.claims.items() if model.basis == "event"}
    known = {part.hazard for part in parts if part.covered.any()} - given | set(sums.index.unique("hazard"))
    for part in parts:
        start = 0.0 if part.hazard in known else np.nan
        for years in part.return_periods:
            row, key = dict.fromkeys(CATEGORIES, start), (part.hazard, float(np.nan_to_num(years)))
            for damage, category in CATEGORY.items():
                row[category] += sums.get((*key, damage), 0.0)
            rows[key] = {"hazard": part.hazard, "years": years, **row, "total": sum(row.values())}
    return list(rows.values())


def _object_rows(study: Study, ranked: pd.DataFrame) -> list[dict[str, Any]]:
    """The first objects that bear a risk or were not assessed."""
    table = ranked[: limits.REPORT_TABLE_ROWS].reset_index()
    table = table[(table["risk"] != 0) | (table["individual_risk"] > 0)]
    return _with_best(table, objects_of(study, study.choice.best), ["kind", "object"]).to_dict("records")


def _route_rows(study: Study) -> list[dict[str, Any]]:
    routes = study.results.routes
    table = routes[(routes["variant"] == BASELINE) & (routes["risk"] > 0)]
    table = table.sort_values("over_limit", ascending=False, kind="stable")[:_LISTED_PLACES]
    return _with_best(table, routes[routes["variant"] == variant_name(study.choice.best)], ["route"]).to_dict("records")


def _kinds_beyond_maps(study: Study) -> set[str]:
    return {part.objects.kind for part in study.assessments[()].risks if not part.covered.all()}


def _with_best(table: pd.DataFrame, best: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return table.merge(best[[*keys, "risk", "individual_risk", "over_limit"]], "left", keys, suffixes=("", "_best"))


def _logo(study: Study) -> str | None:
    if not (file := study.inputs.given.logo):
        return None
    return f"data:image/png;base64,{base64.b64encode(study.inputs.reader.logo(file)).decode()}"


def leaflet(kind: str) -> Markup:
    text = (files("xstatic.pkg.leaflet") / "data" / f"leaflet.{kind}").read_text(encoding="utf-8")
    # Its pictures and source map are files beside it, which the page neither uses nor may ask for.
    return Markup(re.sub(r"//# sourceMappingURL=\S+|background-image: url\(images/[^)]*\);", "", text))
