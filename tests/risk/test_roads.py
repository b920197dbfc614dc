"""The five kinds of damage of ASTRA 89001, ch. 6, against hand calculations."""

import numpy as np
import pytest
import shapely
from sites import BUILDINGS, ROADS, box, damages, figures, line, objects, point, said, total

import couloir
from couloir.study.runner import run_study

# 100 m of road in the medium class of an avalanche every 10 years; one vehicle on each km.
GULLY = '[hazard.gully]\nprocess = "avalanche"\nspatial_probability = 0.5\nintensity.10 = "zone.gpkg"\n'
PLAIN = {
    "direct_hit": 0.1 * 0.5 * 1.76 * 0.1 * 100 / 1000,
    "collision": 0.1 * 0.15 * 1.76 * 0.0066,
    "burial": 0.1 * 0.5 * 1000 * 0.1 * 100,
    "closure": 0.1 * 1 * 1e4,
}
GALLERY = "[vulnerability.avalanche]\navalanche_gallery.damage = [0, 0.01, 0.1]\nbridge.damage = [0, 0.02, 1]"


def scaled(**factors):
    expected = {name: value * factors.get(name, 1) for name, value in PLAIN.items()}
    return pytest.approx({name: value for name, value in expected.items() if value})


@pytest.fixture(autouse=True)
def road(site):
    site.roads(line((0, 0), (1000, 0)))
    site.layer("zone.gpkg", [box(450, -50, 550, 50)], intensity=["medium"])


def test_the_plain_case_and_its_commuter(site):
    results = site.run(ROADS, GULLY, output="out")
    assert damages(results) == scaled()
    deaths = PLAIN["direct_hit"] + PLAIN["collision"]
    assert figures(results)["risk"] == pytest.approx(
        {
            "total": 5e6 * deaths + 1500,
            "people": 5e6 * deaths,
            "property": 500,
            "availability": 1000,
            "deaths": deaths,
            "max_individual": 4 * deaths / (2400 * 1.76),
        }
    )


def test_a_jam_packs_the_lanes_and_prevents_collisions(site):
    site.roads(line((0, 0), (1000, 0)), jam_hours=[876], lanes=[4])
    assert damages(site.run(ROADS, GULLY)) == scaled(direct_hit=0.9 + 0.1 * 140 * 4, collision=0.9)


@pytest.mark.parametrize(("probability", "closures"), [(0.1, 1), (0.3, 1.5), (0.5, 2), (0.9, 4)])
def test_a_preventive_closure_saves_lives_and_costs_days(site, probability, closures):
    found = damages(site.run(ROADS, GULLY + f"closure_probability = {probability}\nclosure_days = 0.5"))
    assert found.pop("preventive_closure") == pytest.approx(0.1 * closures * 0.5 * 1e4)
    assert found == scaled(direct_hit=1 - probability, collision=1 - probability)


def test_five_sources_share_their_closures_as_in_the_published_example(site):
    shared = scaled(direct_hit=0.4, collision=0.4, closure=1 / 5)
    assert damages(site.run(ROADS, GULLY + "simultaneous_sources = 5")) == shared
    zones = [box(200 * n, -50, 200 * n + 100, 50) for n in range(5)]
    site.layer("zone.gpkg", zones, intensity=["medium"] * 5, process_source=list("ABCDE"))
    counted = damages(site.run(ROADS, GULLY + 'simultaneous_sources = "auto"'))
    assert {name: value / 5 for name, value in counted.items()} == shared


def test_the_part_of_the_carriageway(site):
    waiting = 2400 * 0.25 * 30 / 1e4
    half = site.run(ROADS + "cost_per_vehicle_hour = 30", GULLY + 'carriageway = "one_direction"')
    assert damages(half) == scaled(direct_hit=0.5, collision=0.5, burial=0.5, closure=waiting)
    shoulder = site.run(ROADS, GULLY + 'objects.r0.carriageway = { 10 = "shoulder" }')
    assert damages(shoulder) == scaled(direct_hit=0, collision=0, burial=0.25, closure=0)


