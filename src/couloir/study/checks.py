"""Reading every input of every variant, and saying what is wrong or doubtful about the objects and the maps."""

from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import pairwise, product

import numpy as np
import shapely

from couloir.arrays import Bools, Floats, Ints, Records, group_starts
from couloir.decision.choice import Variant
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.files.crs import FAR_M, far_apart
from couloir.findings import Findings, InputError, any_of, listing
from couloir.hazard.grid_map import GridMap
from couloir.hazard.hits import refuse_subscenarios
from couloir.hazard.maps import SpatialMap
from couloir.hazard.polygon_map import PolygonMap
from couloir.language import tr, trn
from couloir.project.map_schema import MapRef, members_of
from couloir.project.patches import variant_name
from couloir.project.schema import Site
from couloir.project.values import key_text, years_text
from couloir.study.doubts import doubt_settings, doubt_unused_rows
from couloir.study.event_maps import notional_shares
from couloir.study.exposures.hazards import expose
from couloir.study.exposures.scenarios import Exposure, whole_objects
from couloir.study.inputs import Inputs
from couloir.study.judgement_checks import check_judgements
from couloir.study.models.events import EventModel
from couloir.study.models.flows import Flows
from couloir.study.models.intensities import Intensities
from couloir.study.objects import Objects, require_locations, sections
from couloir.study.portfolio.base import ClaimsHazard
from couloir.study.recoveries import doubt_recoveries

Baseline = dict[tuple[str, str], Exposure]
_SLIVER = 1e-6


def check_inputs(inputs: Inputs) -> None:
    """Put every problem and doubt into the inputs' findings."""
    findings, variants = inputs.findings, inputs.variants
    baseline: Baseline = {}
    kinds: set[str] = set()
    for variant in variants.to_check():
        with findings.collecting():
            site, objects = variants.site(variant), {}
            for kind, section in sections(site).items():
                with findings.collecting():
                    objects[kind] = inputs.read_objects(kind, section)
                    kinds |= vulnerable_types(objects[kind])
                    _doubt_new_types(inputs, variant, site, objects[kind])
            if not variant:
                with findings.collecting():
                    _check_terrain(inputs, objects)
            for name in site.hazard:
                with findings.collecting():
                    _check_hazard(inputs, variant, site, name, objects, baseline)
    for model in inputs.screened.values():
        with findings.collecting():
            model.check(model.baseline)
            findings.problem(*_unknown_names(inputs, inputs.given, model.name, inputs.screened_objects()))
            for each in inputs.screened_objects().values():
                require_locations(each, key_text(("hazard", model.name)))
                _refuse_far(each, model.region.name, model.region.lattice.outline)
    for pair in variants.pairs():
        with findings.collecting():
            _check_pair(inputs, variants.site(pair))
    if not findings.problems:
        _check_moved_objects(inputs)
    check_judgements(inputs)
    if inputs.given.logo:
        with findings.collecting():
            inputs.reader.logo(inputs.given.logo)
    if not findings.problems:
        doubt_recoveries(inputs)
        doubt_unused_rows(inputs)
        doubt_settings(inputs, kinds)


def _doubt_new_types(inputs: Inputs, variant: Variant, site: Site, new: Objects) -> None:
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


def _check_pair(inputs: Inputs, site: Site) -> None:
    for name, hazard in site.hazard.items():
        for ref in hazard.intensity.values():
            maps = [inputs.mapped[name].spatial(each) for each in members_of(ref)]
            for each in maps if len(maps) > 1 else ():
                if isinstance(each, PolygonMap):
                    refuse_subscenarios(each.reached.records, [other.name for other in maps if other])


def _check_moved_objects(inputs: Inputs) -> None:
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


def vulnerable_types(objects: Objects) -> set[str]:
    structures = set(objects.values["structure"]) - {"none"} if isinstance(objects, Roads) else set()
    return {*objects.type_codes[1], *structures}


def _check_terrain(inputs: Inputs, objects: Mapping[str, Objects]) -> None:
    dem = inputs.dem()
    for each in objects.values():
        if dem and each.footprints.located.any():
            outline = dem.outline(inputs.reader.crs)
            _refuse_far(each, dem.name, outline)
            shapely.prepare(outline)
            if (
                beyond := each.footprints.located & ~shapely.intersects(outline, each.footprints.geometry)
            ).any() and not (inputs.simulated or inputs.flows):
                inputs.findings.note(
                    tr(
                        "Beyond the terrain model {dem}: {objects}. Intensity maps do not need it, so their risk is "
                        "assessed all the same.",
                        dem=dem.name,
                        objects=named(each, beyond),
                    )
                )


