"""Points as lines of text, with or without a header, as scanners' programs and spreadsheets save them."""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from couloir.arrays import Floats
from couloir.files.clouds.cloud import INTENSITY_NAMES, Cloud, refuse_too_many
from couloir.files.crs import DEGREES
from couloir.files.numbers import decimal_marks, parse_number
from couloir.files.text import fold, read_text, tidy
from couloir.findings import Findings, InputError, listing

_HEAD_CHARACTERS, _HEAD_LINES, _TITLE_LINES = 200_000, 400, 40
_LONGITUDE = ("longitude", "lon", "long")
_AXES = (
    ("x", "easting", "east", "e", "ost", "rechtswert", "est", *_LONGITUDE),
    ("y", "northing", "north", "n", "nord", "hochwert", "latitude", "lat"),
    ("z", "elevation", "height", "altitude", "h", "hoehe", "alt", "elev", "quota"),
)
_BANDS = ("r", "red"), ("g", "green"), ("b", "blue")
_UNIT = re.compile(r"_(m|metres?|meters?|deg)$")
_OTHER_UNIT = re.compile(r"_(ft|feet|foot|ftus|cm|mm|km)$")
_REMARK = re.compile(r"^[ \t]*(#|//).*", re.MULTILINE)
_NO_ECHO = ("nan", "-nan")


@dataclass(frozen=True)
class _Layout:
    """`first` counts the lines before the points. `separator` is a space for any run of blanks."""

    separator: str
    first: int
    rows: list[list[str]]
    header: list[str]


def read_xyz(path: Path, name: str, findings: Findings) -> Cloud:
    text = read_text(path, name)
    refuse_too_many(text.count("\n") - _TITLE_LINES, name)
    layout = _layout(text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES], name)
    columns = _named_columns(layout, name) or _plain_columns(layout, name, findings)
    decimal = _decimal(layout, columns, name)
    table = _cells(text, layout, decimal, name)
    values = {title: _numbers(table[column], decimal, name, title) for title, column in columns.items()}
    points = np.column_stack([values[axis] for axis in "xyz"])
    bands = np.column_stack([values[each] for each in "rgb"]) if set("rgb") <= set(values) else None
    colours = bands.astype(np.uint8) if bands is not None and ((bands >= 0) & (bands <= 255)).all() else None
    degrees = bool(layout.header) and _title(layout.header[columns["x"]]) in _LONGITUDE
    return Cloud(name, points, DEGREES if degrees else None, values.get("intensity"), colours)


