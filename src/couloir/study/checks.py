"""Reading every input of every variant, and saying what is wrong or doubtful."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from couloir.arrays import Bools, Records, group_starts
from couloir.decision.choice import Variant
from couloir.exposure.buildings import Buildings
from couloir.files.crs import extent
from couloir.files.grids import Grid
from couloir.findings import Findings, InputError, counted, listing
from couloir.hazard.maps import SpatialMap
from couloir.project.loading import key_text
from couloir.project.map_schema import Lowest
from couloir.project.patches import variant_name
from couloir.project.schema import Site
from couloir.project.values import years_text
from couloir.study.inputs import Exposure, Inputs
from couloir.study.laws import falling_laws

_FAR_M = 10_000


def check_inputs(inputs: Inputs) -> None:
    """Put every problem and doubt into the inputs' findings."""
    findings, variants = inputs.findings, inputs.variants
    with findings.collecting():
        _check_terrain(inputs, inputs.dem())
    baseline: dict[str, tuple[Buildings, Exposure]] = {}
    kinds: set[str] = set()
    for variant in variants.to_check():
        with findings.collecting():
            site, buildings = variants.site(variant), None
            with findings.collecting():
                buildings = inputs.buildings(site)
                kinds |= set(buildings.type_codes[1] if buildings else ())
            for name in site.hazard:
                with findings.collecting():
                    _check_hazard(inputs, variant, site, name, buildings, baseline)
    for pair in variants.pairs():
        with findings.collecting():
            variants.site(pair)
    if not findings.problems:
        _check_unused_rows(inputs)
        _check_settings(inputs, kinds)


def _check_terrain(inputs: Inputs, dem: Grid | None) -> None:
    buildings = inputs.buildings(inputs.settings)
    if dem and buildings and buildings.footprints.located.any():
        outline = dem.outline(inputs.reader.crs)
        _refuse_far(buildings, dem.name, outline)
        beyond = buildings.footprints.located & ~shapely.intersects(outline, buildings.footprints.geometry)
        if beyond.any():
            inputs.findings.note(
                f"Beyond the terrain model {dem.name}: {_named(buildings, beyond)}. "
                "Their risk comes from the intensity maps, which do not need it."
            )


def _check_hazard(
    inputs: Inputs,
    variant: Variant,
    site: Site,
    name: str,
    buildings: Buildings | None,
    baseline: dict[str, tuple[Buildings, Exposure]],
) -> None:
    found, maps = Findings(), []
    for scenario in inputs.scenarios(site, name).all:
        for ref in scenario.map.maps if isinstance(scenario.map, Lowest) else [scenario.map]:
            with found.collecting():
                if (spatial := inputs.hazards[name].spatial(ref)) is None and inputs.settings.buildings is None:
                    raise InputError(f"hazard.{name} names a column of the buildings, and the project has none.")
                maps += [spatial] if spatial and spatial.bounds else []
    if buildings is None:
        found.stop_on_problems()
        return
    with found.collecting():
        _check_places(buildings, maps, inputs.findings)
    with found.collecting():
        exposure = inputs.exposure(site, name, buildings)
    found.stop_on_problems()

    if not variant:
        baseline[name] = buildings, exposure
        if not exposure.covered.all():
            inputs.findings.warn(
                f"Not assessed for '{name}', wholly or in part: {_named(buildings, ~exposure.covered)}, with no "
                'location or beyond the edge of a grid. If nothing arrives beyond it, add outside = "none" to the grid.'
            )
        if not any(len(impacts.hits) for impacts in exposure.impacts):
            inputs.findings.warn(f"The hazard '{name}' reaches no building.")
    elif name in baseline:
        _refuse_false_benefit(variant, name, baseline[name], buildings, exposure, inputs.findings)
    already = set(_weakening(*baseline[name])) if variant and name in baseline else set()
    for text in _weakening(buildings, exposure):
        if text not in already:
            inputs.findings.warn(f"'{name}'{f' with {variant_name(variant)}' * bool(variant)}: {text}")


def _check_places(buildings: Buildings, maps: list[SpatialMap], findings: Findings) -> None:
    footprints = buildings.footprints
    if not maps:
        return
    if not footprints.located.any():
        raise InputError(
            f"{footprints.name} has no locations, so the map {maps[0].name} cannot be laid over it. "
            "Add columns x and y, use a layer of footprints, or give the intensities as columns."
        )
    boxes = [shapely.box(*each.bounds or ()) for each in maps]
    for each, box in zip(maps, boxes, strict=True):
        _refuse_far(buildings, each.name, box)
    west, south, east, north = shapely.total_bounds(boxes) + np.array([-1, -1, 1, 1]) * _FAR_M
    bounds = footprints.bounds
    stray = (bounds[:, 2] < west) | (bounds[:, 3] < south) | (bounds[:, 0] > east) | (bounds[:, 1] > north)
    if stray.any():
        findings.warn(f"More than 10 km from {maps[0].name}: {_named(buildings, stray)}. Check their coordinates.")


