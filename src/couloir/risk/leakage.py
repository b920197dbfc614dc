"""How an expert's class leaks into its neighbours. Nicolet (thesis), appendix D, eqs 1–3.

The appendix has the expert give each triangle's feet, and leaves the scale and the ends of the axis open. The
logarithmic scale, `feet_of` and the closed ends are Couloir's own.
"""

import numpy as np

from couloir.arrays import Floats
from couloir.stats.distributions import triangular_share

# Return periods in years. Of the consequences, the appendix fixes the highest edge and the decades, but not the lowest.
RETURN_PERIOD_EDGES = (1.0, 5.0, 50.0, 100.0, 300.0, 1000.0)
CONSEQUENCE_EDGES = (50.0, 500.0, 5e3, 5e4, 5e5, 5e6)
LEAK = 0.5


def feet_of(edges: Floats, leak: float) -> Floats:
    """For each class, the lowest and highest value of a triangle that reaches over this share of each neighbour.

    An end class is taken to have an outer neighbour as wide as itself.
    """
    ratios = edges[1:] / edges[:-1]
    below, above = np.append(ratios[0], ratios[:-1]), np.append(ratios[1:], ratios[-1])
    return np.column_stack([edges[:-1] / below**leak, edges[1:] * above**leak])


def leakage(edges: Floats, feet: Floats) -> Floats:
    """P(class j | the expert said i) at [i, j]: the mass in j of a triangle that peaks at the centre of i.

    The triangle stands on the logarithm of the value. What lies beyond an end of the axis stays in the end class, so
    each row adds up to 1.
    """
    at = np.log(edges)
    low, high = np.log(feet).T[:, :, None]
    peak = ((at[:-1] + at[1:]) / 2)[:, None]
    return np.diff(triangular_share(at[1:-1], low, peak, high), axis=1, prepend=0, append=1)