@pytest.mark.parametrize(("level", "days"), [("low", 1 / 24), ("medium", 1), ("high", 7)])
def test_the_highest_class_sets_the_days_and_low_debris_causes_no_collision(site, level, days):
    site.layer("zone.gpkg", [box(450, -50, 550, 50), box(500, -1, 501, 1)], intensity=["low", level])
    found = damages(site.run(ROADS, GULLY + "debris_height = 0.1"))
    assert (found["closure"], found["collision"]) == pytest.approx((1000 * days, PLAIN["collision"] * (level != "low")))


@pytest.mark.parametrize(
    ("process", "traffic", "cost"), [("avalanche", 0.5, 3), ("mudflow", 2, 1), ("rockfall", 1, 22 / 12)]
)
def test_each_process_meets_the_traffic_and_costs_of_its_season(site, process, traffic, cost):
    hazard = GULLY.replace("avalanche", process)
    plain = damages(site.run(ROADS, hazard))
    seasons = {
        "traffic_winter": [1200],
        "traffic_summer": [4800],
        "closure_cost_winter": [3e4],
        "closure_cost_summer": [1e4],
    }
    site.roads(line((0, 0), (1000, 0)), **seasons)
    found = damages(site.run(ROADS.replace(", closure_cost = 1e4", ""), hazard))
    assert (found["direct_hit"], found["closure"]) == pytest.approx(
        (plain["direct_hit"] * traffic, plain["closure"] * cost)
    )


@pytest.mark.parametrize("process", ["permanent_landslide", "static_flood", "sinkhole"])
def test_slow_processes_hit_nobody(site, process):
    assert set(damages(site.run(ROADS, GULLY.replace("avalanche", process)))) == {"collision", "burial", "closure"}


def test_a_gallery_takes_the_damage_and_shelters_the_road_until_it_collapses(site):
    site.roads(line((0, 0), (1000, 0)), structure=["avalanche_gallery"], type=["expressway"])
    assert "[vulnerability.avalanche.avalanche_gallery]" in site.refusal(ROADS, GULLY)
    own = 0.1 * 0.5 * 100 * 0.01 * 36_000
    assert damages(site.run(ROADS, GULLY, GALLERY)) == pytest.approx({"burial": own})
    collapsed = site.run(ROADS + 'objects.r0.collapses_at = "medium"', GULLY, GALLERY)
    assert damages(collapsed) == scaled(burial=1 + own / PLAIN["burial"])


def test_a_bridge_is_hit_unless_the_process_is_said_to_pass_under_it(site):
    site.roads(line((0, 0), (1000, 0)), structure=["bridge"])
    unsaid = site.run(ROADS, GULLY)
    assert damages(unsaid) == scaled()
    assert "passes_under_bridges" in said(unsaid, "warning")
    under = GULLY + "passes_under_bridges = true"
    assert "give the structure_value" in site.refusal(ROADS, under, GALLERY)
    assert damages(site.run(ROADS + "objects.r0.structure_value = 5000", under, GALLERY)) == pytest.approx(
        {"burial": 500}
    )


def test_the_published_value_of_a_motorway_stands_in(site):
    site.roads(line((0, 0), (1000, 0)), type=["motorway"])
    assert damages(site.run(ROADS.replace("value = 1000, ", ""), GULLY)) == scaled(burial=9.5)


def test_a_grid_a_column_and_overlapping_polygons_give_the_same_lengths(site):
    site.layer(
        "twice.gpkg",
        [box(450, -9, 520, 0), box(480, 0, 550, 9), box(460, -9, 540, 9)],
        intensity=["medium", "medium", "low"],
    )
    site.grid("p.tif", np.full((3, 25), 10), cell=4, west=450, south=-5)
    for spec in ('"twice.gpkg"', '{ file = "p.tif", unit = "kPa", outside = "none" }'):
        assert damages(site.run(ROADS, GULLY.replace('"zone.gpkg"', spec))) == scaled()
    site.roads(line((0, 0), (60, 80)), t=["medium"])
    assert damages(site.run(ROADS, GULLY.replace('"zone.gpkg"', '{ column = "t" }'))) == scaled()


def test_sections_beyond_a_grid_are_not_assessed(site):
    site.grid("p.tif", np.full((2, 15), 10), west=400, south=-5)
    results = site.run(ROADS, GULLY.replace('"zone.gpkg"', '{ file = "p.tif", unit = "kPa" }'), output="out")
    assert list(results.sections["status"][3:7]) == ["not assessed", "assessed", "partly assessed", "not assessed"]
    assert list(results.sections["risk"][3:7].isna()) == [True, False, False, True]
    assert objects(results).loc["r0", "status"] == "partly assessed"


