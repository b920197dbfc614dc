"""One hazard laid over one kind of objects, with all that their losses need."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from couloir.arrays import Bools, Floats, Ints, Records
from couloir.decision.zoning import DANGER_NAMES, Matrix
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.findings import Findings
from couloir.project.schema import Hazard, Site
from couloir.project.values import value_at
from couloir.risk.buildings import Impacts, building_risk
from couloir.risk.integration import Rule
from couloir.risk.ledger import Ledger
from couloir.risk.road_losses import RoadLosses
from couloir.risk.roads import road_risk
from couloir.study.inputs import Inputs
from couloir.study.laws import Laws
from couloir.study.matrices import matrix_of
from couloir.study.objects import Objects
from couloir.study.road_impacts import open_to_visitors, road_impacts
from couloir.study.scenarios import Scenarios, own_spatial_probabilities, spatial_probabilities


@dataclass(frozen=True)
class Exposure:
    """`hits` holds those of each scenario, and `ledger` turns them into risks. Events have NaN for `return_periods`.

    `covered` marks the places (buildings, or segments of road) that lie on all the hazard's maps. `danger` gives
    each object's level of danger.
    """

    objects: Objects
    return_periods: Floats
    hits: list[Records]
    covered: Bools
    ledger: Callable[[Rule], Ledger]
    danger: Callable[[Ledger], Ints]


def whole_objects(objects: Objects, places: Bools) -> Bools:
    """The objects all of whose places are marked."""
    if isinstance(objects, Buildings):
        return places
    if places.all():
        return np.ones(len(objects), dtype=bool)
    return ~np.isin(np.arange(len(objects)), objects.network.segments.line[~places])


def expose_to_scenarios(inputs: Inputs, site: Site, name: str, objects: Objects, scenarios: Scenarios) -> Exposure:
    hazard, laws = site.hazard[name], inputs.laws(site, name)
    found, overlays = Findings(), []
    if isinstance(objects, Buildings):
        with found.collecting():
            laws.require(objects.type_codes[1], objects.table.name)
    with found.collecting():
        general = spatial_probabilities(name, hazard, scenarios)
    with found.collecting():
        own = own_spatial_probabilities(hazard, scenarios, objects.table, objects.ids)
    for scenario in scenarios.all:
        with found.collecting():
            overlays.append(inputs.mapped[name].overlay(scenario.map, objects))
    found.stop_on_problems()

    residual = overlays.pop().hits["object"] if scenarios.all != scenarios.counted else np.zeros(0, dtype=int)
    hits = [overlay.hits for overlay in overlays]
    impacts: list[Impacts] = []
    losses: list[RoadLosses] = []
    for index, scenario in enumerate(scenarios.counted):
        spatial = np.nan_to_num(own[hits[index]["object"], index], nan=general[index])
        with found.collecting():
            if isinstance(objects, Roads):
                on_roads = road_impacts(site, name, scenario.name, laws, objects, hits[index], spatial, inputs.findings)
                losses.append(RoadLosses(objects, on_roads, partial(inputs.read_objects.detours, objects)))
            else:
                impacts.append(building_impacts(hazard, scenario.name, laws, objects, hits[index], spatial))
    found.stop_on_problems()

    if isinstance(objects, Roads):
        ledger = partial(road_risk, objects, losses, scenarios.frequencies)
    else:
        ledger = partial(building_risk, objects, impacts, scenarios.frequencies)
    covered = np.logical_and.reduce([overlay.covered for overlay in overlays])
    danger = partial(_danger, matrix_of(inputs.settings, laws.process), scenarios, residual, len(objects))
    return Exposure(objects, scenarios.return_periods, hits, covered, ledger, danger)


def _danger(matrix: Matrix, scenarios: Scenarios, residual: Ints, size: int, ledger: Ledger) -> Ints:
    danger = np.zeros(size, dtype=np.uint8)
    danger[residual] = DANGER_NAMES.index("residual")
    for column, return_period in enumerate(scenarios.return_periods):
        np.maximum.at(danger, ledger.object, matrix.danger(return_period)[ledger.level[:, column]])
    return danger


def building_impacts(
    hazard: Hazard, years: float, laws: Laws, buildings: Buildings, hits: Records, spatial: Floats
) -> Impacts:
    present = value_at(hazard.presence_factor, years, 1.0)
    present *= open_to_visitors(hazard, years) if buildings.kind == "facility" else 1
    codes, names = buildings.type_codes
    kinds, file = (codes[hits["object"]], names), buildings.table.name
    return Impacts(
        hits, spatial, laws.shares("damage", hits, kinds, file), laws.shares("lethality", hits, kinds, file), present
    )