def _refuse_far(buildings: Buildings, name: str, ground: shapely.Geometry) -> None:
    footprints = buildings.footprints
    if not len(footprints.tree.query(ground.envelope.buffer(_FAR_M - 1e-3).envelope)):
        bounds = tuple(shapely.total_bounds(footprints.geometry))
        raise InputError(
            f"{footprints.name} {extent(bounds)} and {name} {extent(ground.bounds)} lie 10 km or more apart. "
            "Check their coordinate systems (Swiss LV03 is EPSG:21781, LV95 is EPSG:2056), and the order of x and y."
        )


def _refuse_false_benefit(
    variant: Variant,
    name: str,
    baseline: tuple[Buildings, Exposure],
    buildings: Buildings,
    exposure: Exposure,
    findings: Findings,
) -> None:
    """A building that falls off a measure's map would seem protected."""
    before, unprotected = baseline
    rows = np.arange(len(before)) if before.ids is buildings.ids else buildings.ids.get_indexer(before.ids)
    if (rows < 0).any():
        findings.warn(
            f"With {variant_name(variant)}, {_named(before, rows < 0)} no longer exist: that counts as benefit."
        )
    reached = np.zeros(len(before), dtype=bool)
    for impacts in unprotected.impacts:
        reached[impacts.hits["object"]] = True
    lost = reached & unprotected.covered & (rows >= 0) & ~exposure.covered[rows]
    if lost.any():
        raise InputError(
            f"The maps of '{name}' with {variant_name(variant)} do not cover {_named(before, lost)}, reached without "
            'it. Extend the grids, or add outside = "none" to them if nothing arrives beyond their edge.'
        )


def _weakening(buildings: Buildings, exposure: Exposure) -> Iterator[str]:
    scenarios = zip(exposure.scenarios.counted, exposure.impacts, strict=True)
    for (frequent, first), (rare, second) in pairwise(scenarios):
        weaker = np.zeros(len(buildings), dtype=bool)
        weaker[_weaker(first.hits, second.hits)] = True
        if weaker.any():
            yield (
                f"the {years_text(rare.name)}-year scenario is weaker than the {years_text(frequent.name)}-year one at "
                f"{_named(buildings, weaker)}. It is computed as given, though a rarer scenario should include the "
                "more frequent ones."
            )


def _weaker(frequent: Records, rare: Records) -> Records:
    """The objects at which a source's highest class is lower in the rarer scenario."""
    hits, is_frequent = np.concatenate([rare, frequent]), np.arange(len(rare) + len(frequent)) >= len(rare)
    order = np.lexsort((is_frequent, -hits["level"], hits["object"], hits["source"]))
    highest = order[group_starts(hits["source"][order], hits["object"][order])]
    return hits["object"][highest[is_frequent[highest]]]


def _check_unused_rows(inputs: Inputs) -> None:
    layers = [layer for hazard in inputs.hazards.values() for layer in hazard.baseline_layers()]
    for layer in layers:
        taken = np.concatenate([other.rows for other in layers if other.polygons.name == layer.polygons.name])
        if len(left := layer.others[~layer.others.index.isin(taken)]):
            inputs.findings.warn(
                f"{layer.polygons.name} also holds {counted(len(left), 'polygon')} of {listing(sorted(set(left)))}, "
                "which no hazard of the project takes. Their risk is not in the results."
            )
        if len(np.unique(taken)) < len(taken):
            inputs.findings.note(f"Polygons of {layer.polygons.name} serve more than one hazard or scenario.")


def _check_settings(inputs: Inputs, kinds: set[str]) -> None:
    settings, findings = inputs.settings, inputs.findings
    processes = {hazard.process.name for hazard in inputs.hazards.values()}
    if any(name.endswith("flood") for name in processes):
        processes |= {"flood"} | ({"static_flood", "dynamic_flood"} if "flood" in processes else set())
    sites: dict[tuple[str, ...], Site] = {(): settings}
    sites |= {("measure", name): measure for name, measure in settings.measure.items()}
    for owner, site in sites.items():
        for key in falling_laws(site.vulnerability):
            findings.warn(f"{key_text(owner) + '.' if owner else ''}{key} falls as the intensity rises.")
        for process, entries in site.vulnerability.items():
            for kind in entries:
                if process not in processes or kind not in kinds:
                    lacking = f"hazard of the process {process}" if process not in processes else "object of that type"
                    key = key_text((*owner, "vulnerability", process, kind))
                    findings.warn(f"{key} has no effect: the project has no {lacking}.")
    if settings.currency != "CHF":
        say = findings.note if "value_of_life" in settings.risk.model_fields_set else findings.warn
        say(
            f"Published defaults, such as the value of a life, are in CHF and are not converted to {settings.currency}."
        )
    yearly = [name for name, measure in settings.measure.items() if measure.investment is None]
    if yearly and settings.decision.budget is not None:
        findings.note(f"The budget caps investments, and {listing(yearly)} has only a yearly cost.")
    for name, hazard in settings.hazard.items():
        if hazard.onset_return_period and settings.risk.integration == "step":
            findings.note(f"The onset of '{name}' bears on the linear and power totals only, not on the step rule.")


def _named(buildings: Buildings, rows: Bools) -> str:
    return f"{counted(rows.sum(), 'building')} ({listing(buildings.ids[rows])})"
