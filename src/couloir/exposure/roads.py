"""Roads and railways: their traffic, value and structures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import shapely

from couloir.arrays import Bools, Floats, Ints, Texts
from couloir.exposure.columns import GENERAL_DEFAULT, Attributes, DefaultUse, rows_of
from couloir.exposure.network import Network
from couloir.files.defaults import shipped_table
from couloir.files.table import NO, YES, Table
from couloir.findings import Findings, InputError, listing
from couloir.language import later, tr
from couloir.terrain.footprints import Footprints

RAILWAY = "railway"
HOURS_PER_YEAR = 8760
_VALUES = {row["structure"]: row for row in shipped_table("couloir.exposure", "road_values.csv")}
STRUCTURES = tuple(_VALUES)
IMPACT_METHODS = ("vehicle", "event", "both", "frontal")
SHARES = ("collision_probability", "collision_lethality")
NUMBERS = (
    *("traffic", "traffic_winter", "traffic_summer", "speed", "lanes", "value", "occupancy", "jam_hours", *SHARES),
    *("closure_cost", "closure_cost_winter", "closure_cost_summer", "vehicle_length", "vehicle_width"),
    *("passages", "structure_value", "width"),
)
WORDS: dict[str, Mapping[str, str]] = {
    "impact_method": {name: name for name in IMPACT_METHODS},
    "structure": {name: name for name in STRUCTURES} | dict.fromkeys(("carriageway", "open", "no"), "none"),
    "collapses_at": {name: name for name in ("low", "medium", "high", "never")},
    "oneway": dict.fromkeys(YES, "yes") | dict.fromkeys(NO, "no"),
}
ATTRIBUTES = ("id", "type", "route", *NUMBERS, *WORDS)
_RAIL_WORDS = ("rail", "railroad", "train", "bahn", "eisenbahn", "voie_ferree", "chemin_de_fer", "ferrovia")
HIGHEST = {
    "speed": (400, later("A speed is in km/h, and at most 400.")),
    "jam_hours": (HOURS_PER_YEAR, later("jam_hours cannot pass the {most} hours of a year.")),
    "width": (100, later("A road's width is in metres, and at most 100.")),
    "occupancy": (5000, later("The occupancy is that of one vehicle or train, and at most 5,000.")),
}
_WINTER_SHARE = 5 / 12  # December to April


@dataclass(frozen=True)
class Range:
    """Values that hold along part of a route. `key` is its place in the project file."""

    key: str
    route: str
    start: float
    end: float
    values: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Roads:
    """`ids` and `type` have one row for each line. `values` has those rows, and more for ranges that differ.

    `row` says which row of `values` holds for each of the network's segments. `network_with` joins the lines, given
    their structures.
    """

    kind: ClassVar[str] = "road"
    table: Table
    footprints: Footprints
    ids: pd.Index
    type: Texts
    network: Network
    values: Mapping[str, Any]
    row: Ints
    defaults_used: tuple[DefaultUse, ...]
    network_with: Callable[[Texts], Network]

    def __len__(self) -> int:
        return len(self.ids)

    def at(self, name: str, segment: Ints | slice = slice(None)) -> Any:
        return self.values[name][self.row[segment]]

    @cached_property
    def type_codes(self) -> tuple[Ints, list[str]]:
        """For each line, whose vulnerability it takes."""
        codes, names = pd.factorize(np.where(self.type == RAILWAY, RAILWAY, "road"))
        return codes, list(map(str, names))

    def traffic(self, season: str, segment: Ints) -> Floats:
        yearly = self.at("traffic", segment)
        return yearly if season == "year" else np.nan_to_num(self.at(f"traffic_{season}", segment), nan=yearly)

    def closure_cost(self, season: str, segment: Ints) -> Floats:
        """A day's; NaN where it is to come from the detour."""
        yearly, winter, summer = (self.at(f"closure_cost{name}", segment) for name in ("", "_winter", "_summer"))
        if season == "year":
            return np.where(np.isnan(yearly), _WINTER_SHARE * winter + (1 - _WINTER_SHARE) * summer, yearly)
        seasonal = winter if season == "winter" else summer
        return np.where(np.isnan(seasonal), yearly, seasonal)

    def structure_value(self, segment: Ints) -> Floats:
        """Per metre: the line's own, or else the published one; NaN if there is neither."""
        kinds = zip(self.at("structure", segment), self.type[self.network.segments.line[segment]], strict=True)
        published = np.array([_VALUES[structure].get(kind, "nan") for structure, kind in kinds], dtype=float)
        return np.where(np.isnan(own := self.at("structure_value", segment)), published, own)

    def changed(self, objects: Mapping[str, Mapping[str, Any]], ranges: Sequence[Range]) -> "Roads":
        """With the entries for single lines, and then those for ranges. Of two ranges' speeds the lower holds."""
        if not objects and not ranges:
            return self
        values = {name: column.copy() for name, column in self.values.items()}
        for line, entry in rows_of(self.ids, objects, "roads.objects").items():
            _assign(values, line, entry)
        rebuilt = any("structure" in entry for entry in objects.values())
        network = self.network_with(values["structure"]) if rebuilt else self.network
        row, values["limit"] = network.segments.line.copy(), np.full(len(self), np.inf)
        for each in ranges:
            segment = network.between(each.route, each.start, each.end, each.key)
            copied, copy = np.unique(row[segment], return_inverse=True)
            size = len(values["speed"])
            values = {name: np.concatenate([column, column[copied]]) for name, column in values.items()}
            row[segment] = size + copy
            _assign(values, slice(size, None), each.values)
            if "speed" in each.values:
                values["speed"][size:] = values["limit"][size:] = np.minimum(
                    values["limit"][size:], each.values["speed"]
                )
        return replace(self, network=network, values=values, row=row)

    def refuse_incomplete(self, columns: Callable[[str], str | None], detours: bool) -> None:
        """Stop if a value is missing that the formulas need. `detours` says that closure costs can be derived."""
        problems = []
        for name, missing, hint in self._missing(detours):
            if missing.any():
                lines = np.isin(np.arange(len(self)), self.network.segments.line[missing[self.row]])
                kinds = listing(sorted(set(self.type[lines]) - {""}))
                if kinds:
                    advice = tr(
                        "Give the {name} in a column, or add defaults = {{ {name} = … }} under [roads], or give it by "
                        "type ({kinds}) under [roads.defaults_by_type.…].",
                        name=name,
                        kinds=kinds,
                    )
                else:
                    advice = tr(
                        "Give the {name} in a column, or add defaults = {{ {name} = … }} under [roads].", name=name
                    )
                advice = f"{advice} {hint}".rstrip()
                problems += [self.table.fault(lines, columns(name), advice)] if lines.any() else []
        if problems:
            raise InputError(*problems)

    def _missing(self, detours: bool) -> Iterator[tuple[str, Bools, str]]:
        values = self.values
        empty = {name: np.isnan(values[name]) for name in NUMBERS}
        rail, method = values["railway"], values["impact_method"]
        for name in ("traffic", "speed", "value", "occupancy"):
            yield name, empty[name], ""
        yield "jam_hours", empty["jam_hours"] & ~rail, tr("It is the hours of traffic jam a year: 0 if there are none.")
        yield "lanes", empty["lanes"] & (values["jam_hours"] > 0) & ~rail, ""
        yield (
            "collision_probability",
            empty["collision_probability"],
            tr("It is the chance that a train runs into debris."),
        )
        yield "collision_lethality", empty["collision_lethality"] & (values["collision_probability"] > 0), ""
        yield "vehicle_length", empty["vehicle_length"] & (method != "event"), ""
        yield "vehicle_width", empty["vehicle_width"] & (method == "frontal"), ""
        costless = empty["closure_cost"] & (empty["closure_cost_winter"] | empty["closure_cost_summer"])
        yield "closure_cost", costless & (rail | (not detours)), tr(_DETOUR_HINT) * bool((costless & ~rail).any())


