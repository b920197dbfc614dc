import pytest
from hypothesis import given
from hypothesis import strategies as st

from couloir.decision.costs import capital_cost


@given(st.floats(1, 1e7), st.floats(0, 1), st.integers(1, 120), st.floats(0, 0.2))
def test_the_annuities_and_the_residual_value_repay_the_investment(investment, left, life, interest):
    yearly = capital_cost(investment, left * investment, life, round(interest, 6), "annuity")
    discount = [(1 + round(interest, 6)) ** -year for year in range(1, life + 1)]
    assert yearly * sum(discount) + left * investment * discount[-1] == pytest.approx(investment)


def test_the_static_cost_is_depreciation_plus_interest_on_the_mean_capital():
    assert capital_cost(1000, 200, 40, 0.02, "static") == pytest.approx(20 + 12)
