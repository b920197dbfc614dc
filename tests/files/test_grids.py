"""Intensity grids and terrain models as people have them."""

import gzip
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from rasterio.windows import Window
from sites import BUILDINGS, CLIFF, LV95, X, Y, box, classes, figures, objects, point, said

from couloir.files.grids import open_grid
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice, nearest
from couloir.files.radar import open_stack
from couloir.findings import Findings, InputError
from couloir.terrain.elevation import read_elevation, read_terrain
from couloir.terrain.region import read_region

ENERGY = np.array([[500, 100], [10, 0]])
HOUSES = point(5, 15), box(14, 14, 14.2, 14.2), box(2, 2, 8, 8), box(10, 0, 20, 10)
EXPECTED = ["high", "medium", "low", "none"]


def cliff(spec='file = "e.tif", unit = "kJ"'):
    return CLIFF + f"intensity = {{ 100 = {{ {spec} }} }}"


@pytest.fixture(autouse=True)
def houses(site):
    site.houses(*HOUSES)


@pytest.mark.parametrize(
    ("hole", "tag"), [(-9999, -9999), (-9999, None), (0, 0), (-3.4e38, None), (np.nan, None), (3.4e38, None), (7, 7)]
)
def test_no_data_is_not_reached(site, hole, tag):
    site.grid("e.tif", [[500, 100], [10, hole]], nodata=tag)
    assert classes(site.run(BUILDINGS, cliff())) == EXPECTED


def test_another_negative_value_stops_the_run_until_it_is_declared(site):
    site.grid("e.tif", [[500, 100], [10, -1]])
    assert "nodata = -1" in site.refusal(BUILDINGS, cliff())
    assert classes(site.run(BUILDINGS, cliff('file = "e.tif", unit = "kJ", nodata = -1'))) == EXPECTED


@pytest.mark.parametrize(
    ("values", "transform"),
    [
        (ENERGY[::-1], Affine(10, 0, X, 0, 10, Y)),
        (np.repeat(ENERGY, 2, axis=1), Affine(5, 0, X, 0, -10, Y + 20)),
        (ENERGY.T, Affine(0, 10, X, -10, 0, Y + 20)),
    ],
    ids=["south-up", "non-square", "transposed"],
)
def test_the_layout_of_a_grid_changes_nothing(site, values, transform):
    site.grid("e.tif", values, transform=transform)
    results = site.run(BUILDINGS, cliff(), output="out")
    assert classes(results) == EXPECTED
    assert figures(results)["danger_area"] == {"red": 100, "blue": 200, "yellow": 0, "residual": 0}


