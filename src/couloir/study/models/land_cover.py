"""The ground, forest and barriers of a simulated slope, from numbers, grids and layers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from couloir.arrays import Floats, Ints
from couloir.files.lattice import Lattice, burn
from couloir.files.reader import Reader, is_grid
from couloir.files.table import Table
from couloir.files.text import fold
from couloir.findings import InputError, listing
from couloir.hazard.rockfall.constants import SOIL_TYPES
from couloir.hazard.rockfall.scene import FOREST, GROUND, Barriers
from couloir.language import tr
from couloir.project.rockfall_schema import Barrier, Ground, Stand
from couloir.study.models.on_terrain import OnTerrain, refuse_apart

_ROUGHNESS = GROUND[1:4]
_HIGHEST = {
    "soil_type": len(SOIL_TYPES) - 1,
    **dict.fromkeys(_ROUGHNESS, 100),
    "stems": 20_000,
    "diameter": 300,
    "diameter_spread": 300,
    "conifer_share": 1,
}


class LandCover(OnTerrain):
    def __init__(self, reader: Reader, lattice: Lattice, key: str) -> None:
        super().__init__(reader, lattice)
        self._key = key

    def ground(self, ground: Ground, fallback: Mapping[str, str]) -> dict[str, Floats]:
        """`fallback` names grids for what the project does not give."""
        given = dict(zip(GROUND, (ground.soil_type, *(ground.roughness or (None,) * 3)), strict=False))
        values = {name: self._value(name, fallback.get(name) if each is None else each) for name, each in given.items()}
        if ground.file:
            row, table = self._categories(ground, ground.file)
            for name, column in table.items():
                own = np.append(np.nan, column)[row]
                values[name] = np.where(np.isnan(own), values[name], own)
        elif ground.classes:
            raise InputError(tr('{key}.ground.classes needs the land cover: add file = "…".', key=self._key))
        if np.isnan(sum(values.values())).all():
            raise InputError(tr("{key}: add ground = {{ soil_type = …, roughness = […, …, …] }}.", key=self._key))
        values |= {name: values[name] * ground.roughness_factor for name in _ROUGHNESS}
        return values | {"rolling_friction": np.array(ground.rolling_friction)}

    def forest(self, stands: Mapping[str, Stand], first: Mapping[str, Floats]) -> dict[str, Floats]:
        values = dict(first)
        for name, stand in stands.items():
            own = {attribute: self._value(attribute, getattr(stand, attribute)) for attribute in FOREST}
            if stand.file:
                table = self.layer(stand.file, stand.layer, (2,), tr("A forest is a polygon."))
                row = self._rows(table)
                for attribute, column in self._columns(table, FOREST).items():
                    own[attribute] = np.where(np.isnan(found := np.append(np.nan, column)[row]), own[attribute], found)
                inside = row > 0
            else:
                inside = np.broadcast_to(~np.isnan(own["stems"]) | (stand.stems is None), self._lattice.shape)
            if missing := [each for each in FOREST if (inside & np.isnan(own[each]) & (own["stems"] != 0)).any()]:
                raise InputError(
                    tr(
                        "{key}.forest.{name}: give its {names}, for all of its area.",
                        key=self._key,
                        name=name,
                        names=listing(missing),
                    )
                )
            if (inside & (own["stems"] > 0) & (own["diameter"] < 2)).any():
                raise InputError(
                    tr(
                        "{key}.forest.{name}: the diameter of stems is in centimetres, and at least 2.",
                        key=self._key,
                        name=name,
                    )
                )
            values = {each: np.where(inside, own[each], values[each]) for each in FOREST}
        return values

    def barriers(self, given: Mapping[str, Barrier], first: Barriers) -> Barriers:
        names, parts = list(first.names), [(first.lines, first.height, first.capacity)]
        for name, barrier in given.items():
            key, own = f"{self._key}.barriers.{name}", {"height": barrier.height, "capacity": barrier.capacity}
            if (barrier.file is None) == (barrier.line is None):
                raise InputError(tr('{key}: give either file = "…" or line = [[x, y], …].', key=key))
            lines, columns, ids = np.array([shapely.LineString(barrier.line)]), {}, [""]
            if barrier.file:
                table = self.layer(barrier.file, barrier.layer, (1,), tr("A barrier is a line."))
                assert table.geometry is not None
                lines, columns = table.geometry, self._columns(table, tuple(own))
                ids = list(table.texts(table.id_column) if table.id_column else table.cells.index)
            values = [
                np.nan_to_num(
                    columns.get(each, np.full(len(lines), np.nan)),
                    nan=float(np.array(own[each], dtype=float)),
                    posinf=np.inf,
                )
                for each in own
            ]
            if missing := [each for each, column in zip(own, values, strict=True) if np.isnan(column).any()]:
                raise InputError(
                    tr(
                        "{key}: give its {names}: the height in metres, the capacity in kJ.",
                        key=key,
                        names=listing(missing),
                    )
                )
            for line in lines:
                refuse_apart(key, line, self._lattice)
            names += [name if len(lines) == 1 else f"{name} {each}" for each in ids]
            parts.append((lines, values[0], values[1]))
        return Barriers(names, *(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _value(self, name: str, given: float | str | None) -> Floats:
        if isinstance(given, str):
            return self.checked(name, self.grid(given), given)
        return self.checked(name, np.array(np.nan if given is None else given), self._key)

    @staticmethod
    def checked(name: str, values: Floats, where: str) -> Floats:
        wrong = (values < 0) | (values > _HIGHEST.get(name, np.inf)) | ((name == "soil_type") & (values % 1 > 0))
        if wrong.any():
            value, highest = f"{values[wrong].flat[0]:g}", _HIGHEST[name]
            if name == "soil_type":
                raise InputError(
                    tr(
                        "{where}: {name} is {value}, and must be a whole number from 0 to {highest:,}.",
                        where=where,
                        name=name,
                        value=value,
                        highest=highest,
                    )
                )
            raise InputError(
                tr(
                    "{where}: {name} is {value}, and must be a number from 0 to {highest:,}.",
                    where=where,
                    name=name,
                    value=value,
                    highest=highest,
                )
            )
        return values

    def _columns(self, table: Table, names: tuple[str, ...]) -> dict[str, Floats]:
        found = {name: table.find(name, name.replace("_", "")) for name in names}
        return {name: self.checked(name, table.numbers(column), table.name) for name, column in found.items() if column}

    def _rows(self, table: Table) -> Ints:
        """For each cell, 1 + the row of the last polygon over it, or 0."""
        assert table.geometry is not None
        return burn(table.geometry, np.arange(1, len(table) + 1), self._lattice)

    def _categories(self, ground: Ground, file: str) -> tuple[Ints, dict[str, Floats]]:
        """For each cell, 1 + its row in a table of soils, or 0; and that table."""
        classes = {fold(word): (soil.soil_type, *soil.roughness) for word, soil in ground.classes.items()}
        advice = tr("Give each its soil_type and roughness under [{key}.ground.classes].", key=self._key)
        soils: Any
        if is_grid(file):
            codes, row = np.unique(np.nan_to_num(self.grid(file), nan=-np.inf), return_inverse=True)
            words = [fold(f"{code:.10g}") for code in codes if code > -np.inf]
            if unknown := [word for word in words if word not in classes]:
                raise InputError(
                    tr(
                        "{file} holds the categories {names}. {advice}",
                        file=file,
                        names=listing(unknown),
                        advice=advice,
                    )
                )
            row, soils = (
                row.reshape(self._lattice.shape) + (len(words) == len(codes)),
                [classes[word] for word in words],
            )
        else:
            table = self.layer(file, ground.layer, (2,), tr("Land cover is polygons."))
            row = self._rows(table)
            if not ground.field:
                if len(columns := self._columns(table, GROUND[:4])) < 4:
                    raise InputError(
                        tr(
                            "{table}: name its column of categories with field, or give it the columns {names}.",
                            table=table.name,
                            names=listing(GROUND[:4]),
                        )
                    )
                return row, columns
            numbers = table.words(table.require(ground.field), {word: n for n, word in enumerate(classes)}, advice)
            soils = np.array(list(classes.values()))[numbers.astype(int)]
        return row, dict(zip(GROUND, np.reshape(soils, (-1, 4)).T, strict=False))
