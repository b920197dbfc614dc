import json

import pytest
from sites import BUILDINGS, CLIFF, point, total

import couloir
from couloir.project.loading import json_schema

HAZARD = CLIFF + 'intensity = { 30 = { column = "t" }, 100 = { column = "t" } }\n'
NET = '[measure.net]\nhazard.cliff.intensity.30 = "none"\n'


@pytest.fixture(autouse=True)
def house(site):
    site.houses(point(0, 0), t=["high"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "spatial_probabilty = 1",
            "hazard.cliff.spatial_probabilty: this key is unknown. Did you mean 'spatial_probability'?",
        ),
        ("[risk]\nvalue_of_live = 1", "Did you mean 'value_of_life'?"),
        (
            "[measure.a]\nannual_cost = 1\nhazard.cliff.intensity.30 = { colum = 't' }",
            "intensity.30.colum: this key is unknown. Did you mean 'column'?",
        ),
        ("[risk]\nintegration = 'trapeze'", "'step', 'linear' or 'power'"),
        ("[risk]\nvalue_of_life = nan", "plain number"),
        ("[risk]\nvalue_of_life = '5000000'", "no quotation marks"),
        ("[risk]\nvalue_of_life = -1", "negative"),
        ("[decision]\ninterest = 2", "write 0.3 for 30 %"),
        ("presence_factor = { 30 = 30 }", "write 0.3 for 30 %"),
        ("presence_factor = { 3000 = 0.5 }", "no scenario of 3000 years"),
        ("presence_factor = { 2.5 = 0.5 }", '"2.5"'),
        ("presence_factor = { 0 = 0.5 }", "not a return period"),
        ("frequency_factor = { 30 = 0.1 }", "must stay in order"),
        ("onset_return_period = 30", "below the first return period"),
        ("objects.nobody.spatial_probability = 1", "no object has the id nobody"),
        ("[hazard.b]\nprocess = 'rock_fall'", "Did you mean 'rockfall'?"),
        ("[hazard.b]\nprocess = 'rockfall'", "no maps"),
        ("[hazard.Cliff]\nprocess = 'rockfall'", "letter case"),
        ("[vulnerability.rockfall.house]\ndamage = [3, 30, 60]", "write 0.3 for 30 %"),
        ("[vulnerability.rockfall.house]\ndamage = [0.1, 0.2]", "three shares"),
        ("[vulnerability.rockfall.house]\ndamage = { points = [[2, 0], [1, 1]] }", "must rise"),
        (NET, "either investment"),
        (NET + "investment = 5\nannual_cost = 1", "either investment"),
        (NET + "investment = 5", "add life = …"),
        (NET + "investment = 5\ntype = 'protection_forest'", "add life = …"),
        (NET + "investment = 5\ntype = 'net'", "not a type of measure"),
        (NET + "annual_cost = 5\nexcludes = ['dam']", "'dam', which is no other measure"),
        (NET.replace("cliff", "clif") + "annual_cost = 5", "Did you mean 'cliff'?"),
        (NET.replace("net", "baseline") + "annual_cost = 5", "cannot be 'baseline'"),
        ("[measure.idle]\nannual_cost = 5", "changes nothing"),
        (NET + "annual_cost = 5\n[combination.'net+dam']\nhazard.cliff.presence_factor = 1", "no measure 'dam'"),
        ("".join(NET.replace("net", f"n{n}") + "annual_cost = 1\n" for n in range(41)), "the limit is 40"),
        ("name = = 3", "name = = 3"),
    ],
)
def test_a_mistake_in_the_project_is_named(site, text, expected):
    assert expected in site.refusal(BUILDINGS, HAZARD + text)


def test_a_hazard_with_no_spatial_probability_shows_the_line_to_add(site):
    for given in ("", "spatial_probability = { 30 = 1 }"):
        message = site.refusal(BUILDINGS, HAZARD.replace("spatial_probability = 1", given))
        assert "[hazard.cliff]\n    spatial_probability = { 30 = …, 100 = … }" in message


@pytest.mark.parametrize(("line", "expected"), [("", "add the line format = 1"), ("format = 2", "Upgrade Couloir")])
def test_the_format_must_be_one_that_this_version_reads(site, line, expected):
    with pytest.raises(couloir.InputError, match=expected):
        couloir.load(site.text("project.toml", line + HAZARD))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_project_saved_by_notepad_loads(site, encoding):
    text = f'format = 1\nname = "Isère"\n{BUILDINGS}{HAZARD}'.replace("\n", "\r\n")
    project = couloir.load(site.text("project.toml", text, encoding).parent)
    assert project.name == "Isère"
    assert total(couloir.run(project)) == pytest.approx((0.6e8 + 0.18 * 5e6) / 30)


def test_the_json_schema_describes_the_keys_and_refuses_others():
    schema = json.loads(json_schema())
    assert schema["additionalProperties"] is False
    assert "mapped zone" in schema["$defs"]["Hazard"]["properties"]["spatial_probability"]["description"]
