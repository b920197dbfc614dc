"""What the report's map draws. Coordinates are metres from the map's south-west corner, to 0.1 m."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Bounds, Floats, Geometries
from couloir.decision.choice import Variant
from couloir.decision.zoning import DANGER_NAMES, GridZones, Zones
from couloir.files.grids import Grid
from couloir.files.lattice import Lattice
from couloir.hazard.layers import RESIDUAL
from couloir.language import tr
from couloir.project.schema import Site
from couloir.report.backdrop import PIXELS, MapLayer, Pictures, classes_picture, contours, relief, view_of
from couloir.report.flows import flow_layers
from couloir.report.network import network_layers
from couloir.report.overprint import Overprint
from couloir.report.portfolio import claims_layers
from couloir.report.screening import ranked_sections, screening_layers
from couloir.report.simulations import event_layers
from couloir.report.style import INTENSITY_COLOURS, MUTED, period_label
from couloir.report.terms import term
from couloir.study.results import Study
from couloir.terrain.elevation import read_elevation

_INTENSITY_LAYERS = 16


def map_data(
    study: Study,
    variants: Sequence[Variant],
    marks: Mapping[Variant, list[Overprint]],
    shown: Geometries,
    rest: Geometries,
    sections: Geometries,
) -> dict[str, Any] | None:
    """`shown` objects and `sections` can be clicked, and `rest` cannot. None if nothing has a place."""
    objects = study.inputs.screened_objects()
    lines = objects["road"].footprints.geometry if "road" in objects else sections
    ranked, ranks = ranked_sections(study, limits.REPORT_MAP_OBJECTS)
    if not study.inputs.hazards:
        rest = np.concatenate([rest, *(each.footprints.geometry for kind, each in objects.items() if kind != "road")])
        shown, rest = rest[: limits.REPORT_MAP_OBJECTS], rest[limits.REPORT_MAP_OBJECTS :]
    zones = [zone for each in variants if each in study.danger for zone in study.danger[each].overall.zones.values()]
    zones += [model.region.lattice.outline for model in study.inputs.screened.values()]
    zones += (
        [cells.outline]
        if study.network and study.network.setup.per_cell and (cells := study.network.setup.lattice)
        else []
    )
    everything = np.concatenate([shown, rest, lines, np.array(zones, dtype=object)])
    if not shapely.is_geometry(everything).any():
        return None
    # The map opens on the hazards, and takes in the objects around them.
    ground = shapely.box(*_padded(tuple(shapely.total_bounds(everything)), 0))
    near = shapely.box(*_padded(tuple(shapely.total_bounds(zones)), 0.12)) & ground if zones else ground
    focus = _padded(near.bounds, 0.02)
    view, whole = (view_of(bounds, study.inputs.reader.crs) for bounds in (focus, _padded(ground.bounds, 0.02)))
    origin = np.array(focus[:2])

    pictures, today = Pictures(), [*screening_layers(study, view), *network_layers(study, view)]
    by_variant = []
    for variant in variants:
        makers = (_intensity_layers, event_layers, claims_layers, flow_layers)
        layers = chain(*(make(study, variant, view) for make in makers), () if variant else today)
        grounds = {each.name: (pictures.number_of(each), {"title": each.title, "keys": each.keys}) for each in layers}
        symbols = [
            {
                "symbol": mark.symbol,
                "measure": mark.measure,
                "level": mark.protected,
                "shape": _areas(mark.ground, origin),
            }
            for mark in marks.get(variant, ())
        ]
        paths = _paths(study, study.assessments[variant].site, origin)
        by_variant.append({"grounds": grounds, "overprints": symbols, "mapped": variant in study.danger, **paths})
    unprotected = study.danger[()].overall.zones if () in study.danger else {}
    return {
        "focus": box_on_map(focus, origin),
        "view": box_on_map(view.outline.bounds, origin),
        "origin": origin.round(2).tolist(),
        "terrain": terrain_on_map(dem, study.inputs.reader.crs, focus, origin) if (dem := study.inputs.dem()) else None,
        "danger": {DANGER_NAMES[level]: _areas(zone, origin) for level, zone in sorted(unprotected.items())},
        "variants": by_variant,
        "pictures": pictures.addresses,
        "shapes": [None if shape is None else shape_on_map(shape, origin) for shape in shown],
        "sections": [_lines(section, origin) for section in sections],
        "ranked": [[_lines(row.geometry, origin), row.colour, row.text] for row in ranked.itertuples()],
        "ranks": ranks,
        "network": network_on_map(lines, origin),
        "rest": {"picture": _dots(rest, whole), "box": box_on_map(whole.outline.bounds, origin)} if len(rest) else None,
    }


def _intensity_layers(study: Study, variant: Variant, view: Lattice) -> Iterator[MapLayer]:
    intensities = study.danger[variant].intensities if variant in study.danger else {}
    keys = [(colour, term(name)) for name, colour in INTENSITY_COLOURS.items()]
    for hazard, years in [key for key in intensities if key[1] != RESIDUAL][:_INTENSITY_LAYERS]:
        name = tr("{hazard}: intensity, {years} years", hazard=hazard, years=period_label(years))
        yield MapLayer(name, tr("Intensity"), keys, _plainer(intensities[hazard, years], view).on(view))


def _paths(study: Study, site: Site, origin: Floats) -> dict[str, list[Any]]:
    """The barriers and dams, and a sample of the paths of blocks."""
    events = [model.events(site) for model in study.inputs.simulated.values()]
    dams = [
        lines
        for name, model in study.inputs.flows.items()
        for lines in model.setups.dam_lines(site.hazard[name]).values()
    ]
    groups = {
        "barrier_lines": [*(each.barrier_lines for each in events), *dams],
        "sample_paths": [each.sample_paths for each in events],
    }
    return {name: [part for lines in own for part in _lines(lines, origin)] for name, own in groups.items()}


def _plainer(zones: Zones, view: Lattice) -> Zones:
    """Without the detail that the picture cannot show."""
    if isinstance(zones, GridZones):
        return zones
    return replace(zones, geometry=shapely.simplify(zones.geometry, view.cell_area**0.5 / 4, preserve_topology=False))


def _padded(bounds: Bounds, share: float) -> Bounds:
    margin = max(30.0, share * max(bounds[2] - bounds[0], bounds[3] - bounds[1]))
    return bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin


def box_on_map(bounds: Bounds, origin: Floats) -> list[list[float]]:
    return (np.reshape(bounds, (2, 2)) - origin)[:, ::-1].round(2).tolist()


def terrain_on_map(dem: Grid, crs: str | None, focus: Bounds, origin: Floats) -> dict[str, Any] | None:
    outline = dem.outline(crs)
    ground = shapely.intersection(outline, shapely.box(*_padded(focus, 0.6)))
    if ground.area == 0:
        return None
    lattice = dem.upright(crs).around(ground.bounds)
    lattice = lattice.coarser(-(-max(lattice.shape) // PIXELS))
    elevation = read_elevation(dem, lattice)
    if min(lattice.shape) < 2 or np.isnan(elevation).all():
        return None
    step, lines = contours(elevation, lattice)
    return {
        "picture": relief(elevation, lattice),
        "box": box_on_map(lattice.outline.bounds, origin),
        "step": step,
        "contours": [_path(line, origin) for line in lines],
    }


def _path(line: shapely.Geometry, origin: Floats) -> list[list[float]]:
    """Leaflet wants y before x."""
    return (shapely.get_coordinates(line) - origin)[:, ::-1].round(1).tolist()


def _areas(zone: shapely.Geometry, origin: Floats) -> list[Any]:
    """Part by part, since simplifying thousands as one geometry takes minutes."""
    parts, tolerance = shapely.get_parts(zone), 0.25
    while shapely.get_num_coordinates(parts).sum() > limits.ZONE_EDGES:
        parts, tolerance = shapely.get_parts(shapely.simplify(parts, tolerance, preserve_topology=False)), 2 * tolerance
    return [[_path(ring, origin) for ring in shapely.get_rings(part)] for part in parts[~shapely.is_empty(parts)]]


def _lines(lines: shapely.Geometry | Geometries, origin: Floats) -> list[Any]:
    return [_path(part, origin) for part in shapely.get_parts(shapely.simplify(lines, 0.2))]


def network_on_map(lines: Geometries, origin: Floats) -> list[Any]:
    """All roads, as plainly as the page's size demands."""
    network = shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines))) if len(lines) else shapely.Point()
    for tolerance in (1, 4, 16, 64):
        if shapely.get_num_coordinates(network) > limits.ZONE_EDGES / 4:
            network = shapely.simplify(network, tolerance, preserve_topology=False)
    return _lines(network, origin) if len(lines) else []


def shape_on_map(shape: shapely.Geometry, origin: Floats) -> dict[str, Any]:
    if shapely.get_dimensions(shape) == 2:
        return {"area": _areas(shape, origin)}
    return {"point": _path(shape, origin)[0]}


def _dots(shapes: Geometries, view: Lattice) -> str:
    bounds = shapely.bounds(shapes[shapely.is_geometry(shapes)])
    column, row = view.to_cells((bounds[:, :2] + bounds[:, 2:]) / 2).astype(int).T
    dots = np.zeros(view.shape, dtype=np.uint8)
    dots[row, column] = 1
    return classes_picture(dots, [MUTED])
