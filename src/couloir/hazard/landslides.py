"""How many shallow landslides a storm starts in a square kilometre. Nicolet et al. (2013)."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import gammaincc

from couloir.arrays import Floats
from couloir.files.defaults import shipped_table

CELL_M, WETTEST_MM, MEAN_COST = 1000.0, 321.0, 7211.0
# Flysch stands for marl and loose ground too, and molasse for moraine.
ALIKE = {"marl": "flysch", "loose": "flysch", "moraine": "molasse"}
_MOST = 1500
_ROWS = shipped_table("couloir.hazard", "landslide_counts.csv")
BREAKS = tuple(float(row["from_mm"]) for row in _ROWS)


def gamma_counts(shape: float, scale: float) -> Floats:
    """The probability of 0, 1, 2 … as the floor of a gamma draw."""
    beyond = gammaincc(shape, np.arange(_MOST) / scale)
    return -np.diff(beyond[beyond > 1e-12], append=0)


def published_counts() -> dict[str, list[Floats]]:
    names = [name for name in _ROWS[0] if name not in ("from_mm", "source")]
    return {
        name: [gamma_counts(*map(float, row[name].split())) if row[name] else np.ones(1) for row in _ROWS]
        for name in names
    }


def count_table(counts: Mapping[str, Sequence[Floats]]) -> Floats:
    """By class of rainfall, lithology and number. The first class, below all breaks, has none."""
    rows = list(counts.values())
    table = np.zeros((1 + len(rows[0]), len(rows), max(2, *(len(each) for row in rows for each in row))))
    table[0, :, 0] = 1
    for lithology, row in enumerate(rows):
        for rain, chances in enumerate(row, 1):
            table[rain, lithology, : len(chances)] = chances / chances.sum()
    return table
