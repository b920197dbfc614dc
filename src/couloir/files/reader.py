"""The one door through which a project's files come in: each is read once, and brought into one coordinate system."""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from couloir.arrays import Bounds
from couloir.files.crs import Systems, choose_systems, crs_name, reproject, same_crs
from couloir.files.grids import GRID_SUFFIXES, Grid, open_grid
from couloir.files.logo import read_logo
from couloir.files.mosaic import mosaic_of
from couloir.files.networks.nodes import NetworkFile
from couloir.files.networks.reading import read_network
from couloir.files.osm import is_osm, read_osm
from couloir.files.paths import allowed, companions, local_file, sha256
from couloir.files.radar import RADAR_SUFFIXES, Stack, open_stack
from couloir.files.spreadsheets import read_csv, read_xlsx
from couloir.files.table import Table
from couloir.files.vectors import VECTOR_SUFFIXES, read_layer, repaired, with_locations
from couloir.findings import Findings, InputError, all_of, listing
from couloir.language import tr, trn

T = TypeVar("T")
_WORKBOOKS, _TEXTS = (".xlsx", ".xlsm"), (".csv", ".tsv", ".txt")
SHEET_SUFFIXES = (*_TEXTS, *_WORKBOOKS)


@dataclass(frozen=True)
class TableFile:
    """A table or layer to read. `expected` names help to find a spreadsheet's header; `x` and `y` its coordinates."""

    file: str
    layer: str | None = None
    expected: tuple[str, ...] = ()
    id: str = "id"
    x: str | None = None
    y: str | None = None
    decimal: str | None = None
    section: str = "maps"


@dataclass(frozen=True)
class StackFile:
    file: str
    variable: str | None


