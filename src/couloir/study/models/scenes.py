"""From a project's settings to the scene of a rockfall simulation."""

from collections.abc import Iterator

import numpy as np
import shapely

from couloir.arrays import Floats
from couloir.files.reader import Memo, Reader
from couloir.findings import Findings, InputError, listing
from couloir.hazard.rockfall.release import Fragments, Release, Sources
from couloir.hazard.rockfall.rockyfor3d import block_volumes, nets
from couloir.hazard.rockfall.scene import FOREST, Barriers, Scene
from couloir.language import tr
from couloir.project.rockfall_schema import RockSources, VolumeLaw
from couloir.project.rules import DENSITIES
from couloir.project.schema import Hazard
from couloir.project.values import key_text
from couloir.stats.sizes import Pareto
from couloir.study.models.land_cover import LandCover
from couloir.study.models.sources import SourceMap
from couloir.study.models.terrains import Terrains
from couloir.terrain.elevation import Terrain
from couloir.units import M2_PER_HECTARE

_ROCKYFOR_GROUND = {"soil_type": "soiltype", "rg70": "rg70", "rg20": "rg20", "rg10": "rg10"}
_ROCKYFOR_FOREST = dict(zip(FOREST, ("nrtrees", "dbhmean", "dbhstd", "conif_percent"), strict=True))


def volume_law(law: VolumeLaw) -> Pareto | Fragments:
    if law.threshold and law.maximum:
        if law.exponent:
            return Pareto.power(law.threshold, law.exponent, law.maximum)
        return Pareto(law.threshold, law.scale or 0, law.shape or 0, law.maximum)
    blocks = [tuple(np.repeat(law.block_volumes, row).tolist()) for row in law.blocks] or [
        (each,) for each in law.volumes
    ]
    return Fragments(tuple(share / sum(law.shares) for share in law.shares), tuple(blocks))