def test_subscenarios_weight_every_kind_of_damage(site):
    zones = [box(450, -50, 550, 50), box(650, -50, 750, 50)]
    site.layer("zone.gpkg", zones, intensity=["medium"] * 2, subscenario_probability=[0.25, 0.5])
    assert damages(site.run(ROADS, GULLY)) == scaled(**dict.fromkeys(PLAIN, 0.75))


def test_a_junction_in_the_zone_makes_two_stretches(site):
    site.roads(line((0, 0), (1000, 0)), line((500, 0), (500, -300)))
    site.layer("zone.gpkg", [box(450, -0.001, 550, 0.001)], intensity=["medium"])
    risk = site.run(ROADS, GULLY).risk
    assert risk.query("object == 'r0' and damage == 'closure'")["risk"].sum() == pytest.approx(2 * PLAIN["closure"])


def test_sections_hot_spots_and_the_three_criteria(site):
    site.roads(line((0, 0), (1030, 0)), route=["N2"], passages=[200])
    zones = [box(450, -50, 550, 50), box(900, -50, 910, 50)]
    site.layer("zone.gpkg", zones, intensity=["medium", "low"], process_source=["big", "small"])
    limits = "[decision]\nroad_limit = 30\nsource_limit = 5000"
    results = site.run(ROADS + "chainage_start.N2 = 12_050", GULLY, limits, output="out")
    sections, spots, big = results.sections, results.hot_spots, 5e6 * (PLAIN["direct_hit"] + PLAIN["collision"]) + 1500
    assert (sections["from_m"].iloc[0], sections["to_m"].iloc[0], sections["to_m"].iloc[-1]) == (12_050, 12_100, 13_080)
    assert sections["risk"].sum() == pytest.approx(total(results)) == pytest.approx(spots["risk"].sum())
    assert sections[sections["over_limit"]][["from_m", "risk"]].to_numpy().ravel() == pytest.approx([12_500, big])
    assert spots[["rank", "source", "from_m", "to_m", "criteria"]].to_numpy().tolist() == [
        [1, "big", 12_500, 12_600, "individual per_metre source"],
        [2, "small", 12_950, 12_960, "individual"],
    ]
    assert figures(results)["over_limit"]["routes"] == 1


def test_a_commuter_sums_a_route_but_not_the_network(site):
    site.roads(line((0, 0), (500, 0)), line((500, 0), (1000, 0)), line((0, 20), (1000, 20)), route=["A", "A", "B"])
    alone = 4 * (PLAIN["direct_hit"] + PLAIN["collision"]) / (2400 * 1.76)
    assert list(site.run(ROADS, GULLY).objects["individual_risk"]) == pytest.approx([alone] * 3)


def test_a_rest_area_is_hit_by_its_share_of_the_area(site):
    site.layer("f.gpkg", [box(500, 10, 700, 20)], id=["r0"], type=["rest_area"], value=[100], occupants=[30])
    site.layer("zone.gpkg", [box(450, 5, 550, 50), box(450, 5, 520, 50)], intensity=["medium", "high"])
    closed = GULLY + "closure_probability = 0.5\nclosure_days = 1"
    laws = "[vulnerability.avalanche.rest_area]\ndamage = [0, 0.2, 0.5]"
    results = site.run(ROADS, '[facilities]\nfile = "f.gpkg"', closed, laws, output="out")
    deaths = 0.1 * 0.5 * 0.67 * 30 * (0.1 * 0.48 + 0.15 * 0.1) * 0.5
    assert damages(results) == pytest.approx(
        {"direct_hit": deaths, "burial": 0.1 * (200 * 0.5 + 300 * 0.2) * 100 * 0.5}
    )
    assert results.hot_spots["criteria"].tolist() == ["source facility"]
    assert figures(results)["risk"]["max_individual"] == 0


