"""Inputs that are valid, and yet probably not what the user meant."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from couloir.findings import listing
from couloir.language import tr, trn
from couloir.project.schema import Site
from couloir.project.values import key_text
from couloir.study.inputs import Inputs
from couloir.study.laws import QUANTITIES, falling_laws


def doubt_unused_rows(inputs: Inputs) -> None:
    layers = [layer for hazard in inputs.mapped.values() for layer in hazard.baseline_layers()]
    for layer in layers:
        taken = np.concatenate([other.rows for other in layers if other.polygons.name == layer.polygons.name])
        if len(left := layer.others[~layer.others.index.isin(taken)]):
            inputs.findings.warn(
                trn(
                    "{polygons} also holds {count:,.0f} polygon of {names}, which no hazard of the project takes. "
                    "Their risk is not in the results.",
                    "{polygons} also holds {count:,.0f} polygons of {names}, which no hazard of the project takes. "
                    "Their risk is not in the results.",
                    len(left),
                    polygons=layer.polygons.name,
                    names=listing(sorted(set(left))),
                )
            )
        if len(np.unique(taken)) < len(taken):
            inputs.findings.note(
                tr("Polygons of {polygons} serve more than one hazard or scenario.", polygons=layer.polygons.name)
            )


def _outranked_laws(patch: Site, project: Site) -> Iterator[tuple[str, str]]:
    """The keys of a patch's laws for all floods, and of the project's for one kind of flood that hold instead."""

    def gives(site: Site, process: str, kind: str, quantity: str) -> bool:
        return getattr(site.vulnerability.get(process, {}).get(kind), quantity, None) is not None

    for process, *law in product(("static_flood", "dynamic_flood"), patch.vulnerability.get("flood", ()), QUANTITIES):
        if gives(patch, "flood", *law) and gives(project, process, *law) and not gives(patch, process, *law):
            yield key_text(("vulnerability", "flood", *law)), key_text(("vulnerability", process, *law))


def doubt_settings(inputs: Inputs, kinds: set[str]) -> None:
    settings, findings = inputs.settings, inputs.findings
    processes = {hazard.process.name for name, hazard in inputs.hazards.items() if name not in inputs.claims}
    if any(name.endswith("flood") for name in processes):
        processes |= {"flood"} | ({"static_flood", "dynamic_flood"} if "flood" in processes else set())
    notional = {settings.risk.map.type} if inputs.simulated else set()
    sites: dict[tuple[str, ...], Site] = {(): settings}
    for table in ("measure", "combination", "outlook"):
        sites |= {(table, name): patch for name, patch in getattr(settings, table).items()}
    for owner, site in sites.items():
        for key in falling_laws(site.vulnerability):
            findings.warn(tr("{key} falls as the intensity rises.", key=f"{key_text(owner)}.{key}" if owner else key))
        for key, other in _outranked_laws(site, settings):
            findings.warn(
                tr(
                    "{key} does not replace {other}, which is more specific. Repeat that key too.",
                    key=f"{key_text(owner)}.{key}",
                    other=other,
                )
            )
        for process, entries in site.vulnerability.items():
            for kind in entries:
                key = key_text((*owner, "vulnerability", process, kind))
                if process not in processes:
                    findings.warn(
                        tr(
                            "{key} has no effect: the project has no hazard of the process {process}.",
                            key=key,
                            process=process,
                        )
                    )
                elif kind not in kinds | notional:
                    findings.warn(tr("{key} has no effect: the project has no object of that type.", key=key))
    for name, measure in settings.measure.items():
        if measure.terrain.files and (unmoved := [each for each in inputs.screened if each in inputs.simulated]):
            findings.warn(
                tr(
                    "The terrain of '{name}' does not act on {names}, which is a screening.",
                    name=name,
                    names=listing(unmoved),
                )
            )
    if settings.claims_alone:
        if settings.currency != "CHF" and any(
            each.model == "rainfall" and not each.claim_cost for each in settings.hazard.values()
        ):
            findings.warn(
                tr(
                    "The published cost of a landslide is in CHF, and is not converted to {currency}.",
                    currency=settings.currency,
                )
            )
    elif settings.currency != "CHF" and not settings.judgement:
        say = findings.note if "value_of_life" in settings.risk.model_fields_set else findings.warn
        say(
            tr(
                "Published defaults, such as the value of a life, are in CHF and are not converted to {currency}.",
                currency=settings.currency,
            )
        )
    if settings.currency not in ("EUR", "€") and any(
        each.damage and each.damage.by_value for each in settings.hazard.values()
    ):
        findings.warn(
            tr(
                "The classes of value of the debris-flow curves are in euros, and are not converted to {currency}.",
                currency=settings.currency,
            )
        )
    yearly = [name for name, measure in settings.measure.items() if measure.investment is None]
    if yearly and settings.decision.budget is not None:
        findings.note(tr("The budget caps investments, and {names} has only a yearly cost.", names=listing(yearly)))
    for name, hazard in settings.hazard.items():
        if hazard.onset_return_period and settings.risk.integration == "step":
            findings.note(
                tr("The onset of '{name}' bears on the linear and power totals only, not on the step rule.", name=name)
            )
