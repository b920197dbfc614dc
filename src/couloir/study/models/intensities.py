"""From the maps that a project names to intensity maps, and their overlay on the objects."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from couloir.exposure.roads import Roads
from couloir.files.reader import Memo, Reader, TableFile, is_grid
from couloir.files.table import Table
from couloir.findings import InputError, any_of, listing, suggestion
from couloir.hazard.areas import by_area
from couloir.hazard.attributes import Reading, read_intensities
from couloir.hazard.grid_map import GridMap
from couloir.hazard.hits import Overlay
from couloir.hazard.layers import RESIDUAL, IntensityLayer, LayerOptions, read_scenario_layer, read_whole_layer
from couloir.hazard.lowest import Alternatives, mildest_polygons
from couloir.hazard.maps import UNREACHED, ColumnMap, IntensityMap, SpatialMap
from couloir.hazard.pieces import lowest_along
from couloir.hazard.polygon_map import PolygonMap
from couloir.hazard.processes import PROCESSES, Process
from couloir.language import later, tr, trn
from couloir.project.map_schema import (
    BySource,
    LayerScenario,
    LayerSpec,
    Lowest,
    MapRef,
    MapSpec,
    given_sources,
    members_of,
)
from couloir.project.schema import Hazard, Site
from couloir.project.values import years_text
from couloir.study.objects import Objects
from couloir.terrain.segments import Segments

_GRID_KEYS = {"nodata", "outside"}
_POLYGON_KEYS = {"layer", "field", "columns", "processes"}


class Intensities:
    """The maps of one hazard in all variants. `baseline` decides which sources it has."""

    def __init__(self, name: str, baseline: Hazard, reader: Reader) -> None:
        assert baseline.process
        self.name, self.process = name, PROCESSES[baseline.process]
        self._baseline, self._reader, self._memo = baseline, reader, Memo()

    @property
    def sources(self) -> tuple[str, ...]:
        return self._memo("sources", self._sources)

    def maps(self, site: Site) -> Mapping[float, MapRef]:
        """By return period."""
        return site.hazard[self.name].intensity

    def baseline_layers(self) -> list[IntensityLayer]:
        return [self._layer(spec) for spec in self._baseline_specs()]

    def layer_periods(self, spec: LayerSpec) -> Sequence[float]:
        layer = self._layer(spec)
        if spec is self._baseline.maps and not set(layer.return_periods) - {RESIDUAL}:
            raise InputError(tr("{polygons} holds no scenario with a return period.", polygons=layer.polygons.name))
        if spec is not self._baseline.maps:
            self._doubt_sources(layer, spec.sources, self.sources)
            if spec.sources and set(self.sources) - set(spec.sources):
                self._refuse_added_periods(layer)
        return layer.return_periods

    def _refuse_added_periods(self, layer: IntensityLayer) -> None:
        """The sources that a measure leaves alone would reach nothing in them, and so lose a part of their risk."""
        whole = self._baseline.maps
        known = {*self._baseline.intensity, *(self._layer(whole).return_periods if whole else ()), RESIDUAL}
        if added := [years for years in layer.return_periods if years not in known]:
            raise InputError(
                tr(
                    "{name} adds a scenario of {years} years, for which the other sources of '{hazard}' have no map. "
                    "Keep to the project's return periods, or give all sources in this layer.",
                    name=layer.polygons.name,
                    years=listing(map(years_text, added)),
                    hazard=self.name,
                )
            )

    def _doubt_sources(self, layer: IntensityLayer, listed: Sequence[str] | None, expected: Iterable[str]) -> None:
        """A measure's polygons must not remove other sources unnoticed."""
        name = layer.polygons.name
        if strange := sorted(set(listed or ()) - set(self.sources)):
            fault = tr("{name}: '{hazard}' has no source {names}.", name=name, hazard=self.name, names=listing(strange))
            known = listing(filter(None, self.sources))
            hint = (
                tr("It has {known}.", known=known)
                if known
                else tr("It has none, since its maps have no column of sources.")
            )
            raise InputError(f"{fault} {hint}")
        # A hazard's only source goes by any name, unless the hazard picks it from among others.
        picked = self._baseline.maps and self._baseline.maps.sources and (layer.source != "").any()
        if (absent := sorted(set(expected) - set(layer.source))) and (len(self.sources) > 1 or picked) and not listed:
            self._reader.findings.warn(
                trn(
                    "{name} lacks {count:,.0f} source of '{hazard}' ({names}), which the measure is taken to remove. "
                    "To change only some sources, give it as maps, and list them with sources = […].",
                    "{name} lacks {count:,.0f} sources of '{hazard}' ({names}), which the measure is taken to remove. "
                    "To change only some sources, give it as maps, and list them with sources = […].",
                    len(absent),
                    name=name,
                    hazard=self.name,
                    names=listing(absent),
                )
            )

    def doubt_map(self, ref: MapRef, return_period: float) -> None:
        """Warn of polygons that may not be what the project takes them for."""
        if not isinstance(ref, MapSpec) or ref.file is None or is_grid(ref.file):
            return
        layer = self._layer(ref)
        if other := [years for years in layer.return_periods if years != return_period]:
            self._reader.findings.warn(
                tr(
                    "{polygons} says that it shows {stated:g} years, and is used for {return_period:g}.",
                    polygons=layer.polygons.name,
                    stated=other[0],
                    return_period=return_period,
                )
            )
        if ref not in self._baseline.intensity.values():
            reaching = (each.source[each.return_period <= return_period] for each in self.baseline_layers())
            self._doubt_sources(layer, None, {source for sources in reaching for source in sources})

    def spatial(self, ref: MapRef) -> SpatialMap | None:
        """The map, or None for a column. For `Lowest`, ask for its members."""
        return self._memo(("map", ref), lambda: self._spatial(ref))

    def overlay(self, ref: MapRef, objects: Objects) -> Overlay:
        table, footprints = objects.table, objects.footprints
        places = objects.network.segments if isinstance(objects, Roads) else footprints
        maps = [self._map(each, table) for each in members_of(ref)]
        spatial = [each for each in maps if isinstance(each, SpatialMap)]
        if objects.kind == "facility" and len(spatial) == len(maps):
            return self._memo(("areas", ref, places), lambda: by_area(spatial, footprints))
        if not isinstance(ref, Lowest):
            lay: Callable[[Any], Overlay] = maps[0].along if isinstance(places, Segments) else maps[0].over
            return self._memo(("overlay", ref, places), lambda: lay(places))
        if isinstance(places, Segments):
            return lowest_along(
                [self.overlay(each, objects) for each in ref.maps], [each.name for each in maps], places
            )

        def alternatives() -> Alternatives:
            overlays = {self._map(each, table): self._map(each, table).over(footprints) for each in ref.among}
            return Alternatives(footprints, overlays)

        return self._memo(("alternatives", ref.among, places), alternatives).lowest(maps)

    def _map(self, ref: MapRef, table: Table) -> IntensityMap:
        if spatial := self.spatial(ref):
            return spatial
        assert isinstance(ref, MapSpec)
        return self._memo(("column", ref, table), lambda: self._column(ref, table))

    def _column(self, spec: MapSpec, table: Table) -> ColumnMap:
        assert spec.column
        name = tr("{table}, column '{column}'", table=table.name, column=spec.column)
        self._refuse_keys(
            spec, _GRID_KEYS | _POLYGON_KEYS, name, later("{name}: {keys} has no meaning for a column. Remove it.")
        )
        self._refuse_several_sources(name)
        reading = _reading(spec, self.process, name)
        return ColumnMap(name, read_intensities(table, table.require(spec.column), reading, self._reader.findings))

    def _spatial(self, ref: MapRef) -> SpatialMap | None:
        if isinstance(ref, BySource) or given_sources(ref):
            return self._by_source(ref if isinstance(ref, BySource) else BySource((ref,), (frozenset(),)))
        if isinstance(ref, LayerScenario):
            layer = self._layer(ref.layer)
            return self._numbered(layer).select(layer.return_period == ref.return_period)
        if not isinstance(ref, MapSpec):
            assert ref == "none"
            return UNREACHED
        if ref.file is None:
            return None
        return self._grid(ref, ref.file) if is_grid(ref.file) else self._numbered(self._layer(ref))

    def _by_source(self, refs: BySource) -> PolygonMap:
        numbers, gives, maps, rest = pd.Index(self.sources), [], [], None
        for ref, overruled in zip(refs.maps, refs.overruled, strict=True):
            gives.append(numbers.isin(given_sources(ref) or self.sources) & ~numbers.isin(overruled))
            if isinstance(ref, LayerScenario):
                rest, ref = ref.rest or rest, replace(ref, rest=None)
            maps.append(self.spatial(ref))
        maps.append(self.spatial(rest or "none"))
        givers = np.array([*gives, ~np.any(gives, axis=0)])
        polygons = [each for each in maps if isinstance(each, PolygonMap)]
        merged = polygons[0].select(np.zeros(len(polygons[0].geometry), dtype=bool))
        for chosen in np.unique(givers, axis=1).T:
            own, parts = (chosen == givers.T).all(axis=1), []
            for each in compress(maps, chosen):
                if isinstance(each, PolygonMap):
                    parts.append(each.select(own[each.records["source"]]))
                elif each is not UNREACHED:
                    raise InputError(
                        tr("'{hazard}': a map for some sources can only be combined with polygons.", hazard=self.name)
                    )
            if len(parts) == chosen.sum():
                merged = merged.joined(parts[0] if len(parts) == 1 else mildest_polygons(parts))
        return replace(merged, name=polygons[0].name)

    def _grid(self, spec: MapSpec, file: str) -> GridMap:
        grid = self._reader.grid(file, spec.nodata)
        self._refuse_keys(spec, _POLYGON_KEYS, file, later("{name}: {keys} has no meaning for a grid. Remove it."))
        self._refuse_several_sources(file)
        if spec.unit is None and not spec.classes:
            units = any_of(f'"{unit}"' for unit in (*self.process.units, "class"))
            raise InputError(
                tr(
                    '{file}: say what its values are, as {{ file = "{file}", unit = "{unit}" }}. The unit is {units}, '
                    'where "class" means 0 (none) to 3 (high).',
                    file=file,
                    unit=self.process.unit,
                    units=units,
                )
            )
        if words := [code for code in spec.classes if not code.lstrip("-").replace(".", "", 1).isdigit()]:
            raise InputError(
                tr(
                    "{file}: a grid holds numbers, so classes cannot translate {names}.",
                    file=file,
                    names=listing(words),
                )
            )
        further = {name: self._reader.grid(given) for name, given in spec.further.items() if isinstance(given, str)}
        reading = _reading(spec, self.process, file)
        return GridMap(grid, reading, further, spec.outside == "none", self._reader.crs, self._reader.findings)

    def _layer(self, spec: MapSpec | LayerSpec) -> IntensityLayer:
        return self._memo(("layer", spec), lambda: self._read_layer(spec))

    def _read_layer(self, spec: MapSpec | LayerSpec) -> IntensityLayer:
        assert spec.file
        if is_grid(spec.file):
            raise InputError(
                tr("{file}: maps names polygons. Give grids by return period, under intensity.", file=spec.file)
            )
        table = self._reader.table(TableFile(spec.file, spec.layer))
        self._refuse_keys(spec, _GRID_KEYS, table.name, later("{name}: {keys} has no meaning for polygons. Remove it."))
        reading = _reading(spec, self.process, table.name)
        options = LayerOptions(spec.columns | ({"intensity": spec.field} if spec.field else {}), spec.processes)
        if isinstance(spec, MapSpec):
            if not len(table):
                self._reader.findings.warn(
                    tr("{table} holds no polygon: nothing is reached in its scenario.", table=table.name)
                )
            return read_scenario_layer(table, reading, options, self._reader.findings)
        options = replace(options, sources=spec.sources, return_period=spec.return_period)
        return read_whole_layer(table, reading, options, self._reader.findings)

    def _baseline_specs(self) -> list[MapSpec | LayerSpec]:
        specs = (self._baseline.maps, *self._baseline.intensity.values())
        return [
            spec for spec in specs if isinstance(spec, MapSpec | LayerSpec) and spec.file and not is_grid(spec.file)
        ]

    def _sources(self) -> tuple[str, ...]:
        names: set[str] = set()
        for spec in self._baseline_specs():
            with self._reader.findings.collecting():
                names |= set(self._layer(spec).source)
        return tuple(sorted(names - {""})) or ("",)

    def _numbered(self, layer: IntensityLayer) -> PolygonMap:
        """The layer's polygons, with their sources numbered as in the baseline."""
        polygons, sources = layer.polygons, self.sources
        records = polygons.records.copy()
        records["source"] = pd.Index(sources, dtype=object).get_indexer(layer.source)
        if self._baseline.maps and self._baseline.maps.sources:
            records["level"][(records["source"] < 0) & (layer.source != "")] = 0
        strange = set(layer.source[(records["source"] < 0) & (records["level"] > 0)])
        if "" in strange:
            self._refuse_several_sources(polygons.name)
        elif strange and len(sources) > 1:
            name = min(strange)
            raise InputError(
                tr(
                    "{polygons}: '{hazard}' has no source '{name}'. {hint}",
                    polygons=polygons.name,
                    hazard=self.name,
                    name=name,
                    hint=suggestion(name, sources),
                )
            )
        records["source"] = np.maximum(records["source"], 0)
        return replace(polygons, records=records)

    def _refuse_several_sources(self, name: str) -> None:
        if len(self.sources) > 1:
            raise InputError(
                tr(
                    "{name} does not say which of the sources of '{hazard}' ({names}) it shows. Give polygons with a "
                    "column process_source, or make that source a hazard of its own with sources = […].",
                    name=name,
                    hazard=self.name,
                    names=listing(self.sources),
                )
            )

    @staticmethod
    def _refuse_keys(spec: MapSpec | LayerSpec, keys: set[str], name: str, refusal: str) -> None:
        if idle := sorted(keys & spec.model_fields_set):
            raise InputError(tr(refusal, name=name, keys=listing(idle)))


def _reading(spec: MapSpec | LayerSpec, process: Process, name: str) -> Reading:
    reading = Reading(process, spec.unit, spec.classes, spec.further)
    if reading.physical and spec.unit not in process.units:
        known = listing((*process.units, "class"))
        raise InputError(
            tr(
                "{name}: '{unit}' is not a unit of {process}. Known: {known}.",
                name=name,
                unit=spec.unit,
                process=process.label,
                known=known,
            )
        )
    if reading.physical and spec.classes:
        raise InputError(tr("{name}: give either a physical unit or classes.", name=name))
    if idle := [each for each in spec.further if each not in process.further or not reading.physical]:
        raise InputError(
            tr(
                "{name}: {names} has no bearing on {process} given this way. Remove it.",
                name=name,
                names=listing(idle),
                process=process.label,
            )
        )
    if reading.physical and process.needs_velocity and spec.velocity is None:
        standing = (" " + tr('For standing water, use process = "static_flood".')) * ("flood" in process.name)
        raise InputError(
            tr(
                "{name}: the class of a {process} depends on its velocity too. Add velocity = …, in m/s: a number, or "
                "a column or grid like the depth.{standing}",
                name=name,
                process=process.label,
                standing=standing,
            )
        )
    return reading
