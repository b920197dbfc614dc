"""Simulated rockfall, from the project file to the results."""

import numpy as np
import pytest
import rasterio.warp
from affine import Affine
from sites import BUILDINGS, ROADS, X, Y, box, damages, figures, line, objects, point, said, total
from slopes import BLOCK, CELL, SLOPE, centres, hillside, read_map, slope

import couloir
from couloir.report.writing import write_results
from couloir.study.runner import run_study
from couloir.vulnerability.laws import Frame

DIAMETER = (6 / np.pi) ** (1 / 3)
# Every block crosses these, with more than 300 kJ.
WALL, ACROSS = box(5, 288, 395, 292), line((5, 290), (395, 290))
GPD = 'volume = { law = "gpd", threshold = 0.1, scale = 0.2, shape = 0.355, maximum = 5 }\n'
NET = f"{{ line = [[{X}, {Y + 310}], [{X + 400}, {Y + 310}]], height = 20, capacity = 1e5 }}"


def test_a_building_that_every_block_hits_loses_rate_times_damage(site):
    slope(site).houses(WALL, box(10, 10, 20, 20), box(500, 0, 510, 10))
    results = site.run(BLOCK, BUILDINGS)
    table = objects(results)
    assert table.loc["h0", ["property", "individual_risk"]].tolist() == pytest.approx([0.5 * 0.6e8, 0.5 * 0.18])
    assert table.loc["h0", ["var_100", "es_100"]].tolist() == pytest.approx([0.6e8 + 0.18 * 5e6] * 2)
    assert table[["danger", "status"]].to_numpy().tolist() == [
        ["red", "assessed"],
        ["none", "assessed"],
        ["", "not assessed"],
    ]
    assert results.risk["risk"].sum() == pytest.approx(total(results))
    assert results.risk["return_period"].isna().all()


def test_fragments_destroy_a_building_once_and_hit_the_traffic_each(site):
    slope(site).houses(WALL)
    site.roads(ACROSS)
    single = site.run(BLOCK, BUILDINGS, ROADS)
    law = 'volume = { law = "fragmentation", shares = [1], block_volumes = [1], blocks = [[3]] }'
    one, three = damages(single), damages(site.run(SLOPE + law, BUILDINGS, ROADS))
    assert three["property"] == pytest.approx(0.5 * 1e8)
    assert (three["direct_hit"], three["closure"]) == pytest.approx((3 * one["direct_hit"], one["closure"]))


@pytest.mark.parametrize("method", ["event", "both"])
def test_a_road_loses_what_a_scenario_of_the_blocks_width_takes(site, method):
    slope(site).roads(line((5, 290), (200, 290)), line((200, 290), (395, 290)), impact_method=[method] * 2)
    site.layer("zone.gpkg", [box(100, 280, 100 + DIAMETER, 300)], intensity=["high"])
    mapped = site.run(ROADS, '[hazard.cliff]\nprocess = "rockfall"\nspatial_probability = 1\nintensity.2 = "zone.gpkg"')
    simulated = site.run(BLOCK, ROADS)
    assert damages(simulated) == pytest.approx(damages(mapped), 1e-5)
    assert simulated.routes["individual_risk"][0] == pytest.approx(mapped.routes["individual_risk"][0], 1e-5)


def test_the_fn_curve_sums_to_the_deaths(site):
    slope(site).houses(box(190, 260, 200, 270), box(195, 230, 215, 240), occupants=[3, 7])
    site.roads(ACROSS)
    study = run_study(couloir.load(site.project(SLOPE + GPD, BUILDINGS, ROADS)))
    assert study.fn_curves[()].sum() == pytest.approx(figures(study.results)["risk"]["deaths"])


def test_the_sampling_error_is_the_scatter_between_seeds(site):
    slope(site).houses(box(205, 250, 215, 260))
    project = site.project(BLOCK, BUILDINGS)
    runs = [figures(couloir.run(project, seed=seed)) for seed in range(25)]
    assert np.std([each["risk"]["total"] for each in runs]) == pytest.approx(runs[0]["sampling_error"], 0.35)


