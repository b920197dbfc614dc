"""The risk of buildings, against hand calculations and invariants."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sites import BUILDINGS, CLIFF, Site, figures, objects, point, said, total

import couloir
from couloir.study.runner import run_study

ONE = 'intensity = { 100 = { column = "t" } }\n'


@pytest.fixture(autouse=True)
def houses(site):
    site.houses(*[point(0, 0)] * 3, t=["high"] * 3, ps=[None, 0.5, 0.5])


def test_hazards_add_up_for_each_person(site):
    cliff = CLIFF.replace("= 1", "= 0.004") + ONE
    alone, both = site.run(BUILDINGS, cliff), site.run(BUILDINGS, cliff, cliff.replace("cliff", "gully"))
    assert figures(alone)["over_limit"] == {"buildings": 0, "people": 0, "routes": 0}
    assert figures(both)["over_limit"] == {"buildings": 3, "people": 3, "routes": 0}
    assert figures(both)["risk"]["max_individual"] == pytest.approx(2 * 0.004 * 0.18 / 100)
    assert not objects(site.run(BUILDINGS, cliff, "[decision]\nindividual_limit = 7.2e-6"))["over_limit"].any()


def test_an_objects_own_spatial_probability_wins_over_its_column_and_that_over_the_hazards(site):
    own = 'spatial_probability_column = "ps"\nobjects.h2.spatial_probability = { 100 = 0.1 }'
    assert list(objects(site.run(BUILDINGS, CLIFF + ONE + own))["property"]) == pytest.approx([6e5, 3e5, 6e4])


def test_the_spatial_probability_of_rockfall_follows_from_the_block_and_the_zone(site):
    rule = CLIFF.replace("= 1", "= { k = 5, block_diameter = 0.8, zone_width = 200 }")
    assert total(site.run(BUILDINGS, rule + ONE)) == pytest.approx(0.02 * total(site.run(BUILDINGS, CLIFF + ONE)))


def test_return_periods_may_come_in_any_order_and_under_two_years(site):
    maps = 'intensity = { 100 = "none", "0.5" = { column = "t" }, 1 = { column = "t" } }'
    results = site.run(BUILDINGS, CLIFF + maps)
    assert objects(results).loc["h0", "property"] == pytest.approx(0.6e8 * (2 - 0.01))
    assert "weaker" in said(results, "warning")


def test_another_currency_is_only_a_label_and_the_results_say_so(site):
    assert "not converted to EUR" in said(site.run('currency = "EUR"', BUILDINGS, CLIFF + ONE), "warning")


building = st.tuples(
    st.sampled_from(["house", "garage", "apartment_building"]),
    st.integers(0, 10**7),
    st.integers(0, 30),
    st.integers(0, 100).map(lambda percent: percent / 100),
    *[st.sampled_from(["none", "low", "medium", "high"])] * 3,
)


@settings(max_examples=25)
@given(st.lists(building, min_size=1, max_size=8), st.sampled_from(["step", "linear", "power"]))
def test_the_parts_add_up_to_the_total_whatever_the_order_of_the_rows(tmp_path_factory, rows, rule):
    site = Site(tmp_path_factory.mktemp("parts"))
    lines = [",".join(map(str, (f"b{index}", *row))) for index, row in enumerate(rows)]
    maps = 'intensity = { 10 = { column = "a" }, 70 = { column = "b" }, 400 = { column = "c" } }'
    hazard = CLIFF.replace("= 1", "= { 10 = 0.1, 70 = 0.05, 400 = 0.9 }") + maps + "\nonset_return_period = 4"
    path = site.project(f'[buildings]\nfile = "b.csv"\n[risk]\nintegration = "{rule}"', hazard)
    totals = []
    for order in (lines, lines[::-1]):
        site.text("b.csv", "\n".join(["id,type,value,occupants,presence,a,b,c", *order]))
        study = run_study(couloir.load(path))
        results, risk = study.results, figures(study.results)["risk"]
        totals += [results.risk["risk"].sum(), results.objects["risk"].sum(), figures(results)["by_integration"][rule]]
        totals += [risk["total"], risk["property"] + 5e6 * risk["deaths"]]
        if rule == "step":
            assert study.fn_curves[()].sum() == pytest.approx(risk["deaths"], rel=1e-6, abs=1e-12)
    np.testing.assert_allclose(totals, totals[0], rtol=1e-12)
