"""Whole runs at ten times the size of the other benchmarks, or as near as fits.

python benchmarks/tenfold.py roads | storms | hail_map | scans | region DEM_10M | draws PROJECT.toml
python benchmarks/tenfold.py avalanche AVAALR_FOLDER | avalanche_network AVAALR_FOLDER
"""

import math
import shutil
import sys
from pathlib import Path

import avalanche as flows
import numpy as np
import portfolio
import roads as network
import spreading
import survey
from measure import COULOIR, WORK, machine, timed
from uncertainty import with_draws

from couloir import limits


def roads():
    network.ROUTE_KM, network.ROUTES, network.SOURCES = 320, 64, 50_000
    return network.write_inputs(), timed(COULOIR, "run", network.FOLDER)


def storms():
    portfolio.FOLDER.mkdir(parents=True, exist_ok=True)
    portfolio.buildings("canton.csv", 200_000, 45, 35, True)
    keys = (
        portfolio.SIZES.replace("{", "{{").replace("}", "}}")
        + "storms.count = {}\n[portfolio]\ndeductible = 300\nyears = {}"
    )
    _, year = portfolio.whole_run("storms", "canton.csv", "storms", keys.format(50_000, 100))
    years = round(5e6 / year["by_hazard"]["hail"]["storms_per_year"])
    timing, year = portfolio.whole_run("storms", "canton.csv", "storms", keys.format(5_000_000, years))
    return f"{years * year['by_hazard']['hail']['storms_per_year']:,.0f} storms", timing


def hail_map():
    portfolio.FOLDER.mkdir(parents=True, exist_ok=True)
    portfolio.buildings("country.csv", count := limits.FEATURES - 1, 450, 230, True)
    keys = portfolio.SIZES + "[portfolio]\ndeductible = 300\nruns = 1000"
    return f"1,000 runs over {count:,} buildings", portfolio.whole_run("mean", "country.csv", "hail_map", keys)[0]


def scans():
    survey.FOLDER, survey.POINTS = WORK / "survey-tenfold", 10 * survey.POINTS
    survey.FOLDER.mkdir(parents=True, exist_ok=True)
    survey.generate()
    clouds = survey.FOLDER / "before.laz", survey.FOLDER / "after.laz"
    timing = timed(COULOIR, "survey", "change", *clouds, "-o", survey.FOLDER / "change")
    return f"2 × {survey.POINTS:,} points", timing, survey.accuracy()


def _with_path(folder):
    shutil.copytree(Path(folder), flows.FOLDER / "alr/Inputs", copy_function=shutil.copyfile, dirs_exist_ok=True)


def avalanche_network(folder):
    _with_path(folder)
    flows.SIDE = math.isqrt(limits.TERRAIN_CELLS)
    flows.COPIES = round(flows.SIDE**2 / 100_000)
    flows.prepare()
    timing = timed(sys.executable, flows.__file__, "solve")
    return f"{flows.SIDE**2:,} cells", timing, timing.printed.splitlines()[-1]


def avalanche(folder):
    _with_path(folder)
    depths = ", ".join(f"{10 * 2**n} = {1 + n / 10}" for n in range(10))
    (project := flows.FOLDER / "ten.toml").write_text(
        flows.ALR + f"release_depth = {{ {depths} }}\nmu = 0.155\nxi = 4000"
    )
    return "10 avalanches", timed(COULOIR, "run", project, "-o", flows.FOLDER / "ten")


def region(dem):
    spreading.FOLDER.mkdir(parents=True, exist_ok=True)
    dem = spreading.read(dem)
    dem = np.pad(dem, [(0, round(spreading.SIDE * 5**0.5) - side) for side in dem.shape], mode="reflect")
    slope = np.hypot(*np.gradient(dem, 10))
    spreading.write("large.tif", dem, 10)
    spreading.write("large-fifth.tif", 1.0 * (slope > np.quantile(slope, 0.8)), 10)
    command = spreading.project("large", "large.tif", "large-fifth.tif", 33, 1)
    return f"{dem.size / 1e4:,.0f} km²", timed(*command), "; again, from the cache", timed(*command, cached=True)


def draws(project):
    return "100,000 draws", with_draws(Path(project), 100_000)


if __name__ == "__main__":
    print(machine())
    print(*globals()[sys.argv[1]](*sys.argv[2:]))