def _check_hazard(
    inputs: Inputs, variant: Variant, site: Site, name: str, objects: Mapping[str, Objects], baseline: Baseline
) -> None:
    found, maps, exposures = Findings(), [], []
    model = inputs.claims.get(name) or inputs.simulated.get(name) or inputs.flows.get(name)
    if isinstance(model, ClaimsHazard):
        objects = {kind: each for kind, each in objects.items() if kind == "building"}
    elif model:
        _check_model(inputs, site, model, objects)
    for scenario in () if model else inputs.scenarios(site, name).all:
        for ref in members_of(scenario.map):
            with found.collecting():
                if (spatial := inputs.mapped[name].spatial(ref)) is None and not sections(site):
                    raise InputError(
                        tr("hazard.{name} names a column of the objects, and the project has none.", name=name)
                    )
                inputs.mapped[name].doubt_map(ref, scenario.name)
                maps += [spatial] if spatial and spatial.bounds else []
    for each in objects.values():
        with found.collecting():
            _check_places(each, maps, inputs.findings)
        with found.collecting():
            exposures.append(expose(inputs, site, name, each))
    if objects and len(objects) == len(sections(site)):
        found.problem(*_unknown_names(inputs, site, name, objects))
    found.stop_on_problems()

    reached = any(len(hits) for exposure in exposures for hits in exposure.hits)
    if not (variant or model or reached) and any(exposure.covered.any() for exposure in exposures):
        inputs.findings.warn(reaches_nothing(name, objects))
    for exposure in exposures:
        before = baseline.setdefault((name, exposure.objects.kind), exposure)
        if not variant and not exposure.covered.all():
            beyond = named(exposure.objects, ~whole_objects(exposure.objects, exposure.covered))
            inputs.findings.warn(
                tr(
                    "Not assessed for '{name}', wholly or in part: {beyond}, with no location, beyond the edge of a "
                    "map or in a gap of it. What could be computed for them counts in the totals.",
                    name=name,
                    beyond=beyond,
                )
                + (" " + tr('If nothing arrives beyond it, add outside = "none" to the grid.')) * (not model)
            )
        fallen = np.zeros(len(before.objects), dtype=bool)
        if variant and not model and before is not exposure:
            fallen = _off_the_maps(inputs, name, exposure.objects.kind, inputs.variants.site(()), site)
        if variant and variant[0] in inputs.settings.outlook:
            if fallen.any() or _beyond(exposure) > _beyond(before) + 0.5:
                inputs.findings.warn(
                    tr(
                        "In the outlook {variant}, more objects lie beyond the maps of '{name}'.",
                        variant=variant[0],
                        name=name,
                    )
                )
        elif variant:
            _refuse_false_benefit(variant, name, before, exposure, inputs.findings)
            _refuse_uncovered(variant, name, before.objects, fallen)
        claims = inputs.claims.get(name)
        already = set(_weakening(before, claims, inputs.variants.site(()))) if variant else set()
        for text in _weakening(exposure, claims, site):
            if text not in already:
                inputs.findings.warn(
                    tr("'{name}' with {variant}: {text}", name=name, variant=variant_name(variant), text=text)
                    if variant
                    else f"'{name}': {text}"
                )


def _check_model(inputs: Inputs, site: Site, model: EventModel | Flows, objects: Mapping[str, Objects]) -> None:
    found = Findings()
    with found.collecting():
        outline = model.ground(site)[0].outline
        for each in objects.values():
            if each.footprints.located.any():
                _refuse_far(each, tr("the grids of '{model}'", model=model.name), outline)
    if isinstance(model, EventModel):
        with found.collecting():
            model.check_rate(site)
        with found.collecting():
            notional_shares(inputs.settings, inputs.laws(site, model.name), np.geomspace(1e-3, 1e6, 10))
    else:
        with found.collecting():
            inputs.scenarios(site, model.name)
    found.stop_on_problems()


