import numpy as np
import pytest

from couloir import limits
from couloir.decision.choice import Outcome, choose


def problem(count, seed):
    """Measures that each remove a share of the risk of a few objects, so that benefits overlap."""
    random = np.random.default_rng(seed)
    risk, cost = random.uniform(10, 100, 20), random.uniform(5, 90, count)
    left = np.where(random.random((count, 20)) < 0.3, random.uniform(0, 0.5, (count, 20)), 1)

    def outcome(variant):
        rows = [int(name) for name in variant]
        remaining = risk * left[rows].prod(axis=0)
        return Outcome(remaining.sum(), cost[rows].sum(), np.maximum(remaining - 60, 0).sum(), True)

    return [str(index) for index in range(count)], lambda variant: not {"0", "1"} <= set(variant), outcome


def test_up_to_twelve_measures_every_allowed_combination_is_computed():
    choice = choose(*problem(12, 0))
    assert choice.exact
    assert len(choice.outcomes) == 3 * 2**10


@pytest.mark.parametrize("seed", range(8))
def test_the_search_comes_close_to_the_exact_choice_with_a_fraction_of_the_work(seed, monkeypatch):
    searched = choose(*problem(13, seed))
    monkeypatch.setattr(limits, "EXACT_MEASURES", 13)
    exact = choose(*problem(13, seed))
    found, best = searched.outcomes[searched.best], exact.outcomes[exact.best]
    assert not searched.exact
    assert len(searched.outcomes) < len(exact.outcomes) / 4
    assert found.risk + found.annual_cost <= 1.05 * (best.risk + best.annual_cost)
    assert (searched.cheapest_safe is None) == (exact.cheapest_safe is None)
    assert not any({"0", "1"} <= set(variant) for variant in searched.outcomes)


def test_of_equal_variants_the_smaller_is_best():
    assert choose(["free"], lambda variant: True, lambda variant: Outcome(5, 0, 0, True)).best == ()
