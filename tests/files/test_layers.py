"""Vector files, coordinate systems and paths."""

import json

import pytest
import shapely
from sites import BUILDINGS, CLIFF, X, Y, box, classes, figures, line, objects, point, said

from couloir import limits
from couloir.files.paths import safe_name

ZONE = CLIFF + 'intensity = { 100 = "zone.gpkg" }'
HOUSES = box(10, 10, 20, 20), box(110, 10, 120, 20)


@pytest.fixture
def zone(site):
    return site.layer("zone.gpkg", [box(0, 0, 100, 100)], intensity=["high"])


@pytest.mark.parametrize("name", ["b.gpkg", "b.shp", "b.geojson", "Val d'Isère/carte é.gpkg"])
def test_every_vector_format_gives_the_same(site, zone, name):
    site.layer(name, HOUSES, id=["007", "é"])
    results = site.run(BUILDINGS.replace("buildings.gpkg", name), ZONE)
    assert classes(results) == ["high", "none"]
    assert list(objects(results).index) == ["007", "é"]


@pytest.mark.parametrize("written", ['"data\\\\new.gpkg"', "'data\\new.gpkg'", '"data\\new.gpkg"'])
def test_backslashes_work_however_they_are_quoted(site, zone, written):
    site.layer("data/new.gpkg", HOUSES)
    assert classes(site.run(BUILDINGS.replace('"buildings.gpkg"', written), ZONE)) == ["high", "none"]


@pytest.mark.parametrize(
    "text", [f"id,x,y\na,{X + 5},{Y + 5}\nb,{X - 5},{Y}", f'id,wkt\na,"{HOUSES[0]}"\nb,"{HOUSES[1]}"']
)
def test_a_table_is_placed_by_its_coordinates(site, zone, text):
    site.text("b.csv", text)
    results = site.run(BUILDINGS.replace("buildings.gpkg", "b.csv"), ZONE)
    assert classes(results) == ["high", "none"]
    assert "b.csv names no coordinate system" in said(results)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:21781", "EPSG:3857", "EPSG:32632"])
def test_other_systems_are_reprojected_and_areas_stay_in_metres(site, crs):
    site.houses(*HOUSES, to="EPSG:4326")
    site.layer("zone.gpkg", [box(0, 0, 100, 100)], to=crs, intensity=["high"])
    results = site.run(BUILDINGS, ZONE)
    assert classes(results) == ["high", "none"]
    assert figures(results)["danger_area"]["red"] == pytest.approx(10_000, rel=2e-3)
    assert "buildings.gpkg is reprojected" in said(results)


def test_a_file_with_no_system_takes_the_projects(site, zone):
    site.houses(shapely.box(600_010, 200_010, 600_020, 200_020), crs=None)
    assert classes(site.run('crs = "EPSG:21781"', BUILDINGS, ZONE)) == ["high"]


def test_with_no_system_anywhere_all_files_are_local_metres(site):
    site.houses(shapely.box(1, 1, 2, 2), crs=None)
    site.layer("zone.gpkg", [shapely.box(0, 0, 10, 10)], crs=None, intensity=["high"])
    results = site.run(BUILDINGS, ZONE, output="out")
    assert classes(results) == ["high"]
    assert figures(results)["danger_area"]["red"] == 100


def test_geojson_in_metres_that_names_no_system_is_not_taken_for_degrees(site, zone):
    feature = {"type": "Feature", "properties": {"id": "a"}, "geometry": shapely.geometry.mapping(HOUSES[0])}
    site.text("b.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-16")
    assert classes(site.run(BUILDINGS.replace("buildings.gpkg", "b.geojson"), ZONE)) == ["high"]


@pytest.mark.parametrize("place", [(600_010, 200_010), (Y + 10, X + 10), (X + 10_200, Y)])
def test_files_that_lie_far_apart_are_refused_with_their_extents(site, zone, place):
    site.houses(shapely.Point(place))
    message = site.refusal(BUILDINGS, ZONE)
    assert all(part in message for part in ("buildings.gpkg", "zone.gpkg", f"x {place[0]} to", f"x {X} to {X + 100}"))


def test_a_nearby_hazard_that_reaches_nothing_gets_a_warning(site, zone):
    site.houses(point(5000, 0))
    assert "reaches no building" in said(site.run(BUILDINGS, ZONE), "warning")


def test_one_stray_building_gets_a_warning(site, zone):
    site.houses(HOUSES[0], shapely.Point(0, 0))
    assert "10 km from zone.gpkg: 1 building (h1)" in said(site.run(BUILDINGS, ZONE), "warning")