@pytest.mark.parametrize("name", ["e.asc", "e.asc.gz"])
@pytest.mark.parametrize("corner", [f"xllcorner {X}\nyllcorner {Y}", f"XLLCENTER {X + 5}\nYLLCENTER {Y + 5}"])
def test_ascii_grids_with_centre_or_corner_headers_agree(site, corner, name):
    text = f"ncols 2\nnrows 2\n{corner}\ncellsize 10\nNODATA_value -9999\n500 100\n10 -9999\n".encode()
    (site.folder / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    assert classes(site.run(BUILDINGS, cliff(f'file = "{name}", unit = "kJ"'))) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_saved_by_notepad_is_read(site, encoding):
    site.text("e.asc", f"ncols 2\nnrows 2\nxllcorner {X}\nyllcorner {Y}\ncellsize 10\n500 100\n10 0\n", encoding)
    assert classes(site.run(BUILDINGS, cliff('file = "e.asc", unit = "kJ"'))) == EXPECTED


def test_with_no_object_on_the_maps_the_risk_is_unknown_and_not_zero(site):
    site.grid("e.tif", ENERGY, west=500)
    measure = "[uncertainty]\n[measure.m]\nannual_cost = 1\nhazard.cliff.presence_factor = 0.5"
    results = site.run(BUILDINGS, cliff(), measure, output="out")
    assert (figures(results)["not_assessed"], results.summary["cheapest_safe_variant"]) == (4, None)
    assert {*figures(results)["risk"].values(), *figures(results)["over_limit"].values()} == {None}
    assert results.variants[["risk", "people_over_limit"]].isna().all(axis=None)
    assert results.summary["variants"]["m"]["benefit"] is None
    assert "the risk is unknown" in (site.folder / "out/report.html").read_text(encoding="utf-8")


def test_grids_of_other_cells_are_aligned_with_a_note(site):
    site.grid("a.tif", np.full((40, 40), 500), cell=5, west=-90, south=-90)
    site.grid("b.tif", np.full((40, 40), 500), cell=4.99768, west=-88.7, south=-91.2)
    maps = 'intensity = { 30 = { file = "a.tif", unit = "kJ" }, 100 = { file = "b.tif", unit = "kJ" } }'
    results = site.run(BUILDINGS, CLIFF + maps)
    assert list(objects(results)["property"]) == pytest.approx([0.6e8 / 30] * 4)
    assert figures(results)["danger_area"]["red"] == pytest.approx(200**2, rel=0.03)
    assert "a.tif is aligned" in said(results)


def test_a_grid_in_another_system_is_laid_over_the_buildings(site):
    site.houses(point(500, 1500), point(1500, 1500), point(500, 500), point(1500, 500))
    site.grid("e.tif", ENERGY, transform=Affine(1000, 0, 600_000, 0, -1000, 202_000), crs="EPSG:21781")
    assert classes(site.run(f'crs = "{LV95}"', BUILDINGS, cliff())) == EXPECTED


@pytest.mark.parametrize(
    ("values", "spec"),
    [
        (ENERGY * 1000, 'unit = "J"'),
        ([[3, 2], [1, 0]], 'unit = "class"'),
        ([[2, 1], [0, 3]], 'classes = { 0 = "low", 1 = "medium", 2 = "high", 3 = "none" }'),
    ],
)
def test_units_and_codes_are_translated(site, values, spec):
    site.grid("e.tif", values, dtype="int32")
    assert classes(site.run(BUILDINGS, cliff(f'file = "e.tif", {spec}'))) == EXPECTED


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("", "say what its values are"),
        (', unit = "class"', "holds 500"),
        (', unit = "kPa"', "not a unit of rockfall"),
        (', unit = "kJ", field = "e"', "no meaning for a grid"),
    ],
)
def test_a_grid_of_unknown_meaning_is_refused(site, spec, expected):
    site.grid("e.tif", ENERGY)
    assert expected in site.refusal(BUILDINGS, cliff('file = "e.tif"' + spec))


