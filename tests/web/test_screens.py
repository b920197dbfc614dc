"""What the tabs show, without a browser."""

from contextlib import contextmanager

from nicegui import Client, ui
from sites import BUILDINGS, CLIFF, box

from couloir.web import tasks
from couloir.web.bench import Bench, Trial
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
