"""2,000 km of synthetic road against 5,000 sources with three scenarios each. No peer can be installed for this job.

python benchmarks/roads.py
"""

import geopandas
import numpy as np
import shapely
from measure import COULOIR, WORK, machine, timed

FOLDER = WORK / "roads"
ROUTES, ROUTE_KM, SOURCES = 20, 100, 5000


def write_inputs():
    """A mesh of winding roads in lines of 200 m, with a vertex every 20 m and a junction every 10 km."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    along = np.arange(0, ROUTE_KM * 1000 + 1, 20.0)
    sway = 40 * np.sin(along * np.pi / 500)
    ways = [np.column_stack([along, 5000 + 10_000 * (n // 2) + sway])[:, :: 1 - 2 * (n % 2)] for n in range(ROUTES)]
    ways = np.array(ways).round(2) + np.array([2_600_000, 1_100_000])
    lines = shapely.linestrings([way[start : start + 11] for way in ways for start in range(0, len(along) - 1, 10)])
    routes = np.repeat([f"N{n}" for n in range(ROUTES)], len(lines) // ROUTES)
    roads = geopandas.GeoDataFrame({"id": range(len(lines)), "route": routes}, geometry=lines, crs=2056)
    roads.to_file(FOLDER / "roads.gpkg")

    random = np.random.default_rng(1)
    centres = shapely.points(random.choice(ways.reshape(-1, 2), SOURCES) + random.normal(0, 15, (SOURCES, 2)))
    radius = random.uniform(30, 80, SOURCES)
    zones = [
        (f"s{source}", years, level, shape)
        for years, reach in ((30, 1), (100, 1.4), (300, 1.8))
        for level, share in (("low", 1), ("medium", 0.7), ("high", 0.35))
        for source, shape in enumerate(shapely.buffer(centres, radius * reach * share))
    ]
    columns = ["process_source", "return_period_in_years", "intensity_class", "geometry"]
    geopandas.GeoDataFrame(zones, columns=columns, crs=2056).to_file(FOLDER / "maps.gpkg")
    (FOLDER / "project.toml").write_text(
        'format = 1\nname = "Synthetic benchmark"\n[roads]\nfile = "roads.gpkg"\n'
        "defaults = { traffic = 8000, speed = 80, lanes = 2, value = 5000, jam_hours = 50 }\n"
        "cost_per_vehicle_hour = 25\nno_detour_hours = 3\n"
        '[hazard.gullies]\nprocess = "avalanche"\nspatial_probability = 0.5\nmaps = "maps.gpkg"\n'
        'closure_probability = 0.5\nclosure_days = 0.5\nsimultaneous_sources = "auto"\n'
    )
    return (
        f"{roads.length.sum() / 1000:,.0f} km in {len(roads):,} lines; {len(zones):,} polygons of {SOURCES:,} sources"
    )


if __name__ == "__main__":
    print(machine())
    print(write_inputs())
    whole = timed(COULOIR, "run", FOLDER / "project.toml", "-o", FOLDER / "results", repeats=3)
    print(f"Couloir, whole run with detours and all outputs {whole}  (goal: 30 s, 1.5 GB)")
    print(f"Report: {(FOLDER / 'results/report.html').stat().st_size / 1e6:.1f} MB")
