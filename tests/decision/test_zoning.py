import numpy as np
import pytest
from sites import BUILDINGS, CLIFF, box, figures, objects, point

from couloir import limits
from couloir.decision.zoning import DANGER_NAMES, GridZones, PolygonZones, changes, default_matrix
from couloir.files.lattice import Lattice
from couloir.hazard.processes import PROCESSES


@pytest.mark.parametrize(
    ("process", "years", "expected"),
    [
        ("rockfall", 5, "blue red red"),
        ("rockfall", 30, "blue red red"),
        ("rockfall", 31, "blue blue red"),
        ("rockfall", 100, "blue blue red"),
        ("rockfall", 300, "yellow blue red"),
        ("rockfall", 301, "residual residual residual"),
        ("avalanche", 30, "red red red"),
        ("powder_avalanche", 30, "blue red red"),
        ("sinkhole", 10, "yellow blue red"),
        ("sinkhole", 1000, "yellow blue red"),
    ],
)
def test_the_swiss_matrix(process, years, expected):
    levels = default_matrix(PROCESSES[process]).danger(years)
    assert [DANGER_NAMES[level] for level in levels] == ["none", *expected.split()]


def test_a_project_can_replace_the_matrix(site):
    site.houses(point(5, 5))
    site.layer("z.gpkg", [box(0, 0, 10, 10)], intensity=["low"])
    matrix = '[danger_matrix.rockfall]\nlow = ["blue", "yellow", "yellow"]\nmedium = ["blue", "blue", "yellow"]'
    results = site.run(BUILDINGS, CLIFF + 'intensity = { 100 = "z.gpkg" }', matrix, 'high = ["red", "red", "red"]')
    assert figures(results)["danger_area"]["yellow"] == 100
    assert objects(results).loc["h0", "danger"] == "yellow"


def test_hazards_on_grids_and_polygons_give_one_map_even_with_no_objects(site):
    site.grid("e.tif", np.full((2, 4), 10))
    site.layer("z.gpkg", [box(20, 0, 60, 20)], intensity=["high"])
    grid = CLIFF + 'intensity = { 300 = { file = "e.tif", unit = "kJ" } }'
    results = site.run(grid, '[hazard.snow]\nprocess = "avalanche"\nintensity = { 100 = "z.gpkg" }', output="out")
    assert figures(results)["danger_area"] == {"red": 800, "blue": 0, "yellow": 400, "residual": 0}


def test_the_changes_hold_both_levels_also_where_a_measure_adds_danger():
    before = PolygonZones(np.array([box(0, 0, 10, 10)]), np.array([4]))
    after = PolygonZones(np.array([box(0, 0, 2, 10), box(0, 0, 5, 10), box(10, 0, 11, 10)]), np.array([4, 2, 3]))
    lattice = Lattice.covering(box(0, 0, 20, 10).bounds, 1, None)
    for unprotected in (before, GridZones(before.on(lattice), lattice)):
        found = {(old, new): ground.area for old, new, ground in changes(unprotected, after)}
        assert found == {(4, 2): 30, (4, 0): 50, (0, 3): 10}


def test_an_intricate_map_is_drawn_coarser_but_never_milder_and_keeps_its_areas(monkeypatch):
    monkeypatch.setattr(limits, "ZONE_EDGES", 10)
    zones = GridZones(
        (np.indices((8, 8)).sum(axis=0) % 2 * 4).astype(np.uint8), Lattice.covering((0, 0, 8, 8), 1, None)
    )
    assert zones.generalised
    assert (zones.zones[4].area, zones.area[4]) == (64, 32)
