"""The attributes of objects: from their table, from the project's defaults, or from its entries for single objects."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from couloir.arrays import Bools, Floats, Ints, Texts
from couloir.files.table import Table
from couloir.files.text import fold
from couloir.findings import Findings, InputError, listing, suggestion
from couloir.language import later, local, tr

OWN = later("the project")
_CELL, _TYPE_DEFAULT, GENERAL_DEFAULT, _NOWHERE = range(4)  # where a value comes from
# A Shapefile cuts names to ten letters, after which these could be mistaken for their shorter namesakes.
_ALIKE_WHEN_CUT = ("closure_cost_", "collision_lethality", "structure_value")
_SUM_ROWS = ("total", "totals", "sum", "summe", "gesamt", "totale", "somme", "somma")
_NO_IDS = {
    "line": later("{table} has no column 'id': the {section} go by line number."),
    "row": later("{table} has no column 'id': the {section} go by row number."),
    "feature": later("{table} has no column 'id': the {section} go by feature number."),
}


@dataclass(frozen=True)
class DefaultUse:
    """A default that filled `count` missing cells."""

    section: str
    attribute: str
    value: str
    count: int
    source: str


@dataclass
class Attributes:
    """Reads the attributes of one table. `section` is its name in the project file, for messages."""

    table: Table
    section: str
    columns: Mapping[str, str]
    defaults: Mapping[str, Any]
    defaults_by_type: Mapping[str, Mapping[str, Any]]
    findings: Findings
    used: list[DefaultUse] = field(default_factory=list)
    origin: dict[str, Ints] = field(default_factory=dict)
    _types: Texts | None = None

    def column(self, attribute: str) -> str | None:
        if attribute in self.columns:
            return self.table.require(self.columns[attribute])
        if (cut := self.table.find(attribute)) and fold(cut) != attribute and cut in self.columns.values():
            return None
        column = self.table.find(attribute, exact=attribute.startswith(_ALIKE_WHEN_CUT))
        if column and fold(column) != attribute and attribute in ("closure_cost", "collision_probability"):
            line = f'columns = {{ {attribute} = "{column}" }}'
            if alike := [other for other in self.table.columns if other != column and fold(other)[:8] == attribute[:8]]:
                raise InputError(
                    tr(
                        "{table}: its names are cut to ten letters, so '{column}' and {names} cannot be told apart. "
                        "Say which is which, as in {line}.",
                        table=self.table.name,
                        column=column,
                        names=listing(alike),
                        line=line,
                    )
                )
            self.findings.warn(
                tr(
                    "{table}: the cut name '{column}' is taken for {attribute}. Confirm with {line}.",
                    table=self.table.name,
                    column=column,
                    attribute=attribute,
                    line=line,
                )
            )
        return column

    def unchecked_ids(self) -> Texts:
        """Without a column of ids, the rows' numbers."""
        if column := self.column("id"):
            return self.table.texts(column)
        return np.array([str(number) for number in self.table.cells.index.tolist()], dtype=object)

    def ids(self) -> Texts:
        table = self.table
        if not len(table):
            raise InputError(tr("{table} holds no {section}.", table=table.name, section=self.section))
        column, ids = self.column("id"), self.unchecked_ids()
        if column is None:
            self.findings.note(tr(_NO_IDS[table.row_word], table=table.name, section=self.section))
            return ids
        table.refuse(ids == "", column, tr("Every object needs an id."))
        if fold(ids[-1]) in _SUM_ROWS:
            table.refuse(np.arange(len(ids)) == len(ids) - 1, column, tr("A row of sums would count twice: delete it."))
        twice = pd.Index(ids, dtype=object).duplicated(keep=False)
        table.refuse(
            twice,
            column,
            tr("Ids must differ, and these repeat: {names}.", names=listing(dict.fromkeys(ids[twice]), 30)),
        )
        return ids

    def numbers(self, attribute: str, *, share: bool = False) -> Floats:
        """NaN where neither the table nor the project's defaults give one."""
        column = self.column(attribute)
        numbers = self.table.numbers(column, share=share) if column else np.full(len(self.table), np.nan)
        self._fill_defaults(numbers, np.isnan(numbers), attribute)
        return numbers

    def types(self, translation: Mapping[str, str], corrected: Mapping[int, str] | None = None) -> Texts:
        """Each object's type, or ''. `translation` may have `*` for all the words that it does not name or give."""
        meanings = {fold(word): fold(name) for word, name in translation.items()}
        known = {*meanings.values(), ""}

        def meaning(word: str) -> str:
            return meanings.get(word, word if word in known else meanings.get("*", word))

        self._types = np.full(len(self.table), "", dtype=object)
        if column := self.column("type"):
            codes, words = self.table.distinct(column)
            self._types = np.array([meaning(fold(word)) for word in words], dtype=object)[codes]
        for row, name in (corrected or {}).items():
            self._types[row] = name
        if "type" in self.defaults:
            self.fill(self._types, self._types == "", "type", meaning(fold(self.defaults["type"])), OWN)
        return self._types

    def doubt_idle_defaults(self) -> None:
        if self._types is not None and (idle := [name for name in self.defaults_by_type if name not in self._types]):
            self.findings.note(
                tr(
                    "{table} has no {section} of the type {names}.",
                    table=self.table.name,
                    section=self.section,
                    names=listing(idle),
                )
            )

    def words(self, attribute: str, meanings: Mapping[str, str]) -> Texts:
        """What each cell's word means; '' where neither the table nor the project's defaults give one."""
        words = np.full(len(self.table), "", dtype=object)
        if column := self.column(attribute):
            words = self.table.words(
                column, {"": "", **meanings}, tr("Known: {names}.", names=listing(dict.fromkeys(meanings.values())))
            )
        self._fill_defaults(words, words == "", attribute)
        return words

    def _fill_defaults(self, values: Any, missing: Bools, attribute: str) -> None:
        origin = self.origin[attribute] = np.where(missing, _NOWHERE, _CELL)
        for kind, defaults in self.defaults_by_type.items():
            if attribute in defaults:
                rows = missing & (self._types == kind)
                self.fill(values, rows, f"{attribute} ({kind})", defaults[attribute], OWN)
                origin[rows], missing = _TYPE_DEFAULT, missing & ~rows
        if attribute in self.defaults:
            self.fill(values, missing, attribute, self.defaults[attribute], OWN)
            origin[missing] = GENERAL_DEFAULT

    def fill(self, values: Any, rows: Bools, attribute: str, default: float | str, source: str) -> None:
        if rows.any():
            values[rows] = default
            shown = default if isinstance(default, str) else local(f"{default:,.12g}")
            self.used.append(DefaultUse(self.section, attribute, shown, int(rows.sum()), source))

    def refuse_missing(self, attribute: str, missing: Bools) -> None:
        line = f"defaults = {{ {attribute} = … }}"
        if column := self.column(attribute):
            self.table.refuse(
                missing, column, tr("Fill it in, or add {line} under [{section}].", line=line, section=self.section)
            )
        elif missing.any():
            raise InputError(
                tr(
                    "{table}: there is no column '{attribute}'. {hint} Name the column with columns = "
                    '{{ {attribute} = "…" }}, or add {line} under [{section}].',
                    table=self.table.name,
                    attribute=attribute,
                    hint=suggestion(attribute, self.table.columns),
                    line=line,
                    section=self.section,
                )
            )


def rows_of(ids: pd.Index, wanted: Mapping[str, Any], key: str) -> dict[int, Any]:
    """The project's entries for single objects, by row."""
    rows = ids.get_indexer(list(wanted)) if wanted else []
    if unknown := [name for name, row in zip(wanted, rows, strict=True) if row < 0]:
        raise InputError(tr("{key}: no object has the id {names}.", key=key, names=listing(unknown)))
    return dict(zip(rows, wanted.values(), strict=True))
