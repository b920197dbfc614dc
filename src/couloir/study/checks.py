"""Reading every input of every variant, and saying what is wrong or doubtful about the objects and the maps."""

from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import pairwise

import numpy as np
import shapely

from couloir.arrays import Records, group_starts
from couloir.decision.choice import Variant
from couloir.exposure.roads import Roads
from couloir.files.crs import FAR_M, far_apart
from couloir.findings import Findings, InputError, any_of, listing
from couloir.hazard.hits import refuse_subscenarios
from couloir.hazard.maps import SpatialMap
from couloir.hazard.polygon_map import PolygonMap
from couloir.language import tr
from couloir.project.map_schema import members_of
from couloir.project.patches import variant_name
from couloir.project.schema import Site
from couloir.project.values import key_text, years_text
from couloir.study.doubts import doubt_settings, doubt_unused_rows
from couloir.study.event_maps import notional_shares
from couloir.study.exposures.hazards import expose
from couloir.study.exposures.scenarios import Exposure, whole_objects
from couloir.study.false_benefits import check_against_baseline, check_moved_objects, doubt_new_types
from couloir.study.inputs import Inputs
from couloir.study.judgement_checks import check_judgements
from couloir.study.models.events import EventModel
from couloir.study.models.flows import Flows
from couloir.study.objects import Objects, named, require_locations, sections
from couloir.study.portfolio.base import ClaimsHazard
from couloir.study.range_checks import check_ranges
from couloir.study.recoveries import doubt_recoveries

Baseline = dict[tuple[str, str], Exposure]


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
                    doubt_new_types(inputs, variant, site, objects[kind])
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
        check_ranges(inputs)
        check_moved_objects(inputs)
    check_judgements(inputs)
    if inputs.given.logo:
        with findings.collecting():
            inputs.reader.logo(inputs.given.logo)
    if not findings.problems:
        doubt_recoveries(inputs)
        doubt_unused_rows(inputs)
        doubt_settings(inputs, kinds)


def _check_pair(inputs: Inputs, site: Site) -> None:
    for name, hazard in site.hazard.items():
        for ref in hazard.intensity.values():
            maps = [inputs.mapped[name].spatial(each) for each in members_of(ref)]
            for each in maps if len(maps) > 1 else ():
                if isinstance(each, PolygonMap):
                    refuse_subscenarios(each.reached.records, [other.name for other in maps if other])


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
        if variant:
            check_against_baseline(inputs, variant, site, name, before, exposure, mapped=not model)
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


def reaches_nothing(hazard: str, kinds: Iterable[str]) -> str:
    return tr("The hazard '{hazard}' reaches no {kinds}.", hazard=hazard, kinds=any_of(map(tr, kinds)))
