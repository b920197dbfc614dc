"""The objects and road sections that the report shows, and for each how its risk arises.

For each variant, each has an entry `[risk, individual risk or risk per metre, over the limit, status, facts, rows]`,
or None if the variant does away with it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from couloir import limits
from couloir.arrays import Floats, Geometries, Ints, max_by, sum_by
from couloir.decision.choice import Variant
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.hazard.processes import CLASS_NAMES
from couloir.language import later, local, tr
from couloir.project.patches import variant_name
from couloir.report.style import DAMAGE_LABELS, money, period_label, plain, rate
from couloir.report.terms import term, type_label
from couloir.risk.ledger import ROAD_DAMAGES, in_money
from couloir.study.assessment import Assessment, HazardRisk
from couloir.study.results import Study
from couloir.study.road_tables import section_table

_EXPLAINED_ROWS = 60_000
_FIRST_COLUMNS = (later("Hazard"), later("Return period"), later("Frequency"), later("Intensity"))
_BUILDING_FACTORS = {
    "spatial_probability": later("Spatial probability"),
    "damage": later("Damage"),
    "presence": later("Presence"),
    "lethality": later("Lethality"),
}
Steps = dict[int, list[list[Any]]]


def objects_of(study: Study, variant: Variant) -> pd.DataFrame:
    """A variant's buildings and facilities, with the `row` of each in its input."""
    objects = study.results.objects
    objects = objects[(objects["variant"] == variant_name(variant)) & (objects["kind"] != "road")]
    return objects.assign(row=objects.groupby("kind").cumcount())


def ranked_objects(study: Study) -> pd.DataFrame:
    """The baseline's buildings and facilities with their `geometry`: those over the limit first, then by risk."""
    groups = [each for each in study.assessments[()].objects.values() if isinstance(each, Buildings)]
    geometry = np.concatenate([np.empty(0, dtype=object), *(each.footprints.geometry for each in groups)])
    if study.inputs.settings.claims_alone:
        return study.results.objects[:0].assign(row=0, geometry=None)
    objects = objects_of(study, ()).assign(geometry=geometry)
    return objects.sort_values(["over_limit", "risk"], ascending=False, kind="stable").reset_index(drop=True)


