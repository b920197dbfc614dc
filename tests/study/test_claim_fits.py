"""Data simulated from known parameters give them back."""

import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from portfolios import BOOK, book, hazard, loss
from scipy import stats
from sites import X, Y, box

import couloir
from couloir.findings import Findings
from couloir.project.portfolio_schema import Footprint
from couloir.study.fits.deposits import fit_deposits
from couloir.study.fits.hail import fit_hail
from couloir.study.fits.landslides import fit_landslides
from couloir.study.fits.sinkholes import fit_sinkholes
from couloir.study.fits.storms import fit_storm
from couloir.vulnerability import debris

SINKHOLES = BOOK + hazard("inventory", "sinkhole")


def saved(site, name, **columns):
    pd.DataFrame(columns).to_csv(site.folder / name, index=False)
    return site.folder / name


def recovered(found, **true):
    return all(
        abs(found.estimates[name][0] - value) < 3.5 * found.estimates[name][1] < 0.5 * value
        for name, value in true.items()
    )


@pytest.mark.parametrize("values", [{}, {"value": [1e5, 2e6] * 250}])
def test_sinkhole_losses_and_their_rate_come_back_through_inflation_and_a_deductible(site, values):
    table, random = book(site, 500, built=1900, **values), np.random.default_rng(2)
    struck, year = random.integers(500, size=12_000), random.integers(1981, 2021, 12_000)
    ratio = np.where(random.random(12_000) < 0.07, 1, stats.genpareto(0.5, scale=0.12).rvs(12_000, random).clip(max=1))
    cost = ratio * table["value"].to_numpy()[struck]
    seen = cost > 30_000
    claims = saved(
        site, "claims.csv", building=struck[seen], year=year[seen], cost=(cost / 1.02 ** (2020 - year))[seen]
    )
    project = couloir.load(site.project(SINKHOLES, "[portfolio]\ndeductible = 30_000"))
    with pytest.raises(couloir.InputError, match="more than the insured value"):
        fit_sinkholes(project, claims, (1981, 2020), None, 0.2, None, Findings())
    found = fit_sinkholes(project, claims, (1981, 2020), None, 0.02, None, Findings())
    assert recovered(found, shape=0.5, scale=0.12, total_loss=0.07, rate=300)
    assert loss(site.run(SINKHOLES, *found.lines, "[portfolio]\nyears = 200"))["claims"] == pytest.approx(300, rel=0.04)


def test_the_highest_corrected_rate_of_a_municipality_is_given_to_all(site):
    # A has 20 claims in 10 years, among 100 buildings of which 50 came halfway. B has 20 in 20 years among 400.
    book(site, 500, value=1e5, municipality=["A"] * 100 + ["B"] * 400, built=[2016] * 50 + [1900] * 450)
    cost = 1e5 * stats.genpareto(0.2, scale=0.1).ppf(np.linspace(0.01, 0.99, 40))
    claims = saved(site, "claims.csv", building=np.arange(80, 120), year=2018, cost=cost)
    records = saved(site, "records.csv", municipality=["A"], to=[2020], **{"from": [2011]})
    project = couloir.load(site.project(SINKHOLES))
    assert fit_sinkholes(project, claims, (2001, 2020), records, 0, None, Findings()).estimates["rate"][
        0
    ] == pytest.approx(2 * (100 / 75) / 100 * 500)
    with pytest.raises(couloir.InputError, match="5 partial losses, and a fit needs 10"):
        fit_sinkholes(
            project,
            saved(site, "few.csv", building=range(5), year=2018, cost=cost[:5]),
            (2001, 2020),
            None,
            0,
            None,
            Findings(),
        )


