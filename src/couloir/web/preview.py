"""What the forms and the map show of a project's files, also while the project is incomplete."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Floats, Geometries
from couloir.exposure import buildings, roads
from couloir.files.crs import check_crs
from couloir.files.paths import local_file
from couloir.files.reader import Reader, TableFile, is_grid
from couloir.files.table import Table
from couloir.files.vectors import layers_in
from couloir.findings import Findings, InputError
from couloir.hazard.attributes import CLASS_COLUMNS
from couloir.report.backdrop import classes_picture, view_of
from couloir.report.map_data import box_on_map, network_on_map, shape_on_map, terrain_on_map
from couloir.report.style import HAZARD_RAMP
from couloir.web.editing import Key
from couloir.web.folder import TABLES

_MOST_WORDS, _MOST_LAYERS = 40, 60
_EXPECTED = {"buildings": buildings.ATTRIBUTES, "facilities": buildings.ATTRIBUTES, "roads": roads.ATTRIBUTES}


@dataclass(frozen=True)
class FileFacts:
    """`words` holds the distinct texts of each column that has few, and `found` each attribute's column."""

    layers: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    words: dict[str, list[str]] = field(default_factory=dict)
    found: dict[str, str] = field(default_factory=dict)
    rows: int = 0
    has_points: bool = False


@dataclass(frozen=True)
class Preview:
    """`files` are by the key of the table that names them. `buildings` are the first rows, as their file has them."""

    files: dict[Key, FileFacts] = field(default_factory=dict)
    buildings: list[dict[str, str]] = field(default_factory=list)
    map: dict[str, Any] | None = None
    crs: str | None = None


def preview(folder: Path, tree: Mapping[str, Any]) -> Preview:
    """What cannot be read is left out: the check says why."""
    reader, named = Reader(folder, Findings()), dict(_named(tree, ()))
    sources = {key: _source(key, named[key]) for key in sorted(named, key=lambda key: key[0] != "terrain")}
    reader.settle_crs(_stated_crs(tree), sources.values())
    files, tables = {}, dict[Key, Table]()
    for key, source in sources.items():
        if isinstance(source, TableFile):
            with suppress(InputError):
                files[key] = FileFacts(layers := layers_in(local_file(folder, source.file), source.file))
                tables[key] = table = _table(reader, source)
                files[key] = _facts(table, layers, source.expected, named[key].get("columns"))
    rows = _rows(tables["buildings",], files["buildings",]) if ("buildings",) in tables else []
    grids = {key: source for key, source in sources.items() if isinstance(source, str)}
    return Preview(files, rows, _map(reader, tables, grids), reader.crs)


def _named(node: Any, key: Key) -> Iterator[tuple[Key, Mapping[str, Any]]]:
    if (
        isinstance(node, str)
        and key[-1] not in ("name", "description")
        and (is_grid(node) or node.lower().endswith(TABLES))
    ):
        yield key, {"file": node}
    elif isinstance(node, dict):
        if isinstance(node.get("file"), str):
            yield key, node
        for name, child in node.items():
            if name != "file":
                yield from _named(child, (*key, name))


def _source(key: Key, spec: Mapping[str, Any]) -> TableFile | str:
    if is_grid(spec["file"]):
        return str(spec["file"])
    columns = _texts(spec.get("columns"))
    expected = (*_EXPECTED.get(key[-1], ()), *columns.values())
    own = _texts(spec)
    place = columns.get("id", "id"), columns.get("x"), columns.get("y")
    return TableFile(spec["file"], own.get("layer"), expected, *place, own.get("decimal"), key[-1])


def _table(reader: Reader, source: TableFile) -> Table:
    """Without its places if the wrong columns are named for them, so that the form can offer the right ones."""
    try:
        return reader.table(source)
    except InputError:
        return replace(reader.table(replace(source, x=None, y=None)), geometry=None)


def _texts(table: Any) -> dict[str, str]:
    return {name: each for name, each in table.items() if isinstance(each, str)} if isinstance(table, dict) else {}


def _stated_crs(tree: Mapping[str, Any]) -> str | None:
    with suppress(InputError, ValueError):
        if isinstance(crs := tree.get("crs"), str):
            check_crs(crs)
            return crs
    return None


def _facts(table: Table, layers: list[str], attributes: tuple[str, ...], columns: Any) -> FileFacts:
    found = {}
    for name in attributes:
        with suppress(InputError):
            if column := table.find(_texts(columns).get(name, name)):
                found[name] = column
    few = (column for column in table.columns if table.cells[column].nunique() <= _MOST_WORDS)
    words = {column: sorted(filter(None, set(table.distinct(column)[1]))) for column in few}
    points = table.geometry is not None and bool((shapely.get_dimensions(table.geometry) == 0).any())
    if column := _intensity_column(table):
        found["intensity"] = column
    return FileFacts(layers, table.columns, words, found, len(table), points)


def _intensity_column(table: Table) -> str | None:
    with suppress(InputError):
        return table.find(*CLASS_COLUMNS)
    return None


def _rows(table: Table, facts: FileFacts) -> list[dict[str, str]]:
    first = table.rows(np.arange(len(table)) < limits.WORKBENCH_ROWS)
    columns = {"id": list(map(str, first.cells.index))} | {
        name: list(first.texts(each)) for name, each in facts.found.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _map(reader: Reader, tables: Mapping[Key, Table], grids: Mapping[Key, str]) -> dict[str, Any] | None:
    shapes: dict[Key, Geometries] = {
        key: placed
        for key, table in tables.items()
        if table.geometry is not None and len(placed := table.geometry[shapely.is_geometry(table.geometry)])
    }
    outlines = {}
    for key, file in grids.items():
        with suppress(InputError):
            outlines[key] = reader.grid(file).outline(reader.crs)
    dem = outlines.pop(("terrain", "dem"), None)
    if dem is None and not shapes and not outlines:
        return None
    bounds = (
        dem or shapely.box(*shapely.total_bounds(np.concatenate([*shapes.values(), [*outlines.values()]]))).buffer(50)
    ).bounds
    origin, terrain, layers = np.array(bounds[:2]), None, list[dict[str, Any]]()
    with suppress(InputError):
        terrain = terrain_on_map(reader.grid(grids["terrain", "dem"]), reader.crs, bounds, origin) if dem else None
    for key, outline in outlines.items():
        with suppress(InputError):
            view = view_of(outline.bounds, reader.crs)
            picture = _picture(reader.grid(grids[key]).read(view))
            layers.append({"key": key, "picture": picture, "box": box_on_map(view.outline.bounds, origin)})
    for key, own in shapes.items():
        lines = shapely.get_dimensions(own) == 1
        others = own[~lines][: limits.REPORT_MAP_OBJECTS]
        drawn = {"lines": network_on_map(own[lines], origin), "shapes": [shape_on_map(each, origin) for each in others]}
        layers.append({"key": key, "left_out": int((~lines).sum()) - len(others), **drawn})
    return {
        "origin": origin.tolist(),
        "focus": box_on_map(bounds, origin),
        "terrain": terrain,
        "layers": layers[-_MOST_LAYERS:],
    }


def _picture(values: Floats) -> str:
    """Darker where it is higher."""
    above = np.nan_to_num(values).clip(0)
    return classes_picture(np.ceil(len(HAZARD_RAMP) * above / max(above.max(), 1e-300)).astype(int), HAZARD_RAMP)
