"""Polygons of one scenario, and the layers that authorities publish."""

import pytest
from sites import BUILDINGS, CLIFF, box, classes, figures, objects, point, said, total

LAYER = CLIFF + 'maps = { file = "maps.gpkg" }'
ZONE = box(0, 0, 100, 100)
STEP = {30: 1 / 30 - 1 / 100, 100: 1 / 100 - 1 / 300, 300: 1 / 300}


@pytest.fixture(autouse=True)
def house(site):
    site.houses(box(10, 10, 20, 20))


def lost(results):
    """The share of the house that is lost a year."""
    return figures(results)["risk"]["property"] / 1e8


def test_a_footprint_takes_the_highest_class_that_it_overlaps_and_not_one_that_it_touches(site):
    site.houses(box(10, 10, 20, 20), box(45, 10, 50.01, 20), box(40, 30, 50, 40), box(100, 0, 110, 10), point(60, 60))
    site.layer("z.gpkg", [ZONE, ZONE, box(50, 0, 100, 100)], intensity=["low", "faible", "stark"])
    results = site.run(BUILDINGS, CLIFF + 'intensity = { 100 = "z.gpkg" }')
    assert classes(results) == ["low", "high", "low", "none", "high"]
    assert figures(results)["danger_area"] == {"red": 5000, "blue": 5000, "yellow": 0, "residual": 0}


def test_codes_in_polygons_need_a_mapping(site):
    site.layer("z.gpkg", [ZONE], code=[3])
    assert 'field = "…"' in site.refusal(BUILDINGS, CLIFF + 'intensity = { 100 = "z.gpkg" }')
    spec = CLIFF + 'intensity.100 = { file = "z.gpkg", field = "code"'
    assert "classes = {" in site.refusal(BUILDINGS, spec + " }")
    assert classes(site.run(BUILDINGS, spec + ', classes = { 3 = "none" } }')) == ["none"]
    assert classes(site.run(BUILDINGS, spec + ', unit = "kJ" }')) == ["low"]


@pytest.mark.parametrize("name", ["maps.gpkg", "maps.shp"])
@pytest.mark.parametrize(
    ("columns", "words", "process"),
    [
        (
            "intensity_class return_period_in_years process_source subproc_intensity_by_source",
            "no_impact low mean high",
            "r_rock_fall",
        ),
        (
            "Intensitaetsklasse Jaehrlichkeit ProzQuelle Teilprozess",
            "keine_Einwirkung schwach mittel stark",
            "Steinschlag",
        ),
        (
            "Intensitaet_Sturz Wiederkehrperiode_Sturz Prozessquelle_Sturz Prozessart_Sturz",
            "keine schwach mittel stark",
            "Stein_Blockschlag",
        ),
        (
            "classe_intensites recurrence source_processus processus_partiel",
            "aucune_atteinte faible moyenne forte",
            "r_rock_fall",
        ),
        (
            "classe_intensita periodo_ritorno fonte_processo processo_parziale",
            "nessun_impatto debole medio forte",
            "r_rock_fall",
        ),
    ],
)
def test_published_layers_need_no_configuration_and_their_sources_add_up(site, columns, words, process, name):
    periods = ["von_0_bis_30_Jahre", "30", "von_30_bis_100_Jahre", "300", "100-300"]
    values = [*words.split(), words.split()[1]], periods, list("AAAAB"), [process] * 5
    site.layer(name, [ZONE] * 5, **dict(zip(columns.split(), values, strict=True)))
    results = site.run(BUILDINGS, LAYER.replace("maps.gpkg", name))
    assert lost(results) == pytest.approx(STEP[30] * 0.03 + STEP[100] * 0.3 + STEP[300] * (0.6 + 0.03))
    assert set(results.risk["source"]) == {"A", "B"}


def test_a_source_has_the_scenarios_of_the_whole_layer(site):
    site.layer(
        "maps.gpkg", [ZONE, box(200, 0, 210, 10)], intensity=["high"] * 2, recurrence=[30, 100], source=["A", "B"]
    )
    results = site.run(BUILDINGS, LAYER)
    assert lost(results) == pytest.approx(STEP[30] * 0.6)
    assert "100-year scenario is weaker than the 30-year one at 1 building (h0)" in said(results, "warning")


def test_extreme_scenarios_are_residual_and_carry_no_risk(site):
    site.houses(point(5, 5), point(150, 5), point(250, 5))
    site.layer(
        "maps.gpkg",
        [ZONE, box(0, 0, 200, 100), box(200, 0, 300, 100)],
        intensity_class=["low", "high", "existing_impact"],
        return_period_in_years=[300, 1000, None],
        extreme_scenario=[False, True, False],
    )
    results = site.run(BUILDINGS, LAYER)
    assert [figures(results)["by_integration"][rule] for rule in ("step", "linear")] == [
        pytest.approx(total(results))
    ] * 2
    assert lost(results) == pytest.approx(0.03 / 300)
    assert figures(results)["danger_area"] == {"red": 0, "blue": 0, "yellow": 10_000, "residual": 20_000}
    assert list(objects(results)["danger"]) == ["yellow", "residual", "residual"]


