"""An insurer's claims, against closed forms and published figures."""

import math

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import PATH, path, read_map
from portfolios import AARGAU, BOOK, GAMMA, RATIO, book, hazard, loss, near
from scipy import stats
from scipy.io import netcdf_file
from sites import X, Y, box, figures, objects, point, said, total

import couloir
from couloir.examples.catalogue import write_example
from couloir.hazard.hail.frequency import SizeLaw
from couloir.risk.portfolio.curves import exceedances, tail_figures
from couloir.stats.kriging import Blend
from couloir.study.effort import Effort
from couloir.study.runner import run_study
from couloir.vulnerability import debris

SINKHOLES = hazard("inventory", "sinkhole") + "rate.per_year = 3\n"
TOTAL = SINKHOLES + "loss_ratio = { shape = 0, scale = 0.1, total_loss = 1 }\n"
STORM = hazard("footprints") + 'footprint = { file = "hail.tif", unit = "mm" }\n' + GAMMA + RATIO


def test_equal_total_losses_give_poissons_years_and_one_size_of_event(site):
    book(site, 50, value=1e5)
    results = site.run(BOOK, TOTAL, "[portfolio]\nyears = 40_000\ndeductible = 1e4\ncap = 5e4\nlosses = [4e5, 5e4]")
    year = loss(results)
    assert near(year, "mean", 3 * 5e4) and near(year, "claims", 3)
    assert year["sampling_error"]["mean"] == pytest.approx(5e4 * math.sqrt(3 / 40_000), rel=0.03)
    assert [year[name] for name in ("p10", "p50", "p90", "p99")] == (
        5e4 * stats.poisson.ppf([0.1, 0.5, 0.9, 0.99], 3)
    ).tolist()
    assert year["event_tail"]["100"]["var"] == year["event_tail"]["100"]["es"] == pytest.approx(5e4)
    assert figures(results)["tail"]["100"]["var"] == pytest.approx(5e4)
    assert year["return_periods"]["400000"] == {
        "year": pytest.approx(1 / stats.poisson.sf(7, 3), rel=0.15),
        "event": None,
    }
    assert year["return_periods"]["50000"]["event"] == pytest.approx(1 / 3, rel=0.02)
    sums = [
        results.year_losses["loss"].mean(),
        results.event_losses["loss"].sum() / 40_000,
        objects(results)["risk"].sum(),
        total(results),
    ]
    assert sums == pytest.approx([year["mean"]] * 4)
    assert figures(results)["risk"]["deaths"] is None


def test_what_is_only_unknown_is_drawn_once_a_year(site):
    book(site, 50, value=1.0)
    years = site.run(BOOK, TOTAL, "rate_factor = { uniform = [0.5, 5] }\n[portfolio]\nyears = 40_000").year_losses
    assert years["claims"].var() == pytest.approx(3 * 2.75 + 9 * 4.5**2 / 12, rel=0.03)


def test_the_errors_of_a_tail_are_the_scatter_of_repeated_simulations():
    tails = pd.DataFrame(
        tail_figures(exceedances(each, 20_000), 100, 20_000)
        for each in np.random.default_rng(1).exponential(size=(200, 20_000))
    )
    assert tails[["var", "es"]].mean().tolist() == pytest.approx([math.log(100), math.log(100) + 1], rel=0.01)
    assert tails[["var", "es"]].std().tolist() == pytest.approx(
        tails[["var_error", "es_error"]].mean().tolist(), rel=0.15
    )


def test_only_exposed_buildings_are_struck_and_removing_some_leaves_the_others_as_they_were(site):
    site.houses(point(0, 0), point(90, 0), point(500, 0), value=[1e5, 3e5, 9e9], type=["house", "shed", "house"])
    site.layer("known.gpkg", [point(20, 0)])
    measure = '[measure.move]\nannual_cost = 1\nbuildings.leave_out = ["shed"]'
    results = site.run(
        '[buildings]\nfile = "buildings.gpkg"',
        TOTAL,
        'susceptibility = "known.gpkg"\n[portfolio]\nyears = 20_000',
        measure,
    )
    assert objects(results)["risk"].tolist() == pytest.approx([1.5e5, 4.5e5, 0], rel=0.03)
    assert total(results, "move") == pytest.approx(1.5e5, rel=0.03)


