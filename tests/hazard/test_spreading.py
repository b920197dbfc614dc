import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from slopes import CELL, SIDE, centres, hillside

from couloir.files.lattice import Lattice
from couloir.hazard.cliffs import ANGLES, Curve, SlopeFit, decompose, surface_by_angle
from couloir.hazard.spreading import spread_from
from couloir.terrain.elevation import Terrain

LATTICE = Lattice.covering((0, 0, SIDE * CELL, SIDE * CELL), CELL, None)
ROWS, COLUMNS = np.indices((SIDE, SIDE))


def source(row=4, column=40, amount=1.0):
    return amount * ((row == ROWS) & (column == COLUMNS))


def spread(elevation, sources, angle=33, exponent=1, cap=np.inf):
    return spread_from(Terrain(LATTICE, elevation, ~np.isnan(elevation)), sources, angle, exponent, cap)


def rough(seed, relief):
    return hillside() + relief * gaussian_filter(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), 1)


@given(st.integers(0, 999), st.floats(0, 20), st.floats(11, 37), st.floats(1, 50))
def test_nothing_goes_beyond_the_energy_cone_or_passes_the_sources_amount(seed, relief, angle, exponent):
    ground = rough(seed, relief)
    amount, velocity = spread(ground, source(amount=0.7), angle, exponent)
    cone = ground[4, 40] - np.tan(np.radians(angle)) * CELL * np.hypot(ROWS - 4, COLUMNS - 40) - ground
    assert (velocity[amount > 0] ** 2 / (2 * 9.81) <= cone[amount > 0] + 1e-3).all()
    assert (amount[4, 40], amount.max()) == pytest.approx((0.7, 0.7))


@pytest.mark.parametrize(("tangent", "exponent"), [(1, 1), (0.75, 1), (0.75, 4), (2, 50)])
def test_on_an_even_slope_each_contour_is_crossed_by_what_was_released(tangent, exponent):
    amount, velocity = spread(tangent * centres()[1], source(amount=0.8), exponent=exponent)
    assert amount.sum(axis=1)[4:44] == pytest.approx(0.8, 1e-5)
    assert velocity[40, 40] == pytest.approx(np.sqrt(2 * 9.81 * 36 * CELL * (tangent - np.tan(np.radians(33)))), 1e-5)


def test_the_first_steps_have_holmgrens_shares_and_the_persistence():
    amount, aside = spread(centres()[1], source(), exponent=2)[0], 0.5
    first = np.array([aside, 1, aside]) / (1 + 2 * aside)
    straight_on = aside / (aside + 2 / 3 * (1 + aside))
    assert amount[5, 39:42] == pytest.approx(first)
    assert amount[6, 42] == pytest.approx(first[2] * straight_on)


@pytest.mark.parametrize("turn", [np.fliplr, np.flipud, np.rot90, np.transpose])
def test_turning_the_terrain_turns_the_result(turn):
    ground = rough(1, 3)
    assert spread(turn(ground), turn(source()))[0] == pytest.approx(turn(spread(ground, source())[0]), abs=1e-3)


def test_sources_add_up():
    ground, first, second = rough(2, 3), source(), source(6, 42, 0.3)
    assert spread(ground, first + second)[0] == pytest.approx(spread(ground, first)[0] + spread(ground, second)[0])


def test_a_flat_is_crossed_as_far_as_the_energy_line():
    ground = np.maximum(centres()[1] - 252.5, 0)
    last = 4 + int(ground[4, 40] / np.tan(np.radians(33)) / CELL)
    assert last - 1 <= np.flatnonzero(spread(ground, source(), exponent=4)[0].any(axis=1))[-1] <= last


def test_a_pit_traps_nothing_that_has_the_energy_to_leave_it():
    ground = centres()[1] - 12.0 * ((ROWS == 30) & (np.abs(COLUMNS - 40) < 25))
    assert spread(ground, source())[0][50].sum() > 0.9
    ground[30] -= 60 * (np.abs(COLUMNS[30] - 40) < 25)
    assert spread(ground, source(26))[0][50].sum() > 0.5
    assert not spread(np.where(ROWS == 31, ground + 30, ground), source(26))[0][32:].any()


def test_the_cap_limits_the_velocity_and_the_runout():
    free, (capped, velocity) = spread(hillside(), source(), 20)[0], spread(hillside(), source(), 20, cap=15)
    assert velocity.max() == pytest.approx(15)
    assert capped.any(axis=1).sum() < free.any(axis=1).sum()


def test_the_susceptibilities_of_the_bagnes_granitoids():
    fit = SlopeFit(np.ones(len(ANGLES)), (Curve("steep slopes", 0.7, 34, 6), Curve("cliffs", 0.3, 51, 7.7)))
    assert fit.susceptibility(np.array([30, 40, 51, 60, 90])) == pytest.approx([0, 0.0638, 0.4931, 0.8771, 1], abs=5e-5)


def mixture(*curves):
    return decompose(sum(Curve("", *curve).density(ANGLES) for curve in curves), 10**6)


def test_known_curves_are_found_without_help():
    fit = mixture((0.1, 4, 1.5), (0.25, 16, 5), (0.45, 34, 5), (0.2, 55, 8))
    assert [curve.kind for curve in fit.curves] == ["plains", "foot slopes", "steep slopes", "cliffs"]
    assert [curve.mean for curve in fit.curves] == pytest.approx([4, 16, 34, 55], abs=0.2)
    assert Curve("", 0.45, 34, 5).density(fit.threshold) == pytest.approx(
        Curve("", 0.2, 55, 8).density(fit.threshold), 0.1
    )


def test_a_small_cliff_in_a_large_gentle_region_is_found():
    assert 35 < mixture((0.999, 15, 6), (0.001, 68, 5)).threshold < 60


@given(st.floats(3, 36), st.floats(2, 7), st.floats(0, 0.6))
def test_the_tail_of_ordinary_slopes_is_no_cliff(mean, deviation, plains):
    assert mixture((plains, 4, 2), (1 - plains, mean, deviation)).threshold is None


def test_cells_count_with_their_true_surface():
    assert surface_by_angle(np.array([0.0, 60, 60]))[[0, 120]] == pytest.approx([1, 4])
