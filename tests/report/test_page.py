"""The report in a real browser."""

import json
import re

import pandas as pd
import pytest
from sites import BUILDINGS, CLIFF, ROADS, box, line, point

import couloir
from couloir import limits
from couloir.examples.catalogue import write_example


def click_object(page, name):
    page.locator("#map").scroll_into_view_if_needed()
    x, y = page.evaluate(
        """(name) => {
            const box = shapes[DATA.objects.ids.indexOf(name)].getElement().getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2];
        }""",
        name,
    )
    page.mouse.click(x, y)
    return page.locator(".leaflet-popup-content")


def test_the_decision_stands_on_the_first_screen(show, valley):
    summary, page = json.loads((valley / "summary.json").read_text(encoding="utf-8")), show(valley)
    best, decision = summary["variants"][summary["best_variant"]], page.locator("#decision")
    expected = (
        f"{summary['variants']['baseline']['risk']['total']:,.0f}",
        summary["best_variant"].replace("+", " + "),
        f"{best['benefit_cost_ratio']:.2f}",
        f"{summary['variants']['baseline']['over_limit']['people']:,.0f} people",
    )
    assert all(text in decision.inner_text() for text in expected)
    assert decision.bounding_box()["y"] + decision.bounding_box()["height"] < 720
    assert page.locator("#rules tbody tr").count() == 3
    assert page.locator("figure svg").count() >= 3


def test_a_click_on_a_building_shows_rows_that_add_up_to_its_risk(show, valley):
    objects = pd.read_csv(valley / "tables/objects.csv").query("variant == 'baseline' and type == 'house'")
    worst = objects.loc[objects["risk"].idxmax()]
    popup = click_object(show(valley), worst["object"])
    assert f"{worst['risk']:,.0f} a year" in popup.inner_text()
    cells = popup.locator("td:nth-last-child(-n+2)").all_inner_texts()
    assert sum(float(cell.replace(",", "")) for cell in cells) == pytest.approx(worst["risk"], rel=2e-3)


def test_the_map_zooms_and_switches_layers_and_variants(show, valley):
    page = show(valley)
    zoom = page.evaluate("map.getZoom()")
    page.evaluate("() => { window.zoomed = new Promise((done) => map.once('zoomend', () => done(map.getZoom()))); }")
    page.click(".leaflet-control-zoom-in")
    assert page.evaluate("window.zoomed") == pytest.approx(zoom + 1)
    red = page.locator('#map path[fill="#e23b33"]')
    unprotected = red.get_attribute("d")
    assert page.locator(".overprint").count() == 0
    page.select_option("#variant", label="net")
    assert red.get_attribute("d") == unprotected
    assert page.locator('.overprint[fill^="url(#net-"]').count() > 0
    page.select_option("#ground", label="torrent: intensity, 100 years")
    assert (red.count(), page.locator("#map img.cells").count()) == (0, 1)
    page.uncheck("#terrain")
    assert page.locator("#map img").count() == 1


def test_the_simulation_shows_its_maps_paths_barriers_and_tails(show, valley):
    page = show(valley)
    page.select_option("#variant", label="net")
    page.select_option("#ground", label="cliff: energy p95")
    assert all(text in page.inner_text("#legend") for text in ("(kJ)", "from 3,000", "barrier"))
    page.select_option("#ground", label="paths of blocks")
    assert page.locator('#map path[stroke="#8c2d04"]').get_attribute("d").count("M") > 100
    assert "west" in page.inner_text("#barriers")
    assert all(text in page.inner_text("#tail") for text in ("Horizon (years)", "ES, 1000 years", "±"))


def test_the_example_region_goes_from_tiles_and_roads_to_ranked_sections(show, tmp_path):
    write_example("region", tmp_path)
    worst = couloir.run(tmp_path, tmp_path / "out").screened_sections.iloc[0]
    page = show(tmp_path / "out")
    assert f"{worst['route']} at {worst['from_m']:,.0f}" in page.inner_text(".headline")
    assert page.locator(".ranked tbody tr").count() > 10
    assert "threshold" in page.inner_text("#slopes")
    page.select_option("#ground", label="rockfall: sources")
    assert all(text in page.inner_text("#legend") for text in ("Susceptibility", "Rank of the section"))


def test_overrides_are_marked_and_defaults_counted_with_their_sources(show, site):
    site.houses(point(0, 0), point(9, 9), t=["high", "low"])
    override = '[vulnerability.rockfall.house]\ndamage = [0, 0.1, 0.2]\nreason = "Concrete walls"'
    site.run(
        BUILDINGS, CLIFF + 'intensity.100 = { column = "t" }', override, "[risk]\nvalue_of_life = 6.6e6", output="out"
    )
    page = show(site.folder / "out")
    law, life = page.locator("tr.override").all_inner_texts()
    assert all(text in law for text in ("0 / 0.1 / 0.2", "0.03 / 0.3 / 0.6", "Concrete walls"))
    assert all(text in life for text in ("6,600,000", "5,000,000"))
    assert all(text in page.inner_text("#basis") for text in ("2 times", "EconoMe 3.0", "unverified"))


def test_a_report_with_no_map_explains_its_rows(show, tmp_path):
    write_example("chardonne", tmp_path)
    couloir.run(tmp_path, tmp_path / "out")
    page = show(tmp_path / "out")
    page.click("#objects tbody tr")
    assert page.locator("#map").count() == 0
    assert all(text in page.inner_text("tr.opened") for text in ("3572", "48,574", "37,500"))


