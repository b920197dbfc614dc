import numpy as np
import pytest
import shapely
from slopes import BLOCK, slope

import couloir
from couloir.cli import fits
from couloir.findings import Findings
from couloir.hazard.rockfall.calibration import stops_under
from couloir.study.effort import Effort
from couloir.study.fits import ground as fit_ground
from couloir.study.fits.volumes import fit_volumes
from couloir.study.inputs import Inputs


def test_santa_colomas_inventory_gives_its_classes(site):
    inventory = site.text(
        "events.csv", "Date;Volume\n" + "".join(f"x;{v}\n" for v in [5] * 14 + [10] * 4 + [25, 25, 150])
    )
    found = fit_volumes(inventory, 42, "classes", 5, None, Findings())
    assert found.classes == {5: 14, 10: 4, 25: 2, 150: 1}
    assert found.estimates["events a year"] == pytest.approx((0.5, 21**0.5 / 42))


@pytest.mark.parametrize("law", ["gpd", "power", "classes"])
def test_the_printed_lines_run_in_a_project(site, capsys, law):
    inventory = site.text("events.csv", "volume\n" + "\n".join(map(str, 0.5 / np.linspace(0.02, 0.99, 60) ** 0.6)))
    fits.volumes(inventory, 30, law, 0.5, None, None)
    lines = [each for each in capsys.readouterr().out.splitlines() if " = {" in each]
    project = BLOCK.replace("rate.per_year = 0.5", lines[0]).replace("volume = 1", lines[1].replace("…", "9"))
    assert "per_year = 2 " in lines[0]
    assert slope(site).run(project).summary["variants"]["baseline"]["danger_area"]["red"] > 0
    assert (site.folder / "events-fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("volume,x\n1,a\n,b", "Every event needs"),
        ("volume\n1\n2.5\n3.5", "row of sums"),
        ("size\n1", "no column 'volume'"),
    ],
)
def test_a_bad_inventory_is_refused(site, rows, words):
    with pytest.raises(couloir.InputError, match=words):
        fit_volumes(site.text("events.csv", rows), 10, "gpd", 1, None, Findings())


def test_the_fit_finds_the_ground_that_made_the_stops(site, monkeypatch, capsys):
    monkeypatch.setattr(fit_ground, "_FACTORS", [0.25, 1, 4, 16])
    monkeypatch.setattr(fit_ground, "_FRICTIONS", [0.2, 0.35, 0.5, 0.65])
    project = slope(site).project(BLOCK)
    inputs = Inputs(couloir.load(project), Findings(), Effort())
    scene = inputs.simulated["cliff"].scene(inputs.settings)
    stops = stops_under(scene, [(4, 0.5)], 300, 9, lambda done: None)[0]
    fits.ground(project, site.layer("stops.gpkg", shapely.points(stops.end), to="EPSG:4326"), None, None)
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("roughness_factor = 4 ", "rolling_friction = 0.5 ", "300 observed"))
    assert (site.folder / "stops-fit.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(couloir.InputError, match="no terrain model under it"):
        fits.ground(project, site.layer("far.gpkg", shapely.points(stops.end + 900)), None, None)
