"""Measures as patches, their combinations, and the choice between them."""

import numpy as np
import pytest
from sites import BUILDINGS, CLIFF, box, classes, figures, objects, point, said, total

from couloir import limits

HIGH = CLIFF + 'intensity = { 100 = { column = "t" } }\n'
ZONE = CLIFF + 'intensity = { 100 = "all.gpkg" }\n'


def measure(name, patch, cost="annual_cost = 1"):
    return f"[measure.{name}]\n{cost}\n{patch}\n"


def column(name):
    return f'hazard.cliff.intensity.100 = {{ column = "{name}" }}'


@pytest.fixture(autouse=True)
def houses(site):
    levels = {"t": ["high", "high"], "left": ["none", "high"], "right": ["medium", "none"], "both": ["low", "low"]}
    site.houses(box(0, 0, 20, 10), box(30, 0, 50, 10), **levels)
    site.layer("all.gpkg", [box(0, 0, 50, 10)], intensity=["high"])


def test_a_combination_takes_the_lower_intensity_and_is_named_in_the_projects_order(site):
    results = site.run(BUILDINGS, HIGH, measure("z", column("left")), measure("a", column("right")))
    assert list(results.summary["variants"]) == ["baseline", "z", "a", "z+a"]
    assert classes(results, "z+a") == ["none", "none"]


def test_maps_given_for_a_combination_replace_the_lower_intensity_also_in_larger_ones(site):
    measures = (
        measure("a", column("left")),
        measure("b", column("right")),
        measure("c", "hazard.cliff.presence_factor = 0"),
    )
    results = site.run(BUILDINGS, HIGH, *measures, '[combination."b+a"]', column("both"))
    assert classes(results, "a+b") == classes(results, "a+b+c") == ["low", "low"]
    assert classes(results, "a+c") == ["none", "high"]


@pytest.mark.parametrize("kinds", ["polygons polygons", "grid grid", "grid polygons", "grid fine_grid"])
def test_the_lower_intensity_is_taken_at_each_place_and_not_for_each_building(site, kinds):
    """One measure shields the west half of the first house and the other its east half."""
    measures = []
    for name, kind, energies in zip("ab", kinds.split(), ([0, 500, 0, 100, 500], [500, 0, 0, 500, 10]), strict=True):
        if kind == "polygons":
            site.layer(f"{name}.gpkg", [box(10 * n, 0, 10 * n + 10, 10) for n in range(5)], intensity=energies)
        else:
            cells = 2 if kind == "fine_grid" else 1
            site.grid(f"{name}.tif", np.kron([energies], np.ones((cells, cells))), cell=10 / cells)
        file = f"{name}.gpkg" if kind == "polygons" else f"{name}.tif"
        measures.append(measure(name, f'hazard.cliff.intensity.100 = {{ file = "{file}", unit = "kJ" }}'))
    results = site.run(BUILDINGS, ZONE, *measures, output="out")
    assert classes(results, "a") == classes(results, "b") == ["high", "high"]
    assert classes(results, "a+b") == ["none", "medium"]
    assert figures(results, "a+b")["danger_area"] == {"red": 0, "blue": 200, "yellow": 0, "residual": 0}


@pytest.mark.parametrize(
    ("patch", "property_left", "people_left"),
    [
        ("hazard.cliff.frequency_factor = 0.25", 0.25, 0.25),
        ("hazard.cliff.spatial_probability = { 100 = 0.5 }", 0.5, 0.5),
        ("hazard.cliff.presence_factor = 0.1", 1, 0.1),
        ("buildings.defaults.presence = 0.3", 1, 0.3),
        ("buildings.objects.h0 = { value = 0, occupants = 0 }", 0.5, 0.5),
        ('buildings.objects.h1.type = "garage"', 1.25, 2),
        ("vulnerability.rockfall.house.damage = [0, 0.1, 0.3]", 0.5, 1),
    ],
)
def test_a_measure_can_change_any_factor(site, patch, property_left, people_left):
    results = site.run(BUILDINGS, HIGH, measure("m", patch), output="out")
    before, after = figures(results)["risk"], figures(results, "m")["risk"]
    assert (after["property"], after["people"]) == pytest.approx(
        (before["property"] * property_left, before["people"] * people_left)
    )


