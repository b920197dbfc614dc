"""100,000 synthetic footprints on three 4000 × 4000 grids: Couloir beside exactextract, and then ten times as many.

python benchmarks/overlay.py
"""

import sys
import time

import geopandas
import numpy as np
import rasterio
import shapely
from affine import Affine
from measure import COULOIR, WORK, machine, peer_python, timed
from scipy.ndimage import gaussian_filter, zoom

FOLDER = WORK / "overlay"
SIDE, CELL, WEST, NORTH = 4000, 5.0, 2_600_000, 1_200_000
PERIODS = (30, 100, 300)

PEER = f"""
import sys, time, geopandas, numpy
from exactextract import exact_extract
footprints = geopandas.read_file(sys.argv[1] + "/buildings_100000.gpkg")
grids = [f"{{sys.argv[1]}}/t{{years}}.tif" for years in {PERIODS}]
start = time.perf_counter()
highest = exact_extract(grids, footprints, "max", strategy="raster-sequential", output="pandas")
print(f"seconds={{time.perf_counter() - start}}")
numpy.save(sys.argv[1] + "/peer.npy", highest.to_numpy(float))
"""


def write_inputs(count):
    project = FOLDER / f"project_{count}.toml"
    if project.exists():
        return project
    FOLDER.mkdir(parents=True, exist_ok=True)
    field = zoom(gaussian_filter(np.random.default_rng(1).standard_normal((SIDE // 8,) * 2), 5), 8, order=1)
    for step, years in enumerate(PERIODS):
        energy = (300 * np.maximum(field / field.std() - 0.5 + 0.4 * step, 0) ** 2).astype("float32")
        layout = {"tiled": True, "compress": "deflate", "crs": "EPSG:2056", "dtype": "float32"}
        transform = Affine(CELL, 0, WEST, 0, -CELL, NORTH)
        with rasterio.open(
            FOLDER / f"t{years}.tif", "w", "GTiff", SIDE, SIDE, 1, transform=transform, **layout
        ) as file:
            file.write(energy, 1)
    random = np.random.default_rng(2)
    centre = random.uniform(30, SIDE * CELL - 30, (count, 2)) @ [1, -1j] + complex(WEST, NORTH)
    half = random.uniform(4, 12, (count, 2))
    corners = half[:, :1] * [1, 1, -1, -1] + 1j * half[:, 1:] * [1, -1, -1, 1]
    corners = centre[:, None] + corners * np.exp(1j * random.uniform(0, np.pi, (count, 1)))
    columns = {
        "id": [f"b{index}" for index in range(count)],
        "type": random.choice(["house", "apartment_building", "garage"], count),
        "value": random.integers(50, 2000, count) * 1000.0,
        "occupants": random.integers(0, 9, count),
        "presence": 0.75,
    }
    footprints = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    geopandas.GeoDataFrame(columns, geometry=footprints, crs=2056).to_file(FOLDER / f"buildings_{count}.gpkg")
    maps = "".join(f'intensity.{years} = {{ file = "t{years}.tif", unit = "kJ" }}\n' for years in PERIODS)
    project.write_text(
        f'format = 1\nname = "Synthetic benchmark"\n[buildings]\nfile = "buildings_{count}.gpkg"\n'
        f'[hazard.cliff]\nprocess = "rockfall"\nspatial_probability = 0.03\n{maps}'
    )
    return project


def overlay():
    """As for the peer: from footprints in memory and grids on disk, to each footprint's highest value."""
    from couloir.files.grids import open_grid
    from couloir.findings import Findings
    from couloir.hazard.attributes import Reading
    from couloir.hazard.grid_map import GridMap
    from couloir.hazard.processes import PROCESSES
    from couloir.terrain.footprints import Footprints

    geometry = geopandas.read_file(FOLDER / "buildings_100000.gpkg").geometry.to_numpy()
    highest = np.zeros((len(geometry), len(PERIODS)))
    start = time.perf_counter()  # before Numba is imported and its kernel loaded
    footprints = Footprints("buildings", geometry, None)
    for column, years in enumerate(PERIODS):
        grid = open_grid(FOLDER / f"t{years}.tif", "grid")
        hits = GridMap(grid, Reading(PROCESSES["rockfall"], "kJ"), {}, False, None, Findings()).over(footprints).hits
        highest[hits["object"], column] = hits["value"]
    print(f"seconds={time.perf_counter() - start}")
    np.save(FOLDER / "ours.npy", highest)


def main():
    small, large = write_inputs(100_000), write_inputs(1_000_000)
    python = peer_python("exactextract", "exactextract~=0.3", "rasterio", "geopandas")
    timed(sys.executable, __file__, "overlay")  # compiles the kernel, once for an installation
    peer = timed(python, "-c", PEER, FOLDER, repeats=3)
    ours = timed(sys.executable, __file__, "overlay", repeats=3)
    whole = timed(COULOIR, "run", small, "-o", FOLDER / "small", repeats=3)
    tenfold = timed(COULOIR, "run", large, "-o", FOLDER / "large")
    differing = np.count_nonzero(np.load(FOLDER / "peer.npy") != np.load(FOLDER / "ours.npy"))
    print(machine())
    print(f"exactextract, overlay, one core  {peer}")
    print(f"Couloir, overlay, one core       {ours}  {peer.seconds / ours.seconds:.1f} times faster (goal: 5)")
    print(
        f"Couloir, whole run               {whole}  {whole.seconds / peer.seconds:.2f} of the peer's time (goal: 1.5)"
    )
    print(f"Couloir, ten times the buildings {tenfold}  {tenfold.seconds / whole.seconds:.1f} times as long (goal: 10)")
    print(f"Highest values that differ from the peer's: {differing} of {3 * 100_000:,}")
    for name in ("small", "large"):
        print(f"Report, {name}: {(FOLDER / name / 'report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    overlay() if sys.argv[1:] == ["overlay"] else main()
