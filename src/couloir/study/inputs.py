"""The inputs of a project, read once for all its variants."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain, combinations
from typing import Any, TypeVar, cast

from couloir import limits
from couloir.decision.choice import Variant
from couloir.exposure.buildings import PLURAL, Buildings
from couloir.exposure.network import Network
from couloir.exposure.roads import Roads
from couloir.files.grids import Grid
from couloir.files.reader import Memo, Reader, StackFile, TableFile, is_grid
from couloir.findings import Findings
from couloir.language import tr
from couloir.project.loading import Key, Project, settings_of, sha256_of, uncertain_in, with_values
from couloir.project.patches import Variants, fingerprint
from couloir.project.schema import Site
from couloir.study.effort import Effort
from couloir.study.laws import Laws, Vary
from couloir.study.models.events import EventModel, Trajectories
from couloir.study.models.flows import Flows
from couloir.study.models.intensities import Intensities
from couloir.study.models.rockyfor3d import Rockyfor3dResults
from couloir.study.models.spreading import Spreading
from couloir.study.models.terrains import Terrains
from couloir.study.objects import ObjectReader, Objects, sections, table_file
from couloir.study.portfolio.base import ClaimsHazard, Context
from couloir.study.portfolio.books import Insured, insured
from couloir.study.portfolio.deposits import DebrisDeposits
from couloir.study.portfolio.hazards import CLAIMS_MODELS
from couloir.study.scenarios import Scenarios, scenarios_of

T = TypeVar("T")
_EVENT_MODELS: Mapping[str, type[EventModel]] = {"trajectories": Trajectories, "rockyfor3d": Rockyfor3dResults}


def _shapes_objects(key: Key) -> bool:
    if key[0] not in PLURAL.values():
        return False
    return key[-1] == "width" or (
        key[1] not in ("objects", "ranges")
        and (not str(key[1]).startswith("defaults") or key[-1] in ("type", "structure"))
    )


class Inputs:
    """`hazards` holds those that bear a risk, of which `mapped` have scenarios, `simulated` events, and `claims` the
    losses of an insurer. None is `yearly` if all are given events.

    `flows` holds those whose maps are simulated. `screened` holds the regional screenings. Those
    with no risk are no part of `settings`; nor, if no hazard has one, are the objects.
    """

    def __init__(self, project: Project, findings: Findings, effort: Effort) -> None:
        self._take(project)
        given = self.given
        self.uncertain, self._vary = uncertain_in(project), cast(Vary | None, None)
        self.findings, self.effort = findings, replace(effort, seed=given.seed) if effort.seed is None else effort
        self.reader = reader = Reader(project.path.parent, findings)
        reader.files[project.path.name] = project.path
        folders = (reader.grid_in(each.rockyfor3d, "dem") for each in self.settings.hazard.values() if each.rockyfor3d)
        self._dem = next(chain(given.terrain.files, folders), None)
        reader.settle_crs(given.crs, self._files())
        self.read_objects = ObjectReader(given, reader, complete=bool(self.settings.hazard))
        self._terrains = Terrains(self._dem, reader)
        self.yearly, self._books = any(each.is_yearly for each in self.settings.hazard.values()), Memo(keep=4)
        self._make_models({})

    def with_values(self, values: Mapping[Key, float], changed: Collection[str], moves_objects: bool) -> "Inputs":
        """With these numbers for its distributions. All hazards but the `changed` keep their models and their runs."""
        other = copy(self)
        other._take(with_values(self._project, values))
        if moves_objects:
            other.read_objects = ObjectReader(other.given, self.reader, complete=True)
        other._make_models({key: model for key, model in self._models.items() if key[1] not in changed})
        return other

    def varying(self, vary: Vary) -> "Inputs":
        other = copy(self)
        other._vary = vary
        return other

    def _take(self, project: Project) -> None:
        self._project, self.given = project, settings_of(project)
        hazards = {name: each for name, each in self.given.hazard.items() if each.has_risk}
        without_objects = dict.fromkeys(() if hazards else PLURAL.values())
        self.settings = self.given.model_copy(update={"hazard": hazards} | without_objects)

    def _make_models(self, kept: dict[tuple[Any, str], Any]) -> None:
        def made(model: Callable[..., T], name: str, *arguments: Any) -> T:
            if (model, name) not in kept:
                kept[model, name] = model(name, self.given.hazard[name], *arguments)
            return cast(T, kept[model, name])

        self._models, hazards, reader = kept, self.settings.hazard, self.reader
        shared = self._terrains, reader, self.effort, self._all_objects
        self.screened = {
            name: made(Spreading, name, *shared, self._roads)
            for name, each in self.given.hazard.items()
            if each.model == "spreading"
        }
        self.flows = {
            name: made(Flows, name, *shared[:3])
            for name, each in hazards.items()
            if each.model == "voellmy" or each.release
        }
        self.mapped: dict[str, Intensities] = {
            name: self.flows.get(name) or made(Intensities, name, reader)
            for name, each in hazards.items()
            if each.has_scenarios
        }
        context = Context(reader, self.effort, self.insured, lambda: self.variants.site(()), self._stating_rate)
        self.claims = {
            name: made(CLAIMS_MODELS[each.model], name, context) for name, each in hazards.items() if each.has_claims
        }
        for name, model in self.claims.items():
            if isinstance(model, DebrisDeposits):
                model.flows = self.flows.get(name)
        self.simulated: dict[str, EventModel] = {
            name: self.screened.get(name) or made(_EVENT_MODELS[each.model], name, *shared, self._stating_rate)
            for name, each in hazards.items()
            if name not in (*self.mapped, *self.claims)
        }
        self.hazards: dict[str, Intensities | EventModel | ClaimsHazard] = {
            name: self.claims.get(name) or self.mapped.get(name) or self.simulated[name] for name in hazards
        }
        self.variants = Variants(self.settings, lambda name, spec: self.mapped[name].layer_periods(spec), self.findings)

    def hashes(self) -> dict[str, str | None]:
        return {self._project.path.name: sha256_of(self._project), **self.reader.hashes()}

    def screened_objects(self) -> dict[str, Objects]:
        return self.objects(self.given)

    def _stating_rate(self, site: Site, name: str) -> list[Site]:
        return self.variants.stating_rate(site, name)

    def _roads(self) -> Roads | None:
        roads = self.screened_objects().get("road")
        return roads if isinstance(roads, Roads) else None

    def dem(self) -> Grid | None:
        return self.reader.grid(self._dem) if self._dem else None

    def objects(self, site: Site) -> dict[str, Objects]:
        """By kind: `building`, `facility`, `road`."""
        return {kind: self.read_objects(kind, section) for kind, section in sections(site).items()}

    def place_count(self) -> int:
        """The baseline's buildings, facilities and segments of road."""
        objects = self.objects(self.variants.site(())).values()
        return sum(len(each.network.segments if isinstance(each, Roads) else each) for each in objects)

    def insured(self, site: Site) -> Insured:
        assert site.buildings
        buildings = self.read_objects("building", site.buildings)
        assert isinstance(buildings, Buildings)
        return self._books(
            (buildings, fingerprint(site.portfolio)), lambda: insured(buildings, site.portfolio, self.reader)
        )

    def threatened(self, site: Site, name: str) -> dict[str, Objects]:
        """The objects on which a hazard acts."""
        return {
            kind: each for kind, each in self.objects(site).items() if kind == "building" or name not in self.claims
        }

    def scenarios(self, site: Site, name: str) -> Scenarios:
        return scenarios_of(
            name, site.hazard[name], self.hazards[name].process, (self.flows.get(name) or self.mapped[name]).maps(site)
        )

    def laws(self, site: Site, name: str) -> Laws:
        return Laws(self.hazards[name].process, site.vulnerability, self._vary)

    def _all_objects(self) -> Iterator[Objects]:
        """Those of every variant that differs in which objects there are, or where."""
        shaping = [
            name
            for name in self.settings.measure
            if any(map(_shapes_objects, self.variants.changes(name))) or self._network((name,)) is not self._network(())
        ]
        shaping = [name for name in self.settings.measure if name in shaping or self._retypes_out(name, shaping)]
        what = tr("Measures that move or remove objects under a simulated hazard")
        limits.refuse_above(limits.SIMULATED_MEASURES, len(shaping), what, tr("Join some into one."))
        together = (variant for count in range(2, len(shaping) + 1) for variant in combinations(shaping, count))
        for variant in (*self.variants.to_check(), *filter(self.variants.allowed, together)):
            yield from self.objects(self.variants.site(variant)).values()

    def _network(self, variant: Variant) -> Network | None:
        roads = self.objects(self.variants.site(variant)).get("road")
        return roads.network if isinstance(roads, Roads) else None

    def _retypes_out(self, name: str, shaping: Sequence[str]) -> bool:
        """Whether the types that a measure gives change what is left out, alone or with one of the others."""

        def gone(*variant: str) -> list[set[str]]:
            return [self.read_objects.left_out(*each) for each in sections(self.variants.site(variant)).items()]

        others = [(), *((each,) for each in shaping if self.variants.allowed((name, each)))]
        typed = any(key[-1] == "type" for key in self.variants.changes(name))
        return typed and any(gone(name, *each) != gone(*each) for each in others)

    def _files(self) -> Iterator[TableFile | StackFile | str]:
        """Those that may name the working coordinate system, in the order in which they do."""
        if self._dem:
            yield self._dem
        for hazard in self.given.hazard.values():
            yield from _grids_and_layers(hazard.maps, *hazard.intensity.values())
            stacks = filter(None, (hazard.footprint, *hazard.rainfall.values()))
            yield from (StackFile(each.file, each.variable) for each in stacks)
            yield from _grids_and_layers(hazard.zones, hazard.lithology, hazard.susceptibility)
            yield from _grids_and_layers(*hazard.deposit.values(), hazard.release)
            if hazard.results:
                yield self.reader.grid_in(hazard.results, "Nr_passages")
        if self.given.network:
            yield from _grids_and_layers(*self.given.network.evidence.values())
        for kind, section in sections(self.given).items():
            yield table_file(kind, section)


def _grids_and_layers(*tables: object) -> Iterator[TableFile | str]:
    """Of those of the project's tables that name a file."""
    for table in tables:
        if file := getattr(table, "file", None):
            yield file if is_grid(file) else TableFile(file, getattr(table, "layer", None))
