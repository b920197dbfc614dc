"""The files of a synthetic canton of 40 × 30 km, for the examples of an insurer. Nothing in them was observed."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from couloir.arrays import Floats
from couloir.files.grid_writing import write_grid
from couloir.files.lattice import Lattice
from couloir.files.writers import Layer, write_csv, write_layers
from couloir.hazard.hail.cells import summed
from couloir.hazard.landslides import BREAKS, published_counts
from couloir.vulnerability.ratios import ratio_at

CRS, ORIGIN, SIZE = "EPSG:2056", np.array([2_640_000.0, 1_230_000.0]), np.array([40_000.0, 30_000.0])
LATTICE = Lattice.covering((*(ORIGIN - 5000), *(ORIGIN + SIZE + 5000)), 1000, CRS)
_CENTRES = LATTICE.to_map(np.indices(LATTICE.shape).reshape(2, -1)[::-1].T + 0.5)
_GYPSUM = shapely.LineString(ORIGIN + np.array([(4000, 4000), (18_000, 12_000), (36_000, 14_000)])).buffer(900)
_LITHOLOGY = {"limestone": (-5, 10), "molasse": (10, 28), "flysch": (28, 45)}


def _strip(west_km: float, east_km: float) -> shapely.Polygon:
    return shapely.box(ORIGIN[0] + 1000 * west_km, ORIGIN[1] - 5000, ORIGIN[0] + 1000 * east_km, ORIGIN[1] + 35_000)


def _canton(folder: Path, random: np.random.Generator) -> pd.DataFrame:
    villages, count = random.uniform(0.04, 0.96, (120, 2)) * SIZE, 12_000
    x, y = (
        (ORIGIN + (villages[random.integers(120, size=count)] + random.normal(0, 450, (count, 2))).clip(1, SIZE - 1))
        .round()
        .T
    )
    use = random.choice(3, count, p=[0.7, 0.18, 0.12])
    names, column = (
        np.array(["Westwil", "Oberdorf", "Mittelau", "Ostheim"], dtype=object),
        ((x - ORIGIN[0]) // 10_000).astype(int),
    )
    table = pd.DataFrame(
        {"id": np.arange(count) + 1, "x": x, "y": y, "use": np.array(["home", "farm", "business"], dtype=object)[use]}
    )
    table = table.assign(
        value=(np.array([7e5, 5e5, 2e6])[use] * random.lognormal(0, 0.45, count)).round(-3),
        built=random.triangular(1880, 1985, 2020, count).astype(int),
        municipality=names[column],
    )
    write_csv(folder / "buildings.csv", table)
    layers = {
        "municipalities": {name: _strip(10 * n, 10 * n + 10) for n, name in enumerate(names)},
        "zones": {"plain": _strip(-5, 28), "hills": _strip(28, 45)},
        "lithology": {name: _strip(*ends) for name, ends in _LITHOLOGY.items()},
        "gypsum": {"gypsum": _GYPSUM},
    }
    named = {
        title: Layer(pd.DataFrame({"name": list(own)}), np.array(list(own.values()), dtype=object))
        for title, own in layers.items()
    }
    write_layers(folder / "ground.gpkg", named, CRS)
    return table


def _hailstorm(folder: Path) -> Floats:
    """In cm. As in MESHS, what is under 2 cm does not show."""
    cells = np.array([(14, 29, 4.2, 2.6, 2.2, 0.9), (26, 20, 5.4, 3.0, 2.0, 0.8), (39, 12, 3.6, 2.4, 2.4, 1.0)])
    millimetres = (10 * summed(cells, np.indices(LATTICE.shape).reshape(2, -1)[::-1].T + 0.5)).round()
    millimetres[millimetres < 20] = 0
    write_grid(folder / "meshs.tif", millimetres.reshape(LATTICE.shape).astype(np.float32), LATTICE, "mm")
    return millimetres / 10


def write_hail(folder: Path) -> None:
    buildings, size = _canton(folder, random := np.random.default_rng(11)), _hailstorm(folder)
    cell = LATTICE.under(buildings[["x", "y"]].to_numpy(), CRS)
    damaged = random.random(len(cell)) < (random.standard_gamma(0.25 * size) * 0.045 * size)[cell]
    cost = (
        ratio_at(random.standard_exponential(damaged.sum()), np.array(0.3), 0.002 * size[cell[damaged]])
        * buildings["value"][damaged]
    )
    part = random.choice(["blinds", "roof", "facade"], len(cost), p=[0.5, 0.3, 0.2])
    write_csv(
        folder / "claims.csv",
        pd.DataFrame({"building": buildings["id"][damaged], "cost": cost.round(), "part": part})[cost > 301],
    )


def write_hail_map(folder: Path) -> None:
    _canton(folder, np.random.default_rng(11))


def write_storms(folder: Path) -> None:
    write_hail_map(folder)
    _hailstorm(folder)


def write_sinkholes(folder: Path) -> None:
    buildings = _canton(folder, random := np.random.default_rng(11))
    exposed = buildings[shapely.intersects_xy(_GYPSUM, buildings["x"], buildings["y"])]
    struck, year = exposed.iloc[random.integers(len(exposed), size=160)], random.integers(1981, 2021, 160)
    ratio = np.where(
        random.random(160) < 0.07,
        1,
        ratio_at(random.standard_exponential(160), np.array(0.5), np.array(0.12)).clip(1e-3, 1),
    )
    claims = pd.DataFrame({"building": struck["id"], "year": year, "cost": (ratio * struck["value"]).round()})
    write_csv(folder / "claims.csv", claims[year >= struck["built"].to_numpy()].sort_values("year"))


def write_landslides(folder: Path) -> None:
    _canton(folder, random := np.random.default_rng(11))
    east, north = ((_CENTRES - ORIGIN) / 1000).T
    rain = 70 + 200 * np.exp(-(((north - 0.35 * east - 7) / 11) ** 2))
    radar = 0.75 * rain * (1 + 0.004 * (east - 20)) * random.lognormal(0, 0.04, len(rain))
    write_grid(folder / "radar.tif", radar.reshape(LATTICE.shape).round().astype(np.float32), LATTICE, "mm")
    gauges = random.choice(len(rain), 30, replace=False)
    write_csv(
        folder / "gauges.csv",
        pd.DataFrame(_CENTRES[gauges], columns=["x", "y"]).assign(rainfall=random.normal(rain[gauges], 4).round()),
    )
    laws, lithology = published_counts(), np.array(list(_LITHOLOGY))[np.searchsorted([10, 28], east)]
    chances = [
        laws[name][each - 1] if each else np.ones(1)
        for name, each in zip(lithology, np.searchsorted(BREAKS, rain, "right"), strict=True)
    ]
    points = np.repeat(_CENTRES, [random.choice(len(each), p=each) for each in chances], axis=0)
    write_csv(
        folder / "landslides.csv",
        pd.DataFrame((points + random.uniform(-490, 490, points.shape)).round(), columns=["x", "y"]),
    )
