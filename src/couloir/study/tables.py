"""The tables of results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from couloir import limits
from couloir.arrays import sum_by
from couloir.decision.choice import Variant
from couloir.decision.zoning import DANGER_NAMES
from couloir.project.patches import variant_name
from couloir.risk.ledger import CATEGORIES, CATEGORY, in_money
from couloir.study.assessment import Assessment
from couloir.study.exposures.scenarios import whole_objects
from couloir.study.inputs import Inputs
from couloir.study.road_tables import NO_DETOUR
from couloir.study.tails import ObjectTails, tail_columns

RISK_COLUMNS = {
    **dict.fromkeys(("variant", "hazard"), object),
    "return_period": float,
    **dict.fromkeys(("object", "damage"), object),
    **dict.fromkeys(("risk", "deaths"), float),
    **dict.fromkeys(("source", "kind"), object),
}
OBJECT_COLUMNS = {
    **dict.fromkeys(("variant", "object"), object),
    **dict.fromkeys(("risk", "individual_risk", *CATEGORIES, "deaths"), float),
    "over_limit": bool,
    **dict.fromkeys(("kind", "type", "danger", "status"), object),
}


def risk_table(assessments: Sequence[Assessment]) -> pd.DataFrame:
    """One row for each variant, source, scenario, object and kind of damage whose risk is not zero."""
    blocks = []
    for assessment in assessments:
        for part in assessment.risks:
            ledger, size = part.ledger, len(part.objects)
            pairs, pair_of = np.unique(ledger.source * size + ledger.object, return_inverse=True)
            for damage, by_place in ledger.risk.items():
                if not by_place.any():
                    continue
                amounts = np.column_stack([sum_by(pair_of, column, len(pairs)) for column in by_place.T])
                if np.isnan(part.return_periods).all():
                    amounts = amounts.sum(axis=1, keepdims=True)
                pair, scenario = np.nonzero(amounts)
                amount = amounts[pair, scenario]
                blocks.append(
                    {
                        "variant": variant_name(assessment.variant),
                        "hazard": part.hazard,
                        "return_period": part.return_periods[scenario],
                        "object": part.objects.ids.to_numpy()[pairs[pair] % size],
                        "damage": damage,
                        "risk": in_money(damage, amount, assessment.settings.risk.value_of_life),
                        "deaths": amount * (CATEGORY[damage] == "people"),
                        "source": np.array(part.sources, dtype=object)[pairs[pair] // size],
                        "kind": part.objects.kind,
                    }
                )
    return _stack(blocks, RISK_COLUMNS)


def object_table(
    inputs: Inputs, assessments: Sequence[Assessment], tails: Mapping[Variant, ObjectTails]
) -> pd.DataFrame:
    """One row for each variant and object. The risk of an object that no hazard's maps cover is NaN."""
    columns = OBJECT_COLUMNS | dict.fromkeys(tail_columns(assessments[0].settings), float)
    blocks = [(each, kind, _objects(each, kind, tails[each.variant])) for each in assessments for kind in each.objects]
    if given := [model for model in inputs.claims.values() if model.basis == "event"]:
        columns |= {"event_loss": float}
    unknown = ["individual_risk", "people", "availability", "deaths"] * inputs.settings.claims_alone
    unknown += [name for name, kind in columns.items() if kind is float and not inputs.yearly]
    for assessment, kind, block in blocks:
        block |= dict.fromkeys((*unknown, "event_loss"), np.nan) | ({"danger": ""} if unknown else {})
        if given and kind == "building":
            covered = np.any([model.prepared(assessment.site).covered for model in given], axis=0)
            loss = np.sum([model.losses(assessment.site).building_loss for model in given], axis=0)
            block["event_loss"] = np.where(covered | (loss > 0), loss, np.nan)
            block["status"][(block["status"] == "not assessed") & (loss > 0)] = "partly assessed"
    return _stack([block for _, _, block in blocks], columns)


def none_assessed(objects: pd.DataFrame) -> bool:
    """Whether there are objects, and no map tells of any."""
    return bool(len(objects) and (objects["status"] == "not assessed").all())


