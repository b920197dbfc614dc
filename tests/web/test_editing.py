import tomllib
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from couloir import InputError
from couloir.language import speaking, tongue_of
from couloir.web.document import Document
from couloir.web.editing import edited
from couloir.web.folder import data_files, take_uploads
from couloir.web.typing_in import shown, typed

VALLEY = (files("couloir.examples") / "data/valley/project.toml").read_text(encoding="utf-8")


def keys_of(tree, key=()):
    for name, child in tree.items():
        yield (*key, name)
        if isinstance(child, dict):
            yield from keys_of(child, (*key, name))


def at(tree, key):
    for name in key:
        tree = tree.get(name) if isinstance(tree, dict) else None
    return tree


def comments(text):
    return [line[line.index("#") :] for line in text.splitlines() if "#" in line]


KEYS = list(keys_of(tomllib.loads(VALLEY)))


@settings(max_examples=120)
@given(
    st.sampled_from(KEYS),
    st.lists(st.sampled_from(["new", "a b.c", '"<x>"']), max_size=3),
    st.sampled_from([None, 1_500_000, 0.25, 'a "text"', [1, 2.5], {"file": "é.gpkg", "height": 3}]),
)
def test_a_change_means_what_it_says_and_keeps_all_else_with_its_comments(key, deeper, value):
    before = tomllib.loads(VALLEY)
    key = (*key, *deeper) if isinstance(at(before, key), dict) else key
    text = edited(VALLEY, {key: value})
    after = tomllib.loads(text)
    assert at(after, key) == value
    for other in KEYS:
        if other[: len(key)] != key[: len(other)]:
            assert at(after, other) == at(before, other)
    assert sorted(comments(text)) == sorted(comments(VALLEY))


def test_a_changed_number_changes_one_line_and_a_new_key_stays_with_its_table():
    assert edited(VALLEY, {("measure", "net", "investment"): 70_000}) == VALLEY.replace("680_000", "70_000")
    assert "\nsnap_distance = 2\n\n# Rockfall, simulated" in edited(VALLEY, {("roads", "snap_distance"): 2})


def test_a_short_form_is_spelled_out_when_it_gains_a_key():
    text = edited('[hazard.a.intensity]\n30 = "t.tif"\n', {("hazard", "a", "intensity", "30", "unit"): "kJ"})
    assert text == '[hazard.a.intensity]\n30 = {file = "t.tif", unit = "kJ"}\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_keeps_its_words_and_its_line_ends(site, encoding):
    path = site.text("project.toml", '# Vallée\r\nformat = 1\r\nterrain.dem = "data\\terrain.tif"\r\n', encoding)
    Document(path).change({("name",): "é"})
    assert path.read_bytes().decode() == '# Vallée\r\nformat = 1\r\nterrain.dem = "data/terrain.tif"\r\nname = "é"\r\n'


def test_a_change_from_outside_is_never_overwritten_or_undone(site):
    document = Document(path := site.project('name = "a"\n'))
    document.change({("name",): "b"})
    outside = site.project('name = "theirs"\n').read_bytes()
    for attempt in (lambda: document.change({("seed",): 2}), document.undo):
        with pytest.raises(InputError, match="changed meanwhile"):
            attempt()
    stale = document.text
    assert document.reload()
    with pytest.raises(InputError, match="changed meanwhile"):
        document.save(stale + "seed = 2", stale)
    assert path.read_bytes() == outside
    assert (document.get(("name",)), document.can_undo) == ("theirs", False)


def test_text_that_is_no_toml_is_not_saved_and_undo_goes_back(site):
    document = Document(path := site.project("seed = 1\n"))
    first = path.read_bytes()
    with pytest.raises(InputError, match="not valid TOML"):
        document.save("seed = = 2", document.text)
    document.change({("seed",): 2})
    document.undo()
    assert path.read_bytes() == first


def test_undo_brings_back_a_file_that_is_gone(site):
    document = Document(path := site.project("# mine\n"))
    before = path.read_bytes()
    path.unlink()
    assert document.reload()
    document.undo()
    assert path.read_bytes() == before


def test_a_list_of_tables_is_not_replaced_by_a_new_entry():
    with pytest.raises(InputError, match="Use the tab File"):
        edited('[[hazard]]\nprocess = "rockfall"\n', {("hazard", "new"): {}})


def test_an_upload_replaces_nothing_and_its_name_never_becomes_a_path(site):
    folder = site.text("project/houses.dbf", "old").parent

    def upload(**contents):
        return take_uploads(
            folder, {name: site.text(f"{n}.tmp", text) for n, (name, text) in enumerate(contents.items())}
        )

    assert upload(**{"houses.shp": "a", "houses.DBF": "new"}) == ["houses-2.shp", "houses-2.dbf"]
    assert upload(**{"houses.dbf": "old"}) == ["houses.dbf"]
    assert upload(**{"../../x.csv": "a", "..\\y.osm.pbf": "b"}) == ["x.csv", "y.osm.pbf"]
    (folder / "link.csv").symlink_to(site.folder / "outside.csv")
    assert upload(**{"link.csv": "a"}) == ["link-2.csv"]
    for name in ("project.toml", "run.py", "plain"):
        with pytest.raises(InputError, match="takes only"):
            upload(**{name: "a"})
    assert (folder / "houses.dbf").read_text() == "old"
    assert not (site.folder / "outside.csv").exists()
    assert "link.csv" not in data_files(folder)


@given(st.sampled_from(["en", "fr", "de"]), st.sampled_from(["CHF", "EUR"]), st.floats(0, 1e12).map("{:.6g}".format))
def test_a_number_comes_back_from_its_field_in_every_language(language, currency, text):
    with speaking(tongue_of(language, currency)):
        assert typed(shown(float(text))) == float(text)


@pytest.mark.parametrize(("language", "text"), [("en", "1,250"), ("de", "1.250")])
def test_a_sign_that_was_read_as_thousands_does_not_look_like_a_decimal_mark(language, text):
    with speaking(tongue_of(language, "EUR")):
        assert shown(typed(text)) == "1 250"


def test_what_is_typed_is_read_or_refused_and_never_guessed():
    texts = "650'000", "0,75", "5 %", "{ uniform = [1, 2] }", "table", " "
    assert list(map(typed, texts)) == [650_000, 0.75, 0.05, {"uniform": [1, 2]}, "table", None]
    for text in ("1.500", "3 m", "{ a = }"):
        with speaking(tongue_of("fr")), pytest.raises(InputError):
            typed(text)


@pytest.mark.parametrize("language", ["de", "it"])
def test_round_thousands_with_a_point_are_not_read_as_decimals_under_the_swiss_signs(language):
    with speaking(tongue_of(language, "CHF")):
        assert list(map(typed, ("0.250", "1.125", "1.50", "1’500.250"))) == [0.25, 1.125, 1.5, 1500.25]
        for text in ("90.000", "CHF 1.500"):
            with pytest.raises(InputError, match=r"ecimale|Dezimal"):
                typed(text)
