import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from slopes import CELL, SIDE, centres, hillside

from couloir import InputError, limits
from couloir.files.lattice import Lattice
from couloir.hazard.events import IMPACT
from couloir.hazard.rockfall import laws, motion
from couloir.hazard.rockfall.batches import Runner
from couloir.hazard.rockfall.release import Fragments, Release, Sources, radius_of
from couloir.hazard.rockfall.scene import FOREST, GROUND, Barriers, Scene, Targets
from couloir.hazard.rockfall.simulation import simulate
from couloir.hazard.tally import ImpactSample
from couloir.stats.sizes import Pareto
from couloir.terrain.elevation import Terrain
from couloir.terrain.segments import Segments

G = 9.81
LATTICE = Lattice.covering((0, 0, SIDE * CELL, SIDE * CELL), CELL, None)
SANTA_COLOMA = Fragments(
    (14 / 21, 4 / 21, 2 / 21, 1 / 21),
    ((1, 2.5), (1, 1, 2.5), (*[1] * 4, 2.5, 10), (*[1] * 12, *[2.5] * 8, 10, 10, 30)),
)


def scene(elevation, start=(200, 380), volumes=1.0, fall=2, ground=(5, 0, 0.02, 0.05, 0.2), stand=(0,) * 4, fences=()):
    volumes = np.array(volumes) if isinstance(volumes, float) else volumes
    release = Release(Sources(np.array([start], float), np.ones(1), 0.0, 0.0), volumes, np.array(2600.0), fall)
    lines = np.array([shapely.LineString(fence[0]) for fence in fences], dtype=object)
    sizes = np.reshape([fence[1:] for fence in fences], (-1, 2)).T
    return Scene(
        "cliff",
        Terrain(LATTICE, elevation.astype(float), np.ones(elevation.shape, bool)),
        release,
        dict(zip(GROUND, map(np.array, ground), strict=True)),
        dict(zip(FOREST, map(np.array, stand), strict=True)),
        Barriers([str(number) for number in range(len(fences))], lines, *sizes),
    )


def run(scene, blocks=2000, targets=None, threads=1, seed=1):
    return simulate(scene, targets or {}, blocks, seed, threads, lambda done: None)


def legs_of(scene, blocks):
    runner = Runner(scene, {}, blocks, 1)
    done = next(runner.batches(1))
    return [runner.legs(done.batch, block) for block in range(blocks)], done


def rough(seed, relief):
    return hillside() + relief * gaussian_filter(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), 1)


def block_on(slope, x, y, fall):
    block, legs = np.zeros(1, motion.BLOCK), np.zeros(10_000, motion.LEG)
    motion.drop(slope, block[0], x, y, fall, 0.5, 2600.0, np.uint64(1))
    return block, legs


def test_a_thrown_block_lands_where_its_parabola_meets_the_plane():
    slope = Runner(scene(1000 - 0.5 * centres()[0]), {}, 1, 1).slope
    block, legs = block_on(slope, 10.3, 20.6, 12.0)
    block["vx"], block["vy"], block["vz"] = 14, 5, 3
    motion.descend(slope, block[0], legs)
    rise = 3 + 0.5 * 14
    time = (rise + np.sqrt(rise**2 + 2 * G * 12)) / G
    assert (legs["dx"][0] * CELL, legs["dy"][0] * CELL) == pytest.approx((14 * time, 5 * time))
    assert legs["end_energy"][0] == pytest.approx((14**2 + 5**2 + (3 - G * time) ** 2) / 2)


def test_a_sphere_rolls_as_azzoni_says():
    tangent, friction = 0.25, 0.2
    paths, _ = legs_of(scene(1000 - tangent * centres()[0], (20, 200), 4.0, 0, (6, 0, 0, 0, friction)), 20)
    for legs in paths:
        rolled = legs[1:12]
        way, drop = np.hypot(rolled["dx"], rolled["dy"]) * CELL, -rolled["dz"]
        beta, length = np.arctan(drop / way), np.hypot(way, drop)
        before, after = (2 * rolled[name] / 1.4 for name in ("energy", "end_energy"))
        assert (rolled["sag"] == 0).all()
        assert after == pytest.approx(before + 2 * G * length * np.cos(beta) * (np.tan(beta) - friction) / 1.4, 1e-4)