def test_measures_that_give_the_same_number_or_law_are_credited_with_the_best_of_each(site):
    first = measure("a", "hazard.cliff.presence_factor = 0.5\nvulnerability.rockfall.house.damage = [0, 0, 0.1]")
    second = measure("b", "hazard.cliff.presence_factor = 0.2\nvulnerability.rockfall.house.damage = [0, 0, 0.4]")
    risk = figures(site.run(BUILDINGS, HIGH, first, second), "a+b")["risk"]
    assert (risk["property"], risk["deaths"]) == pytest.approx((2e8 * 0.1 / 100, 2 * 0.2 * 0.18 / 100))


def test_a_conflict_with_no_lower_value_must_be_settled_by_the_project(site):
    first = measure("a", 'buildings.objects.h0.type = "garage"')
    second = measure("b", 'buildings.objects.h0.type = "apartment_building"')
    assert '[combination."a+b"]' in site.refusal(BUILDINGS, HIGH, first, second)
    assert list(site.run(BUILDINGS, HIGH, first, second + 'excludes = ["a"]').variants["variant"]) == [
        "baseline",
        "a",
        "b",
    ]


def test_a_measure_that_raises_the_risk_is_charged_for_it(site):
    results = site.run(BUILDINGS, CLIFF + 'intensity.100 = { column = "right" }', measure("dam", column("left")))
    assert figures(results, "dam")["benefit"] == pytest.approx(-(0.3e6 + (0.18 - 0.003) * 5e4))
    assert results.summary["best_variant"] == "baseline"


def test_the_best_variant_is_not_that_of_the_best_ratio_and_the_budget_caps_it(site):
    cheap = measure("cheap", column("left"), 'type = "dam"\ninvestment = 1000\nexcludes = ["dear"]')
    dear = measure("dear", 'hazard.cliff.intensity.100 = "none"', 'type = "dam"\ninvestment = 1e6')
    results = site.run(BUILDINGS, HIGH, cheap, dear)
    assert figures(results, "cheap")["benefit_cost_ratio"] > figures(results, "dear")["benefit_cost_ratio"]
    assert results.summary["best_variant"] == "dear"
    capped = site.run(BUILDINGS, HIGH, cheap, dear, "[decision]\nbudget = 1000", output="out")
    assert (capped.summary["best_variant"], capped.summary["cheapest_safe_variant"]) == ("cheap", "dear")
    assert "which is over the budget" in (site.folder / "out" / "report.html").read_text(encoding="utf-8")


def test_the_cheapest_safe_variant_need_not_pay(site):
    prices = {"a": ("left", 1e6), "b": ("right", 2e6), "c": ("both", 4e6)}
    measures = [measure(name, column(kept), f"annual_cost = {cost}") for name, (kept, cost) in prices.items()]
    summary = site.run(BUILDINGS, HIGH, *measures).summary
    assert (summary["best_variant"], summary["cheapest_safe_variant"]) == ("baseline", "a+b")
    assert site.run(BUILDINGS, HIGH, measures[0]).summary["cheapest_safe_variant"] is None


def test_the_static_formula_with_the_measures_own_terms(site):
    cost = 'type = "alarm_system"\ninvestment = 1000\nlife = 20\nresidual_value = 200'
    results = site.run(BUILDINGS, HIGH, measure("m", column("left"), cost), '[decision]\ncost_formula = "static"')
    assert figures(results, "m")["annual_cost"] == pytest.approx(15 + 25 + 40 + 12)


def test_a_measure_that_changes_no_risk_gets_a_warning(site):
    results = site.run(BUILDINGS, HIGH, measure("m", column("t"), "annual_cost = 0"), output="out")
    assert "'m' changes no risk" in said(results, "warning")
    assert figures(results, "m")["benefit_cost_ratio"] is None


