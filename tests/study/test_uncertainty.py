"""The Monte Carlo, against closed forms and against the plain calculation of single draws."""

import math
import re

import numpy as np
import pytest
from portfolios import AARGAU, BOOK, RATIO, book, hazard, loss, near
from scipy import stats
from sites import BUILDINGS, CLIFF, ROADS, box, figures, line, objects, said, total
from slopes import BLOCK, slope

import couloir
from couloir.report.sureness import how_sure
from couloir.study.effort import Effort
from couloir.study.runner import run_study
from couloir.study.uncertainty import monte_carlo
from couloir.vulnerability.laws import default_range

DRAW = "[uncertainty]\n"
ONE = CLIFF + 'intensity.100 = "high.gpkg"\n'
NO_LIVES = "[risk]\nvalue_of_life = 0\n"


@pytest.fixture
def house(site):
    site.houses(box(10, 10, 20, 20))
    for name in ("low", "medium", "high"):
        site.layer(f"{name}.gpkg", [box(0, 0, 100, 100)], intensity=[name])
    return site


def sure(results, variant="baseline"):
    return figures(results, variant)["uncertainty"]


def study_of(site, *parts, **effort):
    return run_study(couloir.load(site.project(*parts)), Effort(**effort))


def test_the_default_ranges_are_the_published_ones():
    low, medium, high = 0.1, 0.3, 0.4
    assert np.array(default_range(low, medium, high)) == pytest.approx(
        np.array(
            [
                (0, 0.05, 0.2),
                (0, 0.1, 0.3),
                (0.05, 0.2, 0.35),
                (0.1, 0.3, 0.4),
                (0.2, 0.35, 0.7),
                (0.3, 0.4, 0.8),
                (0.35, 0.7, 1),
            ]
        )
    )
    assert default_range(math.nan, 0.5, 0.9)[3::2] == [(0.5, 0.5, 0.9), (0.5, 0.9, 1)]


def test_intensities_between_the_classes_take_the_shares_between(site):
    words = ["very low", "low-medium", "Medium to high", "very high"]
    site.houses(*(box(20 * n, 0, 20 * n + 9, 9) for n in range(4)), t100=words)
    site.layer("zones.gpkg", [box(20 * n, 0, 20 * n + 9, 9) for n in range(4)], intensity=words)
    for source in ('{ column = "t100" }', '"zones.gpkg"'):
        results = site.run(BUILDINGS, CLIFF, f"intensity.100 = {source}")
        assert objects(results)["property"].tolist() == pytest.approx([0.015e6, 0.165e6, 0.45e6, 0.8e6])
        assert "between or beyond" in said(results, "warning")


def test_the_defaults_give_the_mean_of_their_closed_form(house):
    results = house.run(BUILDINGS, ONE, NO_LIVES, DRAW, "lowest_return_period = 25")
    spread = math.log(4)
    often = (2 * math.cosh(spread) - 2) / spread**2  # the mean of k to the power of a triangular number
    assert total(results) == pytest.approx(0.6e6)
    assert sure(results)["mean"] == pytest.approx(1e6 * often * (0.3 + 0.6 + 1) / 3, rel=0.005)
    assert sure(results)["deaths"]["mean"] == pytest.approx(0.01 * often * (0.003 + 0.18 + 0.36) / 3, rel=0.01)
    assert results.sensitivity["input"].tolist()[0] == "return periods of cliff"


def test_own_distributions_replace_the_defaults_unless_both_are_asked_for(house):
    own = BUILDINGS, ONE.replace("= 1\n", "= { uniform = [0.2, 0.6] }\n"), NO_LIVES, DRAW
    results = house.run(*own)
    assert [sure(results)[key] / 0.6e6 for key in ("p05", "p50", "p95")] == pytest.approx([0.22, 0.4, 0.58], rel=1e-3)
    assert results.sensitivity["share_of_variance"].tolist() == pytest.approx([1], abs=0.005)
    assert "add defaults = true" in said(results)
    assert "how often events come" in results.summary["uncertainty"]["fixed"]
    assert len(house.run(*own, "defaults = true").sensitivity) == 4


