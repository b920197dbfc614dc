"""The files of a run agree with each other, and names in them stay text."""

import hashlib
import json
import re
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import every_model
import geopandas
import openpyxl
import pandas as pd
import pytest
import rasterio
from sites import BUILDINGS, CLIFF, ROADS, box, figures, line, point, total

import couloir
from couloir import limits


def hectare(site, energy=500):
    site.grid("e.tif", [[energy]], cell=100)
    return CLIFF + 'intensity.100 = { file = "e.tif", unit = "kJ" }\n'


def page_of(site, *parts):
    site.run(*parts, output="out")
    return (site.folder / "out/report.html").read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]


def last_cell(row, page):
    return re.search(rf"<tr><td>{row}</td>.*?>([^<>]*)</td></tr>", page)[1]


def test_all_files_give_the_same_totals(valley):
    summary = json.loads((valley / "summary.json").read_text(encoding="utf-8"))
    expected = {name: each["risk"]["total"] for name, each in summary["variants"].items()}
    tables = [pd.read_csv(valley / "tables" / f"{name}.csv") for name in ("risk", "objects", "variants")]
    tables += pd.read_excel(valley / "results.xlsx", ["Risk", "Objects", "Variants"]).values()
    for table in tables:
        sums = table.groupby("variant")["risk"].sum()
        assert sums.to_dict() == pytest.approx({name: expected[name] for name in sums.index})
        assert {"baseline", summary["best_variant"]} <= set(sums.index)
    buildings = geopandas.read_file(valley / "results.gpkg", layer="buildings")
    assert buildings["risk"].sum() == pytest.approx(
        tables[1].query("variant == 'baseline' and kind == 'building'")["risk"].sum()
    )
    assert buildings.crs == "EPSG:2056"


def test_the_summary_says_what_was_run(valley):
    summary = json.loads((valley / "summary.json").read_text(encoding="utf-8"))
    assert (summary["format"], summary["seed"], summary["versions"]["couloir"]) == (1, 1, couloir.__version__)
    for name in ("project.toml", "dem.tif", "buildings.gpkg", "dam.tif"):
        assert summary["inputs"][name]["sha256"] == hashlib.sha256((valley.parent / name).read_bytes()).hexdigest()


def test_the_map_with_measures_keeps_the_unprotected_colour(valley):
    summary = json.loads((valley / "summary.json").read_text(encoding="utf-8"))
    best = summary["best_variant"]
    zones = geopandas.read_file(valley / "results.gpkg", layer=f"danger_with_{best}")
    for column, variant in (("unprotected", "baseline"), ("protected", best)):
        area = zones.area.groupby(zones[column]).sum()
        assert area[["red", "blue"]].to_dict() == pytest.approx(
            {name: summary["variants"][variant]["danger_area"][name] for name in ("red", "blue")}
        )
    assert ((zones["symbol"] == "") == (zones["unprotected"] == zones["protected"])).all()
    assert {"tree", "dam"} <= set(zones["symbol"])


