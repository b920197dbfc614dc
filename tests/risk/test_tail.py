import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sites import BUILDINGS, CLIFF, figures, objects, point, total

from couloir.risk.tail import Exceedances


def tail(losses, rates, years):
    return np.concatenate(Exceedances.of(np.zeros(len(losses), int), np.array(losses), np.array(rates), 1).tail(years))


def test_var_is_zero_until_a_hit_is_due():
    assert tail([80.0], [0.53 * 0.0133], 141.8) == pytest.approx([0, 141.8 * 0.53 * 0.0133 * 80])
    assert tail([80.0], [0.53 * 0.0133], 141.9) == pytest.approx([80, 80])


@given(st.lists(st.integers(0, 6), min_size=2, max_size=40), st.data())
def test_var_and_es_are_the_quantile_and_the_mean_of_the_worst_events(losses, data):
    worst, ranked = data.draw(st.integers(1, len(losses) - 1)), sorted(losses, reverse=True)
    var, shortfall = tail(np.array(losses, float), [0.01] * len(losses), 100 / worst)
    assert (var, shortfall) == pytest.approx((ranked[worst], np.mean(ranked[:worst])))


def test_a_scenario_strikes_one_building_by_chance_and_wholly(site):
    site.houses(point(0, 0), a=["medium"], b=["high"], occupants=[0])
    maps = 'intensity = { 10 = { column = "a" }, 100 = { column = "b" } }'
    results = site.run("risk.horizons = [50, 500, 5000]", BUILDINGS, CLIFF.replace("= 1", "= 0.1") + maps)
    house = objects(results).iloc[0]
    assert house[["var_50", "var_500", "var_5000"]].tolist() == pytest.approx([0, 3e7, 6e7])
    assert house[["es_50", "es_500", "es_5000"]].tolist() == pytest.approx([50 * total(results), 4.5e7, 6e7])
    assert figures(results)["tail"]["500"] == pytest.approx({"var": 3e7, "es": 4.5e7})


def test_what_one_event_strikes_adds_up_and_separate_hazards_do_not(site):
    site.houses(point(0, 0), point(9, 9), a=["high"] * 2, occupants=[0, 0])
    hazard = CLIFF + 'intensity.100 = { column = "a" }'
    results = site.run(BUILDINGS, hazard, hazard.replace("cliff", "wall"))
    assert figures(results)["tail"]["1000"] == pytest.approx({"var": 1.2e8, "es": 1.2e8})
    assert figures(results)["sampling_error"] == 0
