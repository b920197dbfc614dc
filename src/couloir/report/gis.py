"""results.gpkg."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from couloir.arrays import Floats
from couloir.decision.choice import Variant
from couloir.decision.zoning import DANGER_NAMES, areas_of
from couloir.exposure.buildings import PLURAL
from couloir.exposure.roads import Roads
from couloir.files.paths import safe_name
from couloir.files.writers import Layer, write_layers
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.report import qgis
from couloir.report.overprint import Overprint
from couloir.study.objects import Objects
from couloir.study.results import Study


def write_geopackage(study: Study, marks: Mapping[Variant, list[Overprint]], path: Path) -> None:
    layers = {}
    for kind, objects in study.assessments[()].objects.items():
        layers[PLURAL[kind]] = _objects(study, objects)
    if roads := study.assessments[()].roads:
        layers |= _along_roads(study, roads)
    if () in study.danger:
        zones = study.danger[()].overall.zones
        table = pd.DataFrame({"danger": [DANGER_NAMES[level] for level in zones]}, dtype=object)
        layers["danger"] = Layer(table, np.array(list(zones.values()), dtype=object), qgis.danger_style())
        for variant in study.named:
            if variant in marks:
                layers[f"danger_with_{safe_name(variant_name(variant))}"] = _with_measures(study, marks[variant])
    site = study.assessments[()].site
    paths = [(name, path) for name, model in study.inputs.simulated.items() for path in model.events(site).sample_paths]
    if paths:
        table = pd.DataFrame(paths, columns=["hazard", "geometry"], dtype=object)
        layers["sample_paths"] = Layer(table[["hazard"]], table["geometry"].to_numpy(), qgis.path_style())
    for name, table in vars(study.screening).items():
        if len(table := table[table["geometry"].notna()]):
            shapes = table["geometry"].to_numpy()
            kind = ("marker", "line", "fill")[shapely.get_dimensions(shapes).max()]
            layers[f"screened_{name}"] = Layer(
                table.drop(columns="geometry").reset_index(drop=True), shapes, qgis.rank_style(kind)
            )
    layers["variants"] = Layer(study.results.variants)
    write_layers(path, layers, study.inputs.reader.crs)


def _side_by_side(table: pd.DataFrame, keys: list[str], columns: tuple[str, ...]) -> pd.DataFrame:
    """The baseline's rows, with these columns again for each further variant."""
    if (table["variant"] == BASELINE).all():
        return table.drop(columns="variant").reset_index(drop=True)
    by_variant = dict(list(table.groupby("variant", sort=False)))
    wide = by_variant.pop(BASELINE).drop(columns="variant").reset_index(drop=True)
    index = wide.set_index(keys).index
    further: dict[str, Floats] = {}
    for name, own in by_variant.items():
        figures = own.set_index(keys).reindex(index)
        for column in columns:
            title = f"{column}_{safe_name(name)}"
            further[title + "_" * (title.lower() in wide)] = figures[column].to_numpy()
    return wide.assign(**further)


def _objects(study: Study, objects: Objects) -> Layer:
    table = study.results.objects
    own = table["kind"] == objects.kind
    table = _side_by_side(table if own.all() else table[own], ["object"], ("risk", "individual_risk"))
    footprints, limit = objects.footprints, study.inputs.settings.decision.individual_limit
    if isinstance(objects, Roads):
        return Layer(table, footprints.geometry, qgis.object_style(limit, "line"))
    table = table.assign(value=objects.value, occupants=objects.occupants, presence=objects.presence)
    if study.inputs.settings.claims_alone:
        table = table.drop(columns=["occupants", "presence", "over_limit", "danger"]).dropna(axis=1, how="all")
    if not footprints.located.any():
        return Layer(table)
    geometry = footprints.geometry
    if footprints.is_area.any() and (points := footprints.located & ~footprints.is_area).any():
        # A GIS wants one kind of geometry in a layer, so points among footprints become squares of 1 m.
        geometry = geometry.copy()
        geometry[points] = shapely.buffer(geometry[points], 0.5, cap_style="square")
    kind = "fill" if footprints.is_area.any() else "marker"
    return Layer(table, geometry, None if study.inputs.settings.claims_alone else qgis.object_style(limit, kind))


def _along_roads(study: Study, roads: Roads) -> dict[str, Layer]:
    network, limit = roads.network, study.inputs.settings.decision.road_limit
    sections = _side_by_side(study.results.sections, ["route", "from_m"], ("risk",))
    layers = {"sections": Layer(sections, network.section_geometry, qgis.section_style(limit))}
    spots = study.results.hot_spots
    if len(spots := spots[(spots["variant"] == BASELINE) & spots["from_m"].notna()].drop(columns="variant")):
        route = pd.Index(network.route_names).get_indexer(spots["object"])
        points = network.points_at(route, ((spots["from_m"] + spots["to_m"]) / 2).to_numpy())
        layers["hot_spots"] = Layer(spots.reset_index(drop=True), points, qgis.hot_spot_style())
    return layers


def _with_measures(study: Study, marks: list[Overprint]) -> Layer:
    rows = [(mark.unprotected, mark.protected, mark.measure, mark.symbol, mark.ground) for mark in marks]
    for level, zone in study.danger[()].overall.zones.items():
        name = DANGER_NAMES[level]
        for mark in marks:
            zone = areas_of(shapely.difference(zone, mark.ground)) if mark.unprotected == name else zone
        rows += [] if zone.is_empty else [(name, name, "", "", zone)]
    table = pd.DataFrame(rows, columns=["unprotected", "protected", "measure", "symbol", "geometry"], dtype=object)
    style = qgis.overprint_style(sorted({(mark.symbol, mark.protected) for mark in marks}))
    return Layer(table.drop(columns="geometry"), table["geometry"].to_numpy(), style)