def test_every_map_layer_has_a_qgis_style(valley):
    with closing(sqlite3.connect(valley / "results.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"))
        layers = [name for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")]
    assert set(styles) == set(layers)
    assert all(ElementTree.fromstring(style).findall(".//rule") for style in styles.values())


def test_maps_are_cloud_optimised_and_on_the_terrains_grid(valley):
    with rasterio.open(valley / "maps/net/cliff/danger.tif") as danger, rasterio.open(valley.parent / "dem.tif") as dem:
        assert (danger.transform, danger.shape, danger.crs) == (dem.transform, dem.shape, dem.crs)
        assert danger.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert "4 red" in danger.units[0]
        assert danger.read(1).max() == 4


def test_names_stay_text_and_inputs_stay_untouched(site):
    site.houses(point(5, 5), point(5, 5), point(5, 5), id=["=1+1", '@a,"b"', "007"])
    site.grid("e.tif", [[500]])
    hazard = CLIFF.replace("cliff", '"../x"') + 'intensity.100 = { file = "e.tif", unit = "kJ" }'
    parts = BUILDINGS, hazard, '[measure."../../y"]\nannual_cost = 1\nhazard."../x".intensity.100 = "none"'
    site.project(*parts)
    before = {path: path.read_bytes() for path in site.folder.iterdir()}
    site.run(*parts, output="out")
    out = site.folder / "out"
    assert {path: path.read_bytes() for path in site.folder.iterdir() if path != out} == before
    assert {len(path.relative_to(out).parts) for path in out.rglob("*.tif")} == {4}
    assert list(pd.read_csv(out / "tables/objects.csv", dtype=str)["object"][:3]) == ["'=1+1", '\'@a,"b"', "007"]
    cell = openpyxl.load_workbook(out / "results.xlsx")["Objects"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_shortened_workbook_still_adds_up(site, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_ROWS", 3)
    site.houses(*[box(0, 0, 1, 1)] * 9, t=["high", "low", "medium"] * 3)
    results = site.run(BUILDINGS, CLIFF + 'intensity.100 = { column = "t" }', output="out")
    for sheet in pd.read_excel(site.folder / "out/results.xlsx", ["Objects", "Risk"]).values():
        assert len(sheet) == 4
        assert (sheet["risk"].sum(), sheet["deaths"].sum()) == pytest.approx(
            (total(results), figures(results)["risk"]["deaths"])
        )


def test_a_shortened_workbook_keeps_the_largest_losses_of_an_event_and_no_unknown_becomes_zero(site, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_ROWS", 2)
    losses = site.run(every_model.deposits(site), output="out").objects.set_index("object")["event_loss"]
    sheet = pd.read_excel(site.folder / "out/results.xlsx", "Objects")
    assert set(sheet["object"][:2]) == set(losses.nlargest(2).index)
    assert sheet["event_loss"].sum() == pytest.approx(losses.sum())
    assert sheet[["risk", "people", "deaths"]].isna().all(axis=None)


def test_a_measures_name_replaces_no_column_of_a_layer(site):
    site.roads(line((5, 50), (95, 50)))
    measure = "[measure.per_metre]\nannual_cost = 1\nhazard.cliff.frequency_factor = 0.5"
    risk = total(site.run(ROADS, hectare(site), measure, output="out"))
    (section,) = geopandas.read_file(site.folder / "out/results.gpkg", layer="sections").itertuples()
    assert (section.risk_per_metre, section.risk_per_metre_) == pytest.approx((risk / 90, risk / 2))


def test_facilities_alone_say_nothing_of_the_individual_limit(site):
    site.houses(box(5, 5, 10, 10))
    page = page_of(site, BUILDINGS.replace("[buildings]", "[facilities]"), hectare(site))
    assert '<div class="value">unknown</div>' in page
    assert "Nobody" not in page


def test_what_lies_beyond_the_maps_is_not_said_to_bear_no_risk(site):
    site.houses(box(5, 5, 10, 10))
    site.roads(line((300, 0), (600, 0)))
    site.grid("far.tif", [[500]], west=200, south=200)
    far = CLIFF.replace("cliff", "far") + 'intensity.100 = { file = "far.tif", unit = "kJ" }'
    page = page_of(site, BUILDINGS, ROADS, hectare(site, 0), far)
    assert page.count("Beyond them, it is unknown.") == 2
    assert "bears a risk" not in page
    assert "figure good" not in page
    assert (last_cell("cliff", page), last_cell("far", page)) == ("0", "–")


def test_a_given_event_has_no_yearly_risk_beside_a_mapped_hazard(site):
    event = every_model.deposits(site).replace(every_model.INSURED, BUILDINGS)
    assert last_cell("h", page_of(site, event, hectare(site).replace('"kJ"', '"kJ", outside = "none"'))) == "–"


def test_an_outlook_counts_the_routes_that_it_takes_over_the_limit(site):
    site.roads(line((5, 50), (95, 50)))
    page = page_of(site, ROADS, hectare(site), "[outlook.warmer]\nhazard.cliff.frequency_factor = 20")
    assert (last_cell("today", page), last_cell("warmer", page)) == ("0", "1")