def test_the_maps_agree_with_each_other(site):
    risk = '[risk]\nhorizons = [10, 1e4]\nmap = { vulnerability = "agliardi_2009", value = 100 }'
    study = run_study(couloir.load(slope(site).project(SLOPE + GPD, risk)))
    write_results(study, site.folder / "out")
    left = study.inputs.simulated["cliff"].events(study.inputs.settings).facts["left"]
    reach, mean, var, shortfall = (
        read_map(site, name) for name in ("reach_probability", "risk_mean", "risk_var_10", "risk_es_10")
    )
    reached = reach > 0
    assert read_map(site, "return_period")[reached] == pytest.approx(1 / (0.5 * reach[reached]))
    assert np.isnan(read_map(site, "return_period")[~reached]).all()
    assert (var[reach < 0.199] == 0).all()
    assert shortfall[var == 0] == pytest.approx(mean[var == 0])
    assert (read_map(site, "risk_var_10000") <= read_map(site, "risk_es_10000")).all()
    assert read_map(site, "risk_es_10000").max() == pytest.approx(100 / 1e4)
    assert (
        np.maximum(read_map(site, "energy_mean"), read_map(site, "energy_p95")) <= read_map(site, "energy_max")
    ).all()
    assert read_map(site, "deposits").sum() == pytest.approx(1 - left)
    assert ((read_map(site, "intensity_30") > 0) == (0.5 * reach >= 1 / 30)).all()
    assert ((read_map(site, "danger") > 0) == reached).all()
    assert ((read_map(site, "individual_risk_zone") == 2) == (read_map(site, "individual_risk") > 1e-5)).all()


def test_measures_run_on_the_same_blocks(site):
    slope(site).houses(box(190, 330, 200, 340), box(190, 240, 200, 250))
    site.layer("wood.gpkg", [box(0, 260, 400, 320)], stems=[800], diameter=[30])
    site.grid("dam.tif", (hillside() + 25 * (np.abs(centres()[1] - 265) < 8))[20:40], cell=CELL, south=200)
    patches = {
        "net": f"hazard.cliff.barriers.a = {NET}",
        "wood": 'hazard.cliff.forest.a = { file = "wood.gpkg", conifer_share = 0 }',
        "dam": 'terrain.dem = "dam.tif"',
        "scaling": "hazard.cliff.frequency_factor = 0.25",
    }
    results = site.run(
        BLOCK, BUILDINGS, *(f"[measure.{name}]\nannual_cost = 1\n{patch}" for name, patch in patches.items())
    )
    above, below = objects(results)["risk"]
    for name, most in (("net", 0), ("wood", 0.9), ("dam", 0.01)):
        assert objects(results, name)["risk"]["h0"] == pytest.approx(above)
        assert objects(results, name)["risk"]["h1"] <= most * below
    assert total(results, "wood+scaling") == pytest.approx(total(results, "wood") / 4)
    barrier = results.barriers.set_index("variant").loc["net"]
    assert barrier[["blocks_per_year", "held", "simulated_blocks"]].tolist() == pytest.approx([0.5, 1, 2000])


def test_a_measure_may_move_the_buildings(site):
    slope(site).houses(WALL)
    site.layer("moved.gpkg", [box(10, 10, 20, 20)], id=["h0"])
    assert (
        total(site.run(BLOCK, BUILDINGS, '[measure.move]\nannual_cost = 1\nbuildings.file = "moved.gpkg"'), "move") == 0
    )


def test_a_rate_per_hectare_takes_the_true_surface(site):
    slope(site).houses(WALL)
    site.layer("source.gpkg", [box(150, 370, 250, 390)])
    results = site.run(BLOCK.replace("per_year", "per_hectare"), BUILDINGS)
    assert damages(results)["property"] == pytest.approx(0.5 * 0.2 * np.hypot(1, 0.8) * 0.6e8, 1e-3)


def test_land_cover_as_polygons_or_as_a_grid_is_the_same(site):
    slope(site).houses(box(150, 235, 250, 245))
    site.layer("cover.gpkg", [box(0, 0, 400, 300)], kind=["Blocks"])
    site.grid("cover.tif", np.where(centres()[1] < 300, 7, np.nan), cell=CELL)
    soil = "{ soil_type = 3, roughness = [0.1, 0.2, 0.3] }"
    covers = f'file = "cover.gpkg", field = "kind", classes.blocks = {soil}', f'file = "cover.tif", classes.7 = {soil}'
    polygons, grid = (
        total(site.run(BLOCK.replace("{ soil_type", f"{{ {each}, soil_type"), BUILDINGS)) for each in covers
    )
    assert polygons == grid < 0.9 * total(site.run(BLOCK, BUILDINGS))
    only = BLOCK.replace("soil_type = 5, roughness = [0, 0.02, 0.05]", covers[0])
    assert "ground of unknown type" in site.refusal(only, BUILDINGS)