def test_the_chances_and_the_value_of_information_are_their_integrals(house):
    cliff = ONE.replace("= 1\n", "= { uniform = [0, 1] }\n")
    net = '[measure.net]\nannual_cost = 150e3\nhazard.cliff.intensity.100 = "none"\n'
    wall = '[measure.wall]\nannual_cost = 30e3\nexcludes = ["net"]\nhazard.cliff.intensity.100 = "medium.gpkg"\n'
    results = house.run(BUILDINGS, cliff, net, wall, NO_LIVES, "[decision]\nindividual_limit = 5.4e-4", DRAW)
    # With u uniform: nothing costs 600 u, the wall 30 + 300 u, and the net 150 thousand.
    assert [sure(results, name)["p_best"] for name in ("baseline", "wall", "net")] == pytest.approx(
        [0.1, 0.3, 0.6], abs=1e-3
    )
    assert [sure(results, name)["p_worthwhile"] for name in ("wall", "net")] == pytest.approx([0.9, 0.75], abs=1e-3)
    assert sure(results, "net")["benefit_cost_ratio"]["p95"] == pytest.approx(0.95 * 4, rel=1e-3)
    worth = 150e3 - (0.1 * 30e3 + 0.3 * 105e3 + 0.6 * 150e3)
    assert results.summary["uncertainty"]["value_of_information"] == pytest.approx(worth, rel=1e-3)
    assert results.sensitivity["value_of_information"][0] == pytest.approx(worth, rel=0.01)
    assert objects(results)["p_over_limit"]["h0"] == sure(results)["p_over_limit"] == pytest.approx(0.7, abs=1e-3)
    assert objects(results, "net")["p_over_limit"]["h0"] == 0


def test_costs_are_drawn_and_a_variant_over_the_budget_is_never_the_best(house):
    terms = 'life = 10\noperation = 0\nmaintenance = 0\nhazard.cliff.intensity.100 = "none"\n'
    net = "[measure.net]\ninvestment = { uniform = [2e6, 10e6] }\n" + terms
    parts = BUILDINGS, ONE, net, NO_LIVES, DRAW, "[decision]\ninterest = 0"
    assert sure(house.run(*parts), "net")["p_worthwhile"] == pytest.approx(0.5, abs=1e-3)
    assert sure(house.run(*parts, "budget = 1e6"), "net")["p_best"] == 0


@pytest.fixture
def village(site):
    site.houses(*(box(40 * n, 10, 40 * n + 9, 20) for n in range(5)), type=["house"] * 3 + ["garage"] * 2)
    site.roads(line((0, 50), (130, 50)), line((130, 50), (200, 50)))
    site.layer(
        "rest.gpkg", [box(20, 60, 120, 80)], id=["f"], type=["house"], value=[500], occupants=[3], presence=[0.5]
    )
    for years, (high, medium) in {10: (20, 50), 30: (50, 100), 300: (100, 150)}.items():
        zones = [box(-5, 0, end, 100) for end in (high, medium, medium + 40)]
        site.layer(f"t{years}.gpkg", zones, intensity=["high", "medium", "low"])
    return site


VILLAGE = """
[buildings]
file = "buildings.gpkg"
defaults = { value = { lognormal = [8e5, 2e5] }, occupants = 2, presence = { triangular = [0, 0, 1] } }
[facilities]
file = "rest.gpkg"
[roads]
file = "roads.gpkg"
[roads.defaults]
traffic = { uniform = [1000, 4000] }
speed = { triangular = [50, 80, 100] }
lanes = 2
value = 1000
jam_hours = 0
closure_cost = 1e4
collision_probability = 0
[hazard.cliff]
process = "rockfall"
spatial_probability = { 10 = { uniform = [0.01, 0.1] }, 30 = 0.1, 300 = { uniform = [0.1, 0.5] } }
onset_return_period = { uniform = [2, 8] }
intensity = { 10 = "t10.gpkg", 30 = "t30.gpkg", 300 = "t300.gpkg" }
[measure.net]
annual_cost = 1e4
hazard.cliff.intensity = { 10 = "none", 30 = "t10.gpkg" }
[measure.walls]
annual_cost = 1e3
vulnerability.rockfall.house.lethality = [0, 0.001, { uniform = [0.02, 0.1] }]
"""


