"""On synthetic folders in Rockyfor3D's layout."""

import numpy as np
import pytest
from sites import BUILDINGS, ROADS, X, Y, box, damages, line, said, total
from slopes import BLOCK, CELL, SIDE, centres, hillside, slope

HAZARD = '[hazard.cliff]\nprocess = "rockfall"\nrate.per_year = 0.5\n'
INPUTS = HAZARD + 'model = "trajectories"\nrockyfor3d = "r3d"\nfall_height = 2\nblocks = 2000\n'
RESULTS = HAZARD + 'model = "rockyfor3d"\nresults = "r3d"\nblocks = 1000\nvolume = 0.5235988\n'


def folder(site, **grids):
    header = f"ncols {SIDE}\nnrows {SIDE}\nxllcorner {X}\nyllcorner {Y}\ncellsize {CELL}\nNODATA_value -9999\n"
    for name, values in grids.items():
        rows = np.broadcast_to(values, (SIDE, SIDE)).astype(np.float32).tolist()
        site.text(f"r3d/{name}.asc", header + "\n".join(" ".join(map(str, row)) for row in rows))


@pytest.fixture
def inputs(site):
    x, y = centres()
    source = (x == 202.5) & (y == 382.5)
    folder(site, DEM=hillside(), rockdensity=2600 * source, blshape=source, d1=2, d2=1, d3=0.5)
    folder(site, soiltype=5, rg70=0, rg20=0.02, rg10=0.05)
    site.houses(box(190, 235, 200, 245))
    return site


def test_a_folder_gives_what_the_same_keys_give(inputs):
    slope(inputs).layer("source.gpkg", [box(200, 380, 205, 385)])
    assert total(inputs.run(INPUTS, BUILDINGS)) == pytest.approx(total(inputs.run(BLOCK, BUILDINGS)), 0.01)


def test_its_forest_and_nets_act(inputs):
    bare, net = total(inputs.run(INPUTS, BUILDINGS)), centres()[1] == 302.5
    folder(inputs, nrtrees=900 * (centres()[1] < 350), dbhmean=35, dbhstd=5, conif_percent=40)
    assert total(inputs.run(INPUTS, BUILDINGS)) < 0.7 * bare
    folder(inputs, net_number=3 * net, net_height=20 * net, net_energy=9000 * net)
    results = inputs.run(INPUTS, BUILDINGS)
    assert (total(results), results.barriers["barrier"].tolist()) == (0, ["net 3"])


def test_a_missing_grid_is_named(inputs):
    (inputs.folder / "r3d/rg20.asc").unlink()
    assert "r3d/rg20.asc: there is no such file" in inputs.refusal(INPUTS)


def test_results_hit_a_road_with_the_blocks_that_cross_it(site):
    # 40 of the 1000 blocks, of 1 m diameter, run down each of ten columns of cells.
    passing = np.abs(centres()[0] - 200) < 25
    folder(site, Nr_passages=40 * passing, E_95CI=500 * passing)
    site.roads(line((5, 291), (395, 291)))
    site.houses(box(190, 100, 200, 110))
    results = site.run(RESULTS, ROADS, BUILDINGS, output="out")
    assert damages(results)["closure"] == pytest.approx(0.5 * 0.4 * 7 * 1e4)
    assert damages(results)["property"] == pytest.approx(0.5 * 0.04 / CELL * (40 / np.pi + 1) * 0.6e8)
    assert "too low" in said(results, "warning")
    assert "between 0 and blocks = 10" in site.refusal(RESULTS.replace("1000", "10"))


def test_blocks_that_stop_in_a_house_have_hit_it_and_need_an_energy(site):
    site.houses(box(190, 100, 210, 120))
    folder(site, Nr_passages=10 * (centres()[1] > 115), E_95CI=500)
    # They pass four cells under it, each widened by their diameter.
    assert damages(site.run(RESULTS, BUILDINGS))["property"] == pytest.approx(0.5 * 0.01 * 4 * 1.2 * 0.6e8)
    folder(site, Nr_passages=10)
    folder(site, E_95CI=-9999)
    assert "no data in 6,400 of the cells" in site.refusal(RESULTS, BUILDINGS)


def test_measures_whose_types_leave_buildings_out_combine(site):
    folder(site, Nr_passages=40, E_95CI=500)
    site.houses(*(box(x, 100, x + 10, 110) for x in (100, 150, 200, 250)), type=["house"] * 3 + ["ruin"])
    measures = [f'[measure.m{n}]\nannual_cost = 1\nbuildings.objects.h{n}.type = "ruin"' for n in (0, 1)]
    results = site.run(RESULTS, BUILDINGS + 'leave_out = ["ruin"]', *measures)
    assert total(results, "m0+m1") == pytest.approx(total(results) / 3)
