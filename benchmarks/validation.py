"""The comparisons with field data in docs/validation.md, and their pictures.

python benchmarks/validation.py TSCHAMUT_FOLDER CHILE_FOLDER
"""

import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import shapely
from matplotlib.figure import Figure
from measure import COULOIR, WORK
from rasterio.features import rasterize

import couloir

FOLDER, DOCS = WORK / "validation", Path(__file__).resolve().parents[1] / "docs"


def tschamut(data):
    (project := FOLDER / "tschamut.toml").write_text(
        f'format = 1\nterrain.dem = "{data}/terrain.asc"\n[hazard.slope]\nprocess = "rockfall"\n'
        'model = "trajectories"\nsources.slope_above = 20\nvolume = 0.025\ndensity = 2600\n'
        "ground = { soil_type = 3, roughness = [0.02, 0.05, 0.1] }\n"
    )
    stops = data / "observed_deposition.csv"
    subprocess.run([COULOIR, "fit", "ground", project, stops, "-o", DOCS / "tschamut.png"], check=True)


def debris_flow(data, source):
    geopandas.GeoSeries([source], crs=32719).to_file(FOLDER / "source.gpkg")
    (project := FOLDER / "chile.toml").write_text(
        f'format = 1\nterrain.dem = "{data}/elev_12_5m.tif"\n[hazard.flow]\nprocess = "debris_flow"\n'
        'model = "spreading"\nsources = "source.gpkg"\n'
    )
    couloir.run(project, FOLDER / "chile")
    with rasterio.open(FOLDER / "chile/maps/baseline/flow/spread.tif") as file:
        return file.read(1), file.transform, file.bounds


def chile(data):
    outlines = geopandas.read_file(data / "dflow_runout_ply.shp").force_2d()
    sources, total = geopandas.read_file(data / "dflow_source_pnt.shp").geometry, 0
    print("flow, observed reach (m), modelled reach (m), outline reached (%), area against the outline's")
    for number, source in enumerate(sources, 1):
        spread, transform, bounds = debris_flow(data, source)
        observed = rasterize([outlines[outlines.distance(source).idxmin()]], spread.shape, transform=transform) > 0
        reach = [
            shapely.distance(source, shapely.points(*rasterio.transform.xy(transform, *np.nonzero(cells)))).max()
            for cells in (observed, spread > 0)
        ]
        covered, area = (spread > 0)[observed].mean(), (spread > 0).sum() / observed.sum()
        print(f"| {number} | {reach[0]:,.0f} | {reach[1]:,.0f} | {100 * covered:.0f} | {area:.1f} |")
        total = total + spread
    figure = Figure((9, 4), layout="constrained")
    axes = figure.subplots()
    extent = bounds.left, bounds.right, bounds.bottom, bounds.top
    shown = axes.imshow(np.where(total > 0, total, np.nan), "YlOrBr", "log", vmin=1e-4, vmax=1, extent=extent)
    outlines.boundary.plot(ax=axes, color="#1f5c8b", lw=0.8, label="mapped")
    sources.plot(ax=axes, color="black", markersize=12, label="source")
    figure.colorbar(shown, label="spread", shrink=0.7)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.legend(loc="lower left", ncols=2)
    figure.savefig(DOCS / "chile.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    tschamut(Path(sys.argv[1]).resolve())
    chile(Path(sys.argv[2]).resolve())
