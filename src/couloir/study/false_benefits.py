"""Variants that would seem to protect what has only left their maps, or changed its value unasked."""

from itertools import product

import numpy as np
import shapely

from couloir.arrays import Bools, Floats, Ints
from couloir.decision.choice import Variant
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.findings import Findings, InputError
from couloir.hazard.grid_map import GridMap
from couloir.language import tr
from couloir.project.map_schema import MapRef, members_of
from couloir.project.patches import variant_name
from couloir.project.schema import Site
from couloir.study.exposures.scenarios import Exposure, whole_objects
from couloir.study.inputs import Inputs
from couloir.study.models.intensities import Intensities
from couloir.study.objects import Objects, named, sections

_SLIVER = 1e-6


def check_against_baseline(
    inputs: Inputs, variant: Variant, site: Site, name: str, before: Exposure, after: Exposure, *, mapped: bool
) -> None:
    """Objects beyond a variant's maps stop a measure, and get a warning in an outlook."""
    fallen = np.zeros(len(before.objects), dtype=bool)
    if mapped and before is not after:
        fallen = _off_the_maps(inputs, name, after.objects.kind, inputs.variants.site(()), site)
    if variant[0] not in inputs.settings.outlook:
        _refuse_false_benefit(variant, name, before, after, inputs.findings)
        _refuse_uncovered(variant, name, before.objects, fallen)
    elif fallen.any() or _beyond(after) > _beyond(before) + 0.5:
        inputs.findings.warn(
            tr("In the outlook {variant}, more objects lie beyond the maps of '{name}'.", variant=variant[0], name=name)
        )


def check_moved_objects(inputs: Inputs) -> None:
    """One measure may move an object beyond the grid of another."""
    variants, measures = inputs.variants, inputs.settings.measure
    base = variants.site(())
    sites = {each: variants.site(each) for each in variants.to_check()[1:] if each[0] in measures}
    places = {kind: each.footprints for kind, each in inputs.objects(base).items()}
    moved = {
        variant: [kind for kind, each in inputs.objects(site).items() if each.footprints is not places[kind]]
        for variant, site in sites.items()
    }
    for first, second, name in product(filter(moved.get, sites), sites, inputs.mapped):
        both = tuple(each for each in measures if each in (*first, *second))
        if both == first or not variants.allowed(both):
            continue
        if sites[second].hazard[name].intensity != base.hazard[name].intensity:
            with inputs.findings.collecting():
                for kind in moved[first]:
                    fallen = _off_the_maps(inputs, name, kind, sites[first], variants.site(both))
                    _refuse_uncovered(both, name, inputs.objects(sites[first])[kind], fallen)


def doubt_new_types(inputs: Inputs, variant: Variant, site: Site, new: Objects) -> None:
    """A patch that retypes a whole category also changes the defaults that its buildings take."""
    given, section = sections(inputs.settings)[new.kind], sections(site)[new.kind]
    if not isinstance(new, Buildings) or (section.types, section.defaults.type) == (given.types, given.defaults.type):
        return
    old = inputs.read_objects(new.kind, given)
    rows = old.ids.get_indexer(new.ids)
    other = [getattr(old, name)[rows] != getattr(new, name) for name in ("value", "occupants", "presence")]
    if (changed := (rows >= 0) & (old.type[rows] != new.type) & np.any(other, axis=0)).any():
        inputs.findings.warn(
            tr(
                "With {variant}, the new type comes with another value, occupants or presence for {objects}. To keep "
                "them, repeat them under defaults_by_type.",
                variant=variant_name(variant),
                objects=named(new, changed),
            )
        )


