"""What the tabs show, without a browser."""

from contextlib import contextmanager

import pytest
from nicegui import Client, ui
from sites import BUILDINGS, CLIFF, box

from couloir.language import speaking, tongue_of
from couloir.web import tasks
from couloir.web.bench import Bench, Trial
from couloir.web.preview import preview
from couloir.web.screens.data import data_tab
from couloir.web.screens.form import Form
from couloir.web.screens.results import results_tab


@contextmanager
def drawn():
    """Gives the elements that the block makes."""
    with Client(ui.page("/")) as client:
        yield client.elements.values()
    client.delete()


def test_no_figure_stands_for_a_risk_that_is_unknown(site):
    site.houses(box(500, 0, 510, 10))
    site.grid("map.tif", [[400]])
    summary = site.run(
        BUILDINGS,
        CLIFF + 'intensity.100 = { file = "map.tif", unit = "kJ" }',
        "[measure.net]\nannual_cost = 1000\nhazard.cliff.frequency_factor = 0.5",
    ).summary
    bench = Bench(site.folder, None)
    bench.checked = tasks.Checked(summary=summary)
    for trial in (None, Trial("net", summary["variants"])):
        bench.trial = trial
        with drawn() as elements:
            results_tab(bench, None, print)
            texts = {each.text for each in elements if isinstance(each, ui.label)}
        assert "The report has the results of this project." in texts
        assert not texts & {"0", "CHF 0", "0.00"}


def lists_of_the_data_tab(site):
    """The options of each, by its key."""
    bench = Bench(site.folder, None)
    bench.checked = tasks.Checked(preview=preview(site.folder, bench.document.tree))
    with drawn() as elements:
        data_tab(Form(bench, print, print))
        return {each.props["data-key"]: each.options for each in elements if isinstance(each, ui.select)}


def test_a_word_of_the_file_does_not_look_like_the_published_type_that_it_translates(site):
    site.text("b.csv", "id,type\n1,Casa\n")
    site.project('buildings.file = "b.csv"')
    with speaking(tongue_of("it")):
        options = lists_of_the_data_tab(site)["buildings.types.Casa"]
    assert options["house"] == "casa" != options["casa"]


@pytest.mark.parametrize("north", ["use", "of_another_file"])
def test_a_wrong_column_of_coordinates_can_be_chosen_anew(site, north):
    site.text("b.csv", "id,use,E,N\n1,barn,2600000,1200000\n")
    site.project(f'buildings = {{ file = "b.csv", columns = {{ x = "E", y = "{north}" }} }}')
    assert "N" in lists_of_the_data_tab(site)["buildings.columns.y"]
