"""The buildings, facilities and roads of a variant."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Bools, Floats, Texts
from couloir.exposure import buildings, roads
from couloir.exposure.buildings import PLURAL, Buildings, bare_buildings, read_buildings
from couloir.exposure.columns import Attributes, rows_of
from couloir.exposure.network import Joining, Network, build_network
from couloir.exposure.roads import Range, Roads, read_roads, road_types
from couloir.files.osm import is_osm
from couloir.files.reader import Memo, Reader, TableFile
from couloir.files.table import Table
from couloir.files.text import fold
from couloir.findings import InputError, listing
from couloir.language import tr, trn
from couloir.project import object_schema as schema
from couloir.project.patches import fingerprint
from couloir.project.schema import Settings, Site
from couloir.project.values import key_text
from couloir.risk.detours import Detours
from couloir.terrain.footprints import Footprints

Objects = Buildings | Roads
Section = schema.Buildings | schema.Roads
_OSM_GAP_M = 100.0  # a roundabout interrupts a road's name


def sections(site: Site) -> dict[str, Section]:
    """The site's tables of objects, by kind."""
    return {kind: section for kind, name in PLURAL.items() if (section := getattr(site, name))}


def table_file(kind: str, section: Section) -> TableFile:
    assert section.file
    columns = section.columns
    expected = (*(roads if kind == "road" else buildings).ATTRIBUTES, *columns.values())
    place = columns.get("id", "id"), columns.get("x"), columns.get("y")
    return TableFile(section.file, section.layer, expected, *place, section.decimal, PLURAL[kind])


class ObjectReader:
    """Objects that need not be `complete` may lack what only a risk takes."""

    def __init__(self, settings: Settings, reader: Reader, *, complete: bool) -> None:
        self._complete, self._insured_only = complete, settings.claims_alone
        self._reader, self._memo, self._recent = reader, Memo(), Memo(keep=8)
        self._tables, self._rows = Memo(keep=2 * limits.MEASURES), Memo(keep=2 * limits.MEASURES)
        self._baseline = sections(settings)
        self._corrected = {kind: _entries(section) for kind, section in self._baseline.items()}
        # The network is cut once, wherever any variant starts or ends a range, so that all variants share it.
        sites = settings, *settings.measure.values(), *settings.combination.values(), *settings.outlook.values()
        ranges = [each for site in sites if site.roads for each in site.roads.ranges.values()]
        self._borders = [(each.route or "", at) for each in ranges for at in (each.from_m, each.to_m) if at is not None]

    def __call__(self, kind: str, section: Section) -> Objects:
        return self._recent((kind, fingerprint(section)), lambda: self._changed(kind, section))

    def detours(self, lines: Roads) -> Detours:
        return self._recent(("detours", lines), lambda: Detours(lines))

    def stated(self, section: schema.Buildings, name: str) -> Floats:
        """An attribute of the buildings that no risk has needed; NaN where neither table nor project gives it."""
        objects = self("building", section)
        attributes = self._attributes("building", section, objects.table)
        entries = rows_of(objects.ids, self._kept_entries("building", section), "buildings.objects")
        attributes.types(section.types, {row: entry["type"] for row, entry in entries.items() if "type" in entry})
        numbers = attributes.numbers(name, share=name == "presence")
        for row, entry in entries.items():
            numbers[row] = entry.get(name, numbers[row])
        return numbers

    def left_out(self, kind: str, section: Section) -> set[str]:
        """The ids that `leave_out` removes. What a project says of them has no effect."""
        return self._as_read(kind, section)[1]

    def _kept_entries(self, kind: str, section: Section) -> dict[str, dict[str, Any]]:
        gone = self.left_out(kind, section)
        return {name: entry for name, entry in _entries(section).items() if name not in gone}

    def _as_read(self, kind: str, section: Section) -> tuple[Objects, set[str]]:
        key, entries = (kind, fingerprint(section.model_copy(update={"objects": {}, "ranges": {}}))), _entries(section)
        types = _types_in(entries) if section.leave_out else {}
        table, gone, back = self._rows((key, *types.items()), lambda: self._kept_rows(kind, section, types))
        # What only a patch's type brings into the study has no value or occupants to keep.
        absent = self.left_out(kind, self._baseline[kind]) if len(back) else ()
        own = {name: entries[name] for name in back if name in absent}
        corrected = self._corrected.get(kind, {}) | own
        return self._tables((key, table, repr(own)), lambda: self._read(kind, section, table, corrected)), gone

    def _changed(self, kind: str, section: Section) -> Objects:
        objects, entries = self._as_read(kind, section)[0], self._kept_entries(kind, section)
        if isinstance(objects, Buildings):
            return objects.changed(entries)
        assert isinstance(section, schema.Roads)
        lines = objects.changed(entries, [_range(name, each) for name, each in section.ranges.items()])
        columns = self._attributes(kind, section, lines.table).column
        if self._complete:
            lines.refuse_incomplete(columns, section.cost_per_vehicle_hour is not None)
        return lines

    def _attributes(self, kind: str, section: Section, table: Table) -> Attributes:
        by_type = {name: _given(defaults) for name, defaults in section.defaults_by_type.items()}
        return Attributes(
            table, PLURAL[kind], section.columns, _given(section.defaults), by_type, self._reader.findings
        )

    def _kept_rows(self, kind: str, section: Section, corrected: Mapping[str, str]) -> tuple[Table, set[str], Texts]:
        """The table without what is left out, the ids that go, and those that stay only for a type that a patch gives.

        `corrected` holds the types of single objects, which count instead of the table's.
        """
        table = self._reader.table(table_file(kind, section))
        if not section.leave_out:
            return table, set(), np.empty(0, dtype=object)
        attributes = self._attributes(kind, section, table)
        ids = attributes.unchecked_ids()

        def named(given: Mapping[str, str]) -> tuple[Texts, Texts]:
            own = {row: given[name] for row, name in enumerate(ids) if name in given} if given else {}
            types = road_types(attributes, section.types) if kind == "road" else attributes.types(section.types, own)
            return attributes.types({}, own), types

        unpatched, (words, types) = named(_types_in(self._corrected.get(kind, {}))), named(corrected)
        if idle := set(section.leave_out).difference(types, words, *unpatched):
            self._reader.findings.warn(
                tr("leave_out: {table} has nothing of the type {names}.", table=table.name, names=listing(sorted(idle)))
            )
        by_word = np.isin(words, section.leave_out)
        goes = by_word | np.isin(types, section.leave_out)
        back = np.isin(unpatched, section.leave_out).any(axis=0) & ~goes
        return self._without(table, goes, np.where(by_word, words, types)), set(ids[goes]) - set(ids[~goes]), ids[back]

    def _read(self, kind: str, section: Section, table: Table, corrected: Mapping[str, Mapping[str, Any]]) -> Objects:
        width = section.point_width if isinstance(section, schema.Buildings) else None
        footprints = self._memo(("footprints", table, width), lambda: self._footprints(table, width))
        attributes = self._attributes(kind, section, table)
        if not isinstance(section, schema.Roads):
            if not self._complete:
                bare, entries = bare_buildings(kind, footprints, attributes), corrected.values()
                typed = section.types or section.defaults.type or any("type" in each for each in entries)
                return replace(bare, type=attributes.types(section.types)) if typed else bare
            return read_buildings(
                kind,
                footprints,
                attributes,
                section.types,
                corrected,
                insured_only=self._insured_only,
            )

        osm = is_osm(section.file or "")
        gap = _OSM_GAP_M * osm if section.largest_gap is None else section.largest_gap
        joining = Joining(section.snap_distance, gap, osm, section.chainage_start, self._borders)

        def network_of(ids: Texts, names: Texts, railway: Bools, at_grade: Bools) -> Network:
            key = "network", table, repr(joining), tuple(ids), tuple(names), railway.tobytes(), at_grade.tobytes()
            return self._memo(
                key, lambda: build_network(table, ids, names, railway, at_grade, joining, self._reader.findings)
            )

        return read_roads(footprints, attributes, section.types, network_of)

    def _footprints(self, table: Table, point_width: float | None) -> Footprints:
        geometry = np.full(len(table), None) if table.geometry is None else table.geometry.copy()
        if point_width:
            points = shapely.get_dimensions(geometry) == 0
            geometry[points] = shapely.buffer(geometry[points], point_width / 2, quad_segs=4)
        return Footprints(table.name, geometry, self._reader.crs)

    def _without(self, table: Table, left_out: Bools, types: Texts) -> Table:
        if left_out.any():
            count, kinds = left_out.sum(), listing(sorted(set(types[left_out])))
            if table.row_word == "line":
                note = trn(
                    "{count:,.0f} line of the type {kinds} left out, as the project asks.",
                    "{count:,.0f} lines of the type {kinds} left out, as the project asks.",
                    count,
                    kinds=kinds,
                )
            elif table.row_word == "row":
                note = trn(
                    "{count:,.0f} row of the type {kinds} left out, as the project asks.",
                    "{count:,.0f} rows of the type {kinds} left out, as the project asks.",
                    count,
                    kinds=kinds,
                )
            else:
                note = trn(
                    "{count:,.0f} feature of the type {kinds} left out, as the project asks.",
                    "{count:,.0f} features of the type {kinds} left out, as the project asks.",
                    count,
                    kinds=kinds,
                )
            self._reader.findings.note(f"{table.name}: {note}")
        return self._memo(("without", table, left_out.tobytes()), lambda: table.rows(~left_out))


