"""From a project's settings to the runs of the flow model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Bools, Floats, Geometries, Ints, rows_by
from couloir.files.lattice import burn
from couloir.files.reader import Memo, Reader, is_grid
from couloir.files.table import Table
from couloir.findings import Findings, InputError
from couloir.hazard.flow.friction import FOREST_MU, FOREST_XI, tabled_friction
from couloir.hazard.flow.release import EXTREME_FROM_YEARS, SMALLEST_M2, connected, proposed, release_depth
from couloir.hazard.flow.runs import Slab
from couloir.language import tr, trn
from couloir.project.flow_schema import RANGES, TABLE, Areas, Release
from couloir.project.rockfall_schema import Stand
from couloir.project.schema import Hazard
from couloir.project.values import key_text, value_at, years_text
from couloir.stats.gumbel import Gumbel
from couloir.study.models.on_terrain import OnTerrain, refuse_apart
from couloir.study.models.terrains import Terrains
from couloir.terrain.elevation import Terrain
from couloir.terrain.reshaping import embankment
from couloir.units import M2_PER_HECTARE

_COARSEST_M = 10.01


@dataclass(frozen=True, eq=False)
class Start:
    """One release area in one scenario. A friction that a grid gives is 0 or infinite here."""

    area: int
    return_period: float
    slab: Slab
    volume: float
    mu: float
    xi: float


class FlowSetups:
    """The baseline's terrain alone decides where slabs start."""

    def __init__(self, name: str, baseline: Hazard, terrains: Terrains, reader: Reader) -> None:
        self._name, self._key, self._baseline = name, key_text(("hazard", name)), baseline
        self._terrains, self._reader, self._memo = terrains, reader, Memo(keep=16)

    @property
    def dem(self) -> str | None:
        return self._terrains.dem

    @property
    def base(self) -> Terrain:
        return self._terrains(self._key)

    @property
    def files(self) -> OnTerrain:
        return OnTerrain(self._reader, self.base.lattice)

    def check(self, hazard: Hazard, changed: tuple[str, ...]) -> list[Start]:
        """Read every input, and run nothing."""
        found, cell = Findings(), self.base.lattice.transform.a
        if cell > _COARSEST_M:
            self._reader.findings.warn(
                tr(
                    "'{name}' flows over cells of {cell:.3g} m, which smooth out gullies and dams. Friction values "
                    "are meant for cells of 2 to 10 m.",
                    name=self._name,
                    cell=cell,
                )
            )
        with found.collecting():
            self.terrain(hazard, changed)
        for years in self._baseline.flow_periods:
            with found.collecting():
                self.friction(hazard, years)
        with found.collecting():
            starts = list(self._starts(hazard))
        found.stop_on_problems()
        classes = len(hazard.friction_classes.mu_shifts) if hazard.friction_classes else 1
        what = tr("{key}: release areas × scenarios × friction classes", key=self._key)
        limits.refuse_above(limits.FLOW_RUNS, len(starts) * classes, what, tr("Take fewer of one of them."))
        return starts

    def terrain(self, hazard: Hazard, changed: tuple[str, ...]) -> Terrain:
        terrain = self._terrains(self._key, changed)
        for name, lines in self.dam_lines(hazard).items():
            dam = hazard.dams[name]
            assert dam.height and dam.side_slope
            raised = embankment(f"{self._key}.dams.{name}", self.base, lines, dam.height, dam.side_slope)
            if not np.nanmax(raised - self.base.elevation) > 0:
                raise InputError(tr("{key}.dams.{name} has no terrain model under it.", key=self._key, name=name))
            terrain = replace(terrain, elevation=np.where(raised > terrain.elevation, raised, terrain.elevation))
        return terrain

    def dam_lines(self, hazard: Hazard) -> dict[str, Geometries]:
        lines = {}
        for name, dam in hazard.dams.items():
            key = f"{self._key}.dams.{name}"
            if (dam.file is None) == (dam.line is None) or not dam.height or not dam.side_slope:
                raise InputError(
                    tr(
                        '{key}: give its height in metres, its side_slope in degrees, and either file = "…" or '
                        "line = [[x, y], …].",
                        key=key,
                    )
                )
            layer = (
                self.files.layer(dam.file, dam.layer, (1,), tr("A dam is the line of its crest.")) if dam.file else None
            )
            lines[name] = np.array([shapely.LineString(dam.line)]) if layer is None else np.asarray(layer.geometry)
            for line in lines[name]:
                refuse_apart(key, line, self.base.lattice)
        return lines

    def friction(self, hazard: Hazard, years: float) -> tuple[Floats | float, Floats | float]:
        """What the grids and the forest add to μ, and the ξ that they allow at most."""
        given = {"mu": value_at(hazard.mu, years, None), "xi": value_at(hazard.xi, years, None)}
        if missing := [key for key, value in given.items() if value is None]:
            comment = tr('a number, a grid or "table"') if hazard.process == "avalanche" else tr("a number, a grid")
            lines = "".join(f"\n    {key} = …  # {comment}" for key in missing)
            raise InputError(
                tr(
                    "{key} has no friction for {years} years. Add:{lines}",
                    key=self._key,
                    years=years_text(years),
                    lines=lines,
                )
            )
        mu, xi = (
            self._grid(key, value, ~np.isnan(self.base.elevation))
            if isinstance(value, str) and value != TABLE
            else idle
            for (key, value), idle in zip(given.items(), (0.0, np.inf), strict=True)
        )
        if not hazard.forest:
            return mu, xi
        forest = self._inside(hazard.forest.values())
        return mu + FOREST_MU * forest, np.where(forest, np.minimum(xi, FOREST_XI), xi)

    def areas(self, hazard: Hazard) -> Ints:
        """The number of each cell's release area, before a measure takes from it. It holds for all scenarios."""
        assert hazard.release
        cells = self._release(hazard.release, self._baseline.flow_periods[-1])
        if hazard.release.file:
            labels = connected(cells)
        else:
            cells = cells & ~(self._inside(hazard.forest.values()) & self._inside(self._baseline.forest.values()))
            labels = connected(cells, SMALLEST_M2 / self.base.lattice.cell_area)
        if not labels.any():
            if hazard.release.file:
                raise InputError(
                    tr(
                        "{key} has no release area. {file} covers no cell's centre on the terrain model.",
                        key=self._key,
                        file=hazard.release.file,
                    )
                )
            raise InputError(
                tr("{key} has no release area. No slope is fit to release on the terrain model.", key=self._key)
            )
        if not hazard.release.file and hazard.release == self._baseline.release:
            largest = np.bincount(labels.ravel())[1:].max() * self.base.lattice.cell_area / M2_PER_HECTARE
            self._reader.findings.warn(
                tr(
                    "'{name}' starts from proposed release areas, of up to {largest:,.1f} ha. Slopes that touch "
                    "release as one, and nothing ensures that they do so in nature. Have them checked, and give them "
                    "as a file.",
                    name=self._name,
                    largest=largest,
                )
            )
        return np.minimum(labels, 1) if hazard.release.together else labels

    def _starts(self, hazard: Hazard) -> Iterator[Start]:
        assert hazard.release
        labels, held = self.areas(hazard), self._inside(hazard.snow_bridges.values())
        for name, bridges in hazard.snow_bridges.items():
            if not (self._inside([bridges]) & (labels > 0)).any():
                raise InputError(tr("{key}.snow_bridges.{name} lies in no release area.", key=self._key, name=name))
        if not hazard.release.file:
            held = held | self._inside(hazard.forest.values())
        elif (wooded := self._inside(hazard.forest.values()) & (labels > 0) & ~held).any():
            self._reader.findings.note(
                tr(
                    "Forest covers {area:,.0f} m² of the release areas of '{name}', which release all the same. To "
                    "take them out, name it under snow_bridges too.",
                    area=wooded.sum() * self.base.lattice.cell_area,
                    name=self._name,
                )
            )
        surface = np.hypot(1, self.base.steepness).ravel() * self.base.lattice.cell_area
        for years in self._baseline.flow_periods:
            cells = np.flatnonzero(active := self._release(hazard.release, years) & (labels > 0))
            # Areas that only a rarer scenario joins run apart until then.
            apart = hazard.release.file and not hazard.release.together
            slabs = (connected(active) if apart else labels).ravel()
            depths = self._depths(hazard, years, cells, slabs[cells])
            free = ~held.ravel()[cells] & (depths > 0)
            cells, depths = cells[free], depths[free]
            for rows in rows_by(slabs[cells]):
                volume = float(depths[rows] @ surface[cells[rows]])
                given = value_at(hazard.mu, years, TABLE), value_at(hazard.xi, years, TABLE)
                mu, xi = (
                    tabled if own == TABLE else idle if isinstance(own, str) else own
                    for own, tabled, idle in zip(given, tabled_friction(volume, years), (0.0, np.inf), strict=True)
                )
                yield Start(int(labels.ravel()[cells[rows[0]]]), years, Slab(cells[rows], depths[rows]), volume, mu, xi)

    def _depths(self, hazard: Hazard, years: float, cells: Ints, area: Ints) -> Floats:
        given, snow = value_at(hazard.release_depth, years, None), hazard.snowfall
        if isinstance(given, str) and is_grid(given):
            needed = np.isin(np.arange(self.base.elevation.size), cells).reshape(self.base.lattice.shape)
            return self._grid("release_depth", given, needed).ravel()[cells]
        if isinstance(given, str):
            return self._depths_from_column(hazard.release, given, years)[cells]
        depths = np.full(len(cells), given or 0.0)
        if given is None and snow:
            fallen = float(Gumbel(snow.location, snow.scale).level(years))
            for rows in rows_by(area):
                slope = np.degrees(np.arctan(self.base.steepness.ravel()[cells[rows]])).mean()
                above = self.base.elevation.ravel()[cells[rows]].mean() - snow.station_elevation
                depths[rows] = release_depth(fallen, above, snow.drift, slope)
        return depths

    def _depths_from_column(self, release: Release | None, name: str, years: float) -> Floats:
        if not release or not release.file or is_grid(release.file):
            raise InputError(
                tr(
                    "{key}.release_depth: '{name}' is no grid, and the release areas have no columns.",
                    key=self._key,
                    name=name,
                )
            )
        table = self._active(release.file, release.layer, years)
        depths, highest = table.numbers(column := table.require(name)), RANGES["release_depth"][1]
        table.refuse(
            ~(depths <= highest),
            column,
            tr("Each area needs one: a release depth is in metres, up to {highest:g}.", highest=highest),
        )
        order = np.argsort(depths)  # where areas overlap, the deepest holds
        row = burn(np.asarray(table.geometry)[order], np.arange(1, len(table) + 1), self.base.lattice)
        return np.append(0, depths[order])[row].ravel()

    def _active(self, file: str, layer: str | None, years: float) -> Table:
        """The polygons that release in a scenario."""
        table = self.files.layer(file, layer, (2,), tr("An area is a polygon."))
        if column := table.find("return_period"):
            table.refuse(table.numbers(column) > self._baseline.flow_periods[-1], column, tr("No scenario is so rare."))
            return table.rows(~(table.numbers(column) > years))
        return table

    def _release(self, release: Release, years: float) -> Bools:
        terrain = self.base
        if not release.file:
            extreme = years >= EXTREME_FROM_YEARS
            cells = self._memo(("proposed", extreme), lambda: proposed(terrain, extreme=extreme))
            return cells & self._inside([Areas(file=release.within, layer=release.layer)]) if release.within else cells
        if is_grid(release.file):
            return self._inside([release]) & terrain.measured
        table = self._active(release.file, release.layer, years)
        shapes = np.asarray(table.geometry)
        cells = (burn(shapes, np.ones(len(table), dtype=int), terrain.lattice) > 0) & terrain.measured
        drawn, found = shapely.union_all(shapes).area, cells.sum() * terrain.lattice.cell_area
        if cells.any() and abs(found - drawn) > 0.1 * drawn:
            self._reader.findings.warn(
                trn(
                    "{table} has {drawn:,.0f} m² of release areas, and they are simulated as {count:,.0f} cell with "
                    "{found:,.0f} m². They are small beside the cells, or lie partly beyond the terrain model.",
                    "{table} has {drawn:,.0f} m² of release areas, and they are simulated as {count:,.0f} cells with "
                    "{found:,.0f} m². They are small beside the cells, or lie partly beyond the terrain model.",
                    cells.sum(),
                    table=table.name,
                    drawn=drawn,
                    found=found,
                )
            )
        return cells

    def _inside(self, areas: Iterable[Areas | Release | Stand]) -> Bools:
        inside = np.zeros(self.base.lattice.shape, dtype=bool)
        for each in areas:
            inside |= self._memo((each.file, each.layer), lambda each=each: self._mask(str(each.file), each.layer))  # type: ignore[misc]
        return inside

    def _mask(self, file: str, layer: str | None) -> Bools:
        if is_grid(file):
            return self.files.grid(file) > 0
        table = self.files.layer(file, layer, (2,), tr("An area is a polygon."))
        return burn(np.asarray(table.geometry), np.ones(len(table), dtype=int), self.base.lattice) > 0

    def _grid(self, key: str, file: str, needed: Bools) -> Floats:
        if not is_grid(file):
            raise InputError(
                tr(
                    "{key}.{quantity}: '{file}' is neither a number, nor a grid, nor the word {table}.",
                    key=self._key,
                    quantity=key,
                    file=file,
                    table=TABLE,
                )
            )
        values, (lowest, highest, rule) = self.files.grid(file), RANGES[key]
        if lacking := int((np.isnan(values) & needed).sum()):
            raise InputError(
                trn(
                    "{file} has no {quantity} for {count:,.0f} cell of the terrain model that need it.",
                    "{file} has no {quantity} for {count:,.0f} cells of the terrain model that need it.",
                    lacking,
                    file=file,
                    quantity=key,
                )
            )
        if (wrong := needed & ((values < lowest) | (values > highest))).any():
            value, rule = f"{values[wrong][0]:g}", tr(rule, lowest=lowest, highest=highest)
            raise InputError(tr("{file} holds {value}, but {rule}.", file=file, value=value, rule=rule))
        return np.where(needed, values, highest)