def test_a_building_that_falls_off_a_measures_grid_is_not_taken_as_protected(site):
    site.grid("small.tif", [[0, 0]])
    patch = 'hazard.cliff.intensity.100 = { file = "small.tif", unit = "kJ" }'
    assert "do not cover 1 building (h1)" in site.refusal(BUILDINGS, ZONE, measure("m", patch))


def test_a_measure_may_move_buildings_away(site):
    site.layer("fewer.gpkg", [point(40, 5)], id=["h1"])
    results = site.run(BUILDINGS, ZONE, measure("move", 'buildings.file = "fewer.gpkg"'), output="out")
    assert total(results, "move") == pytest.approx(total(results) / 2)
    assert list(objects(results, "move").index) == ["h1"]
    assert "no longer exists counts as benefit: 1 building (h0)" in said(results, "warning")


def test_a_measures_layer_replaces_all_sources_or_the_listed_ones(site):
    zone = box(0, 0, 25, 10)
    site.layer("maps.gpkg", [zone] * 2, intensity=["high"] * 2, recurrence=[100] * 2, source=["A", "B"])
    for name in "AB":
        site.layer(f"{name}.gpkg", [zone], intensity=["low"], recurrence=[100], source=[name])
    layer = CLIFF + 'maps = "maps.gpkg"'
    measures = [measure(name, f'hazard.cliff.maps = {{ file = "{name}.gpkg", sources = ["{name}"] }}') for name in "AB"]
    results = site.run(BUILDINGS, layer, *measures)
    assert list(results.variants["property"]) == pytest.approx([1.2e6, 0.63e6, 0.63e6, 0.06e6])
    whole = site.run(BUILDINGS, layer, measure("m", 'hazard.cliff.maps = "A.gpkg"'))
    assert figures(whole, "m")["risk"]["property"] == pytest.approx(0.03e6)
    assert "lacks 1 source of 'cliff' (B)" in said(whole, "warning")
    assert "which of the sources" in site.refusal(
        BUILDINGS, layer, measure("m", 'hazard.cliff.intensity.100 = "all.gpkg"')
    )


def test_beyond_twelve_measures_the_search_is_stated(site):
    site.houses(*[point(0, 0)] * 13, t=["high"] * 13)
    costs = [1000 if index % 2 else 1e7 for index in range(13)]
    measures = [measure(f"m{n}", f"buildings.objects.h{n}.value = 0", f"annual_cost = {costs[n]}") for n in range(13)]
    results = site.run(BUILDINGS, HIGH, *measures, output="out")
    assert results.summary["best_variant"] == "m1+m3+m5+m7+m9+m11"
    assert results.summary["search"] == "local"
    assert "local search" in said(results, "warning")
    assert results.objects["variant"].nunique() == limits.DETAILED_VARIANTS


def sources(site, name, **zones):
    columns = {"intensity": [level for _, level in zones.values()], "recurrence": [100] * len(zones)}
    site.layer(name, [zone for zone, _ in zones.values()], process_source=list(zones), **columns)


def test_a_combination_keeps_what_one_measure_deflects_when_the_other_acts_on_another_source(site):
    west, east = box(0, 0, 25, 10), box(26, 0, 50, 10)
    sources(site, "maps.gpkg", A=(west, "high"), B=(west, "high"))
    sources(site, "dam.gpkg", A=(east, "high"))
    sources(site, "net.gpkg", B=(west, "low"))
    sources(site, "wall.gpkg", A=(east, "medium"))
    given = {"dam": "A", "net": "B", "wall": "A"}
    measures = [measure(n, f'hazard.cliff.maps = {{ file = "{n}.gpkg", sources = ["{s}"] }}') for n, s in given.items()]
    results = site.run(BUILDINGS, CLIFF + 'maps = "maps.gpkg"', *measures, output="out")
    assert classes(results, "dam+net") == ["low", "high"]
    assert classes(results, "dam+net+wall") == ["low", "medium"]


