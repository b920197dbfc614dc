"""What the report says of the simulated hazards: their figures, their barriers, and their layers on the map."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from couloir.decision.choice import Variant
from couloir.decision.zoning import GridZones
from couloir.files.lattice import Lattice
from couloir.language import later, tr
from couloir.project.patches import variant_name
from couloir.report.backdrop import MapLayer, graded_keys
from couloir.report.style import BAD, HAZARD_RAMP, rate, variant_label
from couloir.study.event_maps import hazard_maps, individual_risk
from couloir.study.results import Study

# By map: its name, its title, the bounds between its colours, and whether the low values are the bad ones.
_LAYERS = {
    "return_period": (
        later("{hazard}: return period"),
        later("Years between blocks in a cell"),
        (30, 300, 3000, 30_000),
        True,
    ),
    "energy_p95": (
        later("{hazard}: energy p95"),
        later("Energy that 95 % of the blocks stay under (kJ)"),
        (30, 300, 1000, 3000),
        False,
    ),
    "height_p95": (
        later("{hazard}: height p95"),
        later("Height that 95 % of the blocks stay under (m)"),
        (1, 2, 4, 8),
        False,
    ),
}


def simulation_facts(study: Study) -> list[dict[str, Any]]:
    site = study.assessments[()].site
    return [
        {"name": name, "rate": model.rate(site), "events": model.events(site).count, **model.events(site).facts}
        for name, model in study.inputs.simulated.items()
        if model.events(site).joint
    ]


def barrier_rows(study: Study) -> list[dict[str, Any]]:
    """Each barrier in the first variant that has it, and in those that the decision names."""
    table, labels = study.results.barriers, {variant_name(each): variant_label(each) for each in study.assessments}
    table = table.iloc[np.argsort([name.count("+") for name in table["variant"]], kind="stable")]
    named = table["variant"].isin(list(map(variant_name, study.named)))
    table = table[named | ~table.duplicated(["hazard", "barrier"])]
    table = table.drop_duplicates([column for column in table if column != "variant"])
    table = table.assign(variant=table["variant"].map(labels)).astype(object)
    return table.where(table.notna(), None).to_dict("records")


def event_layers(study: Study, variant: Variant, view: Lattice) -> Iterator[MapLayer]:
    inputs, site = study.inputs, study.assessments[variant].site
    limit = inputs.settings.decision.individual_limit
    for hazard, model in inputs.simulated.items():
        events, yearly = model.events(site), model.rate(site)
        layers = {}
        for each in (each for each in hazard_maps(events, yearly) if each.name in _LAYERS):
            name, title, bounds, falling = _LAYERS[each.name]
            keys = graded_keys(bounds, HAZARD_RAMP[:: -1 if falling else 1])
            layers[tr(name, hazard=hazard)] = np.digitize(each.values, bounds), tr(title), keys
        over = individual_risk(events, yearly, inputs.settings, inputs.laws(site, hazard)) > limit
        keys = [(HAZARD_RAMP[0], tr("up to {bound}", bound=rate(limit))), (BAD, tr("over it"))]
        name = tr("{hazard}: zones of individual risk", hazard=hazard)
        layers[name] = over.astype(int), tr("Individual risk in a notional building"), keys
        for name, (classes, title, keys) in layers.items():
            levels = np.zeros(events.lattice.shape, dtype=np.uint8)
            levels.ravel()[events.cells.cells] = classes + 1
            yield MapLayer(name, title, keys, GridZones(levels, events.lattice).on(view))
