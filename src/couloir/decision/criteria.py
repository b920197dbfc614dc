"""The published settings of a decision, and the verdict on an F–N curve."""

from dataclasses import dataclass

import numpy as np

from couloir.arrays import Floats
from couloir.files.defaults import shipped_table

# The default of each setting, and its source, by its key in the project file.
PUBLISHED = {
    row["key"]: (float(row["value"]), row["source"]) for row in shipped_table("couloir.decision", "settings.csv")
}


@dataclass(frozen=True)
class FnLines:
    """Lines F = constant / N^slope. Beyond `most_deaths` no frequency is acceptable."""

    unacceptable: float
    acceptable: float
    slope: float
    scrutiny_from: float
    most_deaths: float


def fn_verdict(curve: Floats, lines: FnLines, negligible: float = 1e-9) -> str:
    """`unacceptable`, `scrutiny`, `alarp` or `acceptable`, for F(1), F(2), …

    `negligible` is the lower edge of the diagram: any curve has a far tail, which alone should decide nothing.
    """
    deaths = np.arange(1, len(curve) + 1)
    weighted = curve * deaths**lines.slope
    most = deaths[curve > negligible].max(initial=0)
    if (weighted > lines.unacceptable).any() or most > lines.most_deaths:
        return "unacceptable"
    if most >= lines.scrutiny_from:
        return "scrutiny"
    return "alarp" if (weighted > lines.acceptable).any() else "acceptable"
