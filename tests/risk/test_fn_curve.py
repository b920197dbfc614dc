import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from couloir.decision.criteria import FnLines, fn_verdict
from couloir.risk.fn_curve import Crowds, fn_curve

share = st.floats(0.001, 1)


def death_toll(struck, people, lethality):
    """P(deaths ≥ 1), P(deaths ≥ 2), … in one event."""
    return fn_curve([Crowds(np.ones(len(struck)), np.zeros(len(struck), dtype=int), struck, people, lethality)])


def test_one_building_gives_a_binomial_toll():
    toll = death_toll(np.array([0.05]), np.array([6.0]), np.array([0.18]))
    assert toll == pytest.approx(0.05 * binom.sf(np.arange(6), 6, 0.18))


def test_many_single_people_give_a_binomial_toll():
    toll = death_toll(np.full(50_000, 0.01), np.ones(50_000), np.full(50_000, 0.2))
    assert toll[:150] == pytest.approx(binom.sf(np.arange(150), 50_000, 0.002), abs=1e-9)


def test_events_add_their_frequencies():
    certain = Crowds(np.array([0.1, 0.01, 0.01]), np.array([0, 1, 1]), np.ones(3), np.array([1.0, 1, 2]), np.ones(3))
    assert fn_curve([certain, certain]) == pytest.approx([0.22, 0.02, 0.02])


@given(st.lists(st.tuples(share, st.floats(0.1, 300), share), min_size=1, max_size=25))
def test_the_curve_falls_and_sums_to_the_mean_toll(groups):
    struck, people, lethality = np.array(groups).T
    toll = death_toll(struck, people, lethality)
    assert (np.diff(toll) <= 0).all()
    assert toll.sum() == pytest.approx(struck * people @ lethality, rel=1e-6, abs=1e-9)


def test_pooling_many_different_groups_keeps_the_mean_toll():
    struck, people, lethality = np.random.default_rng(1).uniform([0, 1, 0], [0.1, 9, 0.3], (20_000, 3)).T
    assert death_toll(struck, people, lethality).sum() == pytest.approx(struck * people @ lethality, rel=1e-6)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([], "acceptable"),
        ([9e-6], "acceptable"),
        ([1e-3], "alarp"),
        ([6e-4, 6e-4], "unacceptable"),
        ([2e-9] * 1200, "scrutiny"),
        ([2e-9] * 5001, "unacceptable"),
    ],
)
def test_the_verdict_follows_the_lines(curve, expected):
    assert fn_verdict(np.array(curve), FnLines(1e-3, 1e-5, 1, 1000, 5000)) == expected