def mean_claims(size, value, deductible=0.0, cap=math.inf):
    """Of one building under hail of this size, by numerical integration: the loss, and the claims."""
    share, ratio = stats.gamma(0.25 * size, scale=0.045 * size), stats.genpareto(0.3, scale=0.002 * size)
    shares, ratios = (
        np.append(0, np.geomspace(1e-12, 1, 3000)),
        np.geomspace(max(deductible / value, 1e-9), min(1, (deductible + cap) / value), 3000),
    )
    return np.trapezoid(share.sf(shares), shares) * np.array(
        [value * np.trapezoid(ratio.sf(ratios), ratios), ratio.sf(deductible / value)]
    )


@settings(max_examples=8)
@given(st.integers(20, 120), st.sampled_from([0, 500, 20_000]), st.sampled_from([3000, 1e9]))
def test_a_storms_simulated_and_computed_means_are_the_integral(site, millimetres, deductible, cap):
    book(site, 400, 2, value=8e5)
    site.grid("hail.tif", [[millimetres] * 2] * 2, cell=1000)
    results = site.run(BOOK, STORM, f"[portfolio]\nruns = 4000\ndeductible = {deductible}\ncap = {cap}")
    expected = 400 * mean_claims(millimetres / 10, 8e5, deductible, cap)
    assert near(loss(results, "event_loss"), "mean", expected[0]) and near(
        loss(results, "event_loss"), "claims", expected[1]
    )
    assert results.catalogue[["loss", "claims"]].iloc[0].tolist() == pytest.approx(expected, rel=1e-3)
    assert total(results) is None


def test_a_storm_is_broken_down_and_what_it_cannot_assess_is_told(site):
    table = book(site, 600, 3, use=["home", "farm"] * 300, built=np.arange(1500, 2100))
    table.loc[:4, ["x", "y"]] = np.nan
    table.to_csv(site.folder / "buildings.csv", index=False)
    site.grid("hail.tif", [[25, 40]] * 3, cell=1000)
    site.layer("towns.gpkg", [box(0, 0, 1000, 3000), box(1000, 0, 2000, 3000)], name=["west", "east"])
    by = '[portfolio]\nby = ["use", { column = "built", breaks = [2000] }]\n'
    by += 'regions = { file = "towns.gpkg", field = "name" }'
    results = site.run(
        BOOK,
        STORM,
        by,
        "[outlook.strong]\nhazard.h.resists = 3\n[outlook.dear]\nportfolio.value_factor = 2",
        output="out",
    )
    mean, parts = loss(results, "event_loss")["mean"], results.breakdown.set_index(["variant", "by", "group"])
    assert parts.loc["baseline"].groupby("by")["loss"].sum().tolist() == pytest.approx([mean] * 3)
    assert loss(results, "event_loss", "strong")["mean"] == pytest.approx(
        parts.loc[("baseline", "region", "east"), "loss"]
    )
    assert loss(results, "event_loss", "dear")["mean"] == pytest.approx(2 * mean)
    assert math.isnan(parts.loc[("baseline", "region", "(outside)"), "loss"])
    beyond = ~(table["x"] < X + 2000)
    assert figures(results)["not_assessed"] == beyond.sum() and "Not assessed" in said(results, "warning")
    assert objects(results)["event_loss"].isna().tolist() == beyond.tolist()


def netcdf(file, values, prefix=""):
    """With rows from south to north, a time axis and a second variable, as such files come."""
    with netcdf_file(file, "w") as target:
        for name, places in (("time", [0]), ("y", [Y + 500, Y + 1500]), ("x", [X + 500, X + 1500])):
            target.createDimension(prefix + name, len(places))
            (axis := target.createVariable(prefix + name, "d", (prefix + name,)))[:] = places
            if not prefix:
                axis.standard_name, axis.units = f"projection_{name}_coordinate", "m"
        for name, unit in (("MZC", "mm"), ("BZC", "%")):
            (grid := target.createVariable(name, "f", tuple(prefix + each for each in ("time", "y", "x"))))[:] = values
            grid.units = unit


