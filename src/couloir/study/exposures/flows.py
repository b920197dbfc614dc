"""A simulated flow laid over one kind of objects. Its scenarios are made when first needed."""

from dataclasses import replace
from functools import partial

from couloir.arrays import Ints
from couloir.exposure.roads import Roads
from couloir.findings import Findings
from couloir.project.schema import Site
from couloir.project.values import key_text
from couloir.risk.fn_curve import joined
from couloir.risk.integration import Rule
from couloir.risk.ledger import Ledger
from couloir.risk.tail import EventLosses
from couloir.study.exposures.scenarios import Exposure, expose_to_scenarios
from couloir.study.inputs import Inputs
from couloir.study.models.events import places_of
from couloir.study.objects import Objects, require_locations
from couloir.study.road_impacts import operation_of
from couloir.study.scenarios import Scenarios, own_spatial_probabilities, spatial_probabilities
from couloir.terrain.under import highest_under


def expose_to_flows(inputs: Inputs, site: Site, name: str, objects: Objects) -> Exposure:
    model, scenarios, hazard, found = inputs.flows[name], inputs.scenarios(site, name), site.hazard[name], Findings()
    lattice, known = model.ground(site)
    require_locations(objects, key_text(("hazard", name)))
    with found.collecting():
        spatial_probabilities(name, hazard, scenarios)
        own_spatial_probabilities(hazard, scenarios, objects.table, objects.ids)
    with found.collecting():
        if isinstance(objects, Roads):
            for scenario in scenarios.counted:
                operation_of(site, name, scenario.name, model.process)
        else:
            inputs.laws(site, name).require(objects.type_codes[1], objects.table.name)
    found.stop_on_problems()
    exposed = partial(expose_to_scenarios, inputs, site, name, objects)

    def of_class(friction: int, weight: float = 1.0) -> Scenarios:
        own = (replace(each, map=replace(each.map, friction=friction)) for each in scenarios.all)  # type: ignore[type-var,call-arg]
        return Scenarios(tuple(replace(each, return_period=each.return_period / weight) for each in own), None)

    def ledger(rule: Rule) -> Ledger:
        """All objects share the friction, so each class makes events of its own."""
        mixed = exposed(scenarios).ledger(rule)
        if len(model.shifts) == 1:
            return mixed

        def apart(part: str) -> list:  # type: ignore[type-arg]
            own = ((n, getattr(exposed(of_class(n, weight)).ledger("step"), part)()) for n, weight in model.likely())
            return [replace(each, event=each.event * len(model.shifts) + friction) for friction, each in own]

        return replace(
            mixed,
            crowds=lambda: joined(apart("crowds")),
            event_losses=lambda: EventLosses.joined(apart("event_losses")),
        )

    def danger(_: Ledger) -> Ints:
        mapped = exposed(of_class(model.median))
        return mapped.danger(mapped.ledger("step"))

    covered = highest_under(places_of(objects), lattice, ~known, 1) == 0
    return Exposure(objects, scenarios.return_periods, [], covered, ledger, danger)
