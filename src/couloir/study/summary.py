"""The figures of `summary.json`."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from couloir.arrays import Floats
from couloir.decision.choice import Choice, Variant
from couloir.decision.criteria import FnLines, fn_verdict
from couloir.decision.zoning import DANGER_NAMES
from couloir.files.crs import crs_name
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.project.schema import FORMAT, Settings
from couloir.study.assessment import Totals
from couloir.study.danger import Danger
from couloir.study.inputs import Inputs
from couloir.version import __version__

_LIBRARIES = ("numpy", "pandas", "shapely", "pyogrio", "rasterio", "pyproj", "numba")


def investment(settings: Settings, variant: Variant) -> float:
    return sum((settings.measure[name].investment or 0.0 for name in variant), 0.0)


def risk_figures(own: Totals) -> dict[str, Any]:
    return {
        "risk": {"total": own.total, **own.risk, "deaths": own.deaths, "max_individual": own.max_individual},
        "by_integration": dict(own.by_rule),
        "over_limit": dict(own.over_limit),
        "not_assessed": own.not_assessed,
    }


def variant_figures(
    settings: Settings,
    choice: Choice,
    totals: Mapping[Variant, Totals],
    danger: Mapping[Variant, Danger],
    fn_curves: Mapping[Variant, Floats],
) -> dict[str, dict[str, Any]]:
    by_name = {}
    for variant, outcome in choice.outcomes.items():
        own = totals[variant]
        figures = risk_figures(own)
        if variant:
            benefit, cost = totals[()].total - own.total, outcome.annual_cost
            figures |= {
                "investment": investment(settings, variant),
                "annual_cost": cost,
                "benefit": benefit,
                "benefit_cost_ratio": benefit / cost if cost else None,
                "net_benefit": benefit - cost,
                "within_budget": outcome.within_budget,
            }
        if variant in danger and danger[variant].complete:
            area = danger[variant].overall.area
            figures["danger_area"] = {DANGER_NAMES[level]: area.get(level, 0.0) for level in (4, 3, 2, 1)}
        if variant in fn_curves:
            figures["societal_risk"] = fn_verdict(fn_curves[variant], FnLines(**settings.decision.fn.model_dump()))
        by_name[variant_name(variant)] = figures
    return by_name


def blank_unknown(by_variant: Mapping[str, dict[str, Any]], inputs: Inputs, *, unassessed: bool) -> None:
    """An insurer's models know nothing of people. The yearly risk of a screening or a given event is unknown.

    So are all losses and benefits if the objects are all `unassessed`.
    """
    for figures in by_variant.values():
        if inputs.settings.claims_alone:
            figures["risk"] |= dict.fromkeys(("people", "availability", "deaths", "max_individual"))
            figures |= {"over_limit": dict.fromkeys(figures["over_limit"]), "societal_risk": None}
        if unassessed or not inputs.yearly:
            for name in ("tail", "sampling_error", *("annual_loss", "event_loss") * unassessed):
                figures.pop(name, None)
            figures |= {name: dict.fromkeys(figures[name]) for name in ("risk", "by_integration", "over_limit")}
            figures["societal_risk"] = None
        if unassessed and "benefit" in figures:
            figures |= dict.fromkeys(("benefit", "benefit_cost_ratio", "net_benefit"))
    if not inputs.hazards:
        by_variant[BASELINE]["not_assessed"] = None


def summary(name: str, inputs: Inputs, choice: Choice, variants: dict[str, Any]) -> dict[str, Any]:
    settings, safe, hashes = inputs.settings, choice.cheapest_safe, inputs.hashes()
    people_known = inputs.hazards and variants[BASELINE]["risk"]["max_individual"] is not None
    return {
        "format": FORMAT,
        "name": name,
        "currency": settings.currency,
        "integration": settings.risk.integration,
        "individual_limit": settings.decision.individual_limit,
        "best_variant": variant_name(choice.best),
        "cheapest_safe_variant": variant_name(safe) if safe is not None and people_known else None,
        "search": "exact" if choice.exact else "local",
        "variants": variants,
        "screening": {
            name: {"calibrated": bool(model.baseline.calibration), "in_risk": name in inputs.simulated}
            for name, model in inputs.screened.items()
        },
        "friction": {
            name: {"mu_shifts": list(model.shifts), "prior": model.prior.tolist(), "posterior": model.weights.tolist()}
            for name, model in inputs.flows.items()
            if len(model.shifts) > 1
        },
        "notes": [asdict(note) for note in inputs.findings.notes],
        "crs": inputs.reader.crs and crs_name(inputs.reader.crs),
        "seed": inputs.effort.seed,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {
            "couloir": __version__,
            "python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        },
        "inputs": {file: {"sha256": each} for file, each in hashes.items()},
    }