@pytest.mark.parametrize("resists", [0, 4.5])
def test_the_loss_model_of_hail_comes_back(site, resists):
    table, random = book(site, 60_000, 30, resists=[0, resists, resists] * 20_000), np.random.default_rng(3)
    size = random.integers(20, 60, (30, 30)) / 10
    site.grid("hail.tif", 10 * size, cell=1000)
    at = (29 - (table["y"] - Y) // 1000).astype(int), ((table["x"] - X) // 1000).astype(int)
    damaged = random.random(60_000) < random.gamma(0.25 * size, 0.045 * size)[at]
    cost = table["value"] * stats.genpareto(0.3, scale=0.002 * size[at]).rvs(random_state=random).clip(max=1)
    seen = damaged & (cost > 1000) & (size[at] >= table["resists"])
    project = site.project(
        BOOK,
        hazard("footprints"),
        'footprint = { file = "hail.tif", unit = "mm" }',
        'resists = "resists"\n[portfolio]\ndeductible = 1000',
    )
    found = fit_hail(
        couloir.load(project), saved(site, "claims.csv", id=table["id"][seen], cost=cost[seen]), None, None, Findings()
    )
    assert recovered(found, shape=0.3, ratio_per_cm=0.002, shape_per_cm=0.25, scale_per_cm=0.045)


def test_gaussian_cells_come_back_from_a_footprint_that_hides_small_hail(site):
    x, y = np.meshgrid(np.arange(60) + 0.5, np.arange(50)[::-1] + 0.5)
    true = [(15, 15, 4, 2000, 3, 30), (40, 30, 6, 3000, 2, 120)]
    sizes = 0 * x
    for east, north, peak, width, elongation, bearing in true:
        turned = (x - east + 1j * (y - north)) * np.exp(-1j * np.radians(90 - bearing)) * 1000 / width
        sizes += peak * np.exp(-((turned.real / elongation) ** 2 + turned.imag**2) / 2)
    file = site.grid("hail.tif", np.where(sizes < 2, 0, sizes), cell=1000)
    found, cells = fit_storm(file, Footprint(file="", unit="cm"), 1, Findings())
    cells[["x", "y"]] = (cells[["x", "y"]] - [X, Y]) / 1000
    assert cells.sort_values("x").to_numpy() == pytest.approx(np.array(true), rel=0.01)
    assert tomllib.loads(found.lines[0])["storms"]["peak"][1] == pytest.approx(5, rel=0.01)


def test_the_counts_of_landslides_come_back_even_where_lithologies_share_cells(site):
    book(site, 5, 1)
    random, column = np.random.default_rng(4), np.arange(70)
    site.grid("rain.tif", np.full((70, 70), 200), cell=1000)
    soft = np.where(column < 25, 1, np.where(column < 45, 0.5, 0))
    site.layer(
        "rock.gpkg",
        [box(1000 * n + 500 * half, 0, 1000 * n + 500 * half + 500, 7e4) for n in column for half in (0, 1)],
        name=["soft" if share > half / 2 else "hard" for share in soft for half in (0, 1)],
    )
    counts = np.where(
        random.random((70, 70)) < soft, random.gamma(0.5, 5, (70, 70)), random.gamma(0.2, 2, (70, 70))
    ).astype(int)
    row, across = np.repeat(np.indices((70, 70)).reshape(2, -1), counts.ravel(), axis=1)
    start = (
        BOOK,
        hazard("rainfall", "shallow_landslide"),
        'rainfall = { file = "rain.tif", unit = "mm" }\nlithology = { file = "rock.gpkg", field = "name" }',
    )
    inventory = saved(site, "slides.csv", x=X + 1000 * across + 300, y=Y + 1000 * row + 300)
    found = fit_landslides(couloir.load(site.project(*start)), inventory, True, None, Findings())
    assert recovered(found, **{"soft 190 shape": 0.5, "soft 190 scale": 5, "hard 190 shape": 0.2, "hard 190 scale": 2})
    assert loss(site.run(*start, *found.lines), "event_loss")["claims"] > 0
    site.grid("rain.tif", np.full((70, 70), 250), cell=1000)
    assert "is unknown" in site.refusal(*start, *found.lines)


def test_the_curves_of_debris_flow_damage_come_back(site):
    random = np.random.default_rng(5)
    height = random.uniform(20, 900, 3000)
    lower, upper = (stats.triang(mode / end, scale=end).cdf(height) for end, mode in ((1000, 300), (550, 80)))
    file = saved(site, "seen.csv", deposit=height, damage=random.uniform(lower, upper) * 1e5, value=1e5)
    found = fit_deposits(file, "cm", Findings()).estimates
    assert [found[name][0] for name in ("lower_end", "lower_mode", "upper_end", "upper_mode")] == pytest.approx(
        [1000, 300, 550, 80], rel=0.1
    )


def test_the_default_intensity_is_the_fit_to_fellas_buildings():
    found = fit_deposits(files("couloir.examples") / "data/debris/buildings.csv", "cm", Findings())
    assert found.estimates["factor"][0] == pytest.approx(debris.INTENSITY_PER_CM, rel=0.003)
    assert "2,424,0" in found.told[0]
