"""The flow solver against exact solutions and invariants."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from couloir.files.lattice import Lattice
from couloir.hazard.flow.friction import tabled_friction
from couloir.hazard.flow.learning import Record, log_likelihood, posterior, yearly_rate
from couloir.hazard.flow.release import connected, proposed, release_depth, slope_factor
from couloir.hazard.flow.runs import Slab
from couloir.hazard.flow.solver import Bed, simulate
from couloir.terrain.elevation import Terrain

G, COULOMB = 9.81, math.inf


def centres(rows, columns, cell):
    return np.meshgrid((np.arange(columns) + 0.5) * cell, (np.arange(rows) + 0.5) * cell)


def terrain(elevation, cell):
    lattice = Lattice.covering((0, 0, elevation.shape[1] * cell, elevation.shape[0] * cell), cell, None)
    return Terrain(lattice, elevation, ~np.isnan(elevation))


def run(elevation, cell, depth, mu, xi, **options):
    """The flow, and its peak speed and last depth as grids."""
    cells = np.flatnonzero(depth)
    flow = simulate(Bed.of(terrain(elevation, cell)), Slab(cells, depth.ravel()[cells]), mu, xi, **options)
    speed, deposit = np.zeros((2, *elevation.shape))
    speed.ravel()[flow.cells], deposit.ravel()[flow.cells] = flow.speed, flow.deposit
    return flow, speed, deposit


@pytest.mark.parametrize(("degrees", "bearing"), [(25, 0), (50, 0), (50, 45), (35, 200)])
def test_a_uniform_layer_reaches_voellmys_speed(degrees, bearing):
    x, y = centres(120, 120, 20)
    slope, turn = math.radians(degrees), math.radians(bearing)
    elevation = -math.tan(slope) * (x * math.cos(turn) + y * math.sin(turn))
    _, speed, deposit = run(elevation, 20, np.full(x.shape, 1.2), 0.2, 500, seconds=30, end_share=0)
    assert speed[60, 60] == pytest.approx(math.sqrt(500 * 1.2 * (math.sin(slope) - 0.2 * math.cos(slope))), rel=1e-3)
    assert deposit[60, 60] == pytest.approx(1.2, rel=1e-3)


def dam_break_errors(degrees, cell):
    slope, mu, depth, seconds = math.radians(degrees), 0.3, 4.0, 4.0
    x, _ = centres(round(70 / cell), round(240 / cell), cell)
    _, speed, deposit = run(-x * math.tan(slope), cell, depth * (x < 120), mu, COULOMB, seconds=seconds, end_share=0)
    normal = G * math.cos(slope)
    gain, wave = normal * (math.tan(slope) - mu), math.sqrt(normal * depth)
    s = ((x[0] - 120) / math.cos(slope) - gain * seconds**2 / 2) / seconds
    exact = (2 * wave - s.clip(-wave, 2 * wave)) ** 2 / (9 * normal)
    seen, body, middle = s > -2 * wave, (s > -2 * wave) & (s < -wave - 1), len(x) // 2
    assert speed[middle, body] == pytest.approx(gain * seconds, rel=0.03)
    return np.abs(deposit[middle] - exact)[seen].sum() / exact[seen].sum()


@pytest.mark.parametrize("degrees", [25, 50])
def test_a_dam_break_nears_its_exact_solution_as_the_cells_shrink(degrees):
    coarse, middle, fine = (dam_break_errors(degrees, cell) for cell in (2, 1, 0.5))
    assert coarse > 1.6 * middle > 1.6**2 * fine
    assert fine < 0.01


def test_the_speed_in_a_dam_breaks_wave_is_exact_too():
    x, _ = centres(120, 400, 0.5)
    speed = run(0 * x, 0.5, 4.0 * (x < 100), 0, COULOMB, seconds=3, end_share=0)[1]
    wave, s = math.sqrt(G * 4), (x[0] - 100) / 3
    speeding_up = (s > -0.8 * wave) & (s < 0)
    assert speed[60, speeding_up] == pytest.approx(2 * (wave + s[speeding_up]) / 3, abs=0.06)


def test_even_snow_on_a_slope_flatter_than_its_friction_stays_put():
    x, y = centres(40, 40, 5)
    depth = 1.5 * np.clip(np.minimum.reduce([x - 20, 180 - x, y - 20, 180 - y]) / 50, 0, 1)
    flow, speed, deposit = run(0.2 * x + 0.1 * y, 5, depth, 0.3, 2000)
    assert flow.ended and not speed.any()
    assert deposit == pytest.approx(depth, rel=1e-6)


def hill(degrees, cell=5.0):
    """A slope that levels out, and a round slab on it; `degrees` turns both about the middle."""
    x, y = (each - 400 for each in centres(round(800 / cell), round(800 / cell), cell))
    turn = math.radians(degrees)
    down, across = x * math.cos(turn) + y * math.sin(turn), y * math.cos(turn) - x * math.sin(turn)
    elevation = 0.9 * 25 * np.logaddexp(0, -(down + 100) / 25)
    return elevation, np.clip(2 - np.hypot(down + 280, across) ** 2 / 1000, 0, 1.5), down


def test_a_quarter_turn_of_the_terrain_turns_the_result():
    elevation, depth, _ = hill(20)
    speed, turned = run(elevation, 5, depth, 0.25, 1500)[1], run(np.rot90(elevation), 5, np.rot90(depth), 0.25, 1500)[1]
    assert np.abs(np.rot90(speed) - turned).sum() < 1e-3 * speed.sum()


def test_the_bearing_of_a_slope_hardly_matters():
    figures = []
    for degrees in (0, 20, 45):
        elevation, depth, down = hill(degrees)
        _, speed, deposit = run(elevation, 5, depth, 0.25, 1500)
        figures.append(
            (speed.max(), down[speed > 1].max() + 280, np.average(down, weights=deposit) + 280, (speed > 5).sum())
        )
    assert (np.ptp(figures, axis=0) / np.mean(figures, axis=0) < [0.03, 0.03, 0.02, 0.06]).all()


def test_a_thin_slab_with_dry_friction_alone_stops_on_its_energy_line():
    x, _ = centres(24, 900, 1.0)
    elevation, depth = 1.1 * 20 * np.logaddexp(0, -(x - 200) / 20), 0.05 * (np.abs(x - 50) < 15)
    _, _, deposit = run(elevation + 0.0, 1.0, depth, 0.5, COULOMB, end_share=0.001)
    mass, start = (
        deposit * np.hypot(1, np.gradient(elevation, axis=1)),
        depth * np.hypot(1, np.gradient(elevation, axis=1)),
    )
    drop, way = (
        np.average(each[12], weights=start[12]) - np.average(each[12], weights=mass[12]) for each in (elevation, x)
    )
    assert drop / -way == pytest.approx(0.5, rel=0.02)


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.floats(0.1, 1.5), st.floats(0.05, 0.5), st.sampled_from([100, 2000, 1e6]))
def test_on_any_rough_slope_mass_is_conserved_and_no_speed_passes_free_fall(seed, steepness, mu, xi):
    random, (x, y) = np.random.default_rng(seed), centres(45, 50, 4)
    elevation = (
        -steepness * x + 30 * gaussian_filter(random.standard_normal(x.shape), 2) + 8 * (random.random(x.shape) > 0.99)
    )
    elevation[30:, 35:] = np.nan
    depth = random.uniform(0, 3, x.shape) * (np.hypot(x - 40, y - 90) < 25)
    flow, speed, deposit = run(elevation, 4, depth, mu, xi, seconds=60)
    surface = np.nan_to_num(np.hypot(1, terrain(elevation, 4).steepness)) * 16
    assert (deposit >= 0).all()
    assert (deposit * surface).sum() + flow.lost == pytest.approx((depth * surface).sum(), rel=1e-5)
    fall = np.nanmax((elevation + depth * surface / 16)[depth > 0]) - elevation
    # A cell has one speed for all the heights in it, so the bound holds to the height of a step and of two cells.
    assert (speed[speed > 0] ** 2 < 2 * G * (fall[speed > 0] + 8 + 2 * 4 * steepness)).all()


@pytest.mark.parametrize("turns", range(4))
def test_flow_leaves_freely_over_every_edge(turns):
    x, y = centres(32, 32, 5)
    depth = 1.0 * (np.hypot(x - 80, y - 80) < 20)
    flow = run(np.rot90(0.8 * x, turns), 5, depth, 0.2, 2000, seconds=200, end_share=0)[0]
    assert flow.lost == pytest.approx(flow.volume, rel=0.005)


def test_threads_change_nothing():
    elevation, depth, _ = hill(30)
    one, two = (run(elevation, 5, depth, 0.2, 2000, threads=threads) for threads in (1, 2))
    assert np.array_equal(one[1], two[1]) and np.array_equal(one[2], two[2])


def test_the_friction_table():
    assert tabled_friction(60_000, 300) == (0.155, 3000)
    assert tabled_friction(59_999, 30) == (0.215, 2500)
    assert tabled_friction(4_000, 1) == (0.29, 1500)
    assert tabled_friction(10_000, math.sqrt(10 * 30))[0] == pytest.approx(0.255)


def test_the_release_depth():
    assert [slope_factor(28), slope_factor(35), slope_factor(10)] == pytest.approx([1, 0.71, 1], abs=0.005)
    assert release_depth(1.4, 800, 0.5, 35) == pytest.approx((1.8 * 0.8829 + 0.5) * 0.7131, rel=1e-3)


def test_proposed_areas_are_steep_high_smooth_and_off_ridges():
    x, y = centres(60, 60, 5)

    def share(elevation, extreme=False):
        return proposed(terrain(elevation, 5), extreme=extreme).mean()

    planes = [share(1500 + math.tan(math.radians(degrees)) * x) for degrees in (25, 29, 31, 54, 56)]
    assert planes == [0, 0, 1, 1, 0]
    assert share(1500 + math.tan(math.radians(29)) * x, extreme=True) == 1
    assert share(0.7 * x) == 0
    assert share(1500 + 0.7 * x + np.random.default_rng(1).normal(0, 3, x.shape)) < 0.05
    ridge = proposed(terrain(1500 + 0.65 * x - 0.5 * np.abs(y - 150), 5), extreme=False)
    assert not ridge[29:31].any() and connected(ridge).max() == 2


PERIODS = np.array([10.0, 100.0, 300.0])


def runouts(friction):
    return 900 - 25 * friction + 40 * np.log(PERIODS)


def test_without_model_error_a_scenarios_runout_is_passed_once_in_its_period():
    assert yearly_rate(PERIODS, runouts(0), 0.01, runouts(0)) == pytest.approx(1 / PERIODS - 1e-4, rel=0.01)


@pytest.mark.parametrize("true", [1, 4, 7])
def test_observations_from_a_known_friction_recover_it(true):
    random = np.random.default_rng(true)
    events = random.poisson(400)
    seen = 900 - 25 * true + 40 * random.exponential(size=events) + random.normal(0, 30, events)
    record = Record(seen[seen >= 950 - 25 * true], 400, 950 - 25 * true)
    after = posterior(np.full(9, 1 / 9), np.array([log_likelihood(PERIODS, runouts(n), 30, record) for n in range(9)]))
    assert after[true] > 0.95


def test_a_large_mass_that_stops_does_not_freeze_a_small_arm():
    x, y = centres(40, 330, 5)
    elevation = np.where(x < 300, 0.8 * np.maximum(x - 200, 0), 80 - 0.6 * np.minimum(x - 300, 1100))
    small, large = 1.5 * ((x > 300) & (x < 340) & (np.abs(y - 100) < 20)), 6.0 * ((x > 220) & (x < 295))
    alone, both = (x[run(elevation, 5, depth, 0.25, 1500)[1] > 3].max() for depth in (small, small + large))
    assert both >= alone > 1300
