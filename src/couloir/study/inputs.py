"""The inputs of a project, read once for all its variants."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations

from couloir import limits
from couloir.exposure.buildings import PLURAL
from couloir.files.grids import Grid
from couloir.files.reader import Reader, TableFile
from couloir.findings import Findings
from couloir.project.loading import Key, Project, settings_of
from couloir.project.patches import Variants
from couloir.project.schema import Site
from couloir.study.effort import Effort
from couloir.study.event_models import EVENT_MODELS, EventModel
from couloir.study.intensities import Intensities, files_of
from couloir.study.laws import Laws
from couloir.study.objects import ObjectReader, Objects, sections, table_file
from couloir.study.scenarios import Scenarios, scenarios_of


def _shapes_objects(key: Key) -> bool:
    if key[0] not in PLURAL.values():
        return False
    return key[-1] == "width" or (
        key[1] not in ("objects", "ranges")
        and (not str(key[1]).startswith("defaults") or key[-1] in ("type", "structure"))
    )


class Inputs:
    """`hazards` holds them all, and `mapped` and `simulated` those of scenarios and of events."""

    def __init__(self, project: Project, findings: Findings, effort: Effort) -> None:
        self.settings, self.findings = settings_of(project), findings
        self.effort = replace(effort, seed=self.settings.seed) if effort.seed is None else effort
        self.reader = Reader(project.path.parent, findings)
        self.reader.files[project.path.name] = project.path
        hazards = self.settings.hazard
        folders = (self.reader.grid_in(each.rockyfor3d, "dem") for each in hazards.values() if each.rockyfor3d)
        self._dem = next(chain(self.settings.terrain.files, folders), None)
        self.reader.settle_crs(self.settings.crs, self._files())
        self.mapped = {
            name: Intensities(name, each, self.reader) for name, each in hazards.items() if each.model == "scenarios"
        }
        self.simulated: dict[str, EventModel] = {
            name: EVENT_MODELS[each.model](name, self._dem, self.reader, self.effort, self._all_objects)
            for name, each in hazards.items()
            if name not in self.mapped
        }
        self.hazards: dict[str, Intensities | EventModel] = {
            name: self.mapped.get(name) or self.simulated[name] for name in hazards
        }
        self.variants = Variants(self.settings, lambda name, spec: self.mapped[name].layer_periods(spec), findings)
        self.read_objects = ObjectReader(self.settings, self.reader)

    def dem(self) -> Grid | None:
        return self.reader.grid(self._dem) if self._dem else None

    def objects(self, site: Site) -> dict[str, Objects]:
        """By kind: `building`, `facility`, `road`."""
        return {kind: self.read_objects(kind, section) for kind, section in sections(site).items()}

    def scenarios(self, site: Site, name: str) -> Scenarios:
        return scenarios_of(name, site.hazard[name], self.hazards[name].process)

    def laws(self, site: Site, name: str) -> Laws:
        return Laws(self.hazards[name].process, site.vulnerability)

    def _all_objects(self) -> Iterator[Objects]:
        """Those of every variant that differs in which objects there are, or where."""
        shaping = [name for name in self.settings.measure if any(map(_shapes_objects, self.variants.changes(name)))]
        what = "Measures that move or remove objects under a simulated hazard"
        limits.refuse_above(limits.SIMULATED_MEASURES, len(shaping), what, "Join some into one.")
        together = (variant for count in range(2, len(shaping) + 1) for variant in combinations(shaping, count))
        for variant in (*self.variants.to_check(), *filter(self.variants.allowed, together)):
            yield from self.objects(self.variants.site(variant)).values()

    def _files(self) -> Iterator[TableFile | str]:
        if self._dem:
            yield self._dem
        for hazard in self.settings.hazard.values():
            yield from files_of(hazard)
            if hazard.results:
                yield self.reader.grid_in(hazard.results, "Nr_passages")
        for kind, section in sections(self.settings).items():
            yield table_file(kind, section)
