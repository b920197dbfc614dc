import json

import geopandas
import numpy as np
import pandas as pd
import pytest
from sites import BUILDINGS, ROADS, box, damages, figures, line, point, said, total
from slopes import BLOCK, CELL, centres, hillside, read_map, slope

from couloir.study.models import spreading as spreading_model

SPREADING = """
terrain.dem = "dem.tif"
[hazard.cliff]
process = "rockfall"
model = "spreading"
sources = "source.gpkg"
travel_angle = 33
exponent = 1
"""
BARE_ROADS = '[roads]\nfile = "roads.gpkg"\n'
COUNT = 'calibration = [{ route = "A", events = 30, years = 10 }]\n'


def cliffs():
    """A wall of 68° above a slope of 33°, in the west only."""
    x, y = centres()
    return 500 + 0.65 * np.maximum(y - 150, 0) + 1.8 * np.clip(y - 340, 0, 30) * np.clip((200 - x) / 60, 0, 1)


@pytest.fixture
def valley(site):
    slope(site).roads(line((0, 292), (400, 292)), route=["A"])
    return site


def test_without_counts_the_results_are_relative_and_never_money(valley):
    valley.houses(box(195, 300, 205, 310), point(20, 20), point(900, 0))
    results = valley.run(SPREADING, BARE_ROADS, '[buildings]\nfile = "buildings.gpkg"', output="out")
    sections, buildings = results.screened_sections, results.screened_buildings
    assert (sections["spread"].sum(), sections["share"].sum()) == pytest.approx((1, 1), 1e-5)
    assert sections[["from_m", "rank", "status"]].to_numpy().tolist() == [[200, 1, "relative"], [100, 2, "relative"]]
    assert sections[["events_per_year", "vehicles_per_year"]].isna().all().all()
    assert buildings[["object", "status"]].to_numpy().tolist() == [["h0", "relative"], ["h2", "not assessed"]]
    assert json.loads((valley.folder / "out/summary.json").read_text())["variants"]["baseline"]["risk"]["total"] is None
    assert len(geopandas.read_file(valley.folder / "out/results.gpkg", layer="screened_sections")) == 2
    assert not (valley.folder / "out/maps/baseline/cliff/frequency.tif").exists()
    assert "relative" in said(results, "warning")


def test_counts_give_frequencies_and_vehicles_hit(valley):
    roads = BARE_ROADS + "defaults = { traffic = 3000, speed = 60, vehicle_length = 4 }"
    sections = valley.run(SPREADING + COUNT, roads, output="out").screened_sections
    assert sections["events_per_year"].sum() == pytest.approx(3)
    assert sections["vehicles_per_year"].sum() == pytest.approx(3 * 3000 * (0.25 + 4) / (24_000 * 60))
    assert (sections["years_per_vehicle"] * sections["vehicles_per_year"]).tolist() == pytest.approx([1, 1])
    assert read_map(valley, "frequency") == pytest.approx(3 * read_map(valley, "spread"), 1e-5)


def test_several_counts_share_one_factor_and_a_misfit_is_reported(valley):
    counts = (
        '{ route = "A", to_m = 200, events = 0, years = 10 }, { route = "A", from_m = 200, events = 40, years = 10 }'
    )
    results = valley.run(SPREADING + f"calibration = [{counts}]", BARE_ROADS)
    assert results.screened_sections["events_per_year"].sum() == pytest.approx(4)
    assert "does not fit all the counts" in said(results, "warning")


def test_a_gallery_is_left_out_of_the_count_and_the_ranks(valley):
    gallery = 'ranges.a = { route = "A", from_m = 200, structure = "rockfall_gallery" }'
    sections = valley.run(SPREADING + COUNT, BARE_ROADS + gallery).screened_sections
    assert sections[["from_m", "events_per_year"]].to_numpy() == pytest.approx(np.array([[100, 3]]))


def test_with_a_density_it_enters_the_risks_and_the_measures(valley):
    valley.houses(box(195, 300, 205, 310))
    measure = "[measure.scaling]\nannual_cost = 1\nhazard.cliff.frequency_factor = 0.5"
    roads = ROADS.replace("traffic", 'impact_method = "both", traffic')
    results = valley.run(SPREADING + COUNT + "density = 2600", roads, BUILDINGS, measure, output="out")
    vehicles = results.screened_sections["vehicles_per_year"].sum()
    assert damages(results)["direct_hit"] == pytest.approx(vehicles * 1.76 * 4.25 / 4.5 * 0.1, 1e-5)
    assert total(results, "scaling") == pytest.approx(total(results) / 2)
    assert damages(results)["property"] > 0


def test_beside_a_hazard_with_a_risk_a_screening_adds_none(valley):
    valley.houses(box(195, 300, 205, 310))
    screening = SPREADING.replace('terrain.dem = "dem.tif"', "").replace("cliff", "region")
    both = valley.run(BLOCK, screening, BUILDINGS, output="out")
    assert figures(both)["risk"] == figures(valley.run(BLOCK, BUILDINGS))["risk"]
    assert "'region' is screened only" in said(both, "warning")


