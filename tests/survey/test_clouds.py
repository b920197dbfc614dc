"""A cloud is the same however it was saved, or gets a message that names the cause."""

import struct

import laspy
import numpy as np
import pyproj
import pytest
from cliffs import ORIGIN, save
from laspy.vlrs.known import GeoKeyEntryStruct

from couloir import limits
from couloir.files.clouds.reading import read_clouds
from couloir.findings import Findings, InputError

POINTS = (ORIGIN + np.random.default_rng(0).uniform(0, 90, (6, 3))).round(3)
SITE = pyproj.Transformer.from_crs(2056, 4326, always_xy=True)
DEGREES = np.column_stack([*SITE.transform(*POINTS.T[:2]), POINTS[:, 2]])


def lines(form, points=POINTS):
    return "".join(form.format(x=x, y=y, z=z, n=n) + "\n" for n, (x, y, z) in enumerate(points, 1))


def read(path, content=None, crs=None, encoding="utf-8"):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return read_clouds([path], crs, Findings())[0]


@pytest.mark.parametrize(
    "text",
    [
        lines("{x} {y} {z}"),
        lines("  {x:14.3f}\t{y:14.3f}  {z:10.3f} \r"),
        lines("{x},{y},{z},"),
        lines("{x}, {y}, {z}"),
        lines("{x};{y};{z}").replace(".", ","),
        lines("{x} {y} {z}").replace(".", ","),
        lines("{x:,};{y:,};{z:,}").replace(",", "’"),
        lines('"{x}","{y}","{z}"').replace(".", ","),
        lines("{x:.9e} {y:.9e} {z:.9e}"),
        lines("{n} {x} {y} {z}"),
        lines("P{n},{x},{y},{z},rock"),
        "6\n" + lines("{x} {y} {z} -1200 10 20 30"),
        "//X Y Z R G B\n6\n" + lines("{x} {y} {z} 1 2 3"),
        "Falaise d’Évolène, 12 6 2024\n\nNr;Höhe [m];Northing (m);Easting (m)\n" + lines("{n};{z};{y};{x}\n;;;"),
        "# scan 1\n" + lines("{x} {y} {z}") + "nan nan nan\n# end\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_people_save_it(tmp_path, text, encoding):
    assert read(tmp_path / "c.xyz", text, encoding=encoding).points == pytest.approx(POINTS, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no lines of x, y and z"),
        (lines("{x} {y}"), "no lines of x, y and z"),
        (lines("{x} {y} {z}") + "2600001.5 1200", "line 7 does not have 3 cells"),
        (lines("{x} {y} {z} 7") + "2600001.5 1500.2 7", "line 7 does not have 4 cells"),
        (lines("{x};{y};{z}") + "2600001.5;;1500", "line 7 has no y"),
        (lines("{x};{y};{z}") + "2600001.5;12OO;1500", "line 7 has '12OO'"),
        (lines("{x},{y},{z}").replace(".", ","), "may separate columns or mark decimals"),
        ("1,234;2,345;3,456\n" * 3, "decimals or thousands"),
        ("x,y,depth\n" + lines("{x},{y},{z}"), "Name one each x, y and z"),
        ("x (ft),y (ft),z (ft)\n" + lines("{x},{y},{z}"), "not in metres"),
        (lines("{x} {y} {z}", DEGREES), "look like degrees"),
    ],
)
def test_text_that_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "c.xyz", text)


def ply(form, kind="double", faces=()):
    head = f"ply\nformat {form} 1.0\ncomment made up\nelement vertex 6\n"
    head += "".join(f"property {kind} {axis}\n" for axis in "xyz") + "property uchar intensity\n"
    head += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    if form == "ascii":
        return (
            head + lines("{x} {y} {z} {n}") + "".join(f"{len(f)} {' '.join(map(str, f))}\n" for f in faces)
        ).encode()
    order = "<" if "little" in form else ">"
    rows = [struct.pack(f"{order}3{kind[0]}B", *point, n) for n, point in enumerate(POINTS, 1)]
    return head.encode() + b"".join(rows + [struct.pack(f"{order}B{len(f)}i", len(f), *f) for f in faces])


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_with_faces_of_any_length(tmp_path, form):
    content = ply(form, faces=[(0, 1, 2), (1, 2, 3, 4), (3, 4, 5)])
    cloud = read(tmp_path / "c.ply", content)
    assert np.array_equal(cloud.points, POINTS)
    assert cloud.intensity.tolist() == [1, 2, 3, 4, 5, 6]
    assert sorted(cloud.triangles.tolist()) == [[0, 1, 2], [1, 2, 3], [1, 3, 4], [3, 4, 5]]
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "c.ply", content[:-40])