def odim(file, values):
    lon, lat = pyproj.Transformer.from_crs(2056, 4326, always_xy=True).transform(X, Y + 2000)
    with h5py.File(file, "w") as target:
        where = {"projdef": np.bytes_("EPSG:2056"), "UL_lon": lon, "UL_lat": lat, "xscale": 1000.0, "yscale": 1000.0}
        target.create_group("where").attrs.update(where)
        target["dataset1/data1/data"] = np.array(values, dtype=np.uint8)
        target.create_group("dataset1/data1/what").attrs.update(
            {"gain": 0.5, "offset": 10.0, "nodata": 255.0, "undetect": 0.0}
        )


def test_a_footprint_is_the_same_in_every_format(site):
    book(site, 300, 2)
    site.grid("hail.tif", [[30, 0], [45, 0]], cell=1000)
    netcdf(site.folder / "hail.nc", [[[45, 0], [30, 0]]])
    netcdf(site.folder / "bare.nc", [[[45, 0], [30, 0]]], "ch")
    site.grid("cm.tif", [[3, np.nan], [4.5, -9999]], cell=1000)
    site.grid("codes.tif", [[2, 0], [7, 0]], cell=1000)
    site.grid("step 1.tif", [[30, 0], [20, 0]], cell=1000)
    site.grid("step 2.tif", [[0, 0], [45, 0]], cell=1000)
    odim(site.folder / "hail.h5", [[40, 0], [70, 255]])
    others = (
        '"hail.nc", variable = "MZC"',
        '"bare.nc", variable = "MZC"',
        '"hail.h5", unit = "mm"',
        '"cm.tif", unit = "cm"',
        '"codes.tif", classes = { 2 = 3, 7 = 4.5 }',
        '"step *.tif", unit = "mm", one_event = true',
    )
    first = loss(site.run(BOOK, STORM), "event_loss")["mean"]
    assert [
        loss(site.run(BOOK, STORM.replace('"hail.tif", unit = "mm"', each)), "event_loss")["mean"] for each in others
    ] == pytest.approx([first] * len(others))


def test_the_years_of_a_catalogue_cost_the_sum_of_its_expected_events(site):
    book(site, 2500, 2)
    for number, sizes in enumerate(([[30, 0], [0, 0]], [[22.5, 51], [0, 33]], [[0, 0], [0, 0]])):
        site.grid(f"storm{number}.tif", sizes, cell=1000)
    results = site.run(
        BOOK, STORM.replace('"hail.tif"', '"storm*.tif", years = 6'), "[portfolio]\nyears = 8000\ndeductible = 800"
    )
    assert results.catalogue["event"].tolist() == ["storm0", "storm1", "storm2"]
    assert near(loss(results), "mean", results.catalogue["loss"] @ results.catalogue["rate"])


def test_a_distribution_that_is_not_drawn_is_told(site):
    book(site, 50)
    drawn = "rate_factor = { uniform = [1, 3] }\nloss_ratio = { shape = 0.1, scale = 0.1 }"
    results = site.run(BOOK, SINKHOLES, drawn, "[portfolio]\nyears = 200\ndeductible = { uniform = [100, 300] }")
    assert "no result: portfolio.deductible = 200." in said(results, "warning")


def test_aargaus_frequency_law():
    law = SizeLaw.of({1: 1, 5: 2, 20: 3, 100: 4})
    assert (law.decay, law.n0) == pytest.approx((1.52, 4.47), abs=0.005)
    assert SizeLaw.of({1: 1, 5: 2, 10: 2, 20: 3, 100: 4}) == law


