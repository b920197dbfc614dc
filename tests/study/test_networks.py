"""Bayesian networks on maps and objects, from the project to the results."""

import numpy as np
import pytest
from every_model import SLIDE
from paths import HOUSES, PATH, centres, path, read_map
from sites import ROADS, box, line, point, said

DRAIN = """
[node.drain]
kind = "decision"
states = ["no", "yes"]
[node.loss]
kind = "cost"
parents = ["drain", "slide"]
table = [0, "value", 100, 100]
"""
NETWORK = '[network]\nfile = "slide.toml"\nquery = ["slide"]\n[network.evidence]\n'
SOIL = 'soil = { file = "soil.tif", states = { 1 = "rock", 2 = "clay" } }'
CRACKS = 'cracks = { file = "cracks.gpkg", field = "width", breaks = [2] }'
CLAY_AND_CRACKS = 0.4 * 0.8 / (0.4 * 0.8 + 0.6 * 0.1)


@pytest.fixture
def slope(site):
    site.text("slide.toml", SLIDE)
    site.grid("soil.tif", [[1, 2, np.nan], [2, 2, np.nan]])
    site.layer("cracks.gpkg", [box(0, 0, 10, 10), box(10, 0, 30, 10)], width=[2, 5])
    return site


def test_each_cell_takes_its_evidence_from_grids_and_polygons_and_no_data_is_none(slope):
    results = slope.run(NETWORK, SOIL, CRACKS, output="out")
    expected = [[0, 0.4, 0.12], [0.08 / (0.08 + 0.54), CLAY_AND_CRACKS, 0.096 / (0.096 + 0.088)]]
    assert read_map(slope, "slide_yes", hazard="network") == pytest.approx(np.array(expected))
    assert results.summary["network"]["mean"]["slide_yes"] == pytest.approx(np.mean(expected))
    assert "no evidence for 2 cells" in said(results)
    assert "The Bayesian network" in (slope.folder / "out/report.html").read_text(encoding="utf-8")


def test_objects_take_evidence_and_values_from_their_attributes_and_each_has_its_best_decision(slope):
    slope.text("slide.toml", SLIDE + DRAIN)
    slope.houses(point(15, 5), point(15, 15), point(5, 15), value=[1000, 200, 1000], seen=["Wide", None, "none"])
    table = slope.run(
        '[buildings]\nfile = "buildings.gpkg"', NETWORK, SOIL, 'cracks = { buildings = "seen" }', output="out"
    ).network
    assert table["expected_cost_drain_no"].tolist() == pytest.approx([1000 * CLAY_AND_CRACKS, 80, 0])
    assert table["expected_cost"].tolist() == pytest.approx([100, 80, 0])
    assert table["drain_yes"].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((SOIL, 'slide = "yes"'), "impossible: soil = rock, slide = yes. It holds in 1 cell, such as at x 2600005"),
        ((SOIL.replace('1 = "rock", ', ""),), "soil.tif holds 1, for which"),
        ((SOIL.replace("rock", "rok"),), "Did you mean 'rock'"),
        ((SOIL.replace("soil =", "sol ="),), "Did you mean 'soil'"),
        (('soil = { file = "soil.tif" }',), "say what its values mean"),
        ((SOIL, CRACKS.replace("[2]", "[2, 3]")), "give 1 breaks"),
        ((CRACKS,), "cell_size"),
        ((SOIL, 'cracks = { buildings = "seen" }'), "has none among its places"),
        ((SOIL, "[network.values]\nvalue = 3"), "no formula of slide.toml names 'value'"),
        (('soil = { hazard = "path", breaks = [0] }',), "no hazard 'path' has the model voellmy"),
    ],
)
def test_bad_evidence_is_refused(slope, lines, message):
    assert message in slope.refusal(NETWORK, *lines)


HIT = """
format = 1
[node.pressure]
states = ["none", "low", "high"]
[node.loss]
kind = "cost"
parents = ["pressure"]
table = [0, "0.1 * value + length", "value + length"]
"""
UNDER = '[network]\nfile = "hit.toml"\nevidence.pressure = { hazard = "path", breaks = [0, 30] }\n'