class Memo:
    """Remembers what a function gave for a key, or the problems that it raised; with `keep`, only the latest."""

    def __init__(self, keep: int | None = None) -> None:
        self._known: dict[Hashable, Any] = {}
        self._keep = keep

    def __call__(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._known:
            try:
                self._known[key] = make()
            except InputError as error:
                self._known[key] = error
        self._known[key] = known = self._known.pop(key)
        if self._keep is not None and len(self._known) > self._keep:
            del self._known[next(iter(self._known))]
        if isinstance(known, InputError):
            raise known
        return known


def _stamp(path: Path) -> object:
    return path.exists() and ((stat := path.stat()).st_size, stat.st_mtime_ns)


def is_grid(file: str) -> bool:
    return Path(file).suffix.lower() in GRID_SUFFIXES


class Reader:
    def __init__(self, folder: Path, findings: Findings) -> None:
        self.folder = folder
        self.findings = findings
        self.files: dict[str, Path] = {}
        self._stamps: dict[Path, object] = {}
        self._systems = Systems(None, None)
        self._stated: str | None = None
        self._memo = Memo()

    @property
    def crs(self) -> str | None:
        return self._systems.working

    def settle_crs(self, stated: str | None, files: Iterable[TableFile | StackFile | str]) -> None:
        """Choose the working system from the project's and from these tables and grids, the earlier ones first."""
        found: list[tuple[str | None, Bounds]] = []
        for file in files:
            with suppress(InputError):  # raised again when the file is used
                if isinstance(file, str | StackFile):
                    lattice = (self._raw_grid(file) if isinstance(file, str) else self._first_stack(file)).lattice
                    found.append((lattice.crs, lattice.outline.bounds))
                elif (table := self._raw_table(file)).geometry is not None and shapely.is_geometry(
                    table.geometry
                ).any():
                    found.append((table.crs, tuple(shapely.total_bounds(table.geometry))))
        self._stated, self._systems = stated, choose_systems(stated, found)
        if found and not same_crs(stated, self.crs):
            self.findings.note(
                tr(
                    "{stated} does not measure true metres here: results use {target}.",
                    stated=crs_name(stated),
                    target=crs_name(self.crs),
                )
            )
        if found and self.crs is None:
            self.findings.note(tr("No file names a coordinate system: all are taken as one local system in metres."))

    def table(self, file: TableFile) -> Table:
        """The table, with valid two-dimensional geometry in the working system, if it has any."""
        return self._memo(("placed", file), lambda: self._placed(self._raw_table(file)))

    def grid(self, file: str, nodata: float | None = None) -> Grid:
        grid = self._raw_grid(file)
        lattice = replace(grid.lattice, crs=self._crs_of(file, grid.lattice.crs))
        return replace(grid, lattice=lattice, nodata=nodata)

    def network(self, file: str) -> NetworkFile:
        return read_network(self._path(file), file)

    def logo(self, file: str) -> bytes:
        return self._memo(("logo", file), lambda: read_logo(self._path(file), file))

    def is_file(self, file: str) -> bool:
        return allowed(self.folder, file.replace("\\", "/")).is_file()

    def grid_in(self, folder: str, name: str) -> str:
        """The grid of this name in a folder, in any letter case and format; if there is none, as it should be named."""
        path = allowed(self.folder, folder.replace("\\", "/"))
        files = sorted(each.name for each in path.iterdir() if is_grid(each.name)) if path.is_dir() else []
        found = [file for file in files if Path(file).stem.lower() == name.lower()]
        if len(found) > 1:
            raise InputError(tr("{folder} holds both {names}. Keep one.", folder=folder, names=all_of(found)))
        return f"{folder.rstrip('/')}/{found[0] if found else name + '.asc'}"

    def hashes(self) -> dict[str, str | None]:
        """Of the files that were read. One that has changed since has none, and gets a warning."""
        read = {name: path for name, path in self.files.items() if path in self._stamps}
        hashes = {name: sha256(path) if _stamp(path) == self._stamps[path] else None for name, path in read.items()}
        if changed := [name for name, each in hashes.items() if each is None]:
            self.findings.warn(
                tr("Changed during the run, so the results may be out of date: {files}.", files=listing(changed))
            )
        return hashes

    def _path(self, file: str) -> Path:
        path = local_file(self.folder, file)
        for part in companions(path):
            self.files[Path(file.replace("\\", "/")).with_suffix(part.suffix).as_posix()] = part
            self._stamps.setdefault(part, _stamp(part))
        return path

    def _raw_grid(self, file: str) -> Grid:
        return self._memo(
            ("grid", file), lambda: self._tiles(file) if "*" in file else open_grid(self._path(file), file)
        )

    def matching(self, pattern: str) -> list[str]:
        """The grids whose names fit one with a *."""
        if "*" not in pattern:
            return [pattern]
        folder, _, name = pattern.replace("\\", "/").rpartition("/")
        path, prefix = allowed(self.folder, folder), f"{folder}/" * bool(folder)
        files = (
            sorted(each.name for each in path.iterdir() if each.suffix.lower() in (*GRID_SUFFIXES, *RADAR_SUFFIXES))
            if path.is_dir()
            else []
        )
        if not (files := [prefix + each for each in files if fnmatchcase(each.lower(), name.lower())]):
            raise InputError(
                tr(
                    "{pattern}: no grid in {path} has such a name. The * stands in the file's name only.",
                    pattern=pattern,
                    path=path,
                )
            )
        return files

    def stack(self, file: str, variable: str | None) -> Stack:
        stack = open_stack(self._path(file), file, variable)
        return replace(stack, lattice=replace(stack.lattice, crs=self._crs_of(file, stack.lattice.crs)))

    def _first_stack(self, given: StackFile) -> Stack:
        return open_stack(self._path(file := self.matching(given.file)[0]), file, given.variable)

    def _tiles(self, pattern: str) -> Grid:
        return mosaic_of(pattern, [open_grid(self._path(file), file) for file in self.matching(pattern)])

    def _raw_table(self, file: TableFile) -> Table:
        return self._memo(("table", file), lambda: self._read_table(file))

    def _read_table(self, file: TableFile) -> Table:
        path = self._path(file.file)
        suffix = path.suffix.lower()
        if suffix in VECTOR_SUFFIXES:
            table = self._memo(("layer", path, file.layer), lambda: read_layer(path, file.file, file.layer))
        elif is_osm(file.file):
            table = read_osm(path, file.file, file.section)
        elif suffix in _WORKBOOKS:
            table = read_xlsx(path, file.file, file.layer, file.expected)
        elif suffix in _TEXTS:
            coordinates = () if file.decimal == "," else (file.x or "x", file.y or "y")
            table = read_csv(path, file.file, file.expected, self.findings, coordinates)
        else:
            fault = (
                tr("Couloir does not read {suffix} files.", suffix=suffix)
                if suffix
                else tr("Couloir does not read such files.")
            )
            advice = tr(
                "Save tables and layers as .csv, .xlsx, .gpkg, .shp, .geojson or .osm.pbf, and grids as .tif or .asc."
            )
            raise InputError(f"{file.file}: {fault} {advice}")
        table = replace(table, decimal=file.decimal, id_column=table.find(file.id))
        return with_locations(table, file.x, file.y) if table.geometry is None else table

    def _placed(self, table: Table) -> Table:
        if table.geometry is None:
            return table
        coordinates, owner = shapely.get_coordinates(table.geometry, return_index=True)
        unreal = np.isin(np.arange(len(table)), owner[~np.isfinite(coordinates).all(axis=1)])
        table.refuse(unreal, None, tr("Its coordinates are not numbers."))
        moved = reproject(table.geometry, self._crs_of(table.name, table.crs), self.crs, table.name)
        geometry, count = repaired(moved)
        if count:
            self.findings.note(
                trn(
                    "{table}: {count:,.0f} invalid geometry repaired.",
                    "{table}: {count:,.0f} invalid geometries repaired.",
                    count,
                    table=table.name,
                )
            )
        return replace(table, geometry=geometry, crs=self.crs)

    def _crs_of(self, name: str, own: str | None) -> str | None:
        crs = own or self._systems.assumed
        if own is None and crs is not None:
            if self._stated:
                self.findings.note(
                    tr(
                        "{name} names no coordinate system and takes the project's, {crs}.",
                        name=name,
                        crs=crs_name(crs),
                    )
                )
            else:
                self.findings.note(
                    tr(
                        "{name} names no coordinate system and takes that of the other files, {crs}.",
                        name=name,
                        crs=crs_name(crs),
                    )
                )
        if not same_crs(crs, self.crs):
            self.findings.note(
                tr(
                    "{name} is reprojected from {crs} to {target}.",
                    name=name,
                    crs=crs_name(crs),
                    target=crs_name(self.crs),
                )
            )
        return crs
