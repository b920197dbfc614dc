"""The danger maps of a project's variants."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Bounds, Ints
from couloir.decision.choice import Variant
from couloir.decision.zoning import GridZones, PolygonZones, Zones, highest
from couloir.files.lattice import Lattice
from couloir.files.reader import Memo
from couloir.findings import listing
from couloir.hazard.events import Events
from couloir.hazard.grid_map import GridMap
from couloir.hazard.lowest import lowest_polygons
from couloir.hazard.maps import SpatialMap
from couloir.hazard.polygon_map import PolygonMap
from couloir.language import tr
from couloir.project.map_schema import MapRef, members_of
from couloir.project.patches import variant_name
from couloir.project.schema import Site
from couloir.study.assessment import Assessment
from couloir.study.event_maps import danger_levels, intensity_classes
from couloir.study.inputs import Inputs
from couloir.study.matrices import matrix_of
from couloir.study.scenarios import Scenario

_MARGIN_M = 200.0


@dataclass(frozen=True, eq=False)
class Danger:
    """A variant's danger map, and the intensity classes behind it by hazard and return period.

    `complete` is false if a hazard has no map, or if only the objects' surroundings are read.
    """

    by_hazard: Mapping[str, Zones]
    overall: Zones
    intensities: Mapping[tuple[str, float], Zones]
    complete: bool


class DangerMapper:
    """Polygons give an exact danger map. With any grid, it is made on the finest one's cells, over all the maps."""

    def __init__(self, inputs: Inputs, objects: Bounds | None) -> None:
        self._inputs, self._memo = inputs, Memo()
        sites = [inputs.variants.site(variant) for variant in inputs.variants.to_check()]
        self._baseline = sites[0]
        maps = [each for site in sites for name in site.hazard for each in self._all_maps(site, name) if each]
        self.lattice: Lattice | None = None
        self._whole = self._possible = True
        crs = inputs.reader.crs
        grids = {each.name: each.grid.upright(crs) for each in maps if isinstance(each, GridMap)}
        simulated = {name: model.ground(self._baseline)[0] for name, model in inputs.simulated.items()}
        if grids or simulated:
            extents = [each.bounds for each in maps if each.bounds] + [
                each.outline.bounds for each in simulated.values()
            ]
            self._choose_lattice(grids | simulated, extents, objects)
            turned = {each.name: each.grid.lattice for each in maps if isinstance(each, GridMap)}
            self._note_alignment(turned | simulated)

    def __call__(self, site: Site) -> Danger | None:
        # A measure that says "none" does not make a map of a hazard that has none.
        sites = site, self._baseline
        zoned = [name for name in site.hazard if name not in self._inputs.claims]
        mapped = [name for name in zoned if all(all(self._all_maps(each, name)) for each in sites)]
        if not mapped or not self._possible:
            return None
        if unmapped := [name for name in zoned if name not in mapped]:
            self._inputs.findings.warn(
                tr("The danger map lacks {names}, whose intensities are columns.", names=listing(unmapped))
            )
        keys: dict[str, Hashable] = {}
        made = {}
        for name in mapped:
            if model := self._inputs.simulated.get(name):
                keys[name] = model.events(site), model.rate(site)
                made[name] = self._memo(
                    keys[name], partial(self._of_events, name, model.events(site), model.rate(site))
                )
            else:
                scenarios = self._inputs.scenarios(site, name).all
                keys[name] = name, scenarios
                made[name] = self._memo(keys[name], partial(self._of_hazard, name, scenarios))
        by_hazard = {name: zones for name, (zones, _) in made.items()}
        overall = self._memo(tuple(keys.values()), lambda: highest(list(by_hazard.values())))
        intensities = {(name, years): zones for name in made for years, zones in made[name][1].items()}
        return Danger(by_hazard, overall, intensities, self._whole and not unmapped)

    def _members(self, name: str, ref: MapRef) -> list[SpatialMap | None]:
        """The maps of which a scenario takes the lowest."""
        return [self._inputs.mapped[name].spatial(each) for each in members_of(ref)]

    def _all_maps(self, site: Site, name: str) -> list[SpatialMap | None]:
        refs = self._inputs.mapped[name].maps(site).values() if name in self._inputs.mapped else ()
        return [each for ref in refs for each in self._members(name, ref)]

    def _intensity(self, name: str, ref: MapRef) -> Zones:
        maps = self._members(name, ref)
        polygons = [each for each in maps if isinstance(each, PolygonMap)]
        if len(polygons) == len(maps):
            reached = (polygons[0] if len(maps) == 1 else lowest_polygons(polygons)).reached
            return PolygonZones(reached.geometry, reached.records["level"])
        if self.lattice and any(isinstance(each, GridMap) for each in maps):
            return GridZones(
                reduce(np.minimum, (self._levels(each, self.lattice) for each in maps if each)), self.lattice
            )
        return PolygonZones(np.empty(0, dtype=object), np.empty(0, dtype=np.uint8))

    def _of_hazard(self, name: str, scenarios: Sequence[Scenario]) -> tuple[Zones, dict[float, Zones]]:
        matrix = matrix_of(self._inputs.settings, self._inputs.hazards[name].process)
        intensities = {each.name: self._intensity(name, each.map) for each in scenarios}
        dangers = (
            replace(intensities[each.name], levels=matrix.danger(each.return_period)[intensities[each.name].levels])
            for each in scenarios
        )
        return reduce(lambda first, second: highest([first, second]), dangers), intensities

    def _of_events(self, name: str, events: Events, rate: float) -> tuple[Zones, dict[float, Zones]]:
        lattice, matrix = self.lattice, matrix_of(self._inputs.settings, self._inputs.hazards[name].process)
        assert lattice

        def zones(levels: Ints) -> Zones:
            return GridZones(GridZones(levels, events.lattice).on(lattice), lattice)

        classes = intensity_classes(events, rate, matrix.return_periods)
        return zones(danger_levels(events, rate, matrix)), {years: zones(each) for years, each in classes.items()}

    def _levels(self, intensity_map: SpatialMap, lattice: Lattice) -> Ints:
        return self._memo(intensity_map, lambda: intensity_map.levels_on(lattice))

    def _choose_lattice(self, grids: Mapping[str, Lattice], extents: Sequence[Bounds], objects: Bounds | None) -> None:
        findings = self._inputs.findings
        cells = min(grids.values(), key=lambda lattice: lattice.cell_area)
        everything = shapely.box(*shapely.total_bounds(shapely.box(*np.transpose(extents))))
        lattice = cells.around(everything.bounds)
        if lattice.width * lattice.height > limits.WINDOW_CELLS:
            self._whole = False
            near = shapely.box(*objects).buffer(_MARGIN_M).envelope & everything if objects else everything
            lattice = lattice if near.is_empty else cells.around(near.bounds)
            self._possible = lattice.width * lattice.height <= limits.WINDOW_CELLS
            if self._possible:
                findings.note(
                    tr(
                        "The maps span more than {limit:,} cells, so the danger map covers only the objects' "
                        "surroundings, and no danger areas are given. The risks are not affected.",
                        limit=limits.WINDOW_CELLS,
                    )
                )
            else:
                findings.note(
                    tr(
                        "The maps span more than {limit:,} cells, so the danger map is not made, and no danger areas "
                        "are given. The risks are not affected.",
                        limit=limits.WINDOW_CELLS,
                    )
                )
        self.lattice = lattice

    def _note_alignment(self, grids: Mapping[str, Lattice]) -> None:
        cells = self.lattice
        if cells and (other := sorted(name for name, each in grids.items() if not cells.offset_in(each))):
            self._inputs.findings.note(
                tr(
                    "For the danger map, {names} is aligned to north-up cells of {side:.6g} m by nearest cell. "
                    "Objects are laid over each grid's own cells.",
                    names=listing(other),
                    side=cells.cell_area**0.5,
                )
            )


def danger_maps(inputs: Inputs, assessments: dict[Variant, Assessment], named: list[Variant]) -> dict[Variant, Danger]:
    if inputs.settings.claims_alone:
        return {}
    footprints = [each.footprints for each in assessments[()].objects.values()]
    placed = np.concatenate([[], *(each.geometry[each.located] for each in footprints)])
    mapper = DangerMapper(inputs, tuple(shapely.total_bounds(placed)) if len(placed) else None)
    cells = np.prod(mapper.lattice.shape) if mapper.lattice else 1
    variants = list(assessments)[: max(len(named), 2 * limits.WINDOW_CELLS // cells)]
    if len(variants) < len(assessments):
        names = ", ".join(map(variant_name, variants))
        inputs.findings.note(tr("The grids are large, so danger maps are made only for {names}.", names=names))
    maps = {variant: mapper(assessments[variant].site) for variant in variants}
    return {variant: danger for variant, danger in maps.items() if danger}