def test_the_mean_annual_risk_is_the_sum_of_its_scenarios_in_each_zone(site):
    site.text(
        "buildings.csv",
        f"id,x,y,value,strong\na,{X + 5},{Y + 5},8e5,0\nb,{X + 6},{Y + 5},8e5,3\nc,{X + 50},{Y + 5},8e5,0",
    )
    site.layer("zones.gpkg", [box(0, 0, 10, 10)], zone=["plain"])
    zones = 'zones = { file = "zones.gpkg", field = "zone", sizes.plain = { 1 = 1, 5 = 2, 20 = 3, 100 = 4 } }'
    results = site.run(
        BOOK, hazard("hail_map"), zones, GAMMA, RATIO, 'resists = "strong"\n[portfolio]\ndeductible = 500'
    )
    sizes = math.log(4.472136) / 1.52018 + 0.1 * np.arange(47)
    parts = -np.diff(4.472136 * np.exp(-1.52018 * sizes), append=0) * [mean_claims(size, 8e5, 500)[0] for size in sizes]
    # The scenario of 2.985 cm stands for all hail up to 3.085 cm, most of which passes 3 cm.
    split = 4.472136 * -np.diff(np.exp(-1.52018 * np.array([3, sizes[21]])))[0] * mean_claims(sizes[20], 8e5, 500)[0]
    assert objects(results)["risk"].tolist() == pytest.approx(
        [parts.sum(), parts[sizes >= 3].sum() + split, math.nan], rel=1e-3, nan_ok=True
    )
    assert loss(results)["p90"] is None and "tail" not in figures(results)


def test_synthetic_storms_cost_what_their_hazard_map_says_on_any_number_of_threads(site):
    book(site, 3000, 20)
    rest = AARGAU, GAMMA, RATIO, "resists = 1\n[portfolio]\nyears = 1500"
    project = couloir.load(site.project(BOOK, hazard("storms"), "storms.count = 40_000", *rest))
    one, two = (loss(run_study(project, Effort(threads=threads)).results) for threads in (1, 2))
    assert one == two
    assert one["by_hazard"]["h"]["lambda"] == pytest.approx(1.52, abs=0.01)
    # The map's steps take each size at its lower end, and end at 1,000 years.
    assert one["mean"] == pytest.approx(1.08 * total(site.run(BOOK, hazard("hail_map"), *rest)), rel=0.1)


RAIN = (
    hazard("rainfall", "shallow_landslide")
    + 'lithology = { file = "rock.gpkg", field = "name", classes.lake = "none" }\n'
)


def slides(shape, scale):
    return stats.gamma(shape, scale=scale).sf(np.arange(1, 500)).sum()


@pytest.fixture
def hills(site):
    """Two houses 100 m apart in a cell of moraine, flysch and water."""
    site.houses(point(400, 500), point(500, 500), value=[1e9, 1e9])
    site.layer(
        "rock.gpkg",
        [box(0, 0, 500, 1000), box(500, 0, 800, 1000), box(800, 0, 1000, 1000)],
        name=["Moraine", "flysch", "lake"],
    )
    for millimetres in (140, 250):
        site.grid(f"{millimetres}.tif", [[millimetres]], cell=1000)
    return site


def test_landslide_claims_are_counts_times_the_dissolved_buffers(hills):
    buffers = point(400, 500).buffer(100).union(point(500, 500).buffer(100))
    wet, damp = (
        0.5 * slides(0.566, 4.653) + 0.3 * slides(0.29, 5.133),
        0.5 * slides(0.059, 3.632) + 0.3 * slides(0.144, 1.245),
    )
    start = '[buildings]\nfile = "buildings.gpkg"', RAIN
    storm = 'rainfall = { file = "250.tif", unit = "mm" }'
    event = loss(hills.run(*start, storm, "[portfolio]\nruns = 400_000"), "event_loss")
    assert (event["claims"], event["mean"]) == pytest.approx(
        (wet * buffers.area / 1e6, 7211 * wet * buffers.area / 1e6), rel=0.03
    )
    hills.layer("steep.gpkg", [box(400, 400, 500, 1000)])
    steep = loss(hills.run(*start, storm, 'susceptibility = "steep.gpkg"\n[portfolio]\nruns = 100_000'), "event_loss")
    assert steep["claims"] == pytest.approx(wet * buffers.intersection(box(400, 400, 500, 1000)).area / 6e4, rel=0.03)
    storms = 'rainfall = { 1 = { file = "140.tif", unit = "mm" }, 4 = { file = "250.tif", unit = "mm" } }'
    year = loss(hills.run(*start, storms, "[portfolio]\nyears = 600_000"))
    assert year["claims"] == pytest.approx((0.75 * damp + 0.25 * wet) * buffers.area / 1e6, rel=0.04)
    terms = "claim_cost.mean = { uniform = [1000, 3000] }\n[portfolio]\nyears = 100\ndeductible = 2000\n[uncertainty]"
    median = figures(hills.run(*start, storms, terms))["uncertainty"]["p50"]
    assert median == pytest.approx((0.75 * damp + 0.25 * wet) * buffers.area / 1e6 * 2000 / math.e, rel=0.02)