def test_a_block_rolls_out_on_a_plain_in_the_distance_that_its_energy_allows():
    slope = Runner(scene(np.full((SIDE, SIDE), 100.0), ground=(6, 0, 0, 0, 0.3)), {}, 1, 1).slope
    block, legs = block_on(slope, 20.0, 40.0, 0.0)
    block["vx"] = block["spin"] = 8
    assert motion.descend(slope, block[0], legs) == motion.STOPPED
    rolled = legs[(legs["sag"] == 0) & (np.hypot(legs["dx"], legs["dy"]) > 1e-6)]
    assert np.hypot(rolled["dx"], rolled["dy"]).sum() * CELL == pytest.approx(rolled["energy"][0] / (G * 0.3), 1e-5)


def test_the_rebound_is_pfeiffer_and_bowens():
    away, along = laws.rebound(9.144, 10.0, 5.0, 0.4, 0.25)
    assert (away, along) == pytest.approx((0.4 * 9.144 / 2, np.sqrt(0.8 * (0.4 * 25 + 100) / 1.4)))


@settings(max_examples=25)
@given(st.integers(0, 999), st.floats(0, 25), st.integers(1, 7), st.floats(0.01, 20), st.sampled_from([0, 800]))
def test_no_block_gains_energy_and_every_block_ends(seed, relief, soil, volume, stems):
    fence = ([(100, 300), (300, 290)], 3, 200)
    own = scene(rough(seed, relief), (200, 380), volume, 3, (soil, 0, 0.05, 0.1, 0.2), (stems, 25, 8, 0.5), [fence])
    paths, done = legs_of(own, 30)
    for legs in paths:
        lost = legs["z"][0] - (legs["z"] + legs["dz"] - legs["sag"])
        assert (legs["end_energy"] <= G * lost * (1 + 1e-5) + 1e-3).all()
    assert np.isin(done.record.fate, [motion.STOPPED, motion.HELD, motion.LEFT]).all()
    events = run(own, 1000)
    assert events.maps["deposits"][0].sum() + events.facts["left"] == pytest.approx(1)


def test_a_block_that_leans_on_a_tree_stays_there():
    # The slope is hardly steeper than the friction, so blocks stall again and again.
    own = scene(rough(3, 0.3) * 0.78, volumes=0.54, ground=(4, 0.05, 0.1, 0.2, 0.62), stand=(600, 28, 8, 0.6))
    assert run(own, 20_000).facts["stopped"] == pytest.approx(1)


def test_a_block_that_does_not_stop_is_an_error(monkeypatch):
    monkeypatch.setattr(limits, "LEGS", 5)
    with pytest.raises(InputError, match="has not stopped"):
        run(scene(hillside()))


def reach(events):
    grid = np.zeros(SIDE * SIDE)
    grid[events.cells.cells] = events.cells.total(events.cells.weight)
    return grid.reshape(SIDE, SIDE)


@pytest.mark.parametrize(
    ("turn", "start"),
    [(np.fliplr, (199, 381)), (np.rot90, (19, 201)), (np.flipud, (201, 19)), (np.transpose, (19, 199))],
)
def test_turning_or_mirroring_the_terrain_does_the_same_to_the_result(turn, start):
    ground = rough(1, 4)
    straight, turned = run(scene(ground, (201, 381)), 20_000), run(scene(turn(ground), start), 20_000)
    share = (turn(reach(straight)) + reach(turned)) / 2
    error = np.sqrt(2 * share * (1 - share).clip(0) / 20_000)
    assert (np.abs(turn(reach(straight)) - reach(turned)) <= 5 * error + 1e-9).all()
    assert turned.facts["runout"] == pytest.approx(straight.facts["runout"], 0.01)


def outline(*shapes):
    edges = Segments.of("outlines", np.array(shapes, dtype=object), None)
    return {"key": Targets(edges, edges.line, len(shapes), edges.line, np.zeros(len(edges)), np.array(shapes))}


def test_a_block_counts_once_in_each_cell_and_on_each_outline_however_fast():
    cliff = 500 + 3 * np.maximum(centres()[1] - 200, 0)
    strips = [shapely.box(-50, y, 450, y + 0.01).boundary for y in (340, 290, 230)]
    events = run(scene(cliff, fall=30, ground=(6, 0, 0, 0, 0.2)), 500, outline(*strips))
    assert events.maps["energy_max"][0].max() > 2600 * 50**2 / 2e3
    assert reach(events).max() == pytest.approx(1)
    assert (reach(events).sum(axis=1)[4:40] > 1 - 1e-9).all()
    assert np.bincount(events.impacts["key"]["place"]).tolist() == [500] * 3