def _objects(assessment: Assessment, kind: str, tails: ObjectTails) -> dict[str, Any]:
    objects, settings, parts = assessment.objects[kind], assessment.settings, assessment.risks_to(kind)
    size = len(objects)
    figures: dict[str, Any] = {name: np.zeros(size) for name in (*CATEGORIES, "deaths")}
    danger, no_detour = np.zeros(size, dtype=np.uint8), np.zeros(size, dtype=bool)
    for part in parts:
        ledger = part.ledger
        for damage, amounts in ledger.risk.items():
            amount = sum_by(ledger.object, amounts.sum(axis=1), size)
            figures[CATEGORY[damage]] += in_money(damage, amount, settings.risk.value_of_life)
            figures["deaths"] += amount * (CATEGORY[damage] == "people")
        danger = np.maximum(danger, part.danger(ledger))
        if "unknown" in ledger.factors:
            no_detour[ledger.object[ledger.factors["unknown"].any(axis=1)]] = True
    individual = assessment.individual(kind)
    figures |= {"risk": sum(figures[name] for name in CATEGORIES), "individual_risk": individual}
    figures |= tails.pop(kind)
    covered: Any = np.array([part.covered for part in parts])
    unknown = whole_objects(objects, ~covered.any(axis=0)) & (danger == 0) & (figures["risk"] == 0)
    partly = ~whole_objects(objects, covered.all(axis=0))
    status = np.where(unknown, 1, np.where(no_detour, 2, 3 * partly))
    return {
        "variant": variant_name(assessment.variant),
        "object": objects.ids.to_numpy(),
        **{name: np.where(unknown, np.nan, figures.pop(name)) for name in list(figures)},
        "over_limit": assessment.over_limit(individual),
        "kind": kind,
        "type": objects.type,
        "danger": np.where(unknown, "", np.array(DANGER_NAMES, dtype=object)[danger]),
        "status": np.array(["assessed", "not assessed", NO_DETOUR, "partly assessed"], dtype=object)[status],
    }


def variant_table(figures: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """One row for each variant of the summary."""
    rows = [
        {
            "variant": name,
            "risk": each["risk"]["total"],
            **{key: each["risk"][key] for key in (*CATEGORIES, "deaths", "max_individual")},
            **{f"{key}_over_limit": count for key, count in each["over_limit"].items()},
            **{key: _number(each.get(key, 0.0)) for key in ("investment", "annual_cost", "benefit", "net_benefit")},
            "benefit_cost_ratio": _number(each.get("benefit_cost_ratio")),
            "within_budget": each.get("within_budget", True),
            **_sureness(each.get("uncertainty", {})),
        }
        for name, each in figures.items()
    ]
    return pd.DataFrame(rows)


def _sureness(figures: Mapping[str, Any]) -> dict[str, float]:
    names = {key: f"risk_{key}" for key in ("mean", "p05", "p50", "p95")}
    names |= {key: key for key in ("p_worthwhile", "p_best", "p_over_limit")}
    return {name: _number(figures.get(key)) for key, name in names.items() if figures}


def _number(figure: float | None) -> float:
    return np.nan if figure is None else figure


def _stack(blocks: Sequence[dict[str, Any]], columns: Mapping[str, Any]) -> pd.DataFrame:
    """To save memory, it empties the blocks, and in a huge table a column of one value is a read-only view of it."""
    stacked, sizes = {}, [len(block["object"]) for block in blocks]
    for name, kind in columns.items():
        parts = [
            np.broadcast_to(np.asarray(block.pop(name), dtype=kind), size)
            for block, size in zip(blocks, sizes, strict=True)
        ]
        values = np.concatenate([np.empty(0, dtype=kind), *parts])
        if len(values) > limits.DETAILED_OBJECT_ROWS and (pd.isna(values).all() or (values == values[0]).all()):
            values = np.broadcast_to(values[:1].copy(), len(values))
        stacked[name] = pd.Series(values, dtype=kind, copy=False)
    return pd.DataFrame(stacked, copy=False)