def plain_draw(text, sample, row):
    """The project file with the numbers of one draw written out."""
    laws = {each.law(): each.values[row] for each in sample.varied.values() if not each.origin}

    def number(match):
        law = f"{match[1]} ({'; '.join(f'{float(each):,.10g}' for each in match[2].split(','))})"
        return repr(float(laws[law]))

    return re.sub(r"\{ (uniform|triangular|lognormal) = \[([^]]*)\] \}", number, text)


def with_defaults(text, sample, row):
    periods = np.sort([years * sample.stretch("cliff", f"{years} years")[row] for years in (10, 30, 300)])
    factors = ", ".join(f"{name} = {name / years}" for name, years in zip((10, 30, 300), periods, strict=True))
    tables = {}
    for grade, values in sample._grades.items():
        own = grade.use.tables[0].source == "the project"
        table = tables.setdefault((own, grade.use.type, grade.use.quantity), [0, 0, 0])
        table[grade.grade // 2] = float(np.broadcast_to(values, sample.count)[row])
    text = text.replace("onset_", f"frequency_factor = {{ {factors} }}\nonset_").partition("vulnerability.")[0]
    for (own, kind, quantity), shares in sorted(tables.items(), reverse=True):
        text += "\n" + "[vulnerability.rockfall]\n" * (not own and "[vulnerability" not in text)
        text += f"{'vulnerability.rockfall.' * own}{kind}.{quantity} = {shares}"
    return text


@pytest.mark.parametrize("rule", ["step", "linear", "power"])
def test_each_draw_is_the_plain_result_of_a_project_with_its_numbers(village, rule):
    risk = f'[risk]\nintegration = "{rule}"\n'
    spread = study_of(village, risk, VILLAGE, DRAW, "samples = 500\nreturn_period_factor = 4\ncorrelation = 0.3").spread
    assert not spread.sample.reruns
    for row in (17, 301, spread.risk[()].argmax()):
        plain = village.run(risk, with_defaults(plain_draw(VILLAGE, spread.sample, row), spread.sample, row))
        for variant, drawn in spread.risk.items():
            assert drawn[row] == pytest.approx(total(plain, "+".join(variant) or "baseline"), rel=1e-3)


def test_reruns_agree_with_reweighting(village, monkeypatch):
    parts = VILLAGE, DRAW, "samples = 2000\nreruns = 60\ndefaults = true"
    quick = village.run(*parts)
    monkeypatch.setattr(monte_carlo, "WORST_MISFIT", -1)
    slow = village.run(*parts)
    assert (quick.summary["uncertainty"]["reruns"], slow.summary["uncertainty"]["reruns"]) == (None, 60)
    assert sure(slow, "net")["mean"] == pytest.approx(sure(quick, "net")["mean"], rel=0.1)
    for table in ("objects", "routes"):
        chances = [getattr(each, table)["p_over_limit"].to_numpy() for each in (slow, quick)]
        assert chances[0] == pytest.approx(chances[1], abs=0.12, nan_ok=True)


def test_numbers_that_do_not_just_scale_each_other_are_rerun(house):
    house.grid("energy.tif", np.full((10, 10), 100))
    curve = "damage.points = [[{ uniform = [10, 150] }, { uniform = [0, 0.5] }], [200, { uniform = [0.5, 1] }]]"
    parts = (
        BUILDINGS,
        CLIFF,
        'intensity.100 = { file = "energy.tif", unit = "kJ" }\n[vulnerability.rockfall.house]',
        curve,
    )
    spread = study_of(house, *parts, NO_LIVES, DRAW, "reruns = 20").spread
    at, first, second = (each.values for each in spread.sample.varied.values())
    expected = [1e6 * np.interp(100, [0, x, 200], [0, a, b]) for x, a, b in zip(at, first, second, strict=True)]
    assert spread.sample.reruns == 20 and spread.risk[()] == pytest.approx(expected)


def test_of_two_measures_the_better_holds_in_each_draw(house):
    one = "[measure.a]\nannual_cost = 1\nhazard.cliff.spatial_probability = { uniform = [0, 0.8] }\n"
    other = "[measure.b]\nannual_cost = 1\nhazard.cliff.spatial_probability = 0.5\n"
    risk = study_of(house, BUILDINGS, ONE, one, other, DRAW, "reruns = 20").spread.risk
    assert risk["a", "b"] == pytest.approx(np.minimum(risk["a",], risk["b",]), rel=0.01)


@pytest.fixture
def simulations(monkeypatch):
    from couloir.hazard.rockfall import simulation

    calls, simulate = [], simulation.simulate
    monkeypatch.setattr(simulation, "simulate", lambda *given: calls.append(1) or simulate(*given))
    return calls


def test_a_drawn_rate_reweights_the_blocks_that_were_simulated(site, simulations):
    slope(site).houses(box(5, 288, 395, 292))
    site.roads(line((5, 300), (395, 300)))
    results = site.run(BLOCK.replace("0.5", "{ uniform = [0.1, 0.9] }"), BUILDINGS, ROADS, DRAW)
    assert sure(results)["p95"] == pytest.approx(total(results) * 0.86 / 0.5, rel=1e-3)
    assert len(simulations) == 1


def test_a_drawn_density_simulates_again_and_says_so_first(site, simulations):
    slope(site).houses(box(5, 288, 395, 292))
    cliff = (
        BLOCK.replace("2600", "{ uniform = [600, 2600] }").replace("2000", "200").replace("volume = 1", "volume = 0.3")
    )
    told = []
    study = study_of(
        site, cliff, BUILDINGS, DRAW, "reruns = 20", tell=lambda text: told.append((len(simulations), text))
    )
    assert len(simulations) == 21 and told[0][0] == 2 and "simulate cliff 20 times, which will take" in told[0][1]
    density = study.spread.sample.varied["hazard.cliff.density"].values
    for row in (density.argmin(), density.argmax()):
        plain = site.run(plain_draw(cliff, study.spread.sample, row), BUILDINGS)
        assert study.spread.risk[()][row] == pytest.approx(total(plain))
    assert np.ptp(study.spread.risk[()]) > 0


def test_the_mean_of_sinkholes_follows_their_rate_and_their_deductible(site):
    book(site, 50, value=1e5)
    holes = hazard("inventory", "sinkhole") + "rate.per_year = 3\nloss_ratio = { shape = 0, scale = 0.05 }\n"
    results = site.run(BOOK, holes, "rate_factor = { uniform = [1, 3] }\n[portfolio]\nyears = 100", DRAW)
    assert sure(results)["p95"] == pytest.approx(2.9 * 3 * 5000, rel=1e-3)
    assert sure(results)["deaths"] is sure(results)["p_over_limit"] is None
    results = site.run(
        BOOK, holes, "[portfolio]\nyears = 100\ndeductible = { uniform = [0, 5000] }", DRAW, "reruns = 40"
    )
    assert sure(results)["mean"] == pytest.approx(3 * 5000 * (1 - math.exp(-1)), rel=0.005)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        (hazard("hail_map"), AARGAU + RATIO),
        (hazard("storms"), AARGAU + RATIO + "storms.count = 4000"),
        (hazard("footprints"), RATIO + 'footprint = { file = "hail.tif", unit = "mm", years = 2 }\nresists = 2.5'),
        (
            hazard("deposits", "debris_flow"),
            'damage.law = "empirical"\ndeposit.10 = { file = "hail.tif", unit = "cm" }',
        ),
    ],
)
def test_the_draws_of_a_portfolio_average_to_its_simulated_mean(site, model, keys):
    book(site, 200, 2)
    site.grid("hail.tif", [[30, 20], [45, 0]], cell=1000)
    terms = "[portfolio]\nyears = 4000\ndeductible = 900\ncap = 5e4"
    results = site.run(BOOK, model, keys, terms, DRAW, "samples = 1000\nreturn_period_factor = 1.0001")
    assert near(loss(results), "mean", sure(results)["mean"])