_DETOUR_HINT = later("It is the cost of a day's closure. To derive it from detours, set cost_per_vehicle_hour = ….")


def _assign(values: dict[str, Any], rows: int | slice, entry: Mapping[str, Any]) -> None:
    # A new yearly figure must not lose to the seasonal ones that it was meant to replace.
    for name in entry.keys() & {"traffic", "closure_cost"}:
        values[f"{name}_winter"][rows] = values[f"{name}_summer"][rows] = np.nan
    for name, value in entry.items():
        values[name][rows] = value


def road_types(attributes: Attributes, types: Mapping[str, str]) -> Texts:
    return attributes.types(dict.fromkeys(_RAIL_WORDS, RAILWAY) | dict(types))


def read_roads(
    footprints: Footprints,
    attributes: Attributes,
    types: Mapping[str, str],
    network_of: Callable[[Texts, Texts, Bools, Bools], Network],
) -> Roads:
    """`network_of` joins the lines, given their ids, their routes, which are railways, and which lie at grade."""
    table, found = attributes.table, Findings()
    kind = road_types(attributes, types)
    values: dict[str, Any] = {"railway": kind == RAILWAY}
    for name, meanings in WORDS.items():
        with found.collecting():
            values[name] = attributes.words(name, meanings)
    with found.collecting():
        ids = attributes.ids()
        if table.geometry is None:
            raise InputError(tr("{table}: roads need lines, and this table has no geometry.", table=table.name))
        table.refuse(
            shapely.get_dimensions(table.geometry) == 2, None, tr("This is a polygon. Give a road's centre line.")
        )
        table.refuse(shapely.get_dimensions(table.geometry) != 1, None, tr("A road needs a line of some length."))
        column = attributes.column("route")
        names = table.texts(column) if column else np.full(len(table), "", object)

        def network_with(structure: Texts) -> Network:
            at_grade = ~np.isin(structure, ["bridge", "bored_tunnel", "cut_and_cover_tunnel"])
            return network_of(ids, names, kind == RAILWAY, at_grade)

        network = network_with(values.get("structure", np.full(len(table), "")))
    for name in NUMBERS:
        with found.collecting():
            values[name] = attributes.numbers(name, share=name in SHARES)
            _refuse_impossible(table, attributes.column(name), name, values[name])
    found.stop_on_problems()
    # A line's own yearly figure must not lose to a seasonal default that was meant for others.
    for name, season in product(("traffic", "closure_cost"), ("winter", "summer")):
        values[f"{name}_{season}"][attributes.origin[f"{name}_{season}"] > attributes.origin[name]] = np.nan
    _fill_published(values, kind, attributes)
    attributes.doubt_idle_defaults()
    index, used = pd.Index(ids, dtype=object), tuple(attributes.used)
    return Roads(table, footprints, index, kind, network, values, network.segments.line, used, network_with)