def _split(line: str, separator: str) -> list[str]:
    cells = (
        re.split(r"[ \t]+", line.strip())
        if separator == " "
        else next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    )
    cells = [tidy(cell).strip('"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    try:
        parse_number(cell, ".")
    except ValueError:
        return cell.lower() in _NO_ECHO
    return True


def _layout(lines: list[str], name: str) -> _Layout:
    """The first separator that gives most lines three numbers. Blanks come before commas, which may be decimal."""
    for separator in ";\t| ,":
        split = [_split(line[:2000], separator) for line in lines]
        filled = [number for number, cells in enumerate(split) if cells and not _REMARK.match(lines[number])]
        points = [number for number in filled if sum(map(_is_number, split[number])) >= 3]
        if not points or len(points) < (len(filled) - filled.index(points[0])) / 2 or points[0] > _TITLE_LINES:
            continue
        width = int(np.median([len(split[number]) for number in points]))
        # A title may hold numbers too.
        first = next((number for number in points if len(split[number]) == width), points[0])
        above = [_split(line.lstrip(" #/")[:2000], separator) for line in lines[:first]]
        if separator == " ":
            above = [[cell for cell in cells if not re.fullmatch(r"[(\[](m|deg)[)\]]", cell)] for cells in above]
        named = [cells for cells in above if sum(_axis(cell) is not None for cell in cells) >= 2]
        return _Layout(
            separator, first, [split[number] for number in points if number >= first], named[-1] if named else []
        )
    raise InputError(f"{name}: no lines of x, y and z were found. Couloir reads clouds as LAS, LAZ, PLY, or such text.")


def _title(cell: str) -> str:
    return re.sub(r"^(coord|point|pos)_|_coord(inate)?$", "", _UNIT.sub("", fold(cell)))


def _axis(cell: str) -> int | None:
    return next((axis for axis, names in enumerate(_AXES) if _OTHER_UNIT.sub("", _title(cell)) in names), None)


def _named_columns(layout: _Layout, name: str) -> dict[str, int]:
    if not (header := layout.header):
        return {}
    if len(header) < len(layout.rows[0]) and _starts_with_ids(layout):  # as R writes a table
        raise InputError(
            f"{name}: its lines have more cells than its header {listing(header)}, and seem to start with an id. "
            "Name every column."
        )
    titles = [_title(cell) for cell in header]
    if any(_OTHER_UNIT.search(title) and _axis(title) is not None for title in titles):
        raise InputError(f"{name}: its columns {listing(header)} are not in metres. Export the cloud in metres.")
    wanted = dict(zip("xyzrgb", _AXES + _BANDS, strict=True)) | {"intensity": INTENSITY_NAMES}
    found = {key: next((titles.index(each) for each in names if each in titles), -1) for key, names in wanted.items()}
    if any(found[axis] < 0 or titles.count(titles[found[axis]]) > 1 for axis in "xyz"):
        raise InputError(f"{name}: its columns are {listing(header)}. Name one each x, y and z.")
    return {key: column for key, column in found.items() if column >= 0}


def _starts_with_ids(layout: _Layout) -> bool:
    ids = [row[0] for row in layout.rows]
    counting = all(map(str.isdecimal, ids)) and (np.diff([float(each) for each in ids]) > 0).all()
    return bool(counting) or not any(map(_is_number, ids))


def _plain_columns(layout: _Layout, name: str, findings: Findings) -> dict[str, int]:
    """x, y and z come first, unless a column of point numbers or names does."""
    width = len(layout.rows[0])
    if width > 3 and _starts_with_ids(layout):
        findings.note(f"{name} has no header. Its first column is taken as ids, and the next three as x, y and z.")
        return {"x": 1, "y": 2, "z": 3}
    if width > 3 and layout.separator == "," and not any("." in cell for row in layout.rows for cell in row):
        raise InputError(
            f"{name}: line {layout.first + 1} is '{','.join(layout.rows[0])}'. Its commas may separate columns or mark "
            "decimals. Save it with decimal points, or with a header such as x,y,z."
        )
    return {"x": 0, "y": 1, "z": 2} | ({"intensity": 3} if width == 4 else {})


def _decimal(layout: _Layout, columns: dict[str, int], name: str) -> str:
    cells = [row[column] for row in layout.rows for column in columns.values() if column < len(row)]
    if len(proven := decimal_marks(cells)) == 1:
        return proven.pop()
    if not proven and not any("," in cell for cell in cells):
        return "."
    raise InputError(
        f"{name}: in numbers such as '{next(cell for cell in cells if ',' in cell)}', the comma may mark decimals or "
        "thousands, and the file does not settle it. Save it with decimal points."
    )


def _cells(text: str, layout: _Layout, decimal: str, name: str) -> pd.DataFrame:
    """Indexed by line. A column of plain numbers comes as numbers, and any other as text."""
    body = text.split("\n", layout.first)[-1]
    if "#" in body or "//" in body:
        body = _REMARK.sub("", body)
    width = max(len(layout.header), int(np.median([len(row) for row in layout.rows])))
    end = body.find("\n")
    padding = 0 if layout.separator == " " else body[: end if end >= 0 else None].count(layout.separator) + 1
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(max(width, padding, len(layout.rows[0])) + 1),
                index_col=False,
                decimal="." if decimal == layout.separator else decimal,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserError as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        where = f"line {int(line[1]) + layout.first}" if line else "a line"
        raise InputError(f"{name}: {where} has more cells than the others, or an open quotation mark.") from error
    table.index += layout.first + 1
    table = table.dropna(how="all")
    if layout.header and table[0].dtype.kind not in "fiu":  # files that were joined repeat their header
        table = table[table[0] != layout.header[0]]
    # A missing or an extra cell shifts the others into the wrong columns.
    odd = table.iloc[:, width:].notna().any(axis=1) | ((layout.separator == " ") & table[width - 1].isna())
    if odd.any():
        raise InputError(f"{name}: line {listing(table.index[odd], 6)} does not have {width} cells like the others.")
    return table


def _numbers(cells: pd.Series, decimal: str, name: str, title: str) -> Floats:
    """NaN for the word nan, which scanners write for a beam without an echo."""
    if cells.isna().any() and title in ("x", "y", "z"):
        raise InputError(f"{name}: line {listing(cells.index[cells.isna()], 6)} has no {title}. Complete or delete it.")
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float)
    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    numbers = np.full(len(texts), np.nan)
    for code, cell in enumerate(texts.tolist()):
        if not isinstance(cell, str):
            numbers[code] = cell
        elif (text := tidy(cell)).lower() not in _NO_ECHO:
            try:
                numbers[code] = parse_number(text, decimal)
            except ValueError:
                line = cells.index[np.argmax(codes == code)]
                raise InputError(f"{name}: line {line} has '{text[:80]}' for {title}. This is not a number.") from None
    return numbers[codes]