def test_seven_digits_in_32_bits_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"steps of 0\.25 m"):
        read(tmp_path / "c.ply", ply("binary_little_endian", "float"))


def test_laz_keeps_millimetres_at_seven_digits_and_all_its_columns(tmp_path):
    columns = {"intensity": np.arange(6) / 4, "colours": np.arange(18, dtype=np.uint8).reshape(6, 3)}
    cloud = read(save(tmp_path / "é c.laz", POINTS, classes=np.arange(6, dtype=np.uint8), **columns))
    assert cloud.points == pytest.approx(POINTS, abs=5e-5, rel=0)
    assert all(np.array_equal(getattr(cloud, name), values) for name, values in columns.items())
    assert (pyproj.CRS(cloud.crs).to_epsg(), cloud.classes.tolist()) == (2056, [0, 1, 2, 3, 4, 5])


def las(path, points, code, height_unit=None):
    header = laspy.LasHeader(version="1.2", point_format=0)
    header.offsets, header.scales = points.min(axis=0), [1e-9, 1e-9, 1e-3] if code == 4326 else [1e-3] * 3
    header.add_crs(pyproj.CRS(code))
    if height_unit:
        keys = header.vlrs.get("GeoKeyDirectoryVlr")[0]
        keys.geo_keys.append(GeoKeyEntryStruct(id=4099, count=1, value_offset=height_unit))
        keys.geo_keys_header.number_of_keys += 1
    cloud = laspy.LasData(header)
    cloud.xyz = points
    cloud.write(path)
    return path


@pytest.mark.parametrize("name", ["c.las", "c.laz"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    content = las(tmp_path / name, POINTS, 2056).read_bytes()
    for end in (-20, -33, 100):
        with pytest.raises(InputError, match=r"cut short|cannot be read"):
            read(tmp_path / name, content[:end])


def test_clouds_in_other_systems_and_in_degrees_are_brought_into_one(tmp_path):
    (tmp_path / "c.txt").write_text("lat,lon,height\n" + lines("{y},{x},{z}", DEGREES))
    files = [las(tmp_path / "a.las", DEGREES, 4326), save(tmp_path / "b.laz", POINTS), tmp_path / "c.txt"]
    for cloud in read_clouds(files, None, Findings()):
        assert cloud.points == pytest.approx(POINTS, abs=0.005, rel=0)


def test_feet_become_metres_if_the_unit_of_the_heights_is_known(tmp_path):
    feet = np.array([6_000_000, 2_000_000, 1000]) + POINTS - ORIGIN
    with pytest.raises(InputError, match="what its heights are in"):
        read(las(tmp_path / "a.las", feet, 2227))
    for cloud in (read(tmp_path / "a.las", crs="EPSG:2227+6360"), read(las(tmp_path / "b.las", feet, 2227, 9003))):
        assert cloud.points[:, 2] == pytest.approx(feet[:, 2] * 1200 / 3937)
        lengths = [np.linalg.norm(each - each[0], axis=1) for each in (cloud.points, feet * 0.3048)]
        assert lengths[0] == pytest.approx(lengths[1], rel=1e-3)
        assert read(save(tmp_path / "again.laz", cloud.points, cloud.crs)).points == pytest.approx(
            cloud.points, abs=1e-3
        )


def test_too_many_points_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CLOUD_POINTS", 5)
    for file, content in ((save(tmp_path / "c.laz", POINTS), None), (tmp_path / "c.ply", ply("ascii"))):
        with pytest.raises(InputError, match="points: 6, and the limit is 5"):
            read(file, content)


def test_ids_that_the_header_does_not_name_are_not_taken_as_x(tmp_path):
    with pytest.raises(InputError, match="Name every column"):
        read(tmp_path / "cloud.txt", '"x" "y" "z"\n' + lines('"{n}" {x} {y} {z}'))
    assert read(tmp_path / "cloud.txt", "x y z\n" + lines("{x} {y} {z} 7")).points == pytest.approx(POINTS)
