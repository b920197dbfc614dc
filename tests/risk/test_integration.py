import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from couloir import InputError, scenario_risk

periods = st.lists(st.integers(1, 3000), min_size=1, max_size=6, unique=True).map(sorted)


def test_the_step_rule_gives_the_swiss_frequencies():
    assert scenario_risk([30, 100, 300], np.eye(3)) == pytest.approx([0.02333, 0.00667, 0.00333], abs=5e-6)


def test_the_linear_rule_is_exact_for_a_loss_linear_in_frequency():
    years = np.array([10, 50, 400])
    area = (7 * 0.1 - 15 * 0.1**2) - (7 / 400 - 15 / 400**2) + (7 - 30 / 400) / 400
    assert scenario_risk(years, 7 - 30 / years, integration="linear") == pytest.approx(area)


@pytest.mark.parametrize("b", [-0.5, 0, 0.4, 1 - 1e-13, 1, 1 + 1e-13, 2.5])
def test_the_power_rule_is_exact_for_a_power_law_also_near_its_pole(b):
    years = np.array([30.0, 100, 300])
    area = np.log(10) if abs(b - 1) < 1e-9 else (30 ** (b - 1) - 300 ** (b - 1)) / (1 - b)
    assert scenario_risk(years, 5 * years**b, integration="power") == pytest.approx(5 * (area + 300 ** (b - 1)))


def test_a_pair_with_a_zero_loss_falls_back_to_linear():
    assert scenario_risk([10, 100], [0, 8], integration="power") == pytest.approx(0.09 * 4 + 0.08)


@pytest.mark.parametrize(("rule", "added"), [("step", 0), ("linear", 0.4), ("power", 0.4)])
def test_an_onset_adds_a_point_of_no_loss(rule, added):
    assert scenario_risk([10], [8], integration=rule, onset_return_period=5) == pytest.approx(0.8 + added)


@given(periods, st.data())
def test_for_rising_losses_step_is_least_and_linear_most(years, data):
    losses = sorted(data.draw(st.lists(st.integers(0, 10**7), min_size=len(years), max_size=len(years))))
    step, linear, power = (scenario_risk(years, losses, integration=rule) for rule in ("step", "linear", "power"))
    assert step * (1 - 1e-9) <= power <= linear * (1 + 1e-9)
    assert scenario_risk(years[::-1], losses[::-1], integration="power") == power


@pytest.mark.parametrize(("years", "losses"), [([30, 30], [1, 2]), ([0], [1]), ([30], [-1]), ([30], [1, 2]), ([], [])])
def test_impossible_scenarios_are_refused(years, losses):
    with pytest.raises(InputError):
        scenario_risk(years, losses)
