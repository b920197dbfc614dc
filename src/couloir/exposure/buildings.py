"""Buildings: their type, value, occupants and footprint."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from couloir import limits
from couloir.arrays import Floats, Ints, Texts
from couloir.exposure.columns import Attributes, DefaultUse, rows_of
from couloir.files.defaults import shipped_table
from couloir.files.table import Table
from couloir.files.text import fold
from couloir.findings import Findings, counted
from couloir.terrain.footprints import Footprints

ATTRIBUTES = ("id", "type", "value", "occupants", "presence", "dwellings", "x", "y")


@dataclass(frozen=True, eq=False)
class Buildings:
    """One row for each building. `presence` is the share of the time that its occupants are inside."""

    table: Table
    footprints: Footprints
    ids: pd.Index
    type: Texts
    value: Floats
    occupants: Floats
    presence: Floats
    defaults_used: tuple[DefaultUse, ...]

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def type_codes(self) -> tuple[Ints, list[str]]:
        codes, names = pd.factorize(self.type)
        return codes, list(names)

    def changed(self, objects: Mapping[str, Mapping[str, Any]]) -> "Buildings":
        """With the project's entries for single buildings."""
        if not objects:
            return self
        columns = {name: getattr(self, name).copy() for name in ("type", "value", "occupants", "presence")}
        for row, entry in rows_of(self.ids, objects, "buildings.objects").items():
            for name, value in entry.items():
                columns[name][row] = fold(value) if name == "type" else value
        return replace(self, **columns)


def read_buildings(
    table: Table, footprints: Footprints, attributes: Attributes, types: Mapping[str, str], findings: Findings
) -> Buildings:
    """`types` translates the table's own categories."""
    found = Findings()
    translated = {fold(word): fold(name) for word, name in types.items()}
    kind = np.full(len(table), "", dtype=object)
    numbers = {}
    with found.collecting():
        ids = attributes.ids()
    with found.collecting():
        kind = attributes.texts("type", lambda word: translated.get(fold(word), fold(word)))
        attributes.refuse_missing("type", kind == "")
    for name in ("value", "occupants", "presence"):
        with found.collecting():
            numbers[name] = attributes.numbers(name, share=name == "presence")
            if name == "value":
                _fill_published_values(numbers[name], kind, attributes, findings)
            attributes.refuse_missing(name, np.isnan(numbers[name]))
    with found.collecting():
        crowded = numbers.get("occupants", np.zeros(0)) > limits.OCCUPANTS
        table.refuse(crowded, attributes.column("occupants"), f"The limit is {limits.OCCUPANTS:,} in one building.")
    with found.collecting():
        lines = shapely.get_dimensions(footprints.geometry) == 1
        table.refuse(lines, None, "This is a line, or an outline with no area. A building is a polygon or a point.")
    found.stop_on_problems()
    index = pd.Index(ids, dtype=object)
    return Buildings(table, footprints, index, kind, **numbers, defaults_used=tuple(attributes.used))


def _fill_published_values(value: Floats, kind: Texts, attributes: Attributes, findings: Findings) -> None:
    missing = np.isnan(value)
    if not missing.any():
        return
    for row in shipped_table("couloir.exposure", "building_values.csv"):
        rows, name = missing & (kind == row["type"]), f"value of one {row['per']} ({row['type']})"
        units: Floats = np.ones(len(value))
        if row["per"] == "dwelling" and rows.any():
            units = attributes.numbers("dwellings")
        rows &= ~np.isnan(units)
        attributes.fill(value, rows, name, float(row["value_chf"]), row["source"])
        value[rows] *= units[rows]
    if filled := (missing & ~np.isnan(value)).sum():
        why = "no value" if attributes.column("value") else "no column 'value'"
        findings.warn(
            f"{attributes.table.name} has {why} for {counted(filled, 'building')}: "
            "the published Swiss value of the type, in CHF, stands in."
        )
