"""Closure costs from the network."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from sites import ROADS, Site, box, damages, line, objects, said

DERIVED = ROADS.replace(", closure_cost = 1e4", "") + "cost_per_vehicle_hour = 10\n"
CLIFF = '[hazard.cliff]\nprocess = "rockfall"\nspatial_probability = 0.5\nintensity.1 = "zone.gpkg"\n'
MAIN = line((-500, 0), (1500, 0))
NEAR, FAR = (line((0, 0), (0, y), (1000, y), (1000, 0)) for y in (500, -2000))
A_DAY_PER_KM = 2400 * 10 / 100


def closure(site, *zones, project=DERIVED):
    site.layer("zone.gpkg", zones, intensity=["medium"] * len(zones))
    results = site.run(project, CLIFF)
    return results.risk.query("object == 'r0' and damage == 'closure'")["risk"].sum()


def test_a_closure_costs_the_extra_time_of_the_quickest_way_round(site):
    site.roads(MAIN, NEAR, FAR)
    assert closure(site, box(400, -9, 500, 9)) == pytest.approx(1 * A_DAY_PER_KM)
    site.roads(MAIN, NEAR, FAR, speed=[100, 20, 100])
    assert closure(site, box(400, -9, 500, 9)) == pytest.approx(4 * A_DAY_PER_KM)


def test_a_road_that_the_same_event_closes_is_no_detour(site):
    site.roads(MAIN, NEAR, FAR)
    assert closure(site, box(400, -9, 500, 600)) == pytest.approx(4 * A_DAY_PER_KM)


def test_one_way_roads_serve_one_direction_and_railways_none(site):
    site.roads(MAIN, NEAR, FAR, oneway=["no", "yes", "no"])
    assert closure(site, box(400, -9, 500, 9)) == pytest.approx((1 + 4) / 2 * A_DAY_PER_KM)
    site.roads(MAIN, NEAR, FAR, type=["road", "railway", "road"], closure_cost=[None, 0, None])
    train = "defaults_by_type.railway = { occupancy = 9, vehicle_length = 50, collision_probability = 0 }"
    assert closure(site, box(400, -9, 500, 9), project=DERIVED + train) == pytest.approx(4 * A_DAY_PER_KM)


def test_a_driveway_in_the_zone_neither_hides_the_detour_nor_doubles_it(site):
    site.roads(MAIN, NEAR, line((450, 0), (450, -80)), closure_cost=[None, None, 0])
    assert closure(site, box(400, -9, 500, 9)) == pytest.approx(A_DAY_PER_KM)


def test_a_name_that_changes_in_the_zone_neither_hides_the_detour_nor_doubles_it(site):
    halves = line((-500, 0), (450, 0)), line((450, 0), (1500, 0))
    site.roads(*halves, NEAR, line((450, 0), (450, -80)), route=["A", "B", "", ""], closure_cost=[None, None, None, 0])
    assert closure(site, box(400, -9, 500, 9)) == pytest.approx(0.45 * A_DAY_PER_KM)


def test_a_given_cost_wins(site):
    site.roads(MAIN, NEAR, closure_cost=[77, None])
    assert closure(site, box(400, -9, 500, 9)) == pytest.approx(77)


def test_where_there_is_no_detour_the_results_say_so(site):
    site.roads(MAIN, NEAR)
    site.layer("zone.gpkg", [box(1200, -9, 1300, 9)], intensity=["medium"])
    results = site.run(DERIVED, CLIFF, output="out")
    assert "no detour in the network for r0 at 1,700 m" in said(results, "warning")
    for table in (results.hot_spots, results.routes, results.sections, objects(results)):
        assert table["status"].str.startswith("no detour").sum() == 1
    priced = site.run(DERIVED + "no_detour_hours = 3", CLIFF)
    assert (damages(priced)["closure"], "no detour" in said(priced)) == (pytest.approx(2400 * 3 * 10), False)


@settings(max_examples=15)
@given(st.lists(st.integers(10, 120), min_size=40, max_size=40))
def test_in_a_grid_of_streets_the_detour_is_scipys_shortest_path(tmp_path_factory, speeds):
    site = Site(tmp_path_factory.mktemp("streets"))
    edges = [(12, 13)] + [
        (a, b) for a in range(25) for b in (a + 1, a + 5) if b < 25 and (b % 5 or b - a == 5) and (a, b) != (12, 13)
    ]
    site.roads(*[line(*[(1000 * (node % 5), 1000 * (node // 5)) for node in edge]) for edge in edges], speed=speeds)
    hours = 1 / np.array(speeds)
    around = dijkstra(coo_array((hours[1:], np.array(edges[1:], dtype=np.int32).T), shape=(25, 25)), False, 12)[13]
    assert closure(site, box(2400, 1990, 2500, 2010)) == pytest.approx(2400 * 10 * max(0, around - hours[0]), abs=1e-6)


@pytest.mark.parametrize("patch", ['intensity.1 = "wider.gpkg"', "closure_probability = 0.9\nclosure_days = 9"])
def test_a_measure_cannot_gain_from_a_cost_that_is_unknown(site, patch):
    site.roads(MAIN, *[NEAR] * ("wider" in patch))
    site.layer("zone.gpkg", [box(400, -9, 500, 9)], intensity=["medium"])
    site.layer("wider.gpkg", [box(400, -9, 500, 600)], intensity=["medium"])
    assert "would count as free" in site.refusal(
        DERIVED, CLIFF, "[measure.m]\nannual_cost = 1\n[measure.m.hazard.cliff]", patch
    )


def test_alternating_traffic_beside_a_closure_of_unknown_cost_hides_none_of_its_days(site):
    site.roads(line((0, 0), (450, 0)), line((450, 0), (1000, 0)))
    site.layer("zone.gpkg", [box(400, -9, 500, 9)], intensity=["medium"])
    narrowed = CLIFF + 'objects.r1.carriageway = "one_direction"'
    longer = (
        '[measure.m]\nannual_cost = 1\nhazard.cliff = { reopening_days = [1, 9, 9], objects.r1.carriageway = "full" }'
    )
    assert "would count as free" in site.refusal(DERIVED, narrowed, longer)


def test_an_outlook_that_cuts_the_detour_says_that_its_total_lacks_the_closures(site):
    site.roads(MAIN, NEAR, type=["main", "lane"])
    site.layer("zone.gpkg", [box(400, -9, 500, 9)], intensity=["medium"])
    results = site.run(DERIVED, CLIFF, '[outlook.o]\nroads.leave_out = ["lane"]')
    assert "no detour in the network for r0 at 900 m with o." in said(results, "warning")


def test_days_saved_on_one_road_do_not_hide_that_another_loses_its_detour(site):
    site.roads(MAIN, NEAR, line((0, -900), (1000, -900)))
    site.layer("zone.gpkg", [box(400, -9, 500, 9), box(400, -909, 500, -890)], intensity=["medium", "high"])
    site.layer("turned.gpkg", [box(400, -9, 500, 600)], intensity=["medium"])
    dam = '[measure.m]\nannual_cost = 1\nhazard.cliff.intensity.1 = "turned.gpkg"'
    assert "would count as free" in site.refusal(DERIVED, CLIFF, dam)