def test_odd_geometry_is_repaired_and_counts_once(site):
    bow_tie = shapely.Polygon([(X, Y), (X + 20, Y + 20), (X + 20, Y), (X, Y + 20)])
    doubled = shapely.MultiPolygon([box(30, 0, 40, 10), box(35, 0, 45, 10)])
    in_hole, courtyard = box(60, 60, 65, 65), box(180, -20, 230, 30).difference(box(190, -10, 220, 20))
    two_parts = shapely.MultiPolygon([box(80, 0, 85, 5), box(90, 0, 95, 5)])
    site.houses(bow_tie, doubled, in_hole, courtyard, two_parts, shapely.force_3d(box(5, 30, 6, 31), 900))
    holed = box(0, 0, 100, 100).difference(box(50, 50, 70, 70))
    site.layer("zone.gpkg", [shapely.force_3d(holed, 800), box(200, 0, 210, 10)], intensity=["high", "high"])
    results = site.run(BUILDINGS, ZONE, output="out")
    assert classes(results) == ["high", "high", "none", "none", "high", "high"]
    assert "2 invalid geometries repaired" in said(results)


def test_a_building_with_no_geometry_is_not_assessed_rather_than_safe(site, zone):
    site.houses(HOUSES[0], None)
    results = site.run(BUILDINGS, ZONE, output="out")
    assert objects(results).loc["h1", "status"] == "not assessed"
    assert objects(results)["risk"].isna().tolist() == [False, True]
    assert "1 building (h1)" in said(results, "warning")


def test_lines_are_neither_buildings_nor_zones(site):
    site.houses(line((0, 0), (5, 5)))
    site.layer("zone.gpkg", [line((0, 0), (5, 5))], intensity=["high"])
    message = site.refusal(BUILDINGS, ZONE)
    assert "buildings.gpkg: feature 1 (id h0)" in message
    assert "zone.gpkg: feature 1" in message


def test_a_map_needs_located_buildings(site, zone):
    site.text("b.csv", "id\na")
    assert "has no locations" in site.refusal(BUILDINGS.replace("buildings.gpkg", "b.csv"), ZONE)


def test_a_geopackage_with_several_layers_needs_a_choice(site, zone):
    for layer in ("old", "new"):
        site.houses(*HOUSES, layer=layer)
    assert "Layers: old, new" in site.refusal(BUILDINGS, ZONE)
    assert "Did you mean 'new'" in site.refusal(BUILDINGS + 'layer = "neww"', ZONE)
    assert classes(site.run(BUILDINGS + 'layer = "new"', ZONE)) == ["high", "none"]


@pytest.mark.parametrize(
    "name", ["https://example.invalid/b.gpkg", "s3://bucket/b.gpkg", "/vsizip/a.zip/b.gpkg", "/vsimem/b.gpkg", "PG:x"]
)
def test_urls_and_virtual_paths_are_refused(site, zone, name):
    assert "uses no network" in site.refusal(BUILDINGS.replace("buildings.gpkg", name), ZONE)


@pytest.mark.parametrize("name", ["b.gpkg", "b.shp", "b.geojson", "b.xlsx", "b.dwg"])
def test_a_file_that_is_not_what_its_suffix_says_is_refused(site, zone, name):
    site.text(name, "<OGRVRTDataSource><OGRVRTLayer><SrcDataSource>zone.gpkg</SrcDataSource></OGRVRTLayer>")
    assert site.refusal(BUILDINGS.replace("buildings.gpkg", name), ZONE).startswith(name)


def test_a_missing_file_gets_the_nearest_name(site, zone):
    site.layer("building.gpkg", HOUSES)
    assert "Did you mean 'building.gpkg'" in site.refusal(BUILDINGS, ZONE)


def test_too_many_features_are_refused_before_they_are_read(site, zone, monkeypatch):
    site.houses(*HOUSES)
    monkeypatch.setattr(limits, "FEATURES", 1)
    assert "features: 2, and the limit is 1" in site.refusal(BUILDINGS, ZONE)


@pytest.mark.parametrize("name", ["../x", "a/b", "a\\b", "..", "CON", "a:b", "<script>", "x" * 300, "a."])
def test_a_name_never_becomes_a_path(name):
    safe = safe_name(name)
    assert not set(safe) & set('./\\:<>"')
    assert len(safe) < 60
    assert safe != safe_name(name + "?")