def _given(section: Any) -> Mapping[str, Any]:
    return {name: value for name, value in section.__dict__.items() if value is not None}


def _entries(section: Section) -> dict[str, dict[str, Any]]:
    """The values for single objects, with their types translated."""
    meanings = {fold(word): name for word, name in section.types.items()}
    entries = {name: dict(_given(entry)) for name, entry in section.objects.items()}
    for entry in entries.values():
        if "type" in entry:
            entry["type"] = fold(meanings.get(fold(entry["type"]), entry["type"]))
    return entries


def _types_in(entries: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    return {name: entry["type"] for name, entry in entries.items() if "type" in entry}


def _range(name: str, entry: schema.RoadRange) -> Range:
    key, values = key_text(("roads", "ranges", name)), dict(_given(entry))
    if "route" not in values:
        raise InputError(tr('{key}: add route = "…".', key=key))
    return Range(key, values.pop("route"), values.pop("from_m", -math.inf), values.pop("to_m", math.inf), values)


def require_locations(objects: Objects, needed_by: str) -> None:
    if not objects.footprints.located.any():
        raise InputError(
            tr(
                "{table} has no locations, which {needed_by} needs. Add columns x and y.",
                table=objects.table.name,
                needed_by=needed_by,
            )
        )


def named(objects: Objects, rows: Bools) -> str:
    count, ids = int(rows.sum()), listing(objects.ids[rows])
    if objects.kind == "building":
        return trn("{count:,} building ({ids})", "{count:,} buildings ({ids})", count, ids=ids)
    if objects.kind == "facility":
        return trn("{count:,} facility ({ids})", "{count:,} facilities ({ids})", count, ids=ids)
    return trn("{count:,} road ({ids})", "{count:,} roads ({ids})", count, ids=ids)
