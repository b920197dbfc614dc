"""Voellmy's friction of snow by volume and return period: the RAMMS tables for open slopes at high altitude.

The values are second-hand, and unverified against the tables themselves.
"""

import numpy as np

from couloir.files.defaults import shipped_table

FOREST_MU, FOREST_XI = 0.02, 400.0
DENSITY = {"avalanche": 300.0, "debris_flow": 2000.0}
_ROWS = shipped_table("couloir.hazard", "friction.csv")
_YEARS = (10, 30, 100, 300)


def tabled_friction(volume_m3: float, return_period: float) -> tuple[float, float]:
    """μ and ξ. Between the table's periods μ is linear in log T, and beyond them constant."""
    row = [row for row in _ROWS if float(row["from_m3"]) <= volume_m3][-1]
    mu = np.interp(np.log(return_period), np.log(_YEARS), [float(row[f"mu_{years}"]) for years in _YEARS])
    return float(mu), float(row["xi"])