def test_a_measure_cannot_remove_other_sources_unnoticed(site):
    sources(site, "maps.gpkg", A=(box(0, 0, 25, 10), "high"), B=(box(26, 0, 50, 10), "high"))
    sources(site, "b.gpkg", B=(box(26, 0, 50, 10), "low"))
    one_period = measure("m", 'hazard.cliff.intensity.100 = "b.gpkg"')
    assert "lacks 1 source" in said(site.run(BUILDINGS, CLIFF + 'maps = "maps.gpkg"', one_period), "warning")
    only_b = measure("m", 'hazard.cliff.maps = { file = "b.gpkg", sources = ["B"] }')
    for hazard in (ZONE, CLIFF + 'maps = { file = "maps.gpkg", sources = ["A"] }'):
        assert "'cliff' has no source B" in site.refusal(BUILDINGS, hazard, only_b)


def test_a_building_moved_beyond_the_grid_is_not_taken_as_safe(site):
    site.grid("e.tif", [[500] * 5])
    site.layer("moved.gpkg", [point(5, 5), point(900, 5)], id=["h0", "new"])
    grid = CLIFF + 'intensity.100 = { file = "e.tif", unit = "kJ" }'
    assert "(new) lies beyond the maps" in site.refusal(BUILDINGS, grid, measure("m", 'buildings.file = "moved.gpkg"'))


def test_a_measure_leaves_out_more_and_gives_its_own_reasons(site):
    site.houses(*[point(0, 0)] * 3, t=["high"] * 3, type=["Ruine", "Schopf", "Haus"])
    kinds = 'types = { Schopf = "garage", "*" = "house" }\nleave_out = ["ruine"]'
    survey = '[vulnerability.rockfall.house]\ndamage = [0, 0, 0.6]\nreason = "Survey"'
    patch = 'buildings.leave_out = ["garage"]\nvulnerability.rockfall.house.lethality = [0, 0, 0]'
    results = site.run(BUILDINGS + kinds, HIGH, survey, measure("m", patch), output="out")
    assert (list(objects(results).index), list(objects(results, "m").index)) == (["h1", "h2"], ["h2"])
    assert (site.folder / "out/report.html").read_text(encoding="utf-8").count("Reason: Survey") == 1


def test_what_is_said_of_a_building_lapses_where_a_measure_leaves_it_out(site):
    site.houses(point(0, 0), point(0, 0), t=["high"] * 2, type=["garage", "house"])
    own, near = "objects.h0.value = 5e4", "objects.h0.spatial_probability = 0.5"
    gone, empty = measure("a", 'buildings.leave_out = ["garage"]'), measure("b", "buildings.objects.h0.occupants = 0")
    results = site.run(BUILDINGS + own, HIGH + near, gone, empty)
    assert total(results, "a+b") == total(results, "a") == pytest.approx(objects(results).loc["h1", "risk"])


def test_leaving_out_goes_by_the_corrected_type(site):
    site.houses(*[point(0, 0)] * 4, t=["high"] * 4, type=["ruin", "house", "house", "house"])
    own = 'leave_out = ["ruin"]\nobjects = { h0.type = "house", h1.type = "ruin", h2.type = "garage" }'
    results = site.run(BUILDINGS + own, HIGH, measure("m", 'buildings.leave_out = ["garage"]'))
    assert (list(objects(results).index), list(objects(results, "m").index)) == (["h0", "h2", "h3"], ["h0", "h3"])


def test_a_corrected_type_takes_its_own_defaults_and_a_reinforced_building_keeps_them(site):
    own = 'types.Wohnhaus = "house"\ndefaults_by_type.garage.occupants = 0\nobjects.h0.type = "Wohnhaus"'
    site.houses(point(0, 0), point(0, 0), t=["high"] * 2, type=["garage", "house"])
    results = site.run(BUILDINGS + own, HIGH, measure("m", 'buildings.objects.h1.type = "garage"'))
    assert list(objects(results)["deaths"]) == pytest.approx([0.0018, 0.0018])
    assert objects(results, "m").loc["h1", "deaths"] == pytest.approx(0.0054)


def only(source, file, more=""):
    return f'hazard.cliff.maps = {{ file = "{file}.gpkg", sources = ["{source}"]{more} }}'