def test_the_fn_curve_holds_the_deaths_on_roads_and_in_buildings(site):
    site.roads(line((0, 0), (1000, 0)), jam_hours=[300], traffic=[40_000])
    site.houses(point(500, 20))
    laws = "[vulnerability.avalanche.house]\ndamage = [0, 0, 0]\nlethality = [0, 0.01, 1]"
    study = run_study(couloir.load(site.project(BUILDINGS, ROADS, GULLY, laws)))
    assert study.fn_curves[()].sum() == pytest.approx(figures(study.results)["risk"]["deaths"], rel=1e-6)
    assert len(study.fn_curves[()]) > 10


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"jam_hours": [8760], "lanes": [1]}, [0.1] * 14),
        ({"traffic": [1e-12], "collision_probability": [0.25], "collision_lethality": [1]}, [0.1 * 0.25]),
    ],
)
def test_an_event_meets_one_jam_and_causes_one_collision_at_most(site, columns, expected):
    site.roads(line((0, 0), (1000, 0)), occupancy=[1], **columns)
    deadly = GULLY.replace("0.5", "1") + "[vulnerability.avalanche.road]\nlethality = [1, 1, 1]"
    assert run_study(couloir.load(site.project(ROADS, deadly))).fn_curves[()] == pytest.approx(expected)


def test_measures_on_roads(site):
    site.layer("west.gpkg", [box(450, -50, 510, 50)], intensity=["medium"])
    site.layer("east.gpkg", [box(490, -50, 550, 50)], intensity=["high"])
    patches = {
        "gallery": '[measure.gallery.roads.ranges.g]\nroute = "r0"\nfrom_m = 430\nto_m = 525\n'
        'structure = "avalanche_gallery"\nstructure_value = 0',
        "plan": "hazard.gully = { closure_probability = 0.9, closure_days = 1 }",
        "limit": 'roads.ranges.s = { route = "r0", speed = 50, collision_probability = 0.05 }',
        "west": 'hazard.gully.intensity.10 = "west.gpkg"',
        "east": 'hazard.gully.intensity.10 = "east.gpkg"',
    }
    measures = [f"[measure.{name}]\nannual_cost = 1\n{patch}" for name, patch in patches.items()]
    results = site.run(ROADS, GULLY, GALLERY, *measures, output="out")
    assert damages(results) == scaled()
    assert damages(results, "gallery") == scaled(direct_hit=0.25, burial=0.25)
    assert damages(results, "limit") == scaled(direct_hit=2, collision=1 / 3)
    assert damages(results, "gallery+limit") == scaled(direct_hit=0.5, collision=1 / 3, burial=0.25)
    assert damages(results, "west+east") == scaled(direct_hit=0.2, burial=0.2)
    before, after = figures(results)["risk"], figures(results, "plan")["risk"]
    assert (after["deaths"], after["availability"]) == pytest.approx((0.1 * before["deaths"], 1000 + 4000))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"speed": [0]}, "column 'speed': feature 1 (id r0) has '0'. The speed must be above zero"),
        ({"speed": [8000]}, "km/h"),
        ({"traffic": [-5]}, "column 'traffic': feature 1 (id r0) has '-5'. It cannot be negative"),
        ({"jam_hours": [9000]}, "8760"),
        ({"collision_probability": [15]}, "0.3"),
        ({"impact_method": ["astra"]}, "Known: vehicle, event, both, frontal"),
        ({"structure": ["viaduct"]}, "'viaduct'"),
    ],
)
def test_a_bad_attribute_is_named_with_its_feature(site, columns, expected):
    site.roads(line((0, 0), (1000, 0)), **columns)
    assert expected in site.refusal(ROADS, GULLY)


@pytest.mark.parametrize(
    ("shape", "expected"), [(box(0, 0, 900, 8), "polygon"), (point(0, 0), "line"), (shapely.LineString(), "line")]
)
def test_only_lines_are_roads(site, shape, expected):
    site.roads(line((0, 0), (1000, 0)), shape)
    message = site.refusal(ROADS, GULLY)
    assert "feature 2 (id r1)" in message
    assert expected in message