def test_a_hole_in_the_terrain_swallows_nothing(site):
    slope(site).houses(box(150, 235, 250, 245))
    whole, holed = total(site.run(BLOCK, BUILDINGS)), hillside()
    holed[8:12, 30:50] = -9999
    results = slope(site, holed).run(BLOCK, BUILDINGS)
    assert total(results) == pytest.approx(whole, 0.03)
    assert "dem.tif has holes" in said(results, "warning")


def test_a_terrain_in_degrees_gives_the_same_risk(site):
    slope(site).houses(box(150, 235, 250, 245))
    metres = total(site.run(BLOCK, BUILDINGS))
    bounds = rasterio.warp.transform_bounds("EPSG:2056", "EPSG:4326", X, Y, X + 400, Y + 400)
    target = Affine((bounds[2] - bounds[0]) / 120, 0, bounds[0], 0, (bounds[1] - bounds[3]) / 80, bounds[3])
    degrees, source = np.full((80, 120), np.nan), Affine(CELL, 0, X, 0, -CELL, Y + 400)
    systems = {"src_crs": "EPSG:2056", "dst_crs": "EPSG:4326", "dst_nodata": np.nan}
    rasterio.warp.reproject(hillside(), degrees, source, dst_transform=target, resampling=1, **systems)
    site.grid("dem.tif", degrees, crs="EPSG:4326", transform=target)
    assert total(site.run(BLOCK, BUILDINGS)) == pytest.approx(metres, 0.05)


def test_blocks_that_leave_the_terrain_are_reported(site):
    assert "100 % of the blocks of 'cliff' leave" in said(slope(site, 0.8 * centres()[1] + 100).run(BLOCK), "warning")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'sources.file = "source.gpkg"',
            "sources.slope_above = 60",
            "no source cell on dem.tif, whose steepest cell has 39°",
        ),
        ('terrain.dem = "dem.tif"', "", "is simulated on a terrain model"),
        ("rate.per_year = 0.5", "", "add how often it falls"),
        ("per_year", "per_hectare", "no known surface"),
        ("density = 2600", "density = 2.6", "kg/m³"),
        ("density = 2600", "", "density = …"),
        ("soil_type = 5", "soil_type = 8", "7 (asphalt)"),
        ("volume = 1", 'volume = { law = "gpd", threshold = 1 }', "takes exactly maximum, scale, shape, threshold"),
        ('model = "trajectories"', "", 'set model = "trajectories"'),
        ('"rockfall"', '"avalanche"', "is for the process rockfall"),
        ("volume = 1", "volume = 1\nspatial_probability = 0.1", "does not take spatial_probability"),
        ("volume = 1", "volume = 1\nfrequency_factor = { 30 = 2 }", "has no scenarios"),
        ("volume = 1", "volume = 1\nforest.a = { stems = 500, diameter = 0.3, conifer_share = 1 }", "centimetres"),
        ("volume = 1", "volume = 1\nforest.a = { stems = 500 }", "give its diameter"),
        (
            "volume = 1",
            "volume = 1\nbarriers.a = { line = [[0, 0], [9, 9]], height = 3, capacity = 9 }",
            "does not touch",
        ),
        (
            "volume = 1",
            'volume = 1\n[measure.a]\nannual_cost = 1\nterrain.dem = "dem.tif"\n[risk.map]\ntype = "hut"',
            "hut",
        ),
    ],
)
def test_bad_input_is_refused_with_advice(site, old, new, words):
    assert words in slope(site).refusal(BLOCK.replace(old, new))


def test_points_need_a_width(site):
    slope(site).houses(point(200, 340))
    assert "point_width" in site.refusal(BLOCK, BUILDINGS)
    assert damages(site.run(BLOCK, BUILDINGS + "point_width = 60"))["people"] > 0


def test_the_frame_shares_a_hit_among_walls_and_columns():
    frame, column = Frame(0.3, 5, 3), (0.3 + 1.2) / 5
    damage = frame(np.array([13.9, 20, 28.1, 28.1]), np.full(4, 1.2), np.array([1, 1, 1, 0.2]))
    walls = (1 - column) * 0.01
    assert damage == pytest.approx([walls, walls + column * (0.2 + 2 * 0.4) / 3, walls + column, 1])


def test_a_frame_takes_each_blocks_size_and_direction(site):
    slope(site).houses(WALL)
    law = "[vulnerability.rockfall.house]\nlethality = [0, 0, 0]\n"
    law += "damage.frame = { column_width = 0.3, spacing = 5, columns = 3 }"
    head_on = 0.5 * 1e8 * (0.01 + 0.99 * (0.3 + DIAMETER) / 5)
    assert head_on < total(site.run(BLOCK, BUILDINGS, law)) < 1.05 * head_on


