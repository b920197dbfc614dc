"""Simulated avalanches and debris flows, from the project to the results."""

import math

import numpy as np
import pandas as pd
import pytest
from paths import FLOW, HOUSES, PATH, centres, hillside, path, read_map
from scipy.stats import gumbel_r
from sites import ROADS, X, Y, box, figures, line, objects, point, said, total

import couloir
from couloir.findings import Findings
from couloir.hazard.flow import solver
from couloir.stats.gumbel import Gumbel
from couloir.study.fits.snow import fit_snow
from couloir.study.runner import read_inputs

VOLUME_A_METRE = 60 * 50 * math.hypot(1, 0.8)


@pytest.fixture
def hamlet(site):
    path(site).houses(box(112, 250, 124, 260), box(112, 222, 124, 232), box(10, 10, 20, 20))
    site.roads(line((0, 270), (240, 270)))
    return site


def test_a_flow_gives_the_risk_of_its_own_pressure_maps(hamlet):
    simulated = hamlet.run(PATH, HOUSES, ROADS, output="out")
    maps = "\n".join(
        f'{years} = {{ file = "out/maps/baseline/path/pressure_{years}.tif", unit = "kPa" }}' for years in (30, 300)
    )
    mapped = hamlet.run(
        '[hazard.path]\nprocess = "avalanche"\nspatial_probability = 1\n[hazard.path.intensity]', maps, HOUSES, ROADS
    )
    assert total(simulated) > 0
    pd.testing.assert_frame_equal(simulated.objects, mapped.objects)
    assert figures(simulated)["danger_area"] == figures(mapped)["danger_area"]
    assert read_map(hamlet, "pressure_300") == pytest.approx(0.3 * read_map(hamlet, "velocity_300") ** 2, rel=1e-5)
    surface = 25 * np.hypot(1, np.gradient(hillside(), 5, axis=0))
    assert (read_map(hamlet, "deposit_300") * surface).sum() == pytest.approx(1.5 * VOLUME_A_METRE, rel=0.005)
    assert simulated.flows["volume"].tolist() == pytest.approx([0.8 * VOLUME_A_METRE, 1.5 * VOLUME_A_METRE], rel=1e-3)
    assert set(np.unique(read_map(hamlet, "reach").round(6))) == {0, round(1 / 300, 6), round(1 / 30, 6)}


def test_a_dam_a_forest_and_snow_bridges_each_lower_the_risk(hamlet):
    hamlet.layer("forest.gpkg", [box(0, 290, 240, 400)])
    hamlet.layer("bridges.gpkg", [box(0, 495, 240, 540)])
    measures = {
        "dam": f"dams.a = {{ line = [[{X + 20}, {Y + 285}], [{X + 220}, {Y + 285}]], height = 15, side_slope = 40 }}",
        "forest": 'forest.a.file = "forest.gpkg"',
        "bridges": 'snow_bridges.a = "bridges.gpkg"',
    }
    results = hamlet.run(
        PATH, HOUSES, *(f"[measure.{name}]\nannual_cost = 1\nhazard.path.{patch}" for name, patch in measures.items())
    )
    assert all(total(results, name) < 0.8 * total(results) for name in measures)
    volumes = results.flows.groupby("variant")["volume"].sum()
    assert volumes["bridges"] == pytest.approx(volumes["baseline"] / 2, rel=1e-3)


def test_a_reshaped_terrain_acts_on_a_flow_and_is_run_again_only_where_it_touches_it(hamlet, monkeypatch):
    x, y = centres()
    hamlet.grid("near.tif", hillside() + 14 * np.exp(-(((y - 285) / 10) ** 2)) * (np.abs(x - 120) < 90), cell=5)
    hamlet.grid("far.tif", hillside() + 3 * (np.hypot(x - 30, y - 30) < 10), cell=5)
    runs, simulate = [], solver.simulate
    monkeypatch.setattr(solver, "simulate", lambda *given: runs.append(1) or simulate(*given))
    results = hamlet.run(
        PATH, HOUSES, *(f'[measure.{name}]\nannual_cost = 1\nterrain.dem = "{name}.tif"' for name in ("near", "far"))
    )
    assert total(results, "near") == total(results, "near+far") < total(results, "far") == total(results)
    assert len(runs) == 4


def test_check_runs_no_flow(hamlet, monkeypatch):
    monkeypatch.setattr(solver, "simulate", None)
    read_inputs(couloir.load(hamlet.project(PATH, HOUSES, ROADS)), findings := Findings())
    assert not findings.problems


def test_friction_as_grids_is_the_same_as_numbers_and_forest_changes_it_as_stated(site):
    for name, value in (("mu", 0.25), ("xi", 1500), ("depth", 1.5), ("forest", 1)):
        path(site).grid(f"{name}.tif", np.full(hillside().shape, value), cell=5)

    def speed(*lines):
        return site.run(FLOW, *lines).flows["velocity"][0]

    depth = "release_depth = { 100 = 1.5 }"
    assert speed('release_depth = { 100 = "depth.tif" }\nmu = "mu.tif"\nxi = "xi.tif"') == pytest.approx(
        speed(depth, "mu = 0.25\nxi = 1500"), rel=1e-4
    )
    assert speed(depth, 'mu = 0.25\nxi = 1500\nforest.all.file = "forest.tif"') == pytest.approx(
        speed(depth, "mu = 0.27\nxi = 400"), rel=1e-4
    )


