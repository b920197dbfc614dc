"""From a project's `[network]` to the network and the facts of its places. No hazard is simulated here."""

from functools import cached_property

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Floats, Ints
from couloir.exposure.buildings import PLURAL, Buildings
from couloir.exposure.roads import Roads
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.findings import Findings, InputError, listing
from couloir.language import tr
from couloir.project.network_schema import Network as Given
from couloir.project.values import years_text
from couloir.risk.integration import step_frequencies
from couloir.risk.network.inference import NO_EVIDENCE, Facts
from couloir.risk.network.model import Network
from couloir.study.inputs import Inputs
from couloir.study.models.flows import Flows
from couloir.study.network.evidence import Source
from couloir.study.network.faults import faults_of, hazard_faults
from couloir.study.network.places import ObjectPlaces, alike_cells, object_places

_OF_BUILDINGS, _OF_ROADS = (
    ("value", "occupants", "presence"),
    ("traffic", "speed", "length", "occupancy", "value_per_metre"),
)
_ATTRIBUTES = {"building": _OF_BUILDINGS, "road": _OF_ROADS}


class Setup:
    """`driver` is the evidence that a hazard gives, and `sources` are the others."""

    def __init__(self, inputs: Inputs, given: Given) -> None:
        self.inputs, self.given, found = inputs, given, Findings()
        file = inputs.reader.network(given.file)
        self.network = network = Network(file, {"value_of_life": inputs.given.risk.value_of_life} | given.values)
        if "value_of_life" in file.formulas:
            raise InputError(
                tr("{file}: value_of_life is the project's, under [risk]. Remove it from the formulas.", file=file.name)
            )
        self.objects = {kind: each for kind, each in inputs.screened_objects().items() if kind != "facility"}
        sources = []
        for node, evidence in given.evidence.items():
            with found.collecting():
                sources.append(Source(network, node, evidence, inputs.reader))
        for node in given.query:
            with found.collecting():
                network.require(node, "network.query")
        found.stop_on_problems()
        self.driver = next((each for each in sources if each.given.hazard), None)
        self.sources = [each for each in sources if each is not self.driver]
        nodes, states = network.nodes.values(), {name for node in network.nodes.values() for name in node.values}
        self.needs = sorted(
            set().union(*(network.needs(node) | (network.formulas.names(node.traditional) - states) for node in nodes))
        )
        own_columns = {*self.needs} - {*_OF_BUILDINGS, *_OF_ROADS}
        named = {
            kind: each
            for kind, each in self.objects.items()
            if {*self.needs} & {*_ATTRIBUTES[kind]}
            or any(map(each.table.find, own_columns))
            or any(getattr(source.given, PLURAL[kind]) for source in sources)
        }
        self.per_cell = given.places == "cells" or not (given.places or named)
        if not self.per_cell and given.places != "objects":
            chosen = {kind: each for kind, each in self.objects.items() if PLURAL[kind] == given.places}
            self.objects = chosen if given.places else named
        found.problem(*faults_of(network, given))
        if not self.per_cell and not self.objects:
            found.problem(tr("network: the project has no {places} to be its places.", places=given.places))
        if self.driver:
            found.problem(*hazard_faults(network, self.driver, self.sources, inputs.flows))
        found.stop_on_problems()
        if self.driver:
            self.release()
            if inputs.given.hazard[self.flows.name].presence_factor:
                inputs.findings.warn(
                    tr(
                        "The network takes people's presence as it is, without the presence_factor of '{flows}'.",
                        flows=self.flows.name,
                    )
                )
        if not self.per_cell and inputs.given.facilities:
            inputs.findings.note(tr("The network leaves out the facilities."))

    @property
    def flows(self) -> Flows:
        """The hazard that drives the network."""
        assert self.driver and self.driver.given.hazard
        return self.inputs.flows[self.driver.given.hazard]

    def release(self) -> Floats:
        """The probability a year of each scenario."""
        assert self.driver
        name = self.flows.name
        scenarios, given = self.inputs.scenarios(self.inputs.variants.site(()), name), self.driver.given.probabilities
        periods = [each.name for each in scenarios.counted]
        if given is not None and list(given) != periods:
            raise InputError(
                tr(
                    "{key}.probabilities: give one for each of {years} years.",
                    key=self.driver.key,
                    years=listing(map(years_text, periods)),
                )
            )
        if given is None and scenarios.return_periods[0] < 1:
            raise InputError(
                tr("{key}: the network takes each year's worst scenario, so they start at 1 year.", key=self.driver.key)
            )
        return step_frequencies(scenarios.frequencies.scenarios) if given is None else np.array(list(given.values()))

    @cached_property
    def lattice(self) -> Lattice | None:
        """The terrain model's cells, or else those of the finest grid over all the evidence."""
        inputs, size = self.inputs, self.given.cell_size
        if self.driver:
            if size:
                raise InputError(tr("network.cell_size: under a hazard, the cells are those of the terrain model."))
            return self.flows.setups.base.lattice
        outlines = [each.outline for each in self.sources if each.outline]
        outlines += [
            shapely.box(*shapely.total_bounds(each.footprints.geometry))
            for each in self.objects.values()
            if each.footprints.located.any() and not outlines
        ]
        grids = [each.grid.upright(inputs.reader.crs) for each in self.sources if each.grid]
        lattice = dem.upright(inputs.reader.crs) if (dem := inputs.dem()) else None
        if bounds := lattice.outline.bounds if lattice else outlines and tuple(shapely.total_bounds(outlines)):
            if size:
                lattice = Lattice.covering(bounds, size, inputs.reader.crs)
            elif grids and not lattice:
                lattice = min(grids, key=lambda each: each.cell_area).around(bounds)
        if lattice and lattice.width * lattice.height > limits.WINDOW_CELLS and not self.per_cell:
            inputs.findings.note(tr("The grids are large, so the network's results are given as a table alone."))
            return None
        if self.per_cell:
            if lattice is None:
                raise InputError(
                    tr(
                        "network: it has no cells. Give evidence from a grid, or from polygons with a cell_size in "
                        "metres."
                    )
                )
            limits.refuse_above(
                limits.WINDOW_CELLS, lattice.width * lattice.height, tr("network: cells"), tr("Set a larger cell_size.")
            )
        return lattice

    @cached_property
    def places(self) -> ObjectPlaces:
        return object_places(self.objects, self.lattice)

    @cached_property
    def evidence(self) -> dict[str, Ints]:
        """For each cell, or each of the `places`."""
        found, states = Findings(), {}
        for each in self.sources:
            with found.collecting():
                states[each.node] = (
                    each.on_cells(self.lattice, self.objects)
                    if self.per_cell and self.lattice
                    else each.at_objects(self.places, self.objects)
                )
        found.stop_on_problems()
        return states

    @cached_property
    def attributes(self) -> dict[str, Floats]:
        """A building has no traffic, and a road no occupants: there they are zero."""
        values, missing = {}, []
        for name in self.needs:
            own = {} if self.per_cell else {kind: self._attribute(name, kind) for kind in self.objects}
            if self.per_cell or (
                all(each is None for each in own.values()) and name not in (*_OF_BUILDINGS, *_OF_ROADS)
            ):
                missing.append(name)
                continue
            if all(each is None for each in own.values()):
                namesake = any(each.table.find(name) for each in self.objects.values())
                say = self.inputs.findings.warn if namesake else self.inputs.findings.note
                if name in _OF_BUILDINGS:
                    say(
                        tr(
                            "In {network}, '{name}' is a building's, and so it is 0 at every place.",
                            network=self.network.name,
                            name=name,
                        )
                    )
                else:
                    say(
                        tr(
                            "In {network}, '{name}' is a road's, and so it is 0 at every place.",
                            network=self.network.name,
                            name=name,
                        )
                    )
            values[name] = np.zeros(len(self.places.frame))
            for kind, numbers in own.items():
                values[name][self.places.of_kind(kind)] = 0 if numbers is None else numbers
        if missing:
            fault = tr("The formulas of {network} need {names}.", network=self.network.name, names=listing(missing))
            advice = tr("Add:") if self.per_cell else tr("Add columns to the objects, or:")
            lines = "".join(f"\n    {name} = …" for name in missing)
            raise InputError(f"{fault} {advice}\n    [network.values]{lines}")
        return values

    def _attribute(self, name: str, kind: str) -> Floats | None:
        objects, frame = self.objects[kind], self.places.frame.iloc[self.places.of_kind(kind)]
        row, segment, column = frame["row"].to_numpy(), frame["segment"].to_numpy(), objects.table.find(name)
        if name in (_OF_ROADS if kind == "building" else _OF_BUILDINGS):
            return None
        if isinstance(objects, Roads) and name in _OF_ROADS:
            season = self.flows.process.season if self.driver else "year"
            own = (
                frame["length"].to_numpy()
                if name == "length"
                else objects.traffic(season, segment)
                if name == "traffic"
                else objects.at(name.removesuffix("_per_metre"), segment)
            )
        elif isinstance(objects, Buildings) and name in _OF_BUILDINGS and self._in_risk(name):
            own = getattr(objects, name)[row]
        elif name in _OF_BUILDINGS and (section := self.inputs.given.buildings):
            column = objects.table.find(section.columns.get(name, name))
            own = self.inputs.read_objects.stated(section, name)[row]
        elif column:
            own = objects.table.numbers(objects.table.require(name), signed=True)[row]
        else:
            return None
        objects.table.refuse(
            np.isin(np.arange(len(objects)), row[np.isnan(own)]), column, tr("The network needs its {name}.", name=name)
        )
        return own

    def _in_risk(self, attribute: str) -> bool:
        """Whether a hazard has had it read from the buildings. An insurer's models take them as empty."""
        return bool(self.inputs.hazards) and (attribute == "value" or not self.inputs.settings.claims_alone)

    def facts(self, places: Ints, weight: Floats | None) -> Facts:
        """At some cells or places, each of which stands for `weight` of them. With None, gaps are not told."""
        facts, found = (
            Facts(
                len(places),
                *({name: each[places] for name, each in own.items()} for own in (self.evidence, self.attributes)),
            ),
            Findings(),
        )
        if weight is None:
            return facts
        for each in self.sources:
            with found.collecting():
                each.note_gaps(
                    facts.evidence[each.node],
                    weight,
                    per_cell=self.per_cell,
                    required=self.network.nodes[each.node].is_input,
                )
        found.stop_on_problems()
        return facts

    def complete(self, places: Ints) -> Ints:
        """Those at which every node with no table has evidence."""
        known = [
            self.evidence[each.node][places] != NO_EVIDENCE
            for each in self.sources
            if self.network.nodes[each.node].is_input
        ]
        return np.flatnonzero(np.all([np.ones(len(places), dtype=bool), *known], axis=0))

    def kinds(self, members: list[HeldGrid]) -> tuple[Ints, Floats, Ints]:
        """One cell or place of each kind, how many it stands for, and the kind of each."""
        if not self.per_cell:
            return np.arange(count := len(self.places.frame)), np.ones(count), np.arange(count)
        assert self.lattice
        classify = self.driver.classes if self.driver else np.asarray
        kind, first = alike_cells(
            self.lattice.width * self.lattice.height,
            max(self.network.sizes.values()),
            [*self.evidence.values()],
            members,
            classify,
            self.inputs.effort.threads,
        )
        limits.refuse_above(
            limits.NETWORK_KINDS, len(first), tr("network: cells that differ in their evidence"), tr("Merge states.")
        )
        return first, np.bincount(kind).astype(float), kind
