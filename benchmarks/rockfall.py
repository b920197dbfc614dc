"""Simulated rockfall on a real terrain model of 5 m cells, beside SAGA's Gravitational Process Path model.

    python benchmarks/rockfall.py DEM.tif

SAGA is timed if `saga_cmd` is on the path.
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
import rasterio
from measure import COULOIR, WORK, machine, timed

FOLDER = WORK / "rockfall"
BLOCKS, MANY_BLOCKS, SAGA_WALKS = 1_000_000, 10_000_000, 200_000
PROJECT = """format = 1
terrain.dem = "dem.tif"
risk = {{ horizons = [100, 10000], map = {{ vulnerability = "agliardi_2009", value = 100 }} }}
[hazard.cliffs]
process = "rockfall"
model = "trajectories"
sources = {{ slope_above = 50 }}
fall_height = 1
rate = {{ per_year = 0.53 }}
volume = {{ law = "gpd", threshold = 1, scale = 0.94, shape = 0.355, maximum = 20 }}
density = 2600
ground = {{ soil_type = 4, roughness = [0.05, 0.1, 0.2] }}
blocks = {blocks}
"""


def project(blocks):
    path = FOLDER / f"{blocks}.toml"
    path.write_text(PROJECT.format(blocks=blocks))
    return path


def model_of(path, threads=None):
    import couloir
    from couloir.findings import Findings
    from couloir.study.effort import Effort
    from couloir.study.inputs import Inputs

    inputs = Inputs(couloir.load(path), Findings(), Effort(threads=threads))
    return inputs.simulated["cliffs"], inputs.settings


def simulation(threads):
    """Every tally included; starting Python and writing the maps not."""
    model, site = model_of(project(1000))
    model.events(site)
    model, site = model_of(project(BLOCKS), threads)
    start = time.perf_counter()
    facts = model.events(site).facts
    print(f"seconds={time.perf_counter() - start}")
    print(facts["rebounds"] / facts["blocks"], facts["runout"])


def saga():
    """From the same cells, with its random walk and its one-parameter friction model for rockfall."""
    model, site = model_of(project(BLOCKS))
    points = model.scene(site).release.sources.points
    with rasterio.open(FOLDER / "dem.tif") as dem:
        release = np.zeros(dem.shape, dtype="float32")
        release[rasterio.transform.rowcol(dem.transform, *points.T)] = 1
        with rasterio.open(FOLDER / "release.tif", "w", **dem.profile | {"nodata": 0, "dtype": "float32"}) as file:
            file.write(release, 1)
    rounds = -(-SAGA_WALKS // len(points))
    files = {
        "DEM": "dem.tif",
        "RELEASE_AREAS": "release.tif",
        "PROCESS_AREA": "area.sdat",
        "MAX_VELOCITY": "speed.sdat",
    }
    options = {name: FOLDER / file for name, file in files.items()}
    options |= {"PROCESS_PATH_MODEL": 1, "FRICTION_MODEL": 4, "GPP_ITERATIONS": rounds}
    run = timed("saga_cmd", "-f=s", "sim_geomorphology", 0, *(f"-{key}={value}" for key, value in options.items()))
    print(f"SAGA GPP, one core        {run} {rounds * len(points) / run.seconds:9,.0f} walks/s")


if __name__ == "__main__":
    if sys.argv[1] == "simulation":
        sys.exit(simulation(int(sys.argv[2])))
    FOLDER.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(Path(sys.argv[1]), FOLDER / "dem.tif")
    print(machine())
    for threads in (1, 2):
        run = timed(sys.executable, __file__, "simulation", threads, repeats=2 * threads - 1)
        (rebounds, runout), speed = map(float, run.printed.split()[-2:]), BLOCKS / run.seconds
        print(
            f"Simulation, {threads} thread(s)   {run} {speed:9,.0f} blocks/s, {speed * rebounds / 1e6:.1f} M rebounds/s"
        )
    print(f"    (goal: 150,000 blocks/s on two cores; a block has {rebounds:.0f} rebounds, and runs {runout:.0f} m)")
    for blocks in (BLOCKS, MANY_BLOCKS):
        run = timed(COULOIR, "run", project(blocks), "-o", FOLDER / "results")
        print(f"Whole run, {blocks:>10,} blocks {run} {blocks / run.seconds:6,.0f} blocks/s  (goal: under 1 GB)")
    if shutil.which("saga_cmd"):
        saga()
