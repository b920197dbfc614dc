"""Tables of control points: where each lies on the map, and where in a cloud or in photographs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from couloir.arrays import Floats, Texts
from couloir.files.clouds.reading import bounds_of, check_stated, flat, refuse_degrees, to_working
from couloir.files.crs import DEGREES, choose_systems
from couloir.files.reader import SHEET_SUFFIXES, Reader, TableFile
from couloir.files.table import Table
from couloir.findings import Findings, InputError

_HEIGHTS = ("z", "elevation", "height", "altitude")


@dataclass(frozen=True, eq=False)
class Control:
    """For each row of the table: its point's id, that point's `place` in `crs`, and the numbers that were asked for."""

    table: Table
    ids: Texts
    places: Floats
    numbers: Floats
    crs: str | None


def read_control(file: Path, columns: tuple[str, ...], stated: str | None, findings: Findings) -> Control:
    """`stated` is the system of x and y. Longitude and latitude are taken to that system, or to the UTM zone."""
    check_stated(stated)
    if file.suffix.lower() not in SHEET_SUFFIXES:
        raise InputError(f"{file}: save the control points as a table, in .csv or .xlsx.")
    table = Reader(Path(), findings).table(TableFile(str(file), expected=("id", "x", "y", "z", *columns)))
    degrees = not table.find("x", "easting") and bool(table.find("longitude", "lon"))
    axes = (("longitude", "lon"), ("latitude", "lat")) if degrees else (("x", "easting"), ("y", "northing"))
    found = []
    for names in (("id",), *axes, _HEIGHTS, *((each,) for each in columns)):
        with findings.collecting():
            found.append(table.find(*names) or table.require(names[0]))
    findings.stop_on_problems()
    if not len(table):
        raise InputError(f"{table.name} holds no control points.")
    ids = table.texts(found[0])
    table.refuse(ids == "", found[0], "Give every control point an id.")
    values = np.column_stack([table.numbers(column, signed=True) for column in found[1:]])
    for column, each in zip(found[1:], values.T, strict=True):
        table.refuse(np.isnan(each), column, "It takes a number.")
    if len(table) > 3:
        table.refuse_sums(None, values[:, :3])
    places, source = values[:, :3], DEGREES if degrees else stated
    working = choose_systems(stated, [(source, bounds_of(places))]).working
    if source and working:
        places = to_working(places, table.name, source, working, stated, findings)
    refuse_degrees(places, table.name)
    return Control(table, ids, places, values[:, 3:], working and flat(working))