class Scenes:
    """The scenes of one hazard. The baseline's terrain model alone decides where blocks start."""

    def __init__(self, name: str, terrains: Terrains, reader: Reader) -> None:
        self._name, self._key, self._reader = name, key_text(("hazard", name)), reader
        self._terrains, self._dem, self._memo = terrains, terrains.dem, Memo()

    def terrain(self, changed: tuple[str, ...] = ()) -> Terrain:
        return self._terrains(self._key, changed)

    def release(self, hazard: Hazard) -> Release:
        if missing := list(self._missing(hazard)):
            raise InputError(
                tr("{key} needs these lines:", key=self._key) + "".join(f"\n    {line}" for line in missing)
            )
        sources = self._memo(
            (hazard.sources, hazard.rockyfor3d), lambda: self._sources(hazard.sources, hazard.rockyfor3d)
        )
        column, row = self.terrain().lattice.to_cells(sources.points).astype(int).T

        def at_sources(name: str) -> Floats:
            return self._cover().grid(self._in_folder(hazard, name))[row, column]

        if hazard.volume:
            volumes: Pareto | Fragments | Floats = volume_law(hazard.volume)
        else:
            volumes = block_volumes(str(hazard.rockyfor3d), *map(at_sources, ("blshape", "d1", "d2", "d3")))
        density = np.array(hazard.density) if hazard.density else at_sources("rockdensity")
        lowest, highest = DENSITIES["rockfall"]
        if not ((density >= lowest) & (density <= highest)).all():
            raise InputError(
                tr(
                    "{rockyfor3d}: every source cell needs a rockdensity of {lowest:,} to {highest:,} kg/m³.",
                    lowest=lowest,
                    highest=highest,
                    rockyfor3d=hazard.rockyfor3d,
                )
            )
        return Release(sources, volumes, density, hazard.fall_height)

    def scene(self, hazard: Hazard, changed: tuple[str, ...]) -> Scene:
        terrain, cover, found = self.terrain(changed), self._cover(), Findings()
        with found.collecting():
            release = self.release(hazard)
        with found.collecting():
            grids = {
                name: self._in_folder(hazard, file) for name, file in _ROCKYFOR_GROUND.items() if hazard.rockyfor3d
            }
            ground = cover.ground(hazard.ground, grids)
        with found.collecting():
            forest = cover.forest(hazard.forest, self._rockyfor_forest(hazard))
        with found.collecting():
            barriers = cover.barriers(hazard.barriers, self._rockyfor_nets(hazard))
        found.stop_on_problems()
        return Scene(self._name, terrain, release, ground, forest, barriers)

    def _cover(self) -> LandCover:
        return LandCover(self._reader, self.terrain().lattice, self._key)

    def _in_folder(self, hazard: Hazard, name: str) -> str:
        return self._reader.grid_in(str(hazard.rockyfor3d), name)

    def _has(self, hazard: Hazard, name: str) -> bool:
        return bool(hazard.rockyfor3d and self._reader.is_file(self._in_folder(hazard, name)))

    @staticmethod
    def _missing(hazard: Hazard) -> Iterator[str]:
        lines = {
            "sources": tr('"auto", { slope_above = … }, or { file = "…" }'),
            "volume": tr("…  # m³, or a law"),
            "density": "…  # kg/m³",
        }
        return (f"{name} = {line}" for name, line in lines.items() if not (getattr(hazard, name) or hazard.rockyfor3d))

    def _sources(self, given: RockSources | None, folder: str | None) -> Sources:
        terrain, cover = self.terrain(), self._cover()
        lattice, weight = terrain.lattice, terrain.measured.astype(float)
        has_surface = True
        if given is None:
            weight *= cover.grid(self._reader.grid_in(str(folder), "rockdensity")) > 0
        else:
            found = self.source_map(given)
            shapes = None if found.table is None or given.slope_above else found.table.geometry
            if found.table and shapes is not None and (shapely.get_dimensions(shapes) == 0).all():
                return self.points(shapely.get_coordinates(shapes), found.table.name)
            if found.table is not None and not given.slope_above:
                has_surface = bool((shapely.get_dimensions(found.table.geometry) == 2).all())
            weight = found.weights(lattice, terrain.steepness, graded=False)
        row, column = np.nonzero(weight)
        if not len(row):
            steepest = np.degrees(np.arctan(np.nanmax(terrain.steepness)))
            raise InputError(
                tr(
                    "{key} has no source cell on {dem}, whose steepest cell has {steepest:.0f}°.",
                    key=self._key,
                    dem=self._dem,
                    steepest=steepest,
                )
            )
        surface = np.hypot(1, terrain.steepness[row, column]) * lattice.cell_area
        # Rockyfor3D starts as many blocks from each cell, however steep.
        share = weight[row, column] * (surface if given else 1)
        points = lattice.to_map(np.column_stack([column, row]) + 0.5)
        hectares = surface @ weight[row, column] / weight.max() / M2_PER_HECTARE
        return Sources(points, share, lattice.transform.a, hectares * has_surface)

    def source_map(self, given: RockSources) -> SourceMap:
        terrain = self.terrain()
        parts = [(terrain.lattice, terrain.steepness)]
        return self._memo(given, lambda: SourceMap(self._key, given, self._reader, terrain.lattice, lambda: parts))

    def points(self, points: Floats, name: str) -> Sources:
        terrain = self.terrain()
        column, row = np.floor(terrain.lattice.to_cells(points)).astype(int).clip(-1, terrain.measured.shape[::-1]).T
        if (beyond := ~np.pad(terrain.measured, 1)[row + 1, column + 1]).any():
            x, y = points[beyond][0]
            raise InputError(
                tr(
                    "{name}: the point x {x}, y {y} has no terrain model under it.",
                    name=name,
                    x=f"{x:.0f}",
                    y=f"{y:.0f}",
                )
            )
        return Sources(points, np.ones(len(points)), 0.0, 0.0)

    def _rockyfor_forest(self, hazard: Hazard) -> dict[str, Floats]:
        if hazard.rockyfor3d and self._reader.is_file(f"{hazard.rockyfor3d}/treefile.txt"):
            self._reader.findings.warn(
                tr("{rockyfor3d}: the single trees of treefile.txt are not read.", rockyfor3d=hazard.rockyfor3d)
            )
        if not self._has(hazard, "nrtrees"):
            return dict.fromkeys(FOREST, np.array(np.nan))
        cover, files = self._cover(), {name: self._in_folder(hazard, file) for name, file in _ROCKYFOR_FOREST.items()}
        values = {
            name: cover.checked(name, cover.grid(file) / (100 if name == "conifer_share" else 1), file)
            for name, file in files.items()
        }
        if lacking := [files[name] for name in FOREST if (np.isnan(values[name]) & (values["stems"] > 0)).any()]:
            raise InputError(tr("{names} has no data in cells with trees.", names=listing(lacking)))
        return values

    def _rockyfor_nets(self, hazard: Hazard) -> Barriers:
        if not self._has(hazard, "net_number"):
            return Barriers([], np.empty(0, dtype=object), np.zeros(0), np.zeros(0))
        number, height, energy = (
            self._cover().grid(self._in_folder(hazard, f"net_{name}")) for name in ("number", "height", "energy")
        )
        return nets(str(hazard.rockyfor3d), number, height, energy, self.terrain().lattice)