def test_kriging_removes_a_radars_bias_and_its_error_is_that_of_leaving_gauges_out():
    random = np.random.default_rng(1)
    points, radar = random.uniform(0, 5e4, (40, 2)), random.uniform(50, 200, 40)
    assert Blend.of(points, radar, 10 + 1.3 * radar)(points + 700, radar[::-1]) == pytest.approx(10 + 1.3 * radar[::-1])
    rain = 1.3 * radar + 30 * np.sin(points[:, 0] / 1e4) + random.normal(0, 2, 40)
    blend = Blend.of(points, radar, rain)
    left_out = [
        Blend.of(points[own], radar[own], rain[own])(points[~own], radar[~own])[0] for own in ~np.eye(40, dtype=bool)
    ]
    assert np.std(blend.errors) == pytest.approx(np.std(left_out - rain), rel=0.15)
    assert np.std(blend.errors) < 8


def test_fellas_buildings(tmp_path):
    write_example("debris", tmp_path)
    event = loss(couloir.run(tmp_path), "event_loss")
    assert [event[name] for name in ("mean", "p10", "p90")] == pytest.approx([2.785e6, 2.642e6, 2.927e6], rel=0.003)


def test_damage_by_resistance_and_its_range(site):
    site.text(
        "buildings.csv",
        "id,value,value_min,value_max,structure,floors,h\na,100,80,150,Holz,1,0.1\nb,100,80,150,masonry,3,0.8",
    )
    damage = 'deposit = { column = "h", unit = "m" }\ndamage = { law = "resistance", factor = 0.01 }'
    results = site.run(BOOK, hazard("deposits", "debris_flow"), damage)
    ratios = np.array([2 * 0.1**2 / 0.1, 1 - 2 * (1 - 0.8 / math.sqrt(0.9)) ** 2])
    assert objects(results)["event_loss"].tolist() == pytest.approx(100 * ratios)
    assert loss(results, "event_loss")["by_hazard"]["h"]["loss_range"][0] == pytest.approx(
        [80 * ratios.sum(), 150 * ratios.sum()]
    )
    assert "Check its unit" not in said(results, "warning")
    in_cm = site.run(BOOK, hazard("deposits", "debris_flow"), damage.replace('"m"', '"cm"'))
    assert "The highest deposit of 'h' is only 0.8 cm. Check its unit." in said(in_cm, "warning")


def test_the_flow_models_deposits_give_claims_and_a_dam_acts_on_them(site):
    path(site).houses(box(110, 262, 130, 282), value=[1e6])
    flow = (
        PATH.replace("avalanche", "debris_flow")
        .replace("voellmy", "deposits")
        .replace("spatial_probability = 1", 'damage.law = "empirical"')
    )
    dam = "[measure.dam]\nannual_cost = 1\nhazard.path.dams.a = "
    dam += f"{{ line = [[{X}, {Y + 310}], [{X + 240}, {Y + 310}]], height = 30, side_slope = 45 }}"
    results = site.run(
        flow.replace("1500", "300"),
        '[buildings]\nfile = "buildings.gpkg"\n[portfolio]\nyears = 400_000',
        dam,
        output="out",
    )
    heights = [100 * read_map(site, f"deposit_{years}")[53:58, 22:26].max() for years in (30, 300)]
    means = [debris.empirical_ratio(np.array(each), np.array(debris.ALL_BUILDINGS)).mean() for each in heights]
    assert near(loss(results), "mean", 1e6 * (means[0] * (1 / 30 - 1 / 300) + means[1] / 300))
    assert total(results, "dam") < 0.5 * total(results)