def test_the_outlines_hit_are_those_that_shapely_finds_within_a_radius_of_the_path():
    corners = np.random.default_rng(2).uniform((170, 200), (230, 340), (25, 2))
    houses = shapely.boundary(shapely.buffer(shapely.points(corners), 4, quad_segs=1))
    own = scene(rough(2, 3))
    impacts, runner = run(own, 200, outline(*houses)).impacts["key"], Runner(own, {}, 200, 1)
    batch = next(runner.batches(1)).batch
    paths = np.array([shapely.LineString(runner.path(batch, block)) for block in range(200)])
    expected = np.argwhere(shapely.dwithin(paths[:, None], houses, float(radius_of(1.0))))
    assert sorted(impacts[["event", "place"]].tolist()) == list(map(tuple, expected.tolist()))


def test_one_thread_and_two_give_identical_results_and_another_seed_does_not():
    own, targets = (
        scene(rough(1, 4), volumes=Pareto(1, 0.94, 0.355, 20)),
        outline(shapely.box(0, 280, 400, 290).boundary),
    )
    one, two, other = (run(own, 10_000, targets, *each) for each in ((1, 1), (2, 1), (2, 2)))
    assert all(np.array_equal(values, vars(two.cells)[name]) for name, values in vars(one.cells).items())
    assert one.impacts["key"].tobytes() == two.impacts["key"].tobytes() != other.impacts["key"].tobytes()


def test_a_barrier_holds_is_broken_or_is_cleared():
    def behind(height, capacity):
        line = [(-10, 300), (180, 305), (205, 296), (410, 300)]
        events = run(
            scene(hillside(), fences=[(line, height, capacity)]),
            2000,
            outline(shapely.LineString([(0, 294), (400, 294)])),
        )
        return events.barriers.iloc[0], events.impacts["key"]

    (held, nothing), (cleared, free), (broken, slowed) = behind(50, np.inf), behind(0.1, np.inf), behind(50, 100)
    assert (held["held"], held["blocks"], len(nothing)) == (1, 1, 0)
    assert (cleared["flew_over"], broken["broke_through"], len(free)) == (1, 1, 2000)
    assert free["value"].mean() - slowed["value"].mean() == pytest.approx(100, 0.15)
    assert held["energy_mean"] < held["energy_p95"] <= held["energy_max"] < 2.6 * G * 70


def test_more_trees_and_rougher_ground_shorten_the_runout_and_water_ends_it():
    by_stems = [run(scene(hillside(), stand=(stems, 30, 5, 0.5))).facts["runout"] for stems in (0, 200, 1500)]
    by_height = [run(scene(hillside(), ground=(5, 0, each, each, 0.2))).facts["runout"] for each in (0, 0.1, 0.4)]
    assert (np.diff([by_stems, by_height]) < -5).all()
    lake = np.where(centres()[1] < 240, 0, 5)
    assert run(scene(hillside(), ground=(lake, 0, 0, 0, 0.2))).facts["runout"] < 160 < by_height[0]


def test_santa_coloma():
    classes = list(zip(SANTA_COLOMA.shares, SANTA_COLOMA.blocks, strict=True))  # Corominas & Mavrouli (2013), eq. 3
    rates = [0.5 * sum(share * blocks.count(volume) for share, blocks in classes) for volume in (1, 2.5, 10, 30)]
    assert rates == pytest.approx([1.000, 0.667, 0.095, 0.024], abs=5e-4)
    drawn = scene(hillside(), volumes=SANTA_COLOMA).release.draw(np.arange(20_000), 20_000, np.random.default_rng(1))
    weight = np.repeat(drawn.weight, np.diff(drawn.starts)) / drawn.weight.sum()
    assert [0.5 * weight[drawn.volume == volume].sum() for volume in (1, 2.5, 10, 30)] == pytest.approx(rates, 3e-3)


def test_the_fragments_of_an_event_reach_a_cell_as_one():
    events = run(scene(hillside(), volumes=SANTA_COLOMA))
    assert (reach(events).max(), events.maps["deposits"][0].sum() + events.facts["left"]) == pytest.approx((1, 1))


def test_thinning_keeps_the_rates_and_every_hit_on_a_rarely_hit_place(monkeypatch):
    monkeypatch.setattr(limits, "KEPT_IMPACTS", 5000)
    sample, random = ImpactSample(2), np.random.default_rng(1)
    for first in range(0, 100_000, 1000):
        impacts = np.zeros(1000, IMPACT)
        impacts["event"], impacts["weight"], impacts["place"] = first + np.arange(1000), 1, np.arange(1000) == 0
        sample.add(impacts, random.random(1000))
    kept = sample.impacts(100_000)
    assert len(kept) <= 5000
    assert kept["weight"][kept["place"] == 1].tolist() == [1e-5] * 100
    assert kept["weight"].sum() == pytest.approx(1, 0.06)