@pytest.mark.parametrize(
    ("roads", "hazard", "expected"),
    [
        (ROADS.replace("jam_hours = 0, ", ""), GULLY, "Give the jam_hours"),
        (ROADS.replace(", closure_cost = 1e4", ""), GULLY, "cost_per_vehicle_hour"),
        (ROADS.replace("speed = 100", "speed = 0"), GULLY, "above zero"),
        (ROADS, GULLY + "closure_probability = 0.5", "closure_days"),
        (ROADS, GULLY + "closure_probability = 1\nclosure_days = 1", "closures_per_event"),
        (ROADS, GULLY + 'carriageway = "one_direction"', "cost_per_vehicle_hour"),
        (ROADS, GULLY.replace("avalanche", "rockfall") + "simultaneous_sources = 2", "not for rockfall"),
        (ROADS + 'ranges.a = { route = "r9", speed = 5 }', GULLY, "no route 'r9'"),
        (ROADS + 'ranges.a = { route = "r0", from_m = 900, to_m = 1500 }', GULLY, "runs from 0 to 1,000 m"),
    ],
)
def test_what_the_formulas_need_is_asked_for(site, roads, hazard, expected):
    assert expected in site.refusal(roads, hazard)


def test_a_lines_own_yearly_figure_wins_over_a_seasonal_default(site):
    site.roads(line((0, 0), (1000, 0)), traffic=[2400], closure_cost=[1e4])
    assert damages(site.run(ROADS.replace(" }", ", traffic_winter = 1, closure_cost_winter = 1 }"), GULLY)) == scaled()


def test_names_that_a_shapefile_cuts_alike_must_be_told_apart(site):
    site.layer("r.shp", [line((0, 0), (1000, 0))], closure_cost_winter=[3e4], closure_cost_summer=[1])
    shapefile = ROADS.replace("roads.gpkg", "r.shp")
    assert "cannot be told apart" in site.refusal(shapefile, GULLY)
    assert damages(site.run(shapefile + 'columns.closure_cost_winter = "closure_co"', GULLY)) == scaled(closure=3)


def test_an_id_that_a_building_and_a_road_share_cannot_be_singled_out(site):
    site.houses(point(0, 0), id=["r0"])
    rockfall = GULLY.replace("avalanche", "rockfall") + "objects.r0.spatial_probability = 0"
    assert "several kinds have the id r0" in site.refusal(BUILDINGS, ROADS, rockfall)


@pytest.mark.parametrize("speeds", [(50, 80), (80, 50)])
def test_of_two_speed_limits_the_lower_holds(site, speeds):
    ranges = "\n".join(f'ranges.r{speed} = {{ route = "r0", speed = {speed} }}' for speed in speeds)
    assert damages(site.run(ROADS + ranges, GULLY)) == scaled(direct_hit=2)


def test_a_road_with_no_traffic_has_no_commuter(site):
    assert figures(site.run(ROADS + "objects.r0.traffic = 0", GULLY))["risk"]["max_individual"] == 0


def test_a_route_that_its_branches_split_under_the_limit_gets_a_warning(site):
    site.roads(line((0, 0), (1000, 0)), line((500, 0), (500, 900)), route=["N", "N"])
    site.layer("zone.gpkg", [box(100, -9, 200, 9), box(800, -9, 900, 9)], intensity=["medium"] * 2)
    assert "not on all together" in said(site.run(ROADS, GULLY, "[decision]\nindividual_limit = 1.5e-6"), "warning")


@pytest.mark.parametrize(("column", "entry", "stretches"), [("none", "bridge", 1), ("bridge", "none", 4)])
def test_the_structure_given_to_one_line_decides_whether_it_meets_what_it_crosses(site, column, entry, stretches):
    site.roads(line((0, 0), (1000, 0)), line((500, -500), (500, 500)), structure=["none", column])
    under, entry = GULLY + "passes_under_bridges = true", f'objects.r1.structure = "{entry}"'
    parts = under, GALLERY.replace("0.02", "0")
    for found in (
        damages(site.run(ROADS + entry, *parts)),
        damages(site.run(ROADS, *parts, f"[measure.m]\nannual_cost = 1\nroads.{entry}"), "m"),
    ):
        assert (found["collision"], found["closure"]) == pytest.approx(
            (stretches * PLAIN["collision"], stretches * PLAIN["closure"])
        )


def measure(name, *patch):
    return "\n".join([f"[measure.{name}]", "annual_cost = 1", *patch])


ROOF = 'ranges.g = { route = "N", from_m = 440, to_m = 560, structure = "avalanche_gallery", structure_value = 0 }'