def test_tiles_and_small_parts_give_the_result_of_one_grid(site, monkeypatch):
    ground = cliffs() + np.random.default_rng(1).normal(0, 0.2, cliffs().shape)
    ground[30:33, 30:33] = 0
    automatic = SPREADING.replace("source.gpkg", "auto")
    slope(site, ground).run(automatic, output="out")
    whole = [read_map(site, name) for name in ("spread", "velocity", "susceptibility")]
    (site.folder / "tiles").mkdir()
    for top, bottom in ((0, 31), (29, 80)):
        for left, right in ((0, 17), (17, 80)):
            site.grid(
                f"tiles/{top}-{left}.tif", ground[top:bottom, left:right], CELL, left * CELL, (80 - bottom) * CELL
            )
    monkeypatch.setattr(spreading_model, "_PART_SIDE", 20)
    site.run(automatic.replace("dem.tif", "tiles/*.tif"), output="out")
    for name, expected in zip(("spread", "velocity", "susceptibility"), whole, strict=True):
        assert read_map(site, name) == pytest.approx(expected, rel=1e-5, abs=1e-6, nan_ok=True)
    assert np.isnan(whole[0][30:33, 30:33]).all()
    site.grid("tiles/shifted.tif", ground, CELL, 2)
    assert "do not continue" in site.refusal(automatic.replace("dem.tif", "tiles/*.tif"))


def test_each_geological_unit_has_its_own_cliffs_or_none(site):
    slope(site, cliffs()).layer(
        "geology.gpkg", [box(0, 0, 210, 400), box(210, 0, 400, 400)], rock=["gneiss", "moraine"]
    )
    results = site.run(SPREADING.replace('"source.gpkg"', '{ geology = "geology.gpkg", field = "rock" }'), output="out")
    found = read_map(site, "susceptibility")
    assert "moraine show no cliffs" in said(results, "warning")
    assert (found[8, :25] > 0.3).all()
    assert not found[:, 42:].any()
    assert not found[20:].any()
    assert "threshold: " in (site.folder / "out/report.html").read_text(encoding="utf-8")


def test_simulated_blocks_start_on_automatic_cliffs(site):
    slope(site, cliffs()).run(BLOCK.replace('sources.file = "source.gpkg"', 'sources = "auto"'), output="out")
    reach = read_map(site, "reach_probability")
    assert (reach[8, :25] > 0).all()
    assert not reach[:4, :20].any()


@pytest.mark.parametrize(
    "project", [SPREADING.replace("source.gpkg", "auto"), BLOCK.replace('.file = "source.gpkg"', ' = "auto"')]
)
def test_terrain_with_no_cliffs_says_so(site, project):
    assert "show no cliffs" in slope(site, hillside()).refusal(project)


def test_debris_flows_have_a_preset(site):
    project = SPREADING.replace("rockfall", "debris_flow").replace("travel_angle = 33\nexponent = 1", "")
    slope(site).run(project, output="out")
    assert read_map(site, "velocity").max() == pytest.approx(15)
    assert pd.read_excel(site.folder / "out/results.xlsx", "Models").set_index("Key")["Value"]["travel_angle"] == "11"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("density = 2600", "needs a calibration"),
        (COUNT.replace('"A"', '"B"'), "no route 'B'"),
        (COUNT.replace("events", "from_m = 900, events"), "runs from 0 to 400 m"),
        (COUNT.replace("events", "to_m = 50, events"), "is not reached by the model"),
        (COUNT.replace("30", "0"), "counts no event"),
        ("[measure.a]\nannual_cost = 1\nhazard.cliff.travel_angle = 40", "only screened"),
        ("blocks = 5", "does not take blocks"),
    ],
)
def test_bad_input_is_refused_with_advice(valley, more, words):
    assert words in valley.refusal(SPREADING + more, BARE_ROADS)


def test_a_grid_of_sources_holds_susceptibilities(site):
    slope(site).grid("sources.tif", 40 * (centres()[1] > 380), cell=CELL)
    assert "from 0 to 1" in site.refusal(SPREADING.replace("source.gpkg", "sources.tif"))


@pytest.mark.parametrize("shift", [0, 1.25, 2.5, 3.75, 5])
def test_a_flow_one_cell_wide_does_not_slip_past_a_diagonal_road(site, shift):
    x, y = centres()
    slope(site, 500 + x + y + np.abs(x - y)).layer("source.gpkg", [point(352, 352)])
    site.roads(line((100 + shift, 300), (300 + shift, 100)))
    found = site.run(SPREADING.replace("exponent = 1", "exponent = 50"), BARE_ROADS).screened_sections
    assert 0.45 < found["spread"].sum() <= 1


def test_no_building_is_hit_more_often_than_blocks_fall(valley):
    valley.houses(box(50, 300, 350, 310))
    results = valley.run(SPREADING + COUNT + "density = 2600", ROADS, BUILDINGS)
    assert damages(results)["property"] == pytest.approx(3 * 0.03e8, 1e-5)


def test_a_single_bridge_is_passed_under_and_a_count_is_cut_to_its_chainage(valley):
    lines = line((0, 292), (200, 292)), line((200, 292), (400, 292))
    valley.roads(*lines, route=["A", "A"], structure=["none", "bridge"])
    found = valley.run(SPREADING + COUNT + "objects.r1.passes_under_bridges = true", BARE_ROADS).screened_sections
    assert found["from_m"].tolist() == [100]
    rates = [
        valley.run(SPREADING + COUNT.replace("events", f"from_m = 201, to_m = {end}, events"), BARE_ROADS)
        for end in (202, 204)
    ]
    assert rates[0].screened_sections["events_per_year"][0] == pytest.approx(
        3 * rates[1].screened_sections["events_per_year"][0]
    )


def test_steps_and_zeros_that_pass_for_cliffs_are_doubted(site):
    automatic = SPREADING.replace("source.gpkg", "auto")
    assert "whole metres" in said(slope(site, cliffs().round()).run(automatic), "warning")
    assert "exactly 0 m" in said(slope(site, (cliffs() - 490) * (centres()[0] > 20)).run(automatic), "warning")