def shown_variants(study: Study) -> list[Variant]:
    """The variants that the page can switch between: those that the decision names, and single measures that fit."""
    rows = 0.0
    for part in study.assessments[()].risks:
        shown = len(part.objects.network.sections) if isinstance(part.objects, Roads) else len(part.objects)
        rows += (part.ledger.level.size + shown) * min(1, limits.REPORT_MAP_OBJECTS / shown)
    named = study.named
    singles = [variant for variant in study.assessments if len(variant) == 1 and variant not in named]
    return named + singles[: max(0, int(_EXPLAINED_ROWS // max(rows, 1)) - len(named))]


def explain_objects(study: Study, variants: Sequence[Variant], shown: pd.DataFrame) -> dict[str, Any]:
    currency, by_variant = study.inputs.settings.currency, list[list[Any]]()
    for variant in variants:
        if not len(shown):
            by_variant.append([])
            continue
        assessment, table = study.assessments[variant], objects_of(study, variant)
        entries: list[Any] = [None] * len(shown)
        for kind, objects in assessment.objects.items():
            if not isinstance(objects, Buildings):
                continue
            wanted = np.flatnonzero(shown["kind"] == kind)
            rows = objects.ids.get_indexer(shown["object"].to_numpy()[wanted])
            wanted, rows = wanted[rows >= 0], rows[rows >= 0]
            steps: Steps = {}
            for part in assessment.risks_to(kind):
                _building_steps(assessment, part, rows, steps)
            figures = table[table["kind"] == kind].iloc[rows].itertuples()
            for index, worth, own in zip(wanted.tolist(), objects.worth[rows].tolist(), figures, strict=True):
                people = objects.occupants[own.row]
                facts = f"{type_label(own.type)}, {currency} {money(worth)}, {_occupants(people)}"
                figure = _number(own.risk), _number(own.individual_risk), bool(own.over_limit), own.status
                entries[index] = [*figure, facts, steps.get(own.row, [])]
        by_variant.append(entries)
    columns = [
        *map(tr, (*_FIRST_COLUMNS, *_BUILDING_FACTORS.values())),
        tr("Property ({currency})", currency=currency),
        tr("People ({currency})", currency=currency),
    ]
    return {"ids": shown["object"].tolist(), "columns": columns, "by_variant": by_variant}


def explain_sections(study: Study, variants: Sequence[Variant]) -> tuple[dict[str, Any], Geometries]:
    """The sections with the highest risk in any of the variants, then those that are not assessed, and their lines."""
    columns = [
        *map(tr, _FIRST_COLUMNS),
        tr("Length (m)"),
        tr("Spatial probability"),
        *(tr(DAMAGE_LABELS[name]) for name in ROAD_DAMAGES),
    ]
    if (roads := study.assessments[()].roads) is None:
        return {"ids": [], "columns": columns, "by_variant": [[] for _ in variants]}, np.empty(0, dtype=object)
    assessments = [study.assessments[variant] for variant in variants]
    tables = [section_table(each, each.roads or roads).rename_axis("row").reset_index() for each in assessments]
    tables = [table.set_index(["route", "from_m"]) for table in tables]
    tables = [table.reindex(tables[0].index) for table in tables]
    highest = np.fmax.reduce([table["risk_per_metre"].to_numpy() for table in tables])
    unknown = np.flatnonzero(tables[0]["risk"].isna() & ~(highest > 0))
    chosen = np.argsort(-highest, kind="stable")[: np.count_nonzero(highest > 0)]
    chosen = np.concatenate([chosen, unknown])[: limits.REPORT_MAP_OBJECTS]
    by_variant = []
    for assessment, table in zip(assessments, tables, strict=True):
        steps: Steps = {}
        for part in assessment.risks_to("road"):
            _road_steps(assessment, part, table["row"].to_numpy()[chosen], steps)
        routes = study.results.routes[study.results.routes["variant"] == variant_name(assessment.variant)]
        commuter = dict(zip(routes["route"], routes["individual_risk"], strict=True))
        by_variant.append(
            [
                None
                if np.isnan(own.row)
                else [
                    *(_number(own.risk), _number(own.risk_per_metre), bool(own.over_limit), own.status),
                    tr("a commuter's risk along the whole route {risk}", risk=rate(commuter[own.Index[0]])),
                    steps.get(int(own.row), []),
                ]
                for own in table.iloc[chosen].itertuples()
            ]
        )
    ids = [
        f"{own.Index[0]}, " + local(f"{own.Index[1]:,.0f}–{own.to_m:,.0f} m")
        for own in tables[0].iloc[chosen].itertuples()
    ]
    return {"ids": ids, "columns": columns, "by_variant": by_variant}, roads.network.section_geometry[chosen]


def _occupants(people: float) -> str:
    if people == 1:
        return tr("1 occupant")
    return tr("{count} occupants", count=plain(people))


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(f"{value:.7g}")


def _building_steps(assessment: Assessment, part: HazardRisk, rows: Ints, steps: Steps) -> None:
    ledger, life = part.ledger, assessment.settings.risk.value_of_life
    own = np.flatnonzero(np.isin(ledger.object, rows))
    factors = [ledger.factors[name][own] for name in ("frequency", *_BUILDING_FACTORS)]
    risks = [in_money(damage, amounts[own], life) for damage, amounts in ledger.risk.items()]
    intensity = ledger.level[own], ledger.factors["intensity"][own]
    _add_steps(steps, part, ledger.object[own], ledger.source[own], intensity, factors, risks)


def _road_steps(assessment: Assessment, part: HazardRisk, sections: Ints, steps: Steps) -> None:
    assert isinstance(part.objects, Roads)
    ledger, life = part.ledger, assessment.settings.risk.value_of_life
    section = part.objects.network.section[ledger.place]
    own = np.flatnonzero(np.isin(section, sections))
    _, first, group = np.unique(section[own] * len(part.sources) + ledger.source[own], True, True)

    def joined(values: Floats, how: Any = sum_by) -> Floats:
        return np.column_stack([how(group, column, len(first)) for column in values[own].T])

    level = joined(ledger.level, max_by).astype(int)
    if np.isnan(part.return_periods).all():
        frequency = joined(ledger.factors["frequency"])
        length = joined(ledger.factors["length"] * ledger.factors["frequency"]) / np.maximum(frequency, 1e-300)
    else:
        frequency, length = joined(ledger.factors["frequency"], max_by), joined(ledger.factors["length"])
    factors = [frequency, length, joined(ledger.factors["spatial_probability"], max_by)]
    risks = [in_money(damage, joined(ledger.risk[damage]), life) for damage in ROAD_DAMAGES]
    _add_steps(steps, part, section[own][first], ledger.source[own][first], (level, 0 * level), factors, risks)


def _add_steps(
    steps: Steps,
    part: HazardRisk,
    owner: Ints,
    source: Ints,
    intensity: tuple[Ints, Floats],
    factors: list[Floats],
    risks: list[Floats],
) -> None:
    """One row for each scenario that reaches an owner, or that gives it a risk by the linear or power rule.

    The first of the factors is the frequency.
    """
    at = np.nonzero((intensity[0] > 0) | (sum(risks) > 0))
    years = list(map(period_label, part.return_periods))
    numbers = np.column_stack([matrix[at] for matrix in (*factors, *risks)]).tolist()
    columns = owner[at[0]], source[at[0]], at[1], intensity[0][at], intensity[1][at]
    for row, origin, scenario, level, value, figures in zip(*(each.tolist() for each in columns), numbers, strict=True):
        name = f"{part.hazard}: {part.sources[origin]}" if part.sources[origin] else part.hazard
        physical = f", {plain(float(f'{value:.4g}'))} {term(part.process.unit)}" if value > 0 else ""
        first, *others = (float(f"{figure:.5g}") for figure in figures)
        steps.setdefault(row, []).append(
            [
                name,
                years[scenario],
                first,
                tr("claims") if part.claims else term(CLASS_NAMES[level]) + physical,
                *others,
            ]
        )
