"""Names for the arrays that cross packages, and the few operations on groups of rows that all of them need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The names say what an array holds. NumPy's stubs lose the dtype in most operations, so it is not part of the type.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Texts = NDArray[Any]
Geometries = NDArray[Any]
Records = NDArray[Any]
Bounds = tuple[float, float, float, float]


def group_starts(*sorted_keys: NDArray[Any]) -> Bools:
    """True at the first row of each run of equal keys."""
    starts = np.zeros(len(sorted_keys[0]), dtype=bool)
    starts[:1] = True
    for key in sorted_keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, weights=values, minlength=size).astype(float, copy=False)


def sum_before(values: Floats, starts: Bools) -> Floats:
    """For each row, the sum of the earlier ones of its run."""
    before = np.cumsum(values) - values
    return before - before[starts][np.cumsum(starts) - 1]


def rows_by(group: NDArray[Any]) -> list[Ints]:
    """The row numbers of each distinct value, in the order of the values."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(group_starts(group[order])))[1:]


def spread(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Every member of the ranges `first … first + count - 1`: the number of its range, and the member."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(count) - count)[owner]


def numbered(*keys: Ints) -> Ints:
    """One number from 0 for each distinct combination of the keys, in their order."""
    number = _ranks(keys[0])
    for key in map(_ranks, keys[1:]):
        number = _ranks(number * (key.max(initial=0) + 1) + key)
    return number


def _ranks(key: Ints) -> Ints:
    """Whole numbers that lie close together need no sorting."""
    if key.dtype.kind != "i" or not len(key) or key.min() < 0 or key.max() > 8 * len(key):
        return np.unique(key, return_inverse=True)[1]
    return (np.cumsum(np.bincount(key) > 0) - 1)[key]


def max_by(group: Ints, values: Floats, size: int) -> Floats:
    """The highest value in each of `size` groups: at least 0, and NaN if one of them is."""
    highest = np.zeros(size)
    with np.errstate(invalid="ignore"):
        np.maximum.at(
            highest, group, np.require(values, float, ["C", "A"])
        )  # a field of records would take the slow way
    return highest
