"""The tables for the person who checks the result: every input, default and override, with its source."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from couloir.decision.choice import Variant
from couloir.decision.costs import MEASURE_TYPES
from couloir.decision.criteria import PUBLISHED
from couloir.exposure.columns import OWN
from couloir.hazard.processes import PROCESSES
from couloir.language import later, local, tr
from couloir.project.judgement_rules import SCALE_KEYS
from couloir.project.loading import Key
from couloir.project.patches import flatten
from couloir.project.values import ALL_EVENTS, key_text, value_at
from couloir.report.screening import unit_label
from couloir.report.style import money, period_label, plain
from couloir.report.terms import term, type_label
from couloir.report.value_texts import value_text
from couloir.risk.closures import PUBLISHED as CLOSURES
from couloir.risk.integration import step_frequencies
from couloir.study.checks import vulnerable_types
from couloir.study.laws import QUANTITIES, LawInUse
from couloir.study.matrices import matrix_of
from couloir.study.recoveries import recovering
from couloir.study.results import Study
from couloir.study.road_impacts import operation_of
from couloir.vulnerability.debris import INTENSITY_PER_CM

_USED_BY_SCREENINGS = ("traffic", "speed", "vehicle_length")
_COST_TERMS = {"life": later("life"), "operation": later("operation"), "maintenance": later("maintenance")}


def basis_tables(study: Study) -> dict[str, pd.DataFrame]:
    """By title. A column `override` marks the rows in which the project replaces or supplies a published value."""
    tables = {
        tr("Scenarios"): _scenarios(study),
        tr("Models"): _event_hazards(study),
        tr("Vulnerability"): _vulnerability(study),
        tr("Roads in each scenario"): _operations(study),
        tr("Single objects"): _single_objects(study),
        tr("Defaults used"): _defaults(study),
        tr("Measures"): _measures(study),
        tr("Scales of the judgements"): _judgements(study),
        tr("Settings"): _settings(study) if study.inputs.hazards or study.inputs.settings.judgement else iter(()),
        tr("Danger matrix"): _matrices(study),
        tr("Input files"): (
            {tr("File"): name, "SHA-256": each["sha256"]} for name, each in study.results.summary["inputs"].items()
        ),
    }
    frames = {title: pd.DataFrame(list(rows)) for title, rows in tables.items()}
    return {title: frame for title, frame in frames.items() if len(frame)}


def _scenarios(study: Study) -> Iterator[dict[str, Any]]:
    site = study.assessments[()].site
    for name, intensities in study.inputs.mapped.items():
        scenarios, hazard = study.inputs.scenarios(site, name), site.hazard[name]
        process = intensities.process.label
        if len(intensities.sources) > 1:
            process = tr("{process}, {count:,} sources", process=process, count=len(intensities.sources))
        for scenario, frequency in zip(
            scenarios.counted, step_frequencies(scenarios.frequencies.scenarios), strict=True
        ):
            spatial = value_at(hazard.spatial_probability, scenario.name, np.nan)
            remarks = [
                tr("presence × {factor}", factor=plain(factor))
                if (factor := value_at(hazard.presence_factor, scenario.name, 1)) != 1
                else "",
                tr("mapped for {years} years", years=period_label(scenario.name))
                * (scenario.name != scenario.return_period),
                tr("damage from {years} years", years=plain(scenarios.onset))
                if scenarios.onset and scenario is scenarios.all[0]
                else "",
            ]
            yield {
                tr("Hazard"): f"{name} ({process})",
                tr("Return period"): period_label(scenario.return_period),
                tr("Frequency without the rarer ones"): local(f"{frequency:.4g}"),
                tr("Spatial probability"): "–" if np.isnan(spatial) else plain(spatial),
                tr("Map"): "; ".join(filter(None, [value_text(scenario.map), *remarks])),
            }


def _event_hazards(study: Study) -> Iterator[dict[str, Any]]:
    for name in {**study.inputs.flows, **study.inputs.claims}:
        hazard, defaults = study.inputs.given.hazard[name], dict[Key, Any]()
        if flows := study.inputs.flows.get(name):
            defaults["density",] = flows.ensemble(study.assessments[()].site).density
        if hazard.process == "hail" and hazard.share_damaged.law == "gamma":
            defaults |= {
                ("share_damaged", key): getattr(hazard.share_damaged, key) for key in ("shape_per_cm", "scale_per_cm")
            }
        defaults |= {("storms", key): value for key, value in hazard.storms if hazard.model == "storms"}
        if hazard.damage and hazard.damage.law == "resistance":
            defaults["damage", "factor"] = hazard.damage.factor or INTENSITY_PER_CM
        for key, value in (flatten(hazard) | defaults).items():
            yield {tr("Hazard"): name, tr("Key"): key_text(key), tr("Value"): value_text(value) or "auto"}
    for name in {**study.inputs.simulated, **study.inputs.screened}:
        hazard = study.inputs.given.hazard[name]
        values: dict[Key, Any] = {("blocks",): hazard.blocks}
        if model := study.inputs.screened.get(name):
            law = model.law(hazard) | {"event_width": model.event_width(hazard)}
            values = {(key,): value for key, value in law.items() if np.isfinite(value)}
        if hazard.model == "trajectories":
            values |= {
                ("fall_height",): hazard.fall_height,
                ("ground", "rolling_friction"): hazard.ground.rolling_friction,
            }
        for key, value in (flatten(hazard) | values).items():
            yield {tr("Hazard"): name, tr("Key"): key_text(key), tr("Value"): value_text(value) or "auto"}
        for unit, fit in (
            (study.inputs.screened.get(name) or study.inputs.simulated[name]).slope_fits(study.inputs.given).items()
        ):
            found = tr("no cliffs") if fit.threshold is None else tr("cliffs from {angle:g}°", angle=fit.threshold)
            yield {
                tr("Hazard"): name,
                tr("Key"): tr("slope angles of {unit}", unit=unit_label(unit)),
                tr("Value"): found,
            }


def _judgements(study: Study) -> Iterator[dict[str, Any]]:
    for name, judgement in study.inputs.settings.judgement.items():
        for key in (*SCALE_KEYS, "normal_activity", "recovery"):
            if (value := getattr(judgement, key)) not in (None, {}):
                yield {
                    tr("Judgement"): name,
                    tr("Key"): key,
                    tr("Value"): value_text(value),
                    tr("Source"): tr(_origin(judgement, (key,))),
                }


def _operations(study: Study) -> Iterator[dict[str, Any]]:
    site = study.assessments[()].site
    for name, hazard in site.hazard.items() if site.roads else ():
        if hazard.has_claims:
            continue
        periods = {ALL_EVENTS: np.nan}
        if name in study.inputs.mapped:
            periods = {each.name: each.return_period for each in study.inputs.scenarios(site, name).counted}
        for years, return_period in periods.items():
            operation = operation_of(site, name, years, study.inputs.hazards[name].process)
            closed = plain(operation.closure_probability)
            if operation.closures_per_event:
                closed = tr(
                    "{probability}, by {closures} × {days} days",
                    probability=closed,
                    closures=plain(operation.closures_per_event),
                    days=plain(operation.closure_days),
                )
            sources = value_text(operation.simultaneous or tr("counted"))
            further = {
                key: value_at(getattr(hazard, key), years, None)
                for key in ("debris_height", "event_length", "event_speed")
            } | {
                "passes_under_bridges": hazard.passes_under_bridges,
                "reopening_days": hazard.reopening_days,
                "closure_recovery": hazard.closure_recovery,
            }
            yield {
                tr("Hazard"): name,
                tr("Return period"): period_label(return_period),
                tr("Season"): term(operation.season),
                tr("Carriageway"): term(value_at(hazard.carriageway, years, "full")),
                tr("Closed beforehand"): closed,
                tr("Simultaneous sources"): f"{sources} (a = {plain(operation.shared_factor)})",
                tr("Further"): "; ".join(
                    f"{key} {value_text(value)}" for key, value in further.items() if value is not None
                ),
                "override": bool(
                    hazard.model_fields_set & {"reopening_days", "shared_closure_factor", "closures_per_event"}
                ),
            }


def _vulnerability(study: Study) -> Iterator[dict[str, Any]]:
    seen: dict[tuple[str, ...], tuple[LawInUse, Variant]] = {}
    inputs = study.inputs
    for variant in inputs.variants.to_check():
        site = inputs.variants.site(variant)
        kinds = {kind for each in inputs.objects(site).values() for kind in vulnerable_types(each)}
        for name in (name for name in site.hazard if name not in inputs.claims):
            for kind in sorted(kinds | {inputs.settings.risk.map.type} if name in inputs.simulated else kinds):
                for quantity in QUANTITIES:
                    for use in inputs.laws(site, name).in_use(kind, quantity):
                        key = use.process, kind, quantity, str(use.law)
                        seen.setdefault(key, (use, variant))
    for use, variant in seen.values():
        origin = [tr("With {variant}", variant=" + ".join(variant))] * bool(variant)
        if use.own:
            origin += [
                tr("Replaces the published {value}", value=str(use.published))
                if use.published
                else tr("No published default")
            ]
            origin += [tr(use.law.source)] * (use.law.source != OWN)
            origin += [tr("Reason: {reason}", reason=use.reason.rstrip(".")) if use.reason else tr("No reason given")]
        yield {
            tr("Process"): PROCESSES[use.process].label,
            tr("Type"): type_label(use.type),
            tr("Quantity"): term(use.quantity),
            tr("Low / medium / high"): str(use.law),
            tr("Source"): ". ".join(origin) + "." if use.own else tr(use.law.source),
            "override": use.own,
        }


def _single_objects(study: Study) -> Iterator[dict[str, Any]]:
    site = study.assessments[()].site
    for key, value in flatten(site).items():
        if {"objects", "ranges"} & set(key[1:3]) or key[-1] == "spatial_probability_column":
            yield {tr("Key"): key_text(key), tr("Value"): value_text(value), "override": True}


def _defaults(study: Study) -> Iterator[dict[str, Any]]:
    for use in (use for objects in study.inputs.screened_objects().values() for use in objects.defaults_used):
        if not study.inputs.hazards and not use.attribute.startswith(_USED_BY_SCREENINGS):
            continue
        yield {
            tr("Of"): term(use.section),
            tr("Attribute"): use.attribute,
            tr("Value"): use.value,
            tr("Used"): tr("{count:,} times", count=use.count),
            tr("Source"): tr(use.source),
        }


def _measures(study: Study) -> Iterator[dict[str, Any]]:
    settings = study.inputs.settings
    for name, measure in settings.measure.items():
        cost = tr("given as a yearly cost")
        if measure.investment is not None:
            life, operation, maintenance = (measure.term(key) for key in _COST_TERMS)
            cost = tr(
                "{investment} over {life} years; operation {operation} %, maintenance {maintenance} %; "
                "residual value {residual}",
                investment=money(measure.investment),
                life=plain(life),
                operation=plain(100 * operation),
                maintenance=plain(100 * maintenance),
                residual=money(measure.residual_value),
            )
            own = ", ".join(tr(word) for key, word in _COST_TERMS.items() if getattr(measure, key) is not None)
            cost += f". {own[:1].upper()}{own[1:]}: {tr(OWN)}" * bool(own)
            if measure.type and any(getattr(measure, key) is None for key in _COST_TERMS):
                cost += ". " + tr("Type: {source}", source=tr(MEASURE_TYPES[measure.type].source))
        changes = [
            f"{key_text(key)} = {value_text(value)}" for key, value in study.inputs.variants.changes(name).items()
        ]
        changes = changes[:12] + [tr("and {count:,} more", count=len(changes) - 12)] * (len(changes) > 12)
        yield {
            tr("Measure"): name + (f" ({type_label(measure.type)})" if measure.type else ""),
            tr("Cost ({currency} a year)", currency=settings.currency): money(study.choice.outcomes[name,].annual_cost),
            tr("From"): cost,
            tr("Changes"): "\n".join(changes + [tr("excludes {measure}", measure=other) for other in measure.excludes]),
            "override": any(getattr(measure, key) is not None for key in _COST_TERMS),
        }
    patches = {tr("{measures} together", measures=name): each for name, each in settings.combination.items()}
    for name, patch in (
        patches | {tr("outlook: {name}", name=name): each for name, each in settings.outlook.items()}
    ).items():
        yield {
            tr("Measure"): name,
            tr("Cost ({currency} a year)", currency=settings.currency): "",
            tr("From"): "",
            tr("Changes"): "\n".join(f"{key_text(key)} = {value_text(value)}" for key, value in flatten(patch).items()),
            "override": False,
        }


def _settings(study: Study) -> Iterator[dict[str, Any]]:
    settings = study.inputs.settings
    idle = set() if settings.roads or settings.facilities else {"road_limit", "source_limit"}
    decision = settings.decision.model_dump(exclude_none=True, exclude=idle)
    risk = dict(settings.risk) | {
        "map": {name: each for name, each in settings.risk.map if each and study.inputs.simulated}
    }
    values = flatten({"risk": risk, "decision": decision})
    if not recovering(study.inputs) and not any(each.recovery for each in settings.judgement.values()):
        del values["risk", "reference_days"]
    if settings.claims_alone or settings.judgement:
        kept = (
            "reference_days" if settings.judgement else "horizons",
            *("budget", "interest", "cost_formula") * bool(settings.measure),
        )
        values = {key: value for key, value in values.items() if key[1] in kept}
    if study.inputs.claims:
        values |= {("portfolio", key): value for key, value in settings.portfolio if value not in (None, ())}
    if settings.roads:
        keys = {"snap_distance", "largest_gap", "cost_per_vehicle_hour", "no_detour_hours", "occupant_margin"}
        values |= flatten({"roads": settings.roads.model_dump(include=keys, exclude_none=True)})
    for key, value in values.items():
        published, source = PUBLISHED.get(key_text(key), (value, _CHOICES.get(value, _origin(settings, key))))
        yield {
            tr("Setting"): key_text(key),
            tr("Value"): value_text(value),
            tr("Source"): tr(source)
            if value == published
            else tr("Replaces the published {value} ({source})", value=plain(published), source=tr(source)),
            "override": value != published,
        }
    for name, (figures, source) in CLOSURES.items() if settings.roads else ():
        shown = " / ".join(local(f"{figure:.3g}") for figure in figures)
        yield {
            tr("Setting"): tr(_CLOSURE_LABELS[name]),
            tr("Value"): shown,
            tr("Source"): tr(source),
            "override": False,
        }


def _origin(section: Any, key: Key) -> str:
    for name in key[:-1]:
        section = getattr(section, str(name))
    return OWN if key[-1] in section.model_fields_set else later("Couloir's default")


_CLOSURE_LABELS = {
    "closure_probability": later("closure probability"),
    "closures_per_event": later("closures per event"),
    "shared_closure_factor": later("shared closure factor"),
    "alternating_wait_hours": later("alternating wait hours"),
    "reopening_days_road": later("reopening days road"),
    "reopening_days_railway": later("reopening days railway"),
}
_CHOICES = {
    "step": later("The Swiss rule: ASTRA 89001 (2012), ch. 4.1"),
    "linear": later("Nicolet (thesis), ch. 5.2"),
    "power": later("Nicolet (thesis), ch. 5.2"),
    "annuity": later("Nicolet (thesis), eq. 3.18"),
    "static": later("ASTRA 89001 (2012), ch. 7"),
}


def _matrices(study: Study) -> Iterator[dict[str, Any]]:
    for process in dict.fromkeys(
        hazard.process for name, hazard in study.inputs.hazards.items() if name not in study.inputs.claims
    ):
        matrix = matrix_of(study.inputs.settings, process)
        classes = tr("given as classes")
        if process.units:
            classes = tr(
                "medium from {medium}, high from {high} {unit}",
                medium=plain(process.medium_from),
                high=plain(process.high_from),
                unit=term(process.unit),
            )
            if process.further:
                classes += "; " + tr("also by {keys}", keys=", ".join(process.further).replace("_", " "))
        yield {
            tr("Process"): process.label,
            tr("Intensity classes"): f"{classes} ({tr(process.source)})",
            tr("Up to (years)"): tr("any")
            if matrix.by_intensity_alone
            else " / ".join(map(plain, matrix.return_periods)),
            **{
                name: " / ".join(map(term, row))
                for name, row in zip((tr("Low"), tr("Medium"), tr("High")), matrix.colours, strict=True)
            },
            tr("Source"): tr(matrix.source),
            "override": matrix.source == OWN,
        }