def _refuse_impossible(table: Table, column: str | None, name: str, numbers: Floats) -> None:
    if name in ("speed", "lanes", "vehicle_length", "vehicle_width"):
        table.refuse(numbers == 0, column, tr("The {name} must be above zero.", name=name))
    if name in HIGHEST:
        most, advice = HIGHEST[name]
        table.refuse(numbers > most, column, tr(advice, most=most))


def _fill_published(values: dict[str, Any], kind: Texts, attributes: Attributes) -> None:
    rail = values["railway"]
    for row in shipped_table("couloir.exposure", "traffic.csv"):
        if row["of"] in ("road", RAILWAY):
            name, own = row["attribute"], rail == (row["of"] == RAILWAY)
            if name in WORDS:
                attributes.fill(values[name], own & (values[name] == ""), name, row["value"], row["source"])
            else:
                attributes.fill(values[name], own & np.isnan(values[name]), name, float(row["value"]), row["source"])
    for name, value in _VALUES["none"].items():
        if name not in ("structure", "source"):
            missing = np.isnan(values["value"]) & (kind == name)
            attributes.fill(values["value"], missing, f"value ({name})", float(value), _VALUES["none"]["source"])
    values["structure"][values["structure"] == ""] = "none"
    if rail.any() and not rail.all():
        shared = [name for name, origin in attributes.origin.items() if (rail & (origin == GENERAL_DEFAULT)).any()]
        if shared := [name for name in shared if name not in ("jam_hours", "lanes")]:
            attributes.findings.warn(
                tr(
                    "The railways take the project's defaults for roads: {names}. Give them their own under "
                    "[roads.defaults_by_type.railway].",
                    names=listing(shared),
                )
            )