def test_hostile_names_stay_text(show, site):
    name = "</script><img src=x onerror=alert(1)>$\\\\frac$"
    site.houses(box(0, 0, 30, 30), id=[name.replace("\\\\", "\\")])
    site.layer("z.gpkg", [box(0, 0, 50, 50)], intensity=["high"], ProzQuelle=[name])
    hazard = CLIFF.replace("cliff", f'"{name}"') + 'intensity.100 = "z.gpkg"'
    net = f'[measure."{name}"]\nannual_cost = 1\ndescription = "{name}"\nhazard."{name}".intensity.100 = "none"'
    site.run(f'name = "{name}"\ncurrency = "{name}"', BUILDINGS, hazard, net, output="out")
    page = show(site.folder / "out")
    page.select_option("#variant", index=1)
    assert "<img src=x" in click_object(page, name.replace("\\\\", "\\")).inner_text()
    assert page.inner_text("h1").startswith("</script><img")
    assert page.locator("img[src=x]").count() == 0


def test_of_many_objects_those_most_at_risk_can_be_clicked(show, site, monkeypatch):
    monkeypatch.setattr(limits, "REPORT_MAP_OBJECTS", 5)
    monkeypatch.setattr(limits, "REPORT_TABLE_ROWS", 3)
    site.houses(*[point(9 * n, n) for n in range(30)], t=["high"] * 30, value=[1000 * n for n in range(30)])
    site.run(BUILDINGS, CLIFF + 'intensity.100 = { column = "t" }', output="out")
    page = show(site.folder / "out")
    assert page.evaluate("DATA.objects.ids") == ["h29", "h28", "h27", "h26", "h25"]
    assert "the other 25 as grey dots" in page.inner_text("#map-section")


def test_on_a4_nothing_is_wider_than_the_page(show, valley):
    page = show(valley)
    size = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", page.pdf(prefer_css_page_size=True))
    assert [round(float(side)) for side in size.groups()] == [595, 842]
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680


def test_roads_have_their_charts_hot_spots_and_sections_that_explain_themselves(show, valley):
    page = show(valley)
    sections = pd.read_csv(valley / "tables/sections.csv").query("variant == 'baseline'")
    spots = pd.read_csv(valley / "tables/hot_spots.csv").query("variant == 'baseline'")
    assert page.locator("#hot-spots tbody tr").count() == len(spots) > 1
    assert all(text in page.text_content("#roads") for text in ("Along Valley road (km)", "Preventive closure"))
    worst = sections.loc[sections["risk"].idxmax()]
    page.evaluate(
        "(name) => { sections[DATA.sections.ids.indexOf(name)].fire('click', { latlng: map.getCenter() }); }",
        f"{worst['route']}, {worst['from_m']:,.0f}–{worst['to_m']:,.0f} m",
    )
    cells = page.locator(".leaflet-popup-content td:nth-last-child(-n+5)").all_inner_texts()
    assert sum(float(cell.replace(",", "")) for cell in cells) == pytest.approx(worst["risk"], rel=2e-3)


def test_the_avalanche_example_shows_its_flows_its_friction_and_its_network(show, tmp_path):
    write_example("avalanche", tmp_path)
    results = couloir.run(tmp_path, tmp_path / "results")
    assert [note for note in results.summary["notes"] if note["level"] == "warning"] == []
    page = show(tmp_path / "results")
    assert page.locator("#flows tbody tr").count() == 5
    assert "before the observations" in page.locator("#flows svg").text_content()
    assert "effectiveness" in page.locator("#network svg").first.text_content()
    assert f"{results.network['expected_cost'].sum():,.0f}" in page.locator("#options").inner_text()
    for layer in ("bowl: reach before the observations", "network: cost_upper"):
        page.select_option("#ground", layer)
        assert page.locator("#map img.cells").count() == 1


@pytest.mark.parametrize("name", ["hail", "hail-map", "storms", "sinkholes", "landslides", "debris"])
def test_each_example_of_an_insurer_has_its_report(show, tmp_path, name):
    write_example(name, tmp_path)
    text = (tmp_path / "project.toml").read_text(encoding="utf-8")
    fewer = text.replace("cap = 1_000_000", "cap = 1_000_000\nyears = 30_000")
    (tmp_path / "project.toml").write_text(fewer, encoding="utf-8")
    summary = couloir.run(tmp_path, tmp_path / "results").summary
    assert [note for note in summary["notes"] if note["level"] == "warning"] == []
    page, own = show(tmp_path / "results"), summary["variants"]["baseline"]
    assert f"{(own.get('annual_loss') or own['event_loss'])['mean']:,.0f}" in page.locator("#decision").inner_text()
    assert page.locator("#portfolio svg").count() == 1
    assert page.locator("#portfolio .breakdown").count() >= 1
    assert "individual" not in page.locator("#decision").inner_text()


def test_a_road_beyond_the_maps_is_drawn_as_unknown_and_not_as_free_of_risk(show, site):
    site.roads(line((5, 50), (95, 50)), line((300, 0), (500, 0)))
    site.grid("e.tif", [[500]], cell=100)
    site.run(ROADS, CLIFF + 'intensity.100 = { file = "e.tif", unit = "kJ" }', output="out")
    page = show(site.folder / "out")
    assert page.evaluate("sections.map((layer) => layer.options.color === UNKNOWN)") == [False, True, True]
    assert "unknown" in page.inner_text("#legend")
    assert page.evaluate("explain('sections', 0, 1).textContent").endswith("route – · with no measures not assessed")
