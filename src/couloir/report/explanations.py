"""The objects that the report shows, and for each how its risk arises."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from couloir import limits
from couloir.decision.choice import Variant
from couloir.hazard.processes import CLASS_NAMES
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.project.values import years_text
from couloir.report.style import money, plain
from couloir.risk.integration import step_frequencies
from couloir.risk.ledger import in_money
from couloir.study.assessment import Assessment
from couloir.study.results import Study

_EXPLAINED_ROWS = 60_000
_COLUMNS = (
    "Hazard",
    "Return period",
    "Frequency",
    "Intensity",
    "Spatial probability",
    "Damage",
    "Presence",
    "Lethality",
)


def ranked_objects(study: Study) -> pd.DataFrame:
    """The baseline's objects: those over the limit first, then by risk. The index is their row in the input."""
    objects = study.results.objects
    objects = objects[objects["variant"] == BASELINE].reset_index(drop=True)
    return objects.sort_values(["over_limit", "risk"], ascending=False, kind="stable")


def shown_variants(study: Study) -> list[Variant]:
    """The variants that the page can switch between: those that the decision names, and single measures that fit."""
    rows = sum(part.ledger.level.size for part in study.assessments[()].risks)
    objects = len(study.assessments[()].individual)
    each = rows * min(1, limits.REPORT_MAP_OBJECTS / max(objects, 1)) + min(objects, limits.REPORT_MAP_OBJECTS)
    named = list(study.fn_curves)
    singles = [variant for variant in study.assessments if len(variant) == 1 and variant not in named]
    return named + singles[: max(0, int(_EXPLAINED_ROWS // max(each, 1)) - len(named))]


def explanations(study: Study, variants: Sequence[Variant], ids: pd.Index) -> dict[str, Any]:
    """For each variant and each of these objects: its figures, its attributes in words, and its rows of the ledger."""
    currency, objects = study.inputs.settings.currency, study.results.objects
    by_variant = []
    for variant in variants:
        own = objects[objects["variant"] == variant_name(variant)]
        rows = pd.Index(own["object"]).get_indexer(ids)
        figures = own.iloc[rows]
        steps = _steps(study.assessments[variant], rows)
        by_variant.append(
            [
                None if row < 0 else [_number(risk), _number(individual), bool(over), status, facts, steps.get(row, [])]
                for row, risk, individual, over, status, facts in zip(
                    rows.tolist(),
                    *(figures[name] for name in ("risk", "individual_risk", "over_limit", "status")),
                    _facts(study.assessments[variant], rows, currency),
                    strict=True,
                )
            ]
        )
    columns = [*_COLUMNS, f"Property ({currency})", f"People ({currency})"]
    return {"ids": ids.tolist(), "columns": columns, "by_variant": by_variant}


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(f"{value:.7g}")


def _facts(assessment: Assessment, rows: Any, currency: str) -> list[str]:
    if (buildings := assessment.buildings) is None:
        return []
    return [
        f"{kind.replace('_', ' ')}, {currency} {money(value)}, {plain(people)} occupant{'s' * (people != 1)}"
        for kind, value, people in zip(
            buildings.type[rows], buildings.value[rows].tolist(), buildings.occupants[rows].tolist(), strict=True
        )
    ]


def _steps(assessment: Assessment, rows: Any) -> dict[int, list[list[Any]]]:
    steps: dict[int, list[list[Any]]] = {}
    life = assessment.settings.risk.value_of_life
    for part in assessment.risks:
        ledger = part.ledger
        pairs = np.flatnonzero(np.isin(ledger.object, rows))
        risks = [in_money(damage, amounts[pairs], life) for damage, amounts in ledger.risk.items()]
        at, scenario = np.nonzero((ledger.level[pairs] > 0) | (sum(risks) > 0))
        pair = pairs[at]
        frequency = step_frequencies(part.scenarios.frequencies.scenarios)[scenario]
        factors = [
            ledger.factors[name][pair, scenario] for name in ("spatial_probability", "damage", "presence", "lethality")
        ]
        numbers = np.column_stack([frequency, *factors, *(risk[at, scenario] for risk in risks)]).tolist()
        for row, source, years, level, value, figures in zip(
            ledger.object[pair].tolist(),
            ledger.source[pair].tolist(),
            part.scenarios.return_periods[scenario].tolist(),
            ledger.level[pair, scenario].tolist(),
            ledger.factors["intensity"][pair, scenario].tolist(),
            numbers,
            strict=True,
        ):
            name = f"{part.hazard}: {part.sources[source]}" if part.sources[source] else part.hazard
            intensity = CLASS_NAMES[level] + (f", {value:,.4g} {part.process.unit}" if 0 < value < 1e4 else "")
            intensity += f", {value:,.0f} {part.process.unit}" if value >= 1e4 else ""
            first, *others = (float(f"{figure:.5g}") for figure in figures)
            steps.setdefault(row, []).append([name, years_text(years), first, intensity, *others])
    return steps
