"""The mapping of OpenStreetMap tags, on a synthetic extract in both of its formats."""

import zlib

import numpy as np
import pytest
import shapely
from sites import objects, said

from couloir.files.osm import read_osm

NODES = [(0, 0), (4, 0), (8, 0), (4, 3), (0, 5), (8, 5), (5, 1), (6, 1), (6, 2), (12, 0), (16, 0)]
WAYS = [
    ([1, 2, 3], {"highway": "primary", "ref": "H1", "name": "Talstrasse", "maxspeed": "50 mph", "lanes": "2"}),
    ([2, 4], {"highway": "residential", "maxspeed": "walk", "oneway": "-1", "bridge": "yes"}),
    ([5, 6], {"railway": "narrow_gauge", "tunnel": "avalanche_protector"}),
    ([1, 5], {"highway": "footway"}),
    ([3, 6], {"railway": "rail", "service": "siding"}),
    ([7, 8, 9, 7], {"building": "apartments", "building:flats": "4"}),
    ([10, 11], {"highway": "primary", "ref": "H1"}),
]


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    """One field of a protocol buffer."""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def deltas(values):
    return b"".join(varint(2 * abs(step) - (step < 0)) for step in np.diff([0, *values]).tolist())


def pbf():
    words = ["", *dict.fromkeys(word for _, tags in WAYS for pair in tags.items() for word in pair)]
    east, north = (np.array(NODES) * 10_000 + [95_000_000, 471_000_000]).T
    groups = [
        field(2, field(1, deltas(range(1, len(NODES) + 1))) + field(8, deltas(north)) + field(9, deltas(east))),
        b"",
    ]
    for number, (nodes, tags) in enumerate(WAYS, start=1):
        keys, values = (bytes(map(words.index, part)) for part in (tags, tags.values()))
        groups[1] += field(3, field(1, number) + field(2, keys) + field(3, values) + field(8, deltas(nodes)))
    data = field(1, b"".join(field(1, word.encode()) for word in words)) + b"".join(field(2, group) for group in groups)
    blocks = {b"OSMHeader": field(4, b"OsmSchema-V0.6") + field(4, b"DenseNodes"), b"OSMData": data}
    file = b""
    for kind, block in blocks.items():
        blob = field(2, len(block)) + field(3, zlib.compress(block))
        header = field(1, kind) + field(3, len(blob))
        file += len(header).to_bytes(4) + header + blob
    return file


def xml():
    text = '<?xml version="1.0"?>\n<osm version="0.6">'
    for number, (east, north) in enumerate(NODES, start=1):
        text += f'<node id="{number}" lon="{9.5 + east / 1000}" lat="{47.1 + north / 1000}"/>'
    for number, (nodes, tags) in enumerate(WAYS, start=1):
        parts = [f'<nd ref="{node}"/>' for node in nodes] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
        text += f'<way id="{number}">{"".join(parts)}</way>'
    return (text + "</osm>").encode()


@pytest.fixture(params=["a.osm.pbf", "a.osm"])
def extract(request, tmp_path):
    (tmp_path / request.param).write_bytes(pbf() if request.param.endswith("pbf") else xml())
    return tmp_path / request.param


def test_tags_become_attributes(extract):
    table = read_osm(extract, "a", "roads")
    assert table.cells.fillna(0).to_numpy().tolist() == [
        ["way/1", "primary", "H1", pytest.approx(80.4672), 2, "no", "none"],
        ["way/2", "residential", "", 0, 0, "yes", "bridge"],
        ["way/3", "railway", "", 0, 0, "no", "avalanche_gallery"],
        ["way/7", "primary", "H1", 0, 0, "no", "none"],
    ]
    assert table.geometry[1].coords[0] == pytest.approx((9.504, 47.103))
    assert read_osm(extract, "a", "buildings").cells.to_numpy().tolist() == [["way/6", "apartment_building", 4]]


def test_an_extract_runs_as_it_is(site, extract):
    site.layer("zone.gpkg", [shapely.box(9.505, 47.099, 9.507, 47.102)], crs=4326, intensity=["high"])
    results = site.run(
        f'[roads]\nfile = "{extract.name}"\nleave_out = ["railway"]',
        "defaults = { speed = 50, value = 900, jam_hours = 0, closure_cost = 0, traffic = 100 }",
        "defaults_by_type.primary.traffic = 3000",
        f'[buildings]\nfile = "{extract.name}"\ndefaults = {{ occupants = 8, presence = 0.5 }}',
        '[hazard.cliff]\nprocess = "rockfall"\nspatial_probability = 1\nintensity.100 = "zone.gpkg"',
        output="out",
    )
    assert objects(results).loc["way/6", "property"] == pytest.approx(4 * 550_000 * 0.2 / 100)
    metres = 0.002 * 111_320 * np.cos(np.radians(47.1))
    assert objects(results).loc["way/1", "property"] == pytest.approx(metres * 900 / 100, rel=0.003)
    assert set(results.routes["route"]) == {"H1", "H1 (2)", "way/2"}
    assert "1 feature of the type railway left out" in said(results)


def test_a_broken_extract_is_refused(site):
    (site.folder / "a.osm.pbf").write_bytes(pbf()[:-30])
    hazard = '[hazard.a]\nprocess = "rockfall"\nintensity.1 = "none"'
    assert "a.osm.pbf: cannot be read" in site.refusal('[roads]\nfile = "a.osm.pbf"', hazard)
