"""The inputs of a project, read once for all its variants."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from couloir.arrays import Bools, Ints
from couloir.exposure.buildings import ATTRIBUTES, Buildings, read_buildings
from couloir.exposure.columns import Attributes
from couloir.files.grids import Grid
from couloir.files.reader import Memo, Reader, TableFile
from couloir.findings import Findings
from couloir.project import schema
from couloir.project.loading import Project, settings_of
from couloir.project.patches import Variants, fingerprint
from couloir.project.values import value_at
from couloir.risk.buildings import Impacts
from couloir.study.intensities import Intensities, files_of
from couloir.study.laws import Laws
from couloir.study.scenarios import Scenarios, own_spatial_probabilities, scenarios_of, spatial_probabilities
from couloir.terrain.footprints import Footprints


@dataclass(frozen=True)
class Exposure:
    """The impacts of one hazard's scenarios on the buildings.

    `covered` marks those that lie on all its maps, and `residual` lists those in its zone of residual hazard.
    """

    scenarios: Scenarios
    impacts: list[Impacts]
    covered: Bools
    residual: Ints


class Inputs:
    def __init__(self, project: Project, findings: Findings) -> None:
        self.settings, self.findings = settings_of(project), findings
        self.reader = Reader(project.path.parent, findings)
        self.reader.files[project.path.name] = project.path
        self.reader.settle_crs(self.settings.crs, self._files())
        self.hazards = {name: Intensities(name, each, self.reader) for name, each in self.settings.hazard.items()}
        self.variants = Variants(self.settings, lambda name, spec: self.hazards[name].layer_periods(spec), findings)
        self._memo = Memo()

    def dem(self) -> Grid | None:
        return self.reader.grid(self.settings.terrain.dem) if self.settings.terrain.dem else None

    def buildings(self, site: schema.Site) -> Buildings | None:
        if (section := site.buildings) is None:
            return None
        key = fingerprint(section.model_copy(update={"objects": {}}))
        buildings = self._memo(("buildings", key), lambda: self._read_buildings(section))
        return buildings.changed({name: entry.model_dump(exclude_none=True) for name, entry in section.objects.items()})

    def scenarios(self, site: schema.Site, name: str) -> Scenarios:
        return scenarios_of(name, site.hazard[name], self.hazards[name].process)

    def laws(self, site: schema.Site, name: str) -> Laws:
        return Laws(self.hazards[name].process, site.vulnerability)

    def exposure(self, site: schema.Site, name: str, buildings: Buildings) -> Exposure:
        hazard, scenarios, laws = site.hazard[name], self.scenarios(site, name), self.laws(site, name)
        table, found, overlays = buildings.table, Findings(), []
        with found.collecting():
            laws.require(buildings.type_codes[1], table.name)
        with found.collecting():
            general = spatial_probabilities(name, hazard, scenarios)
        with found.collecting():
            own = own_spatial_probabilities(name, hazard, scenarios, table, buildings.ids)
        for scenario in scenarios.all:
            with found.collecting():
                overlays.append(self.hazards[name].overlay(scenario.map, table, buildings.footprints))
        found.stop_on_problems()
        residual = overlays.pop().hits["object"] if scenarios.all != scenarios.counted else np.zeros(0, dtype=int)
        impacts = []
        for index, (scenario, overlay) in enumerate(zip(scenarios.counted, overlays, strict=True)):
            hits = overlay.hits
            impacts.append(
                Impacts(
                    hits,
                    np.nan_to_num(own[hits["object"], index], nan=general[index]),
                    laws.shares("damage", hits, buildings.type_codes, table.name),
                    laws.shares("lethality", hits, buildings.type_codes, table.name),
                    value_at(hazard.presence_factor, scenario.name, 1.0),
                )
            )
        return Exposure(scenarios, impacts, np.logical_and.reduce([overlay.covered for overlay in overlays]), residual)

    def _files(self) -> Iterator[TableFile | str]:
        if self.settings.terrain.dem:
            yield self.settings.terrain.dem
        for hazard in self.settings.hazard.values():
            yield from files_of(hazard)
        if self.settings.buildings:
            yield _table_file(self.settings.buildings)

    def _read_buildings(self, section: schema.Buildings) -> Buildings:
        table = self.reader.table(_table_file(section))
        geometry = np.full(len(table), None) if table.geometry is None else table.geometry
        footprints = self._memo(("footprints", table), lambda: Footprints(table.name, geometry, self.reader.crs))
        columns, defaults = (part.model_dump(exclude_none=True) for part in (section.columns, section.defaults))
        attributes = Attributes(table, "buildings", columns, defaults, self.findings)
        return read_buildings(table, footprints, attributes, section.types, self.findings)


def _table_file(section: schema.Buildings) -> TableFile:
    assert section.file
    columns = section.columns
    expected = (*ATTRIBUTES, *columns.model_dump(exclude_none=True).values())
    return TableFile(section.file, section.layer, expected, columns.id or "id", columns.x, columns.y, section.decimal)