def test_the_seed_alone_decides_the_draws(village):
    path = village.project(VILLAGE, DRAW, "samples = 200")
    first, again, other = (sure(couloir.run(path, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_draws_of_return_periods_are_triangular_in_their_logarithm(house):
    sample = study_of(house, BUILDINGS, ONE, DRAW).spread.sample
    logs = np.log(sample.stretch("cliff", "100 years")) / math.log(2.5)
    assert stats.kstest(logs, stats.triang(0.5, -1, 2).cdf).pvalue > 0.05


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("presence_factor = { uniform = [0.5, 0.2] }", "hazard.cliff.presence_factor: the numbers of uniform"),
        ("presence_factor = { triangular = [0, 0.5, 1.2] }", "presence_factor: its distribution reaches 1.2"),
        ("presence_factor = { normal = [0.5, 0.1], min = 0 }", "presence_factor: its distribution has no max"),
        (DRAW + "samples = 10_000_000", "uncertainty.samples"),
        (DRAW + "samples = { uniform = [100, 200] }", "uncertainty.samples"),
        (DRAW + "correlation = { uniform = [0, 1] }", "uncertainty.correlation"),
        (DRAW + "defaults = false", "nothing is uncertain"),
        (DRAW + "defaults = false\ncorrelation = 0.5", "turns off"),
        (DRAW + "lowest_return_period = 200", "first scenario of 'cliff'"),
        (DRAW + "lowest_return_period = 20\nreturn_period_factor = 2", "give either"),
        (DRAW + "return_period_factor = 0.5", "a factor from 1"),
        (DRAW + "return_period_factor.clif = 2", "Did you mean 'cliff'"),
    ],
)
def test_impossible_input_is_refused_by_its_key(house, extra, message):
    assert message in house.refusal(BUILDINGS, ONE, extra)


def test_the_report_says_how_sure_it_is(village):
    village.run(VILLAGE, "[outlook.growth]\nroads.defaults.traffic = 9000", DRAW, "samples = 300", output="out")
    page = (village.folder / "out/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("How sure: in 9 draws of 10", "Which input matters", "growth (outlook)"))
    assert (village.folder / "out/tables/sensitivity.csv").is_file()


def test_hail_just_under_the_resistance_does_no_damage_in_the_draws(site):
    book(site, 20, 2)
    site.grid("hail.tif", [[29.6, 29.6], [29.6, 29.6]], cell=1000)
    storms = hazard("footprints") + RATIO + 'footprint = { file = "hail.tif", unit = "mm", years = 2 }'
    roofs = "[measure.roofs]\nannual_cost = 1\nhazard.h.resists = 3\n[portfolio]\nyears = 200"
    results = site.run(BOOK, storms, roofs, DRAW, "samples = 100")
    assert total(results, "roofs") == sure(results, "roofs")["mean"] == 0
    assert sure(results, "roofs")["p_worthwhile"] == 1
    # What the project does not give is not said to come from it, and what is not drawn is told.
    assert set(results.sensitivity["source"]) == {"default"}
    assert "what a claim costs, for h" in results.summary["uncertainty"]["fixed"]


def test_a_distribution_in_a_measure_does_not_make_todays_risk_seem_sure(house):
    net = "[measure.net]\nannual_cost = 1\nhazard.cliff.frequency_factor = { uniform = [0.1, 0.9] }"
    study = study_of(house, BUILDINGS, ONE, net, DRAW, "samples = 100")
    assert "how often events come" in study.results.summary["uncertainty"]["fixed"]
    assert how_sure(study).startswith("How sure: no draw changes today's risk, so its range is unknown.")


def test_what_is_drawn_for_one_hazard_is_still_fixed_for_another(house):
    doubted = ONE.replace("cliff", "slope") + "\nfrequency_factor = { uniform = [1, 2] }"
    results = house.run(BUILDINGS, ONE, doubted, DRAW, "samples = 100")
    assert "how often events come, for cliff" in results.summary["uncertainty"]["fixed"]


def test_a_loss_that_only_a_few_draws_have_is_not_lost(house):
    house.roads(line((0, 50), (100, 50)))
    gully = '[hazard.gully]\nprocess = "avalanche"\nspatial_probability = 0.5\nintensity.10 = "low.gpkg"\n'
    gully += "debris_height = { uniform = [0.055, 0.155] }"
    spread = study_of(house, "seed = 5", ROADS, gully, DRAW, "reruns = 20").spread
    (height,) = (each.values for each in spread.sample.varied.values())
    deaths = spread.drawn[()].deaths
    assert deaths - deaths.min() == pytest.approx((height > 0.15) * 0.1 * 0.15 * 1.76 * 0.0066)
    assert np.mean(height > 0.15) == pytest.approx(0.05)
