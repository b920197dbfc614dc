"""The files of the synthetic example valley. Nothing in them was observed."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from shapely import affinity

from couloir.arrays import Floats, Geometries
from couloir.examples import bowl
from couloir.examples import landscape as land
from couloir.files.grid_writing import write_grid
from couloir.files.lattice import Lattice
from couloir.files.writers import Layer, write_csv, write_layers

CRS = "EPSG:2056"
ORIGIN = np.array([2_640_000.0, 1_130_000.0])
LATTICE = Lattice.covering((*ORIGIN, *(ORIGIN + np.array([land.WIDTH, land.HEIGHT]))), land.CELL, CRS)

# By return period: the length of the debris lobes in metres, and their half-angle in degrees.
_LOBES = {30: (250.0, 9.0), 100: (390.0, 24.0), 300: (450.0, 38.0)}


def write_valley(folder: Path) -> None:
    random = np.random.default_rng(7)
    elevation = land.elevation(random)
    write_grid(folder / "dem.tif", elevation.round(2).astype(np.float32), LATTICE, "m")
    village, hamlet = _village(random), bowl.hamlet()
    both = pd.concat([village[0], hamlet[0]], ignore_index=True), np.concatenate([village[1], hamlet[1]])
    _write(folder / "buildings.gpkg", buildings=both)
    _write(folder / "roads.gpkg", roads=_roads())
    _write(folder / "bowl.gpkg", release=bowl.release(), dam=bowl.dam())
    _write(folder / "torrent.gpkg", today=_debris_flows(1.0, 0), with_trap=_debris_flows(0.62, 30))
    _write(folder / "slope.gpkg", **_slope())
    write_grid(folder / "dam.tif", (elevation + _dam()).round(2).astype(np.float32), LATTICE, "m")


def write_region(folder: Path) -> None:
    random = np.random.default_rng(7)
    lattice = LATTICE.coarser(2)
    elevation = land.elevation(random).reshape(lattice.height, 2, -1, 2).mean(axis=(1, 3)).round(2).astype(np.float32)
    for number, part in enumerate(lattice.parts(130), 1):
        write_grid(folder / "tiles" / f"{number}.tif", elevation[part], lattice.part(part), "m")
    _write(folder / "buildings.gpkg", buildings=_village(random))
    _write(folder / "roads.gpkg", roads=_roads())


def write_avalanche(folder: Path) -> None:
    part = slice(LATTICE.height - 230, LATTICE.height), slice(0, 220)
    elevation = land.elevation(np.random.default_rng(7))[part]
    write_grid(folder / "dem.tif", elevation.round(2).astype(np.float32), LATTICE.part(part), "m")
    _write(folder / "buildings.gpkg", buildings=bowl.hamlet())
    _write(folder / "roads.gpkg", roads=(_roads()[0][:1], _roads()[1][:1]))
    _write(folder / "bowl.gpkg", release=bowl.release(), observed=bowl.observed())
    write_csv(folder / "snow.csv", bowl.snow_record())


def _write(path: Path, **layers: tuple[pd.DataFrame, Geometries]) -> None:
    placed = {
        name: Layer(table, shapely.transform(geometry, lambda points: points.round(2) + ORIGIN))
        for name, (table, geometry) in layers.items()
    }
    write_layers(path, placed, CRS)


def _along_foot(west: float, east: float, uphill: float) -> Floats:
    x = np.arange(west, east + 1, 20.0)
    return np.column_stack([x, land.slope_foot_y(x) + uphill])


def _belt(west: float, east: float, lower: float, upper: float) -> shapely.Polygon:
    return shapely.Polygon([*_along_foot(west, east, lower), *_along_foot(west, east, upper)[::-1]])


def _slope() -> dict[str, tuple[pd.DataFrame, Geometries]]:
    def layer(**shapes: shapely.Geometry) -> tuple[pd.DataFrame, Geometries]:
        return pd.DataFrame({"name": list(shapes)}), np.array(list(shapes.values()), dtype=object)

    return {
        "cliff": layer(cliff=_belt(land.CLIFF_FROM, land.CLIFF_TO, 170, 270)),
        "cover": layer(rock=_belt(600, 1500, 190, 300), scree=_belt(600, 1500, 110, 190)),
        "net": layer(net=shapely.LineString(_along_foot(680, 1080, 30))),
        "forest": layer(forest=_belt(720, 1400, 35, 160)),
    }


def _dam() -> Floats:
    """A bank with a ditch above it."""
    x, y = land.cell_centres()
    uphill, ends = y - land.slope_foot_y(x) - 25, np.clip(np.minimum(x - 1040, 1410 - x) / 15, 0, 1)
    return ends * np.interp(uphill, [-14, -3, 3, 8, 14, 24], [0, 6, 6, -3, -4, 0])


def _debris_flows(scale: float, held_back_years: float) -> tuple[pd.DataFrame, Geometries]:
    """Lobes on the fan, in the columns of the Swiss federal model."""
    rows, shapes = [], []
    gorge_y = np.linspace(land.FAN_APEX[1] + 300, land.FAN_APEX[1] - 20, 30)
    gorge = shapely.LineString(np.column_stack([land.torrent_x(gorge_y), gorge_y])).buffer(11)
    for years, (length, half_angle) in _LOBES.items():
        for level, share in (("mean", 1.0), ("high", 0.62)):
            turn = np.linspace(-1, 1, 60)
            reach = scale * share * length * (1 - turn**2) ** 0.25 * (0.93 + 0.07 * np.cos(turn * half_angle / 2.6))
            bearing = np.radians(-97 + share * half_angle * turn)
            lobe = shapely.Polygon(
                land.FAN_APEX + reach[1:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])[1:]
            )
            rows.append((years, level, "w_debris_flow"))
            shapes.append(gorge if years <= held_back_years else shapely.union(lobe.buffer(8), gorge))
    columns = ["return_period_in_years", "intensity_class", "subproc_intensity_by_source"]
    return pd.DataFrame(rows, columns=columns), np.array(shapes, dtype=object)


def _main_road(x: Floats) -> Floats:
    return np.column_stack([x, land.slope_foot_y(x) - 42 - 330 * land.bump(x, land.FAN_APEX[0], 260) * 0.8])


def _lane(x: Floats) -> Floats:
    """It leaves the main road, runs nearer the river, and joins it again."""
    return _main_road(x) - np.column_stack([0 * x, 105 * np.sin(np.pi * (x - 600) / 900).clip(0) ** 0.6])


def _roads() -> tuple[pd.DataFrame, Geometries]:
    stretches = [_main_road(np.arange(start, end + 1, 10.0)) for start, end in ((20, 600), (600, 1500), (1500, 2580))]
    lines = [*stretches, _lane(np.arange(600, 1501, 10.0))]
    table = pd.DataFrame({"id": ["west", "village", "east", "lane"], "route": [*["Valley road"] * 3, "River lane"]})
    table = table.assign(traffic=[2600, 2400, 2600, 200], speed=[80, 50, 80, 30], value=[2500, 2500, 2500, 900])
    return table, np.array([shapely.LineString(line) for line in lines], dtype=object)


def _village(random: np.random.Generator) -> tuple[pd.DataFrame, Geometries]:
    roads = shapely.union_all(_roads()[1]).buffer(5)
    footprints: list[shapely.Polygon] = []
    rows = []
    for _ in range(520):
        on_fan = random.random() < 0.22
        x = np.clip(random.normal(1830, 110) if on_fan else random.normal(1060, 200), 620, 2200)
        way = (_lane if x < 1480 and random.random() < 0.35 else _main_road)(np.array([x, x + 1]))
        setback = (
            random.choice([-1, 1]) * random.choice([16, 17, 42, 66], p=[0.4, 0.25, 0.25, 0.1]) * (1 + 0.6 * on_fan)
        )
        kind = random.choice(["house", "apartment_building", "garage"], p=[0.7, 0.1, 0.2])
        length, width = {"house": (13, 10), "apartment_building": (23, 13), "garage": (7, 6)}[kind] * random.uniform(
            0.85, 1.2, 2
        )
        outline = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
        outline = affinity.rotate(outline, np.degrees(np.arctan(way[1, 1] - way[0, 1])) + random.normal(0, 5))
        outline = affinity.translate(outline, x, way[0, 1] + setback)
        occupants = random.integers(*{"house": (1, 6), "apartment_building": (8, 18), "garage": (0, 1)}[kind])
        near_water = way[0, 1] + setback < land.river_y(x) + 28 or abs(x - land.torrent_x(way[0, 1] + setback)) < 22
        if near_water or outline.intersects(roads) or shapely.dwithin(outline, footprints, 7).any():
            continue
        footprints.append(outline)
        price = {"house": 5200, "apartment_building": 9500, "garage": 1400}[kind]
        rows.append((kind, round(outline.area * price, -4), int(occupants), 0.75 if occupants else 0.0))
    order = np.argsort([outline.centroid.x for outline in footprints])
    table = pd.DataFrame(rows, columns=["type", "value", "occupants", "presence"]).iloc[order].reset_index(drop=True)
    table.insert(0, "id", [f"B{number:03d}" for number in range(1, len(table) + 1)])
    return table, np.array(footprints, dtype=object)[order]
