"""Lines as people draw them become routes, and how they are cut changes nothing."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.ops import substring
from sites import ROADS, Site, box, damages, figures, line, said

CLIFF = '[hazard.cliff]\nprocess = "rockfall"\nspatial_probability = 0.02\nintensity.10 = "zone.gpkg"\n'
NETWORK = [
    line((-400, 0), (130, 40), (380, -20), (1400, 0)),
    line((130, 40), (150, 500), (900, 480), (890, -10)),
    line((520, -17), (500, -420)),
    line((300, -300), (310, 700)),
]
ATTRIBUTES = {
    "route": ["main", "loop", "", ""],
    "impact_method": ["both", "frontal", "vehicle", "event"],
    "speed": [80, 30, 50, 60],
    "jam_hours": [200, 0, 0, 10],
    "closure_cost": [None, 500, 900, None],
}


@pytest.fixture(autouse=True)
def zone(site):
    site.layer("zone.gpkg", [box(450, -50, 550, 50)], intensity=["medium"])


def routes(results):
    return results.routes.set_index("route")["length_m"].round(3).to_dict()


def outcome(site, pieces, rule):
    site.roads(
        *[shape for _, shape in pieces], **{name: [column[n] for n, _ in pieces] for name, column in ATTRIBUTES.items()}
    )
    grid = '{ file = "c.tif", unit = "kPa", outside = "none" }'
    maps = f'intensity = {{ 10 = "a.gpkg", 100 = "b.gpkg", 300 = {grid} }}'
    results = site.run(
        ROADS.replace(", closure_cost = 1e4", "") + "cost_per_vehicle_hour = 25\nno_detour_hours = 2",
        f'[risk]\nintegration = "{rule}"\n[hazard.snow]\nprocess = "avalanche"\nspatial_probability = 0.03\n{maps}',
        'closure_probability = 0.3\nclosure_days = 1\nsimultaneous_sources = "auto"',
        "event_length = 5\nevent_speed = 60",
    )
    named = results.sections[results.sections["route"].isin(["main", "loop"])].sort_values(["route", "from_m"])
    return [
        *figures(results)["risk"].values(),
        *figures(results)["by_integration"].values(),
        *damages(results).values(),
        *named.select_dtypes("number").to_numpy().ravel(),
        *results.routes.select_dtypes("number").to_numpy().ravel(),
        *results.hot_spots.select_dtypes("number").to_numpy().ravel(),
    ]


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.floats(0.0001, 0.9999)), min_size=1, max_size=12),
    st.sampled_from(["step", "linear", "power"]),
    st.randoms(),
)
def test_cutting_lines_changes_no_result(tmp_path_factory, cuts, rule, random):
    site = Site(tmp_path_factory.mktemp("cuts"))
    site.layer("a.gpkg", [box(200, -60, 330, 90), box(250, -60, 280, 90)], intensity=["low", "high"])
    site.layer("b.gpkg", [box(100, -200, 600, 300), box(180, -90, 540, 120)], intensity=["low", "medium"])
    site.grid("c.tif", np.random.default_rng(1).uniform(0, 50, (30, 30)), cell=31, west=40, south=-330)
    pieces = []
    for index, whole in enumerate(NETWORK):
        shares = sorted({0, 1, *(round(share, 5) for cut, share in cuts if cut == index)})
        pieces += [(index, substring(whole, *ends, normalized=True)) for ends in pairwise(shares)]
    random.shuffle(pieces)
    assert outcome(site, pieces, rule) == pytest.approx(
        outcome(site, list(enumerate(NETWORK)), rule), rel=1e-6, abs=1e-12
    )


def test_thousands_of_short_reversed_multipart_and_3d_lines_make_one_route(site):
    site.roads(line((0, 0), (1000, 0)), route=["N2"])
    whole = site.run(ROADS, CLIFF)
    bits = [line((x, 0), (x + 0.25, 0)) for x in np.arange(0, 1000, 0.25)]
    bits[::5] = shapely.reverse(bits[::5])
    lines = shapely.multilinestrings(np.random.default_rng(1).permutation(bits).reshape(-1, 2))
    site.roads(*shapely.force_3d(lines, 900), route=["N2"] * len(lines))
    results = site.run(ROADS, CLIFF, output="out")
    assert damages(results) == pytest.approx(damages(whole))
    pd.testing.assert_frame_equal(results.sections, whole.sections)


def test_the_chainage_runs_the_way_the_route_was_drawn(site):
    site.layer("zone.gpkg", [box(100, -9, 150, 9)], intensity=["low"])
    site.roads(line((1000, 0), (0, 0)))
    assert site.run(ROADS, CLIFF).hot_spots[["from_m", "to_m"]].to_numpy().tolist() == [[850, 900]]


def test_ends_within_the_snap_distance_meet(site):
    site.roads(line((0, 0), (500, 0)), line((500.2, 0.1), (1000, 0)), route=["N2", "N2"])
    assert damages(site.run(ROADS, CLIFF))["closure"] == pytest.approx(1000)


def test_a_route_with_a_gap_is_refused_with_the_lines_on_either_side(site):
    site.roads(line((0, 0), (300, 0)), line((300, 0), (600, 0)), line((612, 0), (1000, 0)), route=["N2"] * 3)
    assert "the route 'N2' has a gap of 12.0 m between the lines r1 and r2" in site.refusal(ROADS, CLIFF)
    bridged = site.run(ROADS + "largest_gap = 20", CLIFF)
    assert (routes(bridged), bridged.sections["to_m"].max()) == ({"N2": 988}, 1000)


def test_branches_become_routes_of_their_own(site):
    site.roads(
        line((0, 0), (0, 30)),
        line((-100, 0), (700, 0)),
        line((700, 0), (700, 400)),
        line((700, 0), (750, 0)),
        route=["N2"] * 4,
    )
    assert routes(site.run(ROADS, CLIFF)) == {"N2": 1200, "N2 (2)": 50, "N2 (3)": 30}


def test_lines_with_no_name_go_straight_on_at_a_junction(site):
    site.roads(
        line((0, 0), (300, 0)), line((300, 0), (300, 200)), line((300, 0), (1000, 0)), box(0, 500, 50, 550).boundary
    )
    assert routes(site.run(ROADS, CLIFF, output="out")) == {"r0": 1000, "r1": 200, "r3": 200}


@pytest.mark.parametrize(("structure", "stretches"), [("none", 2), ("bridge", 1)])
def test_a_crossing_is_a_junction_unless_it_is_a_bridge_also_if_the_road_is_cut_there(site, structure, stretches):
    for parts in ([line((0, 0), (1000, 0))], [line((0, 0), (500, 0)), line((500, 0), (1000, 0))]):
        columns = {"structure": [structure, *[""] * len(parts)], "closure_cost": [0, *[1e4] * len(parts)]}
        site.roads(line((500, -300), (500, 300)), *parts, **columns)
        assert damages(site.run(ROADS, CLIFF))["closure"] == pytest.approx(1000 * stretches)


@pytest.mark.parametrize("end", [-0.3, 0, 0.3])
def test_a_side_road_that_ends_short_of_or_past_the_road_makes_one_junction(site, end):
    site.roads(line((0, 0), (1000, 0)), line((480, -300), (500, end)))
    assert damages(site.run(ROADS, CLIFF))["closure"] == pytest.approx(3 * 1000)


def test_a_line_drawn_twice_is_reported_and_closes_once(site):
    twice = shapely.segmentize(line((0, 0), (1000, 0)), 10)
    site.roads(twice, twice)
    results = site.run(ROADS, CLIFF)
    assert "(id r1). It runs on another line" in said(results, "warning")
    assert damages(results)["closure"] == pytest.approx(1000)


def test_roads_in_degrees_are_measured_in_metres(site):
    site.roads(line((0, 0), (1000, 0)), to="EPSG:4326")
    assert routes(site.run(ROADS, CLIFF))["r0"] == pytest.approx(1000, abs=0.01)