def test_under_a_hazard_each_cell_mixes_its_scenarios_and_classes_of_friction(site):
    path(site).text("hit.toml", HIT)
    classes = "friction_classes = { mu_shifts = [-0.03, 0, 0.03], prior = [1, 2, 1] }"
    results = site.run(PATH, classes, UNDER, "values = { value = 0, length = 50 }", output="out")
    cost = read_map(site, "expected_cost", hazard="network")
    assert cost == pytest.approx(50 * read_map(site, "reach"), rel=1e-5)
    assert results.summary["network"]["total"]["expected_cost"] == pytest.approx(cost.sum(), rel=1e-5)
    assert (read_map(site, "cost_lower", hazard="network") <= cost * 1.0001).all()


def test_under_a_hazard_a_building_counts_once_and_a_road_by_its_length(site):
    path(site).text("hit.toml", HIT)
    site.houses(box(105, 350, 135, 370), box(10, 10, 20, 20))
    site.roads(line((0, 402), (100, 402), (240, 402)))
    results = site.run(PATH, HOUSES, ROADS, UNDER, output="out")
    costs = results.network.groupby("object")["expected_cost"].sum()
    along = read_map(site, "reach")[centres()[1] == 402.5]
    assert costs.to_dict() == pytest.approx({"h0": 1e6 / 30, "r0": 5 * along.sum()}, rel=1e-5)
    assert np.nansum(read_map(site, "expected_cost", hazard="network")) == pytest.approx(costs.sum(), rel=1e-5)


def test_signs_tell_words_apart_and_a_word_that_matches_nothing_is_doubted(slope):
    slope.layer("soil.gpkg", [box(0, 0, 10, 10), box(10, 0, 20, 10)], kind=["<30", ">30"])
    evidence = (
        'soil = { file = "soil.gpkg", field = "kind", states = { "<30" = "rock", "lime" = "rock", "*" = "clay" } }'
    )
    results = slope.run(NETWORK.replace("[network.evidence]", "cell_size = 10\n[network.evidence]"), evidence)
    assert results.summary["network"]["mean"]["slide_yes"] == pytest.approx(0.2)
    assert "has no lime" in said(results, "warning")


def test_a_network_of_buildings_leaves_the_roads_alone_and_takes_their_defaults(slope):
    slope.text("slide.toml", SLIDE + DRAIN)
    slope.houses(point(15, 5), soil=["clay"])
    slope.roads(line((0, 0), (200, 0)))
    buildings = '[buildings]\nfile = "buildings.gpkg"\ndefaults.value = 200'
    results = slope.run(buildings, ROADS, NETWORK, 'soil = { buildings = "soil" }')
    assert results.summary["network"]["total"]["expected_cost"] == pytest.approx(80)


def test_decisions_that_know_different_things_need_an_order(slope):
    other = '[node.watch]\nkind = "decision"\nstates = ["no", "yes"]\nparents = ["cracks"]\n'
    slope.text("slide.toml", SLIDE + DRAIN.replace('"value"', "900") + other)
    assert "is decided first" in slope.refusal(NETWORK, SOIL)


LOSS = """format = 1
[node.kind]
states = ["weak", "strong"]
values.share = [1, 0.1]
[node.loss]
kind = "cost"
parents = ["kind"]
table = "share * (value + occupants * presence)"
"""
SINKHOLES = """[portfolio]
years = 100
[hazard.h]
process = "sinkhole"
model = "inventory"
rate.per_year = 1
loss_ratio = { shape = 0, scale = 0.1 }
"""


@pytest.mark.parametrize("hazard", ["", SINKHOLES])
def test_a_network_takes_buildings_as_the_project_describes_them_with_no_hazard_to_people(site, hazard):
    site.text("loss.toml", LOSS)
    site.houses(point(0, 0), point(9, 0), point(19, 0), type=["hut", "hut", "strong"], occupants=[2, 4, 6], at=[50] * 3)
    buildings = '[buildings]\nfile = "buildings.gpkg"\ntypes.hut = "weak"\ndefaults = { value = 10, presence = 0.5 }\n'
    buildings += 'defaults_by_type.strong.value = 200\nobjects.h1 = { type = "strong", value = 3000 }'
    network = '[network]\nfile = "loss.toml"\nevidence.kind.buildings = "type"'
    assert site.run(buildings, network, hazard).network["expected_cost"].tolist() == pytest.approx([11, 300.2, 20.3])
    assert "This is a share" in site.refusal(buildings, 'columns.presence = "at"', network, hazard)
