"""Synthetic portfolios."""

import numpy as np
import pandas as pd
from sites import X, Y

BOOK = 'crs = "EPSG:2056"\n[buildings]\nfile = "buildings.csv"\n'
GAMMA = 'share_damaged = { law = "gamma", shape_per_cm = 0.25, scale_per_cm = 0.045 }\n'
RATIO = 'loss_ratio = { law = "gpd", shape = 0.3, scale_per_cm = 0.002 }\n'
AARGAU = "sizes = { 1 = 1, 5 = 2, 20 = 3, 100 = 4 }\n"


def hazard(model, process="hail"):
    return f'[hazard.h]\nprocess = "{process}"\nmodel = "{model}"\n'


def book(site, count=2000, km=10, seed=1, **columns):
    random = np.random.default_rng(seed)
    x, y = random.uniform(1, 1000 * km - 1, (2, count)).round(1)
    table = pd.DataFrame(
        {"id": np.arange(count), "x": X + x, "y": Y + y, "value": random.lognormal(13.4, 0.5, count).round()}
    )
    table = table.assign(**columns)
    table.to_csv(site.folder / "buildings.csv", index=False)
    return table


def loss(results, key="annual_loss", variant="baseline"):
    return (results.summary["variants"] | results.summary["outlooks"])[variant][key]


def near(figures, name, expected):
    return abs(figures[name] - expected) < 4 * figures["sampling_error"][name] + 1e-9 * expected