def _refuse_false_benefit(variant: Variant, name: str, before: Exposure, after: Exposure, findings: Findings) -> None:
    """An object that falls off a measure's map would seem protected."""
    old, new = before.objects, after.objects
    rows = new.ids.get_indexer(old.ids)
    if (rows < 0).any():
        findings.warn(
            tr(
                "With {variant}, what no longer exists counts as benefit: {objects}.",
                variant=variant_name(variant),
                objects=named(old, rows < 0),
            )
        )
    if (added := ~new.ids.isin(old.ids)).any():
        findings.warn(
            tr(
                "With {variant}, the risk of what is new counts against it: {objects}.",
                variant=variant_name(variant),
                objects=named(new, added),
            )
        )
    if new.footprints is not old.footprints and _beyond(after) > _beyond(before) + 0.5:
        raise InputError(
            tr(
                "With {variant}, more of {objects} lies beyond the maps of '{name}', and would seem safe. Extend the "
                'grids, or add outside = "none" to them.',
                variant=variant_name(variant),
                objects=named(new, ~whole_objects(new, after.covered)),
                name=name,
            )
        )
    if not before.hits:
        if _beyond(after) > _beyond(before) + 0.5:
            raise InputError(
                tr(
                    "The grids of '{name}' with {variant} cover fewer objects. Extend them.",
                    name=name,
                    variant=variant_name(variant),
                )
            )
        return
    hits = np.concatenate(before.hits)
    if isinstance(old, Roads) and isinstance(new, Roads) and old.network is new.network:
        fallen = (before.covered & ~after.covered)[hits["segment"]]
    else:
        fallen = whole_objects(old, before.covered) & (rows >= 0) & ~whole_objects(new, after.covered)[rows]
        fallen = fallen[hits["object"]]
    _refuse_uncovered(variant, name, old, np.isin(np.arange(len(old)), hits["object"][fallen]))


def _off_the_maps(inputs: Inputs, name: str, kind: str, before: Site, after: Site) -> Bools:
    """The objects that a scenario reaches before, and of which its map covers less after."""
    old, new = (inputs.read_objects(kind, sections(site)[kind]) for site in (before, after))
    model, rows, fallen = inputs.mapped[name], new.ids.get_indexer(old.ids), np.zeros(len(old), dtype=bool)
    for scenario in inputs.scenarios(before, name).counted:
        ref = after.hazard[name].intensity[scenario.name]
        if ref == scenario.map and new.footprints is old.footprints:
            continue
        was, now = model.overlay(scenario.map, old), model.overlay(ref, new)
        reached = was.hits["object"]
        if isinstance(old, Roads) and isinstance(new, Roads) and old.network is new.network:
            fallen[reached[(was.covered & ~now.covered)[was.hits["segment"]]]] = True
            continue
        doubtful = np.unique(reached[((rows >= 0) & ~whole_objects(new, now.covered)[rows])[reached]])
        whole = whole_objects(old, was.covered)[doubtful]
        fallen[doubtful[whole]] = True
        edge = doubtful[~whole]
        lost = _share_on(model, scenario.map, old, edge) - _share_on(model, ref, new, rows[edge])
        fallen[edge[lost > _SLIVER]] = True
    return fallen


def _share_on(model: Intensities, ref: MapRef, objects: Objects, rows: Ints) -> Floats:
    """The share of each of these objects that lies on the map."""
    part = whole = objects.footprints.geometry[rows]
    for each in map(model.spatial, members_of(ref)):
        if len(rows) and isinstance(each, GridMap) and not each.bounded:
            part = shapely.intersection(part, each.grid.outline(each.crs))
    size = shapely.length if isinstance(objects, Roads) else shapely.area
    return np.divide(size(part), size(whole), out=np.zeros(len(rows)), where=size(whole) > 0)


def _refuse_uncovered(variant: Variant, name: str, objects: Objects, fallen: Bools) -> None:
    if fallen.any():
        raise InputError(
            tr(
                "The maps of '{name}' with {variant} do not cover {lost}, reached without it. Extend the grids, or "
                'add outside = "none" to them if nothing arrives beyond their edge.',
                name=name,
                variant=variant_name(variant),
                lost=named(objects, fallen),
            )
        )


def _beyond(exposure: Exposure) -> float:
    """How many buildings, or metres of road, are not on the maps."""
    objects = exposure.objects
    return float((~exposure.covered * (objects.network.segments.length if isinstance(objects, Roads) else 1)).sum())