def test_a_virtual_raster_or_a_broken_file_is_refused(site):
    whole = site.grid("real.tif", np.ones((400, 400))).read_bytes()
    for content in (b'<VRTDataset rasterXSize="2" rasterYSize="2"></VRTDataset>', whole[: len(whole) // 2]):
        (site.folder / "e.tif").write_bytes(content)
        assert "e.tif: cannot be read" in site.refusal(BUILDINGS, cliff())


def test_buildings_beyond_a_grid_are_not_assessed_unless_nothing_arrives_there(site):
    site.houses(point(5, 15), box(15, 12, 25, 18), point(50, 50))
    site.grid("e.tif", ENERGY)
    results = site.run(BUILDINGS, cliff(), output="out")
    assert list(objects(results)["status"]) == ["assessed", "partly assessed", "not assessed"]
    assert "2 buildings (h1, h2)" in said(results, "warning")
    bounded = site.run(BUILDINGS, cliff('file = "e.tif", unit = "kJ", outside = "none"'))
    assert classes(bounded) == ["high", "medium", "none"]


def test_of_a_huge_grid_only_windows_are_read(site):
    layout = {"width": 20_000, "height": 20_000, "count": 1, "dtype": "float32", "tiled": True, "sparse_ok": True}
    transform = Affine(10, 0, X, 0, -10, Y + 200_000)
    with rasterio.open(site.folder / "e.tif", "w", "GTiff", crs=LV95, transform=transform, **layout) as file:
        file.write(ENERGY.astype("float32"), 1, window=Window(0, 19_998, 2, 2))
    site.run(BUILDINGS, cliff())  # imports and compilation are not the grid's memory
    tracemalloc.start()
    results = site.run('[terrain]\ndem = "e.tif"', BUILDINGS, cliff(), output="out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert classes(results) == EXPECTED
    assert peak < 200e6
    assert "danger_area" not in figures(results)
    assert "only the objects' surroundings" in said(results)
    site.houses(shapely.box(X, Y, X + 190_000, Y + 190_000))
    assert "the limit is 50,000,000" in site.refusal(BUILDINGS, cliff())


@pytest.mark.parametrize("hole", [-9999, 0, -3.4e38, np.nan, -32768])
def test_a_hole_in_a_terrain_model_is_never_an_elevation(site, hole):
    dem = open_grid(site.grid("dem.tif", [[1200, 1210], [1190, hole]]), "dem.tif")
    np.testing.assert_array_equal(read_elevation(dem, dem.lattice), [[1200, 1210], [1190, np.nan]])


def test_zero_at_the_coast_is_an_elevation(site):
    dem = open_grid(site.grid("dem.tif", [[40, 3], [1, 0]]), "dem.tif")
    assert read_elevation(dem, dem.lattice)[1, 1] == 0


@pytest.mark.parametrize("read", [read_terrain, read_region])
@pytest.mark.parametrize(("crs", "unit"), [("EPSG:2232", ""), ("EPSG:26913+6360", ""), (LV95, "ft"), (LV95, "cm")])
def test_elevations_in_another_unit_are_not_taken_as_metres(site, read, crs, unit):
    with rasterio.open(path := site.grid("dem.tif", np.full((4, 4), 3000), crs=crs), "r+") as file:
        if unit:
            file.units = (unit,)
    with pytest.raises(InputError, match="elevations in metres"):
        read(open_grid(path, "dem.tif"), crs, Findings())


def test_a_map_in_feet_may_state_that_its_elevations_are_metres(site):
    ramp = 3000 + 10 * 1200 / 3937 * np.indices((20, 20))[1]
    path = site.grid("dem.tif", ramp, crs="EPSG:2232", transform=Affine(10, 0, 2_800_000, 0, -10, 1_600_000))
    with rasterio.open(path, "r+") as file:
        file.units = ("m",)
    terrain = read_terrain(open_grid(path, "dem.tif"), "EPSG:32613", Findings())
    assert np.nanmedian(terrain.steepness) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(("hole", "tag"), [(-32767, -32767), (-32768, None), (-9999, None)])
def test_the_low_codes_of_packed_values_are_values(site, hole, tag):
    with rasterio.open(path := site.grid("e.tif", [[-32766, -20000, hole]], dtype="int16", nodata=tag), "r+") as file:
        file.scales, file.offsets = (0.002,), (65.532,)
    grid, stack = open_grid(path, "e.tif"), open_stack(path, "e.tif", None)
    for values in (grid.read(grid.lattice), next(stack.at(np.arange(3), None))):
        np.testing.assert_allclose(values, [[0, 25.532, np.nan]], rtol=1e-6)


def test_a_declared_no_data_value_holds_on_other_cells_too(site):
    grid = replace(open_grid(site.grid("e.tif", np.full((3, 3), 999.9)), "e.tif"), nodata=999.9)
    assert np.isnan(grid.read(grid.lattice.window(0.3, 0.3, 2, 2))).all()


@given(st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([0.5, 1, 3]))
def test_values_in_memory_are_read_by_the_nearest_cell_on_any_view(east, north, cell):
    own, values = Lattice.covering((0, 0, 5, 4), 1, None), np.arange(1.0, 21).reshape(4, 5)
    view = Lattice.covering((east + 0.1, north + 0.1, east + 6.1, north + 9.1), cell, None)
    under = own.under(view.to_map(np.indices(view.shape).reshape(2, -1)[::-1].T + 0.5), None).reshape(view.shape)
    np.testing.assert_array_equal(nearest(values, own, view), under + 1)
    np.testing.assert_array_equal(HeldGrid.dense("", own, values).read(view), np.where(under < 0, np.nan, under + 1))