def test_claims_add_to_the_risk_of_other_hazards(site):
    site.houses(point(0, 0), value=[1e5], type=["house"], occupants=[2], presence=[0.5], t100=["high"])
    cliff = '[buildings]\nfile = "buildings.gpkg"\n[hazard.cliff]\nprocess = "rockfall"\n'
    cliff += 'spatial_probability = 1\nintensity.100.column = "t100"'
    both = site.run(cliff, TOTAL, output="out")
    assert total(both) == pytest.approx(total(site.run(cliff)) + loss(both)["mean"])
    assert figures(both)["risk"]["deaths"] == pytest.approx(0.0018)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((', unit = "mm"', ""), "Say what its values are"),
        (('"mm"', '"cm"'), "would be hail of 30 cm"),
        ((RATIO, ""), "say what a claim costs"),
        ((GAMMA, "resists = 30\n"), "is in cm"),
        ((GAMMA, "frequency_factor = 2\n"), "of a given event"),
        ((GAMMA, "spatial_probability = 1\n"), "no meaning for the model"),
        (('"hail"', '"rockfall"'), "is for the process hail"),
        (('"hail.tif"', '"hail*.tif"'), "add years"),
        (("0.25", "{ uniform = [0.4, 0.1] }"), "shape_per_cm: the numbers of uniform"),
        ((RATIO, RATIO + "[measure.m]\nannual_cost = 1\nhazard.h.resists = 3"), "write [outlook.m]"),
        ((RATIO, RATIO + '[portfolio]\nby = ["usage"]'), "no column 'usage'"),
    ],
)
def test_bad_input_is_refused(site, change, message):
    book(site, 20, 2)
    site.grid("hail.tif", [[30, 45], [0, 0]], cell=1000)
    site.grid("hail2.tif", [[30, 45], [0, 0]], cell=1000)
    assert message in site.refusal(BOOK, STORM.replace(*change))


def test_a_catalogues_rates_take_the_mean_of_an_uncertain_factor(site):
    book(site, 20, 2)
    site.grid("hail.tif", [[30, 45], [0, 0]], cell=1000)
    storms = STORM.replace('"hail.tif"', '"hail.tif", years = 10') + "frequency_factor = { triangular = [1, 1, 4] }"
    assert site.run(BOOK, storms, "[portfolio]\nyears = 200").catalogue["rate"].item() == pytest.approx(0.2, rel=0.005)


def test_centimetres_that_are_read_as_millimetres_are_doubted(site):
    book(site, 20, 2)
    site.grid("hail.tif", [[3, 7], [0, 0]], cell=1000)
    assert "is only 0.7 cm. Check its unit." in said(site.run(BOOK, STORM), "warning")


def test_a_breakdown_tells_what_is_not_assessed_and_is_never_dropped(site):
    table = book(site, 40, 2, region=["a", "b"] * 20)
    site.grid("hail.tif", [[30, 45]], cell=1000)
    beyond = (table["y"] > Y + 1000).groupby(table["region"]).sum()
    assert site.run(BOOK, STORM, '[portfolio]\nby = ["region"]').breakdown["not_assessed"].tolist() == beyond.tolist()
    for keys in ('by = ["region", "region"]', 'by = ["region"]\nregions = { file = "a.gpkg", field = "name" }'):
        assert "'region'" in site.refusal(BOOK, STORM, "[portfolio]", keys)


def test_groups_are_english_in_the_table_and_translated_in_the_workbook(site):
    book(site, 3, 1, age=[1, 2, None])
    site.grid("hail.tif", [[30]], cell=1000)
    terms = '[portfolio]\nruns = 20\nby = [{ column = "age", breaks = [1.5] }]'
    site.run('language = "fr"', BOOK, STORM, terms, output="out")
    assert pd.read_csv(site.folder / "out/tables/breakdown.csv")["group"].tolist() == [
        "under 1.5",
        "from 1.5",
        "(empty)",
    ]
    cells = {
        cell for sheet in pd.read_excel(site.folder / "out/results.xlsx", None).values() for cell in sheet.values.flat
    }
    assert {"moins de 1,5", "(vide)"} <= cells


