"""A hazard of events laid over one kind of objects."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from couloir.arrays import Ints, Records, max_by
from couloir.exposure.roads import Roads
from couloir.findings import InputError
from couloir.hazard.hits import HIT, from_values
from couloir.hazard.pieces import PIECE
from couloir.hazard.processes import LOW, Process
from couloir.language import tr
from couloir.project.schema import Site
from couloir.project.values import ALL_EVENTS
from couloir.risk.events import building_event_risk, road_event_risk
from couloir.risk.integration import Rule
from couloir.risk.ledger import Ledger
from couloir.risk.road_losses import RoadLosses
from couloir.study.event_maps import danger_levels
from couloir.study.exposures.scenarios import Exposure, building_impacts
from couloir.study.inputs import Inputs
from couloir.study.matrices import matrix_of
from couloir.study.models.events import places_of, target_key
from couloir.study.objects import Objects
from couloir.study.road_impacts import operation_of, road_impacts
from couloir.terrain.under import highest_under

_BLOCK_HIT = np.dtype([*PIECE.descr, ("diameter", np.float64), ("sine", np.float64)])


def expose_to_events(inputs: Inputs, site: Site, name: str, objects: Objects) -> Exposure:
    """It reads and checks everything. The model runs only when the ledger is asked for."""
    model, laws, footprints = inputs.simulated[name], inputs.laws(site, name), objects.footprints
    lattice, known = model.ground(site)
    if not isinstance(objects, Roads):
        if not footprints.is_area.any() or (footprints.located & ~footprints.is_area).any():
            raise InputError(
                tr(
                    "{footprints}: the blocks of '{name}' hit outlines, and this has points or no locations. Give "
                    "footprints, or set point_width = … in metres beside the file's name.",
                    footprints=footprints.name,
                    name=name,
                )
            )
        laws.require(objects.type_codes[1], objects.table.name)
    else:
        operation_of(site, name, ALL_EVENTS, model.process)

    def risk_from(impacts: Records) -> Ledger:
        hits, ones, rate = _hits(model.process, objects, impacts), np.ones(len(impacts)), model.rate(site)
        if not isinstance(objects, Roads):
            on_buildings = building_impacts(site.hazard[name], ALL_EVENTS, laws, objects, hits, ones)
            return building_event_risk(objects, on_buildings, impacts["event"], rate * impacts["weight"])
        hits["source"] = np.unique(impacts["event"], return_inverse=True)[1]
        on_roads = road_impacts(site, name, ALL_EVENTS, laws, objects, hits, ones, inputs.findings)
        losses = RoadLosses(objects, on_roads, lambda: inputs.read_objects.detours(objects))
        return road_event_risk(objects, losses, impacts["event"], rate * impacts["weight"])

    def ledger(rule: Rule) -> Ledger:
        # What it takes to retrace single events is large, so it is made again when asked for.
        again = partial(risk_from, model.events(site).impacts[target_key(objects)])
        return replace(again(), crowds=lambda: again().crowds(), event_losses=lambda: again().event_losses())

    def danger(ledger: Ledger) -> Ints:
        levels = danger_levels(model.events(site), model.rate(site), matrix_of(inputs.settings, model.process))
        return max_by(owner, highest_under(places_of(objects), lattice, levels, 0), len(objects)).astype(np.uint8)

    owner = objects.network.segments.line if isinstance(objects, Roads) else np.arange(len(objects))
    covered = highest_under(places_of(objects), lattice, ~known, 1) == 0
    return Exposure(objects, np.full(3, np.nan), [], covered, ledger, danger)


def _hits(process: Process, objects: Objects, impacts: Records) -> Records:
    hits = np.zeros(len(impacts), dtype=_BLOCK_HIT)
    classed = from_values(process, impacts["value"].astype(float), {})
    for name in HIT.names or ():
        hits[name] = classed[name]
    hits["level"] = np.maximum(hits["level"], LOW)  # a block that comes to rest against it
    hits["object"], hits["diameter"], hits["sine"] = impacts["place"], impacts["diameter"], impacts["sine"]
    if isinstance(objects, Roads):
        segments = objects.network.segments
        hits["segment"], hits["object"] = impacts["place"], segments.line[impacts["place"]]
        hits["first"] = hits["last"] = impacts["along"]
    elif objects.kind == "facility":
        # A block sweeps its diameter times the mean chord, which is π × area / perimeter.
        outline = shapely.length(shapely.convex_hull(objects.footprints.geometry))[impacts["place"]]
        hits["share"] = np.minimum(1, math.pi * impacts["diameter"] / outline)
    return hits
