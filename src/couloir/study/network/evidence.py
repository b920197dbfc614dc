"""The state of a node at each place, from grids, polygons and attributes."""

from collections.abc import Mapping

import numpy as np
import shapely

from couloir.arrays import Floats, Ints
from couloir.files.crs import extent
from couloir.files.grids import without_no_data
from couloir.files.lattice import Lattice, burn
from couloir.files.reader import Reader, TableFile, is_grid
from couloir.files.table import Table
from couloir.findings import InputError, listing
from couloir.language import tr, trn
from couloir.project.network_schema import Evidence
from couloir.project.values import key_text
from couloir.risk.network.inference import NO_EVIDENCE
from couloir.risk.network.model import Network
from couloir.study.network.places import ObjectPlaces
from couloir.study.objects import Objects

_ELSEWHERE = "none"


class Source:
    """The evidence for one node."""

    def __init__(self, network: Network, node: str, given: Evidence, reader: Reader) -> None:
        self.key, self.given, self._reader = key_text(("network", "evidence", node)), given, reader
        self.node, self._states = node, network.require(node, self.key).states
        self._meanings = {word: network.state(node, state) for word, state in given.states.items()}
        self._fixed = None if given.state is None else network.state(node, given.state)
        if given.breaks and len(given.breaks) != len(self._states) - 1:
            raise InputError(
                tr(
                    "{key}: '{node}' has {count} states, so give {breaks} breaks.",
                    key=self.key,
                    node=node,
                    count=len(self._states),
                    breaks=len(self._states) - 1,
                )
            )
        self.grid = reader.grid(given.file, given.nodata) if given.file and is_grid(given.file) else None
        self.polygons = reader.table(TableFile(given.file, given.layer)) if given.file and not self.grid else None
        if self.grid and not (given.states or given.breaks):
            raise InputError(
                tr('{key}: say what its values mean, with states = {{ 1 = "…" }} or breaks = […].', key=self.key)
            )
        if self.polygons is not None:
            if not given.field:
                raise InputError(tr('{key}: give a grid, or polygons and their column as field = "…".', key=self.key))
            self.polygons.shapes((2,), tr("This must be a polygon."))

    @property
    def outline(self) -> shapely.Geometry | None:
        if self.polygons is not None:
            return shapely.box(*shapely.total_bounds(self.polygons.geometry))
        return self.grid.outline(self._reader.crs) if self.grid else None

    def classes(self, values: Floats) -> Ints:
        """A value on a break belongs to the lower state."""
        states = np.zeros(values.shape, dtype=np.int16)
        for upper in self.given.breaks:
            states += values > upper
        return states

    def on_cells(self, lattice: Lattice, objects: Mapping[str, Objects]) -> Ints:
        """Along the rows. Where polygons overlap the later holds, and a building lies over a road."""
        self._refuse_apart(lattice.outline)
        states = np.full(lattice.shape, self._elsewhere(), dtype=np.int16)
        if self.grid:
            if not lattice.offset_in(self.grid.lattice):
                self._reader.findings.note(
                    tr("{grid} is aligned to the network's cells by nearest cell.", grid=self.grid.name)
                )
            for part in lattice.strips():
                states[part] = self._from_numbers(self.grid.read(lattice.part(part)))
        layers = [(self.polygons.geometry, self._from_column(self.polygons, self.given.field))] if self.polygons else []
        layers += [(objects[kind].footprints.geometry, own) for kind, own in self._of_objects(objects).items()]
        for geometry, own in layers:
            shapes, numbers = np.asarray(geometry), np.arange(1, len(own) + 1)
            if self.polygons is None:  # a building smaller than a cell has one too
                shapes, numbers = np.append(shapes, shapely.point_on_surface(shapes)), np.tile(numbers, 2)
            rows = burn(shapes, numbers, lattice)
            states = np.where(rows > 0, np.append(0, own).astype(np.int16)[rows], states)
        return states.ravel()

    def at_objects(self, places: ObjectPlaces, objects: Mapping[str, Objects]) -> Ints:
        """A map is read at a point in the middle of each."""
        states, points = np.full(len(places.frame), self._elsewhere(), dtype=np.int16), places.points
        located = np.flatnonzero(~np.isnan(points[:, 0]))
        if self.given.file:
            if not len(located):
                raise InputError(
                    tr(
                        "{key}: the objects have no locations at which to read {file}.",
                        key=self.key,
                        file=self.given.file,
                    )
                )
            self._refuse_apart(shapely.MultiPoint(points[located]).envelope)
        if self.grid:
            states[located] = self._from_numbers(self.grid.sample(points[located], self._reader.crs))
        if self.polygons is not None:
            tree = shapely.STRtree(self.polygons.geometry)
            place, row = tree.query(shapely.points(points[located]), "intersects")
            order = np.argsort(row)
            states[located[place[order]]] = self._from_column(self.polygons, self.given.field)[row[order]]
        for kind, own in self._of_objects(objects).items():
            rows = places.of_kind(kind)
            states[rows] = own[places.frame["row"].to_numpy()[rows]]
        return states

    def note_gaps(self, states: Ints, weight: Floats, *, per_cell: bool, required: bool) -> None:
        if not (missing := weight[states == NO_EVIDENCE].sum()):
            return
        if required:
            if per_cell:
                raise InputError(
                    trn(
                        "{key} gives no state for {count:,.0f} cell, and the node has no table to fall back on.",
                        "{key} gives no state for {count:,.0f} cells, and the node has no table to fall back on.",
                        missing,
                        key=self.key,
                    )
                )
            raise InputError(
                trn(
                    "{key} gives no state for {count:,.0f} place, and the node has no table to fall back on.",
                    "{key} gives no state for {count:,.0f} places, and the node has no table to fall back on.",
                    missing,
                    key=self.key,
                )
            )
        say = self._reader.findings.warn if missing == weight.sum() else self._reader.findings.note
        if per_cell:
            say(
                trn(
                    "{key} gives no evidence for {count:,.0f} cell, where the network's own table holds.",
                    "{key} gives no evidence for {count:,.0f} cells, where the network's own table holds.",
                    missing,
                    key=self.key,
                )
            )
        else:
            say(
                trn(
                    "{key} gives no evidence for {count:,.0f} place, where the network's own table holds.",
                    "{key} gives no evidence for {count:,.0f} places, where the network's own table holds.",
                    missing,
                    key=self.key,
                )
            )

    def _elsewhere(self) -> int:
        if (self.given.buildings or self.given.roads) and _ELSEWHERE in self._states:
            return self._states.index(_ELSEWHERE)
        return NO_EVIDENCE if self._fixed is None else self._fixed

    def _refuse_apart(self, ground: shapely.Geometry) -> None:
        if self.outline and not self.outline.intersects(ground):
            raise InputError(
                tr(
                    "{file} {extent} does not touch the network's places {other_extent}. Check their coordinate "
                    "systems, and the order of x and y.",
                    file=self.given.file,
                    extent=extent(self.outline.bounds),
                    other_extent=extent(ground.bounds),
                )
            )

    def _of_objects(self, objects: Mapping[str, Objects]) -> dict[str, Ints]:
        """`type` is the one that the project has translated."""
        states = {}
        for kind, column in (("road", self.given.roads), ("building", self.given.buildings)):
            if column and kind not in objects:
                raise InputError(
                    tr(
                        "{key} names a column of the {section}, and the network has none among its places.",
                        key=self.key,
                        section=f"{kind}s",
                    )
                )
            if column == "type" and any(objects[kind].type):
                table = objects[kind].table
                typed = Table(table.name, table.cells.iloc[:, :0].assign(type=objects[kind].type), table.row_word)
                states[kind] = self._from_column(typed, column)
            elif column:
                states[kind] = self._from_column(objects[kind].table, column)
        return states

    def _from_column(self, table: Table, name: str | None) -> Ints:
        column = table.require(name or "")
        if self.given.breaks:
            numbers = without_no_data(table.numbers(column, signed=True))
            return np.where(np.isnan(numbers), NO_EVIDENCE, self.classes(numbers))
        codes, texts = table.distinct(column)
        # Signs matter here, as in "<5" and ">5", so only letter case is overlooked.
        exact = {state: number for number, state in enumerate(self._states)} | self._meanings
        folded = {word.casefold(): state for word, state in exact.items()}
        found = [
            exact.get(text, folded.get(text.casefold(), self._meanings.get("*"))) if text else NO_EVIDENCE
            for text in texts
        ]
        if "*" in self._meanings and (
            idle := [word for word in self._meanings if word.casefold() not in ("*", *map(str.casefold, texts))]
        ):
            self._reader.findings.warn(
                tr(
                    "{key}: {table} has no {names} in '{column}'. Check the spelling.",
                    key=self.key,
                    table=table.name,
                    names=listing(idle),
                    column=column,
                )
            )
        advice = tr(
            'Translate it with states = {{ word = "…" }} in {key}, to {names}.',
            key=self.key,
            names=listing(self._states, 20),
        )
        table.refuse(np.array([each is None for each in found], dtype=bool)[codes], column, advice)
        return np.array(found, dtype=np.int16)[codes]

    def _from_numbers(self, values: Floats) -> Ints:
        known = ~np.isnan(values)
        if self.given.breaks:
            return np.where(known, self.classes(values), NO_EVIDENCE)
        states = np.where(known, self._meanings.get("*", NO_EVIDENCE), NO_EVIDENCE).astype(np.int16)
        for code, state in self._meanings.items():
            try:
                states[values == (np.nan if code == "*" else float(code))] = state
            except ValueError:
                raise InputError(
                    tr("{key}: a grid holds numbers, so states cannot translate '{code}'.", key=self.key, code=code)
                ) from None
        if (strange := known & (states == NO_EVIDENCE)).any():
            raise InputError(
                tr(
                    "{file} holds {names}, for which {key} names no state. Add it to states, or set nodata = … if it "
                    "means no evidence.",
                    file=self.given.file,
                    names=listing(f"{each:g}" for each in np.unique(values[strange])[:20]),
                    key=self.key,
                )
            )
        return states
