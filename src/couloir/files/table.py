"""Rows from any file, which know where they came from and so can say where a fault is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from couloir.arrays import Bools, Floats, Geometries, Ints, Texts
from couloir.files.numbers import AmbiguousNumberError, decimal_marks, parse_number
from couloir.files.text import fold, tidy
from couloir.findings import InputError, listing, suggestion
from couloir.language import later, tr

_SHAPEFILE_NAME_LENGTH = 10
YES = ("true", "t", "1", "yes", "ja", "wahr", "oui", "vrai", "si", "vero")
NO = ("false", "f", "0", "no", "nein", "falsch", "non", "faux", "falso")
_ROWS = {"line": later("line {number}"), "row": later("row {number}"), "feature": later("feature {number}")}


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` is indexed by the line, row or feature number that the user sees in the file."""

    name: str
    cells: pd.DataFrame
    row_word: str
    geometry: Geometries | None = None
    crs: str | None = None
    decimal: str | None = None
    likely_decimal: str | None = None
    short_names: bool = False
    id_column: str | None = None
    proven_mark: str = ""  # by cells that are no longer text

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def rows(self, keep: Bools) -> "Table":
        return replace(self, cells=self.cells[keep], geometry=None if self.geometry is None else self.geometry[keep])

    def find(self, *names: str, exact: bool = False) -> str | None:
        """The column with the first of these names that occurs, in any spelling. `name*` matches the start."""
        for name in names:
            wanted = fold(name)
            cut = wanted[:_SHAPEFILE_NAME_LENGTH].strip("_") if self.short_names and not exact else wanted
            found = [column for column in self.columns if fold(column) in (wanted, cut)]
            if not found and name.endswith("*"):
                found = [column for column in self.columns if fold(column).startswith(wanted)]
            if len(found) > 1:
                raise InputError(
                    tr(
                        "{table}: the columns {names} could all be '{wanted}'. Keep one.",
                        table=self.name,
                        names=listing(found),
                        wanted=wanted,
                    )
                )
            if found:
                return found[0]
        return None

    def require(self, name: str) -> str:
        if column := self.find(name):
            return column
        raise InputError(
            tr(
                "{table}: there is no column '{name}'. {hint}",
                table=self.name,
                name=name,
                hint=suggestion(name, self.columns),
            )
        )

    def distinct(self, column: str) -> tuple[Ints, list[str]]:
        """The column's distinct texts, and which of them each row has. An empty cell is ''."""
        codes, values = pd.factorize(self.cells[column], use_na_sentinel=False)
        return codes, [_text(value) for value in values.tolist()]

    def texts(self, column: str) -> Texts:
        codes, texts = self.distinct(column)
        return np.array(texts, dtype=object)[codes]

    def words(self, column: str, meanings: Mapping[str, object], advice: str) -> Texts:
        """What each cell's word means. The keys of `meanings` are folded; a word outside them stops the run."""
        codes, texts = self.distinct(column)
        self.refuse(np.array([fold(text) not in meanings for text in texts], dtype=bool)[codes], column, advice)
        return np.array([meanings[fold(text)] for text in texts], dtype=object)[codes]

    def numbers(self, column: str, *, share: bool = False, signed: bool = False) -> Floats:
        """The column's numbers, NaN where a cell is empty. A share lies in 0–1; only `signed` ones are negative."""
        cells = self.cells[column]
        if cells.dtype == np.float32:  # by its shortest text, or 0.3 would lie above a break of 0.3
            cells = pd.Series(cells.to_numpy().astype(str).astype(float))
        if cells.dtype.kind in "fiu":
            numbers = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
            unread, unsure = np.isinf(numbers), np.zeros(len(self), dtype=bool)
        else:
            numbers, unread, unsure = self._parse(column, share)
        faults = [
            (unread, tr("This is not a number. Write one, or leave the cell empty for a default.")),
            (
                unsure,
                tr(
                    "This is ambiguous: the mark may be a decimal mark or separate thousands, and nothing else in the "
                    'file settles it. Write the number another way, or set decimal = "." or "," beside the file\'s '
                    "name."
                ),
            ),
            ((numbers < 0) & (not signed), tr("It cannot be negative.")),
            ((numbers > 1) & share, tr("This is a share, from 0 to 1: write 0.3 for 30 %.")),
        ]
        if problems := [self.fault(rows, column, advice) for rows, advice in faults if rows.any()]:
            raise InputError(*problems)
        return numbers

    def shapes(self, dimensions: tuple[int, ...], advice: str) -> Geometries:
        """Its geometry, of which there must be some. `advice` is for the rows that are not of these dimensions."""
        if self.geometry is None and 0 in dimensions:
            raise InputError(tr("{table} has no locations. Add columns x and y.", table=self.name))
        if self.geometry is None or not len(self):
            raise InputError(tr("{table} holds no geometry.", table=self.name))
        self.refuse(~np.isin(shapely.get_dimensions(self.geometry), dimensions), None, advice)
        return self.geometry

    def refuse_sums(self, column: str | None, values: Floats) -> None:
        """A row that is, in all these values, the sum of the others."""
        values = values.reshape(len(self), -1)
        sums = (np.isclose(2 * values, values.sum(axis=0), 1e-6) & (values != 0)).all(axis=1)
        self.refuse(sums, column, tr("It is the sum of all others: delete a row of sums."))

    def refuse(self, rows: Bools, column: str | None, advice: str) -> None:
        if rows.any():
            raise InputError(self.fault(rows, column, advice))

    def fault(self, rows: Bools, column: str | None, advice: str) -> str:
        """A message that names the file, the rows, their values and what to do."""
        shown, places = np.flatnonzero(rows)[:6], []
        for row in shown:
            place = tr(_ROWS[self.row_word], number=str(self.cells.index[row]))
            if self.id_column not in (None, column):
                place = tr("{place} (id {id})", place=place, id=_text(self.cells[self.id_column].iloc[row]))
            if column is not None:
                value = _text(self.cells[column].iloc[row])
                place = (
                    tr("{place} has '{value}'", place=place, value=value[:80])
                    if value
                    else tr("{place} is empty", place=place)
                )
            places.append(place)
        names = ", ".join(places)
        if more := rows.sum() - len(shown):
            names = tr("{names} and {more:,} more", names=names, more=more)
        where = self.name if column is None else tr("{table}, column '{column}'", table=self.name, column=column)
        return f"{where}: {names}. {advice}"

    def _parse(self, column: str, percent: bool) -> tuple[Floats, Bools, Bools]:
        codes, values = pd.factorize(self.cells[column], use_na_sentinel=False)
        numbers = np.full(len(values), np.nan)
        unread, unsure = np.zeros((2, len(values)), dtype=bool)
        for index, value in enumerate(values.tolist()):
            if not (text := _text(value)):
                continue
            try:
                try:
                    numbers[index] = parse_number(
                        text, self.decimal if isinstance(value, str) else ".", percent=percent
                    )
                except AmbiguousNumberError:
                    numbers[index] = parse_number(text, self._decimal_of(column, text), percent=percent)
            except AmbiguousNumberError:
                unsure[index] = True
            except ValueError:
                unread[index] = True
        return numbers[codes], unread[codes], unsure[codes]

    def _decimal_of(self, column: str, text: str) -> str | None:
        """The mark that the column's other cells prove, or else the file's."""
        proven = self._proven_marks[column] or set(self.proven_mark).union(*self._proven_marks.values())
        if proven:
            return next(iter(proven)) if len(proven) == 1 else None
        return self.likely_decimal if self.likely_decimal and self.likely_decimal in text else None

    @cached_property
    def _proven_marks(self) -> dict[str, set[str]]:
        # An id such as 12.1 looks like a number and proves nothing.
        return {
            column: decimal_marks(tidy(cell) for cell in self.cells[column].unique() if isinstance(cell, str))
            if column != self.id_column
            else set()
            for column in self.columns
        }


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return tidy(cell)
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)