def test_a_block_that_falls_on_a_roof_and_stays_there_hits_it(site):
    slope(site, np.full((80, 80), 500)).houses(box(180, 360, 220, 398))
    assert damages(site.run(BLOCK.replace("height = 2", "height = 50"), BUILDINGS))["property"] == pytest.approx(0.3e8)


def test_hits_on_a_road_depend_neither_on_its_names_nor_on_a_gallery_above_it(site):
    def deaths(*lines, **columns):
        slope(site).roads(*lines, **columns)
        law = "vulnerability.rockfall.rockfall_gallery.damage = [0, 0, 0]"
        return damages(site.run(law, BLOCK, ROADS))["direct_hit"]

    pieces = [line((x, 290), (x + 2, 290)) for x in range(120, 280, 2)]
    assert deaths(*pieces, route=list(map(str, range(80)))) == pytest.approx(deaths(ACROSS))
    hairpin = line((120, 298), (280, 298)), line((280, 298), (280, 290), (120, 290))
    assert deaths(*hairpin, structure=["rockfall_gallery", "none"]) == pytest.approx(deaths(ACROSS))
    assert deaths(*hairpin) == pytest.approx(2 * deaths(ACROSS))


def test_a_held_block_does_not_reach_through_the_barrier(site):
    slope(site).houses(box(5, 300, 395, 309.7))
    assert total(site.run(SLOPE + f"volume = 20\nbarriers.a = {NET}", BUILDINGS)) == 0


def test_barriers_act_by_where_they_stand_and_not_by_how_they_are_stored(site):
    def risk(*shapes):
        site.layer("nets.gpkg", shapes)
        return total(site.run(BLOCK + 'barriers.a = { file = "nets.gpkg", height = 20, capacity = 400 }', BUILDINGS))

    slope(site).houses(box(5, 280, 395, 295))
    upper, lower = (line((0, y), (400, y)) for y in (305, 300))
    assert risk(upper, lower) == risk(upper | lower) < risk(upper) == risk(upper, upper)


def test_securing_part_of_a_cliff_takes_its_share_of_the_events(site):
    slope(site).houses(WALL)
    site.layer("source.gpkg", [box(160, 370, 240, 390)])
    site.layer("rest.gpkg", [box(160, 370, 180, 390)])
    scaling = "[measure.scaling]\nannual_cost = 1\nhazard.cliff.rate.per_year = 0.003"
    results = site.run(BLOCK, BUILDINGS, '[measure.mesh]\nannual_cost = 1\nhazard.cliff.sources = "rest.gpkg"', scaling)
    assert total(results, "mesh") == pytest.approx(total(results) / 4)
    assert total(results, "mesh+scaling") == pytest.approx(total(results, "scaling") / 4)


@pytest.mark.parametrize(
    ("patch", "words"),
    [('terrain.dem = "dam.tif"', "3 m above dem.tif"), ("hazard.cliff.blocks = 9", "number of blocks")],
)
def test_a_measure_cannot_gain_by_a_datum_or_by_fewer_blocks(site, patch, words):
    slope(site).grid("dam.tif", hillside()[20:40] + 3, cell=CELL, south=200)
    assert words in site.refusal(BLOCK, f"[measure.a]\nannual_cost = 1\n{patch}")


def test_a_seam_across_the_terrain_swallows_nothing(site):
    seamed = hillside()
    seamed[10:13] = np.nan
    slope(site, seamed).houses(WALL)
    assert damages(site.run(BLOCK, BUILDINGS))["property"] == pytest.approx(0.3e8)


def test_a_building_over_the_limit_in_the_residual_zone_is_pointed_out(site):
    slope(site).houses(WALL)
    assert "only residual danger at 1 building" in said(site.run(BLOCK.replace("0.5", "0.001"), BUILDINGS), "warning")


def test_two_measures_that_each_remove_a_junction_combine_under_simulated_blocks(site):
    slope(site).roads(ACROSS, line((20, 270), (20, 310)), line((380, 270), (380, 310)))
    tunnels = [f'[measure.m{n}]\nannual_cost = 1\nroads.objects.r{n}.structure = "bored_tunnel"' for n in (1, 2)]
    results = site.run(BLOCK, ROADS, *tunnels)
    assert total(results, "m1+m2") == pytest.approx(total(results)) and total(results) > 0