def test_a_measure_on_one_source_cannot_add_a_scenario_that_the_others_lack(site):
    west, east = box(0, 0, 25, 10), box(26, 0, 50, 10)
    sources(site, "maps.gpkg", A=(west, "high"), B=(east, "high"))
    site.layer("a.gpkg", [west] * 2, intensity=["high"] * 2, recurrence=[100, 300], source=["A"] * 2)
    refusal = site.refusal(BUILDINGS, CLIFF + 'maps = "maps.gpkg"', measure("m", only("A", "a")))
    assert "adds a scenario of 300 years, for which the other sources" in refusal


def test_a_combinations_map_for_one_source_keeps_what_its_members_do_to_the_others(site):
    west, east = box(0, 0, 25, 10), box(26, 0, 50, 10)
    sources(site, "maps.gpkg", A=(west, "high"), B=(east, "high"))
    sources(site, "a.gpkg", A=(west, "low"))
    sources(site, "b.gpkg", B=(east, "low"))
    sources(site, "c.gpkg", B=(east, "medium"))
    sources(site, "ab.gpkg", A=(west, "medium"))
    measures = [measure(name, only(source, name)) for name, source in zip("abc", "ABB", strict=True)]
    results = site.run(BUILDINGS, CLIFF + 'maps = "maps.gpkg"', *measures, '[combination."a+b"]', only("A", "ab"))
    assert classes(results, "a+b") == classes(results, "a+b+c") == ["medium", "low"]


@pytest.mark.parametrize("patch", ['maps = "b.gpkg"', 'intensity.100 = "b.gpkg"'])
def test_a_hazards_one_chosen_source_is_not_removed_unnoticed(site, patch):
    sources(site, "maps.gpkg", A=(box(0, 0, 25, 10), "high"), B=(box(26, 0, 50, 10), "high"))
    sources(site, "b.gpkg", B=(box(26, 0, 50, 10), "low"))
    hazard = CLIFF + 'maps = { file = "maps.gpkg", sources = ["A"] }'
    results = site.run(BUILDINGS, hazard, measure("m", f"hazard.cliff.{patch}"))
    assert "lacks 1 source of 'cliff' (A)" in said(results, "warning")


@pytest.mark.parametrize(
    ("milder", "worse", "unit", "law"),
    [("very high", "very high", "", ""), (100, 200, ', unit = "kJ"', 'damage = "agliardi_2009"')],
)
def test_two_measures_on_one_source_leave_the_milder_with_its_half_class_or_energy(site, milder, worse, unit, law):
    for name, intensity in {"maps": worse, "a": milder, "b": worse}.items():
        sources(site, f"{name}.gpkg", A=(box(0, 0, 25, 10), intensity), B=(box(26, 0, 50, 10), worse))
    hazard = CLIFF + f'maps = {{ file = "maps.gpkg"{unit} }}\n[vulnerability.rockfall.house]\n{law}'
    results = site.run(BUILDINGS, hazard, *(measure(name, only("A", name, unit)) for name in "ab"), output="out")
    assert total(results, "a+b") == pytest.approx(total(results, "a"))


def grid(years, name):
    return f'intensity.{years} = {{ file = "{name}.tif", unit = "kJ" }}\n'


@pytest.mark.parametrize("cells", [{30: 2, 100: 5}, {30: 4, 100: 4}], ids=["beyond another grid", "across the edge"])
def test_a_partly_assessed_building_cannot_fall_off_a_measures_grid(site, cells):
    for name, count in {**cells, "small": 2}.items():
        site.grid(f"{name}.tif", [[500] * count])
    site.grid("weak.tif", [[10] * cells[100]])
    hazard, patch = CLIFF + grid(30, 30) + grid(100, 100), "hazard.cliff." + grid(100, "small")
    assert "do not cover 1 building (h1)" in site.refusal(BUILDINGS, hazard, measure("m", patch))
    results = site.run(BUILDINGS, hazard, measure("m", "hazard.cliff." + grid(100, "weak")), "[outlook.o]", patch)
    assert "In the outlook o, more objects lie beyond" in said(results, "warning")


