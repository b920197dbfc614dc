import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from couloir import InputError
from couloir.stats.fits import fit_pareto, fit_power
from couloir.stats.sizes import Pareto

EVEN = (np.arange(50_000) + 0.5) / 50_000


def test_le_brocey_has_79_5_per_cent_under_three_cubic_metres():
    law = Pareto(1, 0.94, 0.355, 20)
    sizes, weight = law.draw(EVEN)
    assert (1 - law.exceedance(3), weight[sizes < 3].sum() / weight.sum()) == pytest.approx((0.795, 0.795), abs=5e-4)
    assert np.mean(sizes > 10) > 5 * law.exceedance(10)


@given(st.floats(0.1, 5), st.floats(-0.4, 1.5, allow_subnormal=False), st.floats(1.1, 500))
def test_weighted_draws_follow_scipys_law_up_to_the_maximum(scale, shape, maximum):
    sizes, weight = Pareto(1, scale, shape, maximum).draw(EVEN)
    probes = np.geomspace(1, maximum, 7)[1:-1]
    drawn = [weight[sizes > size].sum() / len(sizes) for size in probes]
    assert drawn == pytest.approx(stats.genpareto.sf(probes, shape, 1, scale), abs=1e-3)
    assert 1 <= sizes.min() <= sizes.max() <= maximum


@pytest.mark.parametrize("shape", [-0.2, 0, 0.355, 1.2])
def test_the_fit_is_scipys_and_finds_the_law(shape):
    sizes = stats.genpareto.rvs(shape, 1, 0.94, 3000, random_state=1)
    fit = fit_pareto(sizes, 1)
    assert (fit.law.shape, 1, fit.law.scale) == pytest.approx(stats.genpareto.fit(sizes, floc=1), abs=1e-3)
    assert abs(fit.law.shape - shape) < 3 * fit.estimates["shape"][1]


def test_the_standard_errors_are_the_scatter_of_repeated_fits():
    samples = stats.genpareto.rvs(0.355, 1, 0.94, (150, 400), random_state=2)
    estimates = np.array([list(fit_pareto(sizes, 1).estimates.values()) for sizes in samples])
    assert estimates[:, :, 0].std(axis=0) == pytest.approx(estimates[:, :, 1].mean(axis=0), 0.15)


def test_the_power_law_has_its_closed_form():
    assert fit_power(2 * np.exp([0.5, 0.5, 2, 5] * 4), 2).estimates["exponent"] == pytest.approx((0.5, 0.125))


def test_too_few_sizes_are_refused():
    with pytest.raises(InputError, match="Only 4 events"):
        fit_pareto(np.arange(1.0, 9), 5)


@pytest.mark.parametrize("fit", [fit_pareto, fit_power])
def test_sizes_rounded_onto_the_threshold_are_refused(fit):
    with pytest.raises(InputError, match="half a step"):
        fit(stats.genpareto.rvs(0.355, 1, 0.94, 200, random_state=1).round(), 1)