def test_each_area_takes_its_own_depth_and_friction_and_may_start_only_in_rare_scenarios(site):
    areas = [box(20, 470, 80, 520), box(160, 490, 200, 520)]
    path(site).layer("release.gpkg", areas, thickness=[2.0, 1.0], return_period=[None, 300])
    given = 'release_depth = { 30 = "thickness", 300 = "thickness" }\nmu = "table"\nxi = "table"'
    runs = site.run(FLOW, given).flows
    assert runs[["return_period", "release_depth", "mu", "xi"]].to_numpy().tolist() == [
        [30, 2, 0.25, 2000],
        [300, 2, 0.235, 2000],
        [300, 1, 0.275, 1500],
    ]
    together = site.run(FLOW.replace('"release.gpkg"', '{ file = "release.gpkg", together = true }'), given).flows
    assert together["volume"].tolist() == pytest.approx(runs.groupby("return_period")["volume"].sum().tolist())


def test_release_depths_from_snowfall(site):
    snow = "snowfall = { location = 0.6, scale = 0.2, station_elevation = 756, drift = 0.3, return_periods = [100] }"
    slope = math.atan(0.8)
    expected = (
        ((0.6 + 0.2 * math.log(100) + 0.2) * math.cos(math.radians(28)) + 0.3)
        * 0.291
        / (math.sin(slope) - 0.202 * math.cos(slope))
    )
    assert path(site).run(FLOW, snow, "mu = 0.25\nxi = 1500").flows["release_depth"][0] == pytest.approx(
        expected, rel=1e-3
    )


def test_proposed_areas_leave_out_forest_and_say_that_they_need_checking(site):
    path(site).layer("forest.gpkg", [box(0, 0, 240, 480)])
    results = site.run(PATH.replace('"release.gpkg"', '"auto"'), 'forest.old.file = "forest.gpkg"', output="out")
    assert np.array_equal(read_map(site, "release_30") > 0, centres()[1] > 480)
    assert "proposed release areas" in said(results, "warning")


def test_flow_that_leaves_the_terrain_is_reported_and_objects_beyond_it_are_not_assessed(hamlet):
    path(hamlet, np.where(centres()[1] < 280, np.nan, hillside()))
    results = hamlet.run(PATH, HOUSES)
    assert "leaves the terrain model" in said(results, "warning")
    assert results.flows["left"].min() > 0.2
    assert set(objects(results)["status"]) == {"not assessed"}


def test_a_debris_flow_is_classed_by_depth_and_speed(hamlet):
    project = PATH.replace("avalanche", "debris_flow").replace("0.25", "0.1").replace("1500", "300")
    laws = "[vulnerability.debris_flow.house]\ndamage = [0, 0.2, 0.6]\nlethality = [0, 0, 0]"
    results = hamlet.run(project, HOUSES.split("[vuln")[0], laws, output="out")
    assert read_map(hamlet, "pressure_30") == pytest.approx(2 * read_map(hamlet, "velocity_30") ** 2, rel=1e-5)
    x, y = centres()
    assert 0 < read_map(hamlet, "depth_30")[(abs(x - 118) < 9) & (abs(y - 255) < 5)].max() < 1
    first = results.risk.query("object == 'h0' and return_period == 30")
    assert first["risk"].sum() == pytest.approx((1 / 30 - 1 / 300) * 0.2 * 1e6)


def test_the_risk_of_an_ensemble_is_the_mean_of_its_classes_and_its_tail_is_the_worst_ones(hamlet):
    classes = "friction_classes = { mu_shifts = [-0.05, 0.05], prior = [1, 3] }"
    mixed = hamlet.run(PATH, classes, HOUSES, ROADS, "[risk]\nhorizons = [2000]")
    low, high = (
        hamlet.run(PATH.replace("0.25", mu), HOUSES, ROADS, "[risk]\nhorizons = [2000]") for mu in ("0.2", "0.3")
    )
    for column in ("risk", "individual_risk"):
        assert objects(mixed)[column].tolist() == pytest.approx(
            (0.25 * objects(low)[column] + 0.75 * objects(high)[column]).tolist()
        )
    assert figures(mixed)["tail"]["2000"]["var"] == pytest.approx(figures(low)["tail"]["2000"]["var"])
    assert figures(mixed)["danger_area"] == figures(high)["danger_area"]
    assert objects(mixed)["danger"].tolist() == objects(high)["danger"].tolist()


