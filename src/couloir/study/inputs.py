"""The inputs of a project, read once for all its variants."""

from collections.abc import Iterator

from couloir.files.grids import Grid
from couloir.files.reader import Reader, TableFile
from couloir.findings import Findings
from couloir.project.loading import Project, settings_of
from couloir.project.patches import Variants
from couloir.project.schema import Site
from couloir.study.intensities import Intensities, files_of
from couloir.study.laws import Laws
from couloir.study.objects import ObjectReader, Objects, sections, table_file
from couloir.study.scenarios import Scenarios, scenarios_of


class Inputs:
    def __init__(self, project: Project, findings: Findings) -> None:
        self.settings, self.findings = settings_of(project), findings
        self.reader = Reader(project.path.parent, findings)
        self.reader.files[project.path.name] = project.path
        self.reader.settle_crs(self.settings.crs, self._files())
        self.hazards = {name: Intensities(name, each, self.reader) for name, each in self.settings.hazard.items()}
        self.variants = Variants(self.settings, lambda name, spec: self.hazards[name].layer_periods(spec), findings)
        self.read_objects = ObjectReader(self.settings, self.reader)

    def dem(self) -> Grid | None:
        return self.reader.grid(self.settings.terrain.dem) if self.settings.terrain.dem else None

    def objects(self, site: Site) -> dict[str, Objects]:
        """By kind: `building`, `facility`, `road`."""
        return {kind: self.read_objects(kind, section) for kind, section in sections(site).items()}

    def scenarios(self, site: Site, name: str) -> Scenarios:
        return scenarios_of(name, site.hazard[name], self.hazards[name].process)

    def laws(self, site: Site, name: str) -> Laws:
        return Laws(self.hazards[name].process, site.vulnerability)

    def _files(self) -> Iterator[TableFile | str]:
        if self.settings.terrain.dem:
            yield self.settings.terrain.dem
        for hazard in self.settings.hazard.values():
            yield from files_of(hazard)
        for kind, section in sections(self.settings).items():
            yield table_file(kind, section)