@pytest.mark.parametrize(
    ("levels", "shares", "described", "expected"),
    [
        (["high"], [0.25], [""], 0.25 * 0.6),
        (["high", "low"], [0.25, 0.75], ["", ""], 0.25 * 0.6 + 0.75 * 0.03),
        (["high", "low"], [0.25, None], ["", ""], 0.25 * 0.6 + 0.75 * 0.03),
        (["low", "high"], [0.25, 1], ["", ""], 0.6),
        (["high", "low"], [0.5, 0.5], ["blocked", "blocked"], 0.5 * 0.6),
        (["high", "low"], [0.5, 0.5], ["blocked", "free"], 0.5 * 0.6 + 0.5 * 0.03),
        (["high", "low"], [0.5, 0.5], ["", ""], 0.5 * 0.6 + 0.5 * 0.03),
    ],
)
def test_subscenarios_are_weighted_by_their_probability(site, levels, shares, described, expected):
    columns = {"subscenario_probability": shares, "scenario_description": described}
    site.layer("maps.gpkg", [ZONE] * len(levels), intensity=levels, recurrence=[100] * len(levels), **columns)
    assert lost(site.run(BUILDINGS, LAYER)) == pytest.approx(expected / 100)


def test_polygons_that_no_hazard_takes_are_reported(site):
    processes = ["r_rock_fall", "r_rock_fall", "r_ice_fall"]
    site.layer(
        "maps.gpkg", [ZONE] * 3, intensity=["high"] * 3, recurrence=[100] * 3, Teilprozess=processes, source=list("ABC")
    )
    assert "1 polygon of ice_fall, which no hazard" in said(site.run(BUILDINGS, LAYER), "warning")
    results = site.run(BUILDINGS, LAYER.replace(" }", ', sources = ["A"] }'))
    assert classes(results) == ["high"]
    assert "2 polygons of ice_fall, source B" in said(results, "warning")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"recurrence": ["often"]}, "'often'"),
        ({"recurrence": [None]}, "return period"),
        ({"recurrence": [0.03]}, "looks like a frequency"),
        ({"recurrence": ["1/30"]}, "'1/30'"),
        ({"recurrence": [30], "Teilprozess": ["Meteorit"]}, "processes = {"),
        ({"recurrence": [30], "Teilprozess": ["w_flooding"]}, "holds no rockfall, only flood"),
        ({"recurrence": [30], "subscenario_probability": [30]}, "0.3"),
    ],
)
def test_a_layer_that_cannot_be_understood_is_refused(site, columns, expected):
    site.layer("maps.gpkg", [ZONE], intensity=["high"], **columns)
    assert expected in site.refusal(BUILDINGS, LAYER)


def test_a_layer_of_all_return_periods_is_not_taken_for_one(site):
    site.layer("maps.gpkg", [ZONE] * 2, intensity=["low", "high"], recurrence=[30, 300])
    assert "several return periods" in site.refusal(BUILDINGS, CLIFF + 'intensity = { 30 = "maps.gpkg" }')


@pytest.mark.parametrize(
    ("maps", "years"),
    [
        ('maps = "maps.gpkg"', 1),
        ('maps = { file = "maps.gpkg", return_period = 20 }', 20),
        ('intensity = { 500 = "maps.gpkg" }', 500),
    ],
)
def test_a_permanent_landslide_recurs_kills_nobody_and_is_zoned_by_intensity(site, maps, years):
    site.layer("maps.gpkg", [ZONE], intensity=["low"], recurrence=[None], Teilprozess=["l_permanent_landslide"])
    slide = f'[hazard.slide]\nprocess = "permanent_landslide"\nspatial_probability = 1\n{maps}'
    results = site.run(BUILDINGS, slide, "[vulnerability.permanent_landslide.house]\ndamage = [0.001, 0.01, 0.1]")
    assert total(results) == pytest.approx(1e8 * 0.001 / years)
    assert figures(results)["danger_area"]["yellow"] == 10_000


def test_a_process_does_not_take_the_return_periods_of_another(site):
    columns = {"recurrence": [30, 50], "Teilprozess": ["r_rock_fall", "w_debris_flow"]}
    site.layer("maps.gpkg", [ZONE] * 2, intensity=["high"] * 2, **columns)
    assert lost(site.run(BUILDINGS, LAYER)) == pytest.approx(0.6 / 30)


def test_a_map_for_one_return_period_is_held_against_what_it_says_of_itself(site):
    one = CLIFF + 'intensity = { 30 = "maps.gpkg" }'
    site.layer("maps.gpkg", [ZONE], intensity=["high"], recurrence=[300])
    assert "shows 300 years, and is used for 30" in said(site.run(BUILDINGS, one), "warning")
    site.layer("maps.gpkg", [ZONE] * 2, intensity=["high", "existing_impact"])
    assert "feature 2. It is residual hazard" in site.refusal(BUILDINGS, one)