@pytest.mark.parametrize(("patch", "shift"), [('roads.file = "bend.gpkg"', 200), ('roads.leave_out = ["lane"]', -200)])
def test_a_gallery_does_not_slide_along_a_route_that_a_measure_changes(site, patch, shift):
    rest, names = line((200, 0), (1000, 0)), {"route": ["N", "N"], "type": ["lane", "main"]}
    site.roads(line((0, 0), (200, 0)), rest, **names)
    site.layer("bend.gpkg", [line((0, 0), (0, 100), (200, 100), (200, 0)), rest], id=["r0", "r1"], **names)
    anew = f"roads.ranges.g = {{ from_m = {440 + shift}, to_m = {560 + shift} }}"
    built, planned = (ROADS + ROOF, GULLY, GALLERY), (ROADS, GULLY, GALLERY, measure("g", f"roads.{ROOF}"))
    assert "move by 200 m. Give its from_m and to_m under [measure.m." in site.refusal(*built, measure("m", patch))
    assert "under [outlook.o.roads.ranges.g]" in site.refusal(*built, f"[outlook.o]\n{patch}")
    assert 'under [combination."g+m".roads.ranges.g]' in site.refusal(*planned, measure("m", patch))
    assert total(site.run(*built, measure("m", patch, anew)), "m") == 0
    assert total(site.run(*planned, measure("m", patch), f'[combination."g+m"]\n{anew}'), "g+m") == 0


def test_a_route_may_change_beyond_its_ranges(site):
    site.roads(line((0, 0), (800, 0)), line((800, 0), (1000, 0)), route=["N", "N"], type=["main", "lane"])
    assert total(site.run(ROADS + ROOF, GULLY, GALLERY, measure("m", 'roads.leave_out = ["lane"]')), "m") == 0


@pytest.mark.parametrize(("name", "place"), [("x", ""), ("speed", ", from_m = 400, to_m = 600")])
def test_ranges_of_one_name_in_two_places_are_not_merged(site, name, place):
    first = measure("a", f'roads.ranges.{name} = {{ route = "r0", speed = 50{place} }}')
    second = measure("b", f'roads.ranges.{name} = {{ route = "r0", speed = 50, from_m = 100, to_m = 200 }}')
    assert f"roads.ranges.{name}" in site.refusal(ROADS, GULLY, first, second)


@pytest.mark.parametrize(("start", "overlaps"), [(500, True), (600, False)])
def test_where_the_order_of_measures_decides_the_run_says_so(site, start, overlaps):
    first = measure("a", 'roads.ranges.x = { route = "r0", to_m = 600, speed = 50, collision_probability = 0.05 }')
    second = f'roads.ranges.y = {{ route = "r0", from_m = {start}, speed = 80, collision_probability = 0.1 }}'
    warnings = said(site.run(ROADS, GULLY, first, measure("b", second)), "warning")
    assert ("roads.ranges.y overlaps roads.ranges.x. Its collision_probability holds" in warnings) == overlaps


def test_a_ranges_name_does_not_decide_how_its_values_combine(site):
    ranges = (f'roads.ranges.speed = {{ route = "r0", collision_probability = {each} }}' for each in (0.05, 0.1))
    refusal = site.refusal(ROADS, GULLY, *map(measure, "ab", ranges))
    assert "different values for roads.ranges.speed.collision_probability" in refusal


@pytest.mark.parametrize("redrawn", ["", 'roads.file = "again.gpkg"'])
def test_a_road_that_is_partly_assessed_may_not_fall_off_a_measures_grid(site, redrawn):
    site.layer("again.gpkg", [line((0, 0), (1000, 0))], id=["r0"])
    for name, cells in (("wide", 20), ("same", 20), ("narrow", 10)):
        site.grid(f"{name}.tif", np.full((4, cells), 10), west=400, south=-20)
    gully = GULLY.replace('"zone.gpkg"', '{ file = "wide.tif", unit = "kPa" }')
    patch = 'hazard.gully.intensity.10 = {{ file = "{}.tif", unit = "kPa" }}'
    results = site.run(ROADS, gully, measure("m", redrawn, patch.format("same")))
    assert total(results, "m") == pytest.approx(total(results)) and total(results) > 0
    assert "1 road (r0)" in site.refusal(ROADS, gully, measure("m", redrawn, patch.format("narrow")))
