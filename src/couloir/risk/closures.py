"""How often and how long a road is closed. ASTRA 89001, ch. 4.1 and 5.2."""

import numpy as np

from couloir.arrays import Floats
from couloir.files.defaults import shipped_table

_ROWS = {row["name"]: row for row in shipped_table("couloir.risk", "closures.csv")}
# Each published figure's values, and its source.
PUBLISHED = {name: (tuple(map(float, row["values"].split())), row["source"]) for name, row in _ROWS.items()}
SHARED_CLOSURE_FACTOR = PUBLISHED["shared_closure_factor"][0][0]
ALTERNATING_WAIT_HOURS = PUBLISHED["alternating_wait_hours"][0][0]
SURE_CLOSURE = PUBLISHED["closure_probability"][0][-1]


def closures_per_event(closure_probability: float) -> float:
    """The preventive closures that it takes to have the road closed with this probability when the event comes."""
    return float(
        np.interp(closure_probability, PUBLISHED["closure_probability"][0], PUBLISHED["closures_per_event"][0])
    )


def open_probability(closure_probability: float, simultaneous: Floats | float, shared_factor: float) -> Floats:
    """(1 − p_closed)(1 − p_shared), where p_shared = a (1 − 1/n) that another of n sources has closed the road."""
    return (1 - closure_probability) * (1 - shared_factor * (1 - 1 / np.asarray(simultaneous)))