def _unknown_names(inputs: Inputs, site: Site, name: str, objects: Mapping[str, Objects]) -> Iterator[str]:
    hazard, key = site.hazard[name], key_text(("hazard", name))
    known: list[Container[str]] = [group.ids for group in objects.values()]
    known += [inputs.read_objects.left_out(kind, section) for kind, section in sections(site).items()]
    if unknown := [each for each in hazard.objects if not any(each in ids for ids in known)]:
        yield tr("{key}.objects: no object has the id {names}.", key=key, names=listing(unknown))
    if shared := [each for each in hazard.objects if sum(each in group.ids for group in objects.values()) > 1]:
        yield tr(
            "{key}.objects: objects of several kinds have the id {names}. Give them ids of their own.",
            key=key,
            names=listing(shared),
        )
    column = hazard.spatial_probability_column
    if column and not any(group.table.find(column) for group in objects.values()):
        yield tr(
            "{key}.spatial_probability_column: no table of objects has a column '{column}'.", key=key, column=column
        )


def _check_places(objects: Objects, maps: list[SpatialMap], findings: Findings) -> None:
    footprints = objects.footprints
    if not maps:
        return
    if not footprints.located.any():
        raise InputError(
            tr(
                "{footprints} has no locations, so the map {map} cannot be laid over it. Add columns x and y, use a "
                "layer of footprints, or give the intensities as columns.",
                footprints=footprints.name,
                map=maps[0].name,
            )
        )
    boxes = [shapely.box(*each.bounds or ()) for each in maps]
    for each, box in zip(maps, boxes, strict=True):
        _refuse_far(objects, each.name, box)
    west, south, east, north = shapely.total_bounds(boxes) + np.array([-1, -1, 1, 1]) * FAR_M
    bounds = footprints.bounds
    stray = (bounds[:, 2] < west) | (bounds[:, 3] < south) | (bounds[:, 0] > east) | (bounds[:, 1] > north)
    if stray.any():
        say = findings.note if isinstance(objects, Roads) else findings.warn  # detours need the roads far around
        say(
            tr(
                "More than 10 km from {map}: {objects}. Check their coordinates.",
                map=maps[0].name,
                objects=named(objects, stray),
            )
        )


def _refuse_far(objects: Objects, name: str, ground: shapely.Geometry) -> None:
    footprints = objects.footprints
    if not len(footprints.tree.query(ground.envelope.buffer(FAR_M - 1e-3).envelope)):
        bounds = tuple(shapely.total_bounds(footprints.geometry))
        raise far_apart(footprints.name, bounds, name, ground.bounds)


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


def _weakening(exposure: Exposure, claims: ClaimsHazard | None, site: Site) -> Iterator[str]:
    periods = claims.baseline.periods if claims else exposure.return_periods
    maps = claims.intensities(site) if claims else exposure.hits
    for (frequent, first), (rare, second) in pairwise(zip(periods, maps, strict=False)):
        weaker = np.zeros(len(exposure.objects), dtype=bool)
        weaker[second < first if claims else _weaker(first, second)] = True
        if weaker.any():
            yield tr(
                "the {rare}-year scenario is weaker than the {frequent}-year one at {objects}. It is computed as "
                "given, though a rarer scenario should include the more frequent ones.",
                rare=years_text(rare),
                frequent=years_text(frequent),
                objects=named(exposure.objects, weaker),
            )


def _weaker(frequent: Records, rare: Records) -> Records:
    """The objects at which a source's highest class is lower in the rarer scenario."""
    hits, is_frequent = np.concatenate([rare, frequent]), np.arange(len(rare) + len(frequent)) >= len(rare)
    order = np.lexsort((is_frequent, -hits["level"], hits["object"], hits["source"]))
    highest = order[group_starts(hits["source"][order], hits["object"][order])]
    return hits["object"][highest[is_frequent[highest]]]


def named(objects: Objects, rows: Bools) -> str:
    count, ids = int(rows.sum()), listing(objects.ids[rows])
    if objects.kind == "building":
        return trn("{count:,} building ({ids})", "{count:,} buildings ({ids})", count, ids=ids)
    if objects.kind == "facility":
        return trn("{count:,} facility ({ids})", "{count:,} facilities ({ids})", count, ids=ids)
    return trn("{count:,} road ({ids})", "{count:,} roads ({ids})", count, ids=ids)


def reaches_nothing(hazard: str, kinds: Iterable[str]) -> str:
    return tr("The hazard '{hazard}' reaches no {kinds}.", hazard=hazard, kinds=any_of(map(tr, kinds)))