def test_runouts_made_with_a_known_friction_recover_it(site):
    depths = "release_depth = { 1 = 0.5, 10 = 0.9, 100 = 1.3 }\nxi = 1500\n"
    path(site).run(FLOW, depths, "mu = 0.22", output="out")
    x, y = centres()
    tips = [np.hypot(x - 120, y - 495)[read_map(site, f"velocity_{years}") > 1].max() for years in (1, 10, 100)]
    random = np.random.default_rng(2)
    seen = np.interp(random.exponential(size=200), np.log([1, 10, 100]), tips) + random.normal(0, 5, 200)
    site.layer("seen.gpkg", [point(120, 495 - each) for each in seen[seen > 250]])
    learning = "friction_classes.mu_shifts = [-0.09, -0.06, -0.03, 0, 0.03]\n"
    learning += 'observed = { file = "seen.gpkg", years = 200, model_error = 5 }'
    results = site.run(FLOW, depths, "mu = 0.25", learning, output="out")
    assert results.summary["friction"]["path"]["posterior"][2] > 0.95
    assert said(results, "warning") == ""
    assert read_map(site, "reach_prior")[read_map(site, "reach") == 0].any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("mu = 0.25\n", ""), "no friction for 30 years"),
        (("0.25", "25"), "mu is a tangent"),
        (("1500", '"tabel"'), "nor the word table"),
        (("0.8", "80"), "a release depth is in metres"),
        (("{ 30 = 0.8, 300 = 1.5 }", "1.5"), "release_depth by return period"),
        (("0.8", '"thick"'), "no column 'thick'"),
        (("xi", "density = 2600\nxi"), "from 50 to 900"),
        (("xi", "blocks = 10\nxi"), "does not take blocks"),
        (("xi", "forest.a = { file = 'release.gpkg', stems = 500 }\nxi"), "no stems"),
        (("xi", "friction_classes.mu_shifts = [-0.3, 0]\nxi"), "leaves no friction"),
        (("xi", "observed = { file = 'a.csv', years = 9, model_error = 9 }\nxi"), "needs friction_classes"),
        (("xi", "dams.a.height = 5\nxi"), "side_slope"),
        (("xi", "snow_bridges.a = 'buildings.gpkg'\nxi"), "lies in no release area"),
        (('"avalanche"', '"flood"'), "for avalanche and debris_flow"),
        (('terrain.dem = "dem.tif"', ""), "simulated on a terrain model"),
        (("spatial_probability = 1", ""), "no spatial probability"),
    ],
)
def test_bad_input_is_refused(hamlet, change, message):
    assert message in hamlet.refusal(PATH.replace(*change), HOUSES)


def test_gumbels_fit_is_scipys_and_its_error_is_that_of_repeated_fits():
    samples = np.random.default_rng(1).gumbel(0.6, 0.2, (400, 60))
    fits = [Gumbel.fitted(each) for each in samples]
    assert (fits[0].location, fits[0].scale) == pytest.approx(gumbel_r.fit(samples[0]))
    assert np.std([each.level(100) for each in fits]) == pytest.approx(Gumbel(0.6, 0.2).level_error(100, 60), rel=0.1)


def test_a_daily_record_gives_each_winters_largest_three_days_and_patchy_winters_are_left_out(site):
    days = pd.Series(0, pd.date_range("2000-01-20", "2012-05-01"))
    for year in range(2001, 2013):
        days[f"{year - 1}-12-30" : f"{year}-01-02"] = [5, 10, year - 1990, 20]
    file = site.text("snow.csv", "Datum;Neuschnee\n" + "\n".join(f"{day:%d.%m.%Y};{cm}" for day, cm in days.items()))
    found = fit_snow(file, "cm", None, findings := Findings())
    assert found.maxima == pytest.approx((np.arange(11, 23) + 30) / 100)
    assert "end in 2000" in findings.notes[0].text
    with pytest.raises(couloir.InputError, match="Check --unit"):
        fit_snow(file, "m", None, Findings())


def test_areas_that_a_rarer_one_joins_run_apart_until_then(site):
    areas = [box(20, 470, 60, 520), box(60, 470, 160, 520), box(160, 470, 200, 520)]
    path(site).layer("release.gpkg", areas, return_period=[None, 300, None])
    assert site.run(PATH).flows["return_period"].tolist() == [30, 30, 300]


def test_a_record_in_which_nothing_came_so_far_speaks_for_high_friction(site):
    path(site).layer("seen.gpkg", [point(120, 300)])
    record = 'observed = { file = "seen.gpkg", years = 200, model_error = 10, complete_from = 245 }'
    results = site.run(PATH, "friction_classes.mu_shifts = [-0.05, 0.05]", record, output="out")
    assert results.summary["friction"]["path"]["posterior"][1] > 0.9


def test_days_with_no_dates_are_not_taken_for_winters(site):
    file = site.text("snow.csv", "snowfall\n" + "\n".join(str(10 + n % 40) for n in range(900)))
    with pytest.raises(couloir.InputError, match="If its rows are days"):
        fit_snow(file, "cm", None, Findings())