def test_one_measure_cannot_move_a_building_off_the_grid_of_another(site):
    site.houses(point(5, 5))
    site.layer("moved.gpkg", [point(45, 5)], id=["h0"])
    site.grid("all.tif", [[500, 500, 500, 500, 100]])
    site.grid("net.tif", [[10]])
    net, move = "hazard.cliff." + grid(100, "net"), measure("move", 'buildings.file = "moved.gpkg"')
    project = BUILDINGS, CLIFF + grid(100, "all"), move
    assert "with move+net do not cover 1 building (h0)" in site.refusal(*project, measure("net", net))
    assert classes(site.run(*project, measure("net", net + 'excludes = ["move"]')), "move") == ["medium"]


def test_a_patchs_type_decides_whether_a_building_is_left_out(site):
    site.houses(*[point(0, 0)] * 3, t=["high"] * 3, type=["ruin", "house", "house"], people=[None, 2, 2])
    project = BUILDINGS.replace("occupants = 1, ", "") + 'columns.occupants = "people"\nleave_out = ["ruin"]'
    rebuilt = '[outlook.rebuilt]\nbuildings.objects.h0 = { type = "house", occupants = 4 }'
    abandon = measure("abandon", 'buildings.objects.h1.type = "ruin"')
    spare = measure("spare", 'buildings.leave_out = ["house"]\nbuildings.objects.h2.type = "garage"')
    results = site.run(project, HIGH, rebuilt, abandon, spare, output="out")
    assert results.summary["outlooks"]["rebuilt"]["risk"]["deaths"] == pytest.approx(8 * 0.0018)
    assert list(objects(results, "abandon").index) == list(objects(results, "spare").index) == ["h2"]
    assert figures(results, "abandon+spare")["risk"]["deaths"] == pytest.approx(2 * 0.0054)
    assert "has nothing of the type" not in said(results)


def test_investments_that_use_up_the_budget_are_within_it(site):
    first = measure("a", "hazard.cliff.frequency_factor = 0.5", 'type = "dam"\ninvestment = 100_000.1')
    second = measure("b", "hazard.cliff.spatial_probability = 0.5", 'type = "dam"\ninvestment = 200_000.2')
    assert site.run(BUILDINGS, HIGH, "[decision]\nbudget = 300_000.3", first, second).summary["best_variant"] == "a+b"


def test_retyping_a_category_does_not_empty_its_buildings_unnoticed(site):
    project = BUILDINGS + "defaults_by_type.house.occupants = 4", HIGH
    patch = 'buildings.types.house = "apartment_building"\n'
    assert "occupants or presence for 2 buildings" in said(site.run(*project, measure("m", patch)), "warning")
    kept = patch + "buildings.defaults_by_type.apartment_building.occupants = 4"
    assert "new type" not in said(site.run(*project, measure("m", kept)))


def test_a_patchs_law_that_cannot_act_gets_a_warning(site):
    site.houses(point(0, 0), depth=[1.0])
    flood = '[hazard.river]\nprocess = "flood"\nspatial_probability = 1'
    flood += '\nintensity.100 = { column = "depth", unit = "m", velocity = 1.5 }'
    own = "[vulnerability.dynamic_flood.house]\ndamage = [0.1, 0.2, 0.3]\nlethality = [0, 0, 0]"
    laws = [f"vulnerability.flood.{kind}.damage = [0.5, 0.6, 0.7]" for kind in ("house", "hause")]
    warnings = said(site.run(BUILDINGS, flood, own, "[outlook.o]", *laws), "warning")
    assert "flood.house.damage does not replace vulnerability.dynamic_flood.house.damage" in warnings
    assert "outlook.o.vulnerability.flood.hause has no effect" in warnings


def test_a_scenario_that_a_measures_layer_adds_gets_a_warning(site):
    site.layer("m.gpkg", [box(0, 0, 50, 10)] * 2, intensity=["low"] * 2, recurrence=[100, 300])
    results = site.run(BUILDINGS, ZONE, measure("m", 'hazard.cliff.maps = "m.gpkg"'))
    assert "measure.m adds a scenario of 300 years" in said(results, "warning")