def test_a_measures_rate_is_for_its_own_buildings_and_falls_with_those_that_another_removes(site):
    book(site, 4, value=1.0, type=["house", "shed"] * 2)
    rate, fewer = "hazard.h.rate.per_year = 1.5", 'buildings.leave_out = ["shed"]'
    patches = f"[measure.a]\nannual_cost = 1\n{rate}\n[measure.b]\nannual_cost = 1\n{fewer}"
    both = f"[outlook.c]\nhazard.h.rate.per_year = 2\n{fewer}"
    results = site.run(BOOK, TOTAL, "[portfolio]\nyears = 20_000", patches, both)
    means = [loss(results, variant=each)["mean"] for each in ("a", "b", "c")]
    assert [*means, total(results, "a+b")] == pytest.approx([1.5, 1.5, 2, 0.75], rel=0.03)


def test_a_patch_that_drops_a_parameter_of_a_law_is_told(site):
    book(site, 4, value=1.0)
    start = BOOK, TOTAL, "[portfolio]\nyears = 100\n[outlook.o]\nhazard.h.rate.per_year = 1"
    told = said(site.run(*start, "hazard.h.loss_ratio = { shape = 0, scale = 0.2 }"), "warning")
    assert "outlook.o.hazard.h.loss_ratio replaces the project's table as a whole" in told and "its total_loss." in told
    assert "as a whole" not in said(site.run(*start, "hazard.h.loss_ratio = { shape = 0, scale = 1, total_loss = 0 }"))


def test_a_benefit_that_is_lost_in_the_sampling_is_told_beside_a_hail_map_too(site):
    book(site, 4, value=1.0)
    hail = hazard("hail_map").replace(".h]", ".hail]") + AARGAU + GAMMA + RATIO
    measure = "[measure.m]\nannual_cost = 1\nhazard.h.frequency_factor = 0.99"
    results = site.run(BOOK, TOTAL, hail, "[portfolio]\nyears = 200\nruns = 20", measure)
    assert "'m' changes in the claims has a sampling error of over 10 %" in said(results, "warning")


def test_maps_whose_rarer_scenario_is_weaker_are_doubted(hills):
    start = '[buildings]\nfile = "buildings.gpkg"\n[portfolio]\nyears = 100'
    maps = '{{ 10 = {{ file = "{0}.tif", unit = "{2}" }}, 100 = {{ file = "{1}.tif", unit = "{2}" }} }}'
    debris_flow = hazard("deposits", "debris_flow") + 'damage.law = "empirical"\ndeposit = '
    for model, unit in ((RAIN + "rainfall = ", "mm"), (debris_flow, "cm")):
        swapped, right = (said(hills.run(start, model + maps.format(*each, unit))) for each in ((250, 140), (140, 250)))
        assert "the 100-year scenario is weaker than the 10-year one at 2 buildings" in swapped
        assert "weaker" not in right


def test_a_cell_with_no_susceptible_ground_keeps_its_landslides_and_is_told(hills):
    hills.layer("here.gpkg", [box(0, 0, 100, 100)])
    hills.layer("there.gpkg", [box(1200, 0, 1300, 100)])
    start = '[buildings]\nfile = "buildings.gpkg"', RAIN, 'rainfall = { file = "250.tif", unit = "mm" }'
    here, there = (hills.run(*start, f'susceptibility = "{name}.gpkg"') for name in ("here", "there"))
    assert loss(here, "event_loss")["mean"] == 0 and "no susceptible ground" not in said(here)
    assert loss(there, "event_loss")["mean"] == loss(hills.run(*start), "event_loss")["mean"] > 0
    assert "there.gpkg shows no susceptible ground in cells near buildings (1 km² in all)" in said(there, "warning")


def test_a_distribution_in_a_patch_explains_none_of_todays_risk(site):
    book(site, 4, value=1e4)
    terms = "[portfolio]\nyears = 100\ncap = { uniform = [0, 1e4] }\n[uncertainty]\nreruns = 20\nsamples = 200"
    patches = (f"[outlook.{name}]\nportfolio.value_factor = {{ uniform = [0.4, 0.6] }}" for name in "abc")
    shares = site.run(BOOK, TOTAL, terms, *patches).sensitivity.set_index("input")["share_of_variance"]
    assert shares.pop("portfolio.cap") > 0.8 and shares.tolist() == [0, 0, 0]
