"""The F–N curve: how often a year an event kills N people or more."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from couloir.arrays import Floats, Ints, rows_by, sum_by

_MOST_GROUPS = 300
_NOISE = 1e-13


@dataclass(frozen=True)
class Crowds:
    """Groups of people that events may strike, one row each.

    In event `event`, a group of `people` is struck with probability `struck`; then each dies with `lethality`.
    `frequency` holds the events' yearly frequencies.
    """

    frequency: Floats
    event: Ints
    struck: Floats
    people: Floats
    lethality: Floats


def fn_curve(all_crowds: Iterable[Crowds]) -> Floats:
    """F(1), F(2), …, whose sum is the mean number of deaths a year."""
    curve = np.zeros(0)
    for crowds in all_crowds:
        deadly = np.flatnonzero(crowds.struck * crowds.people * crowds.lethality > 0)
        for rows in rows_by(crowds.event[deadly]):
            rows = deadly[rows]
            tail = death_toll(crowds.struck[rows], crowds.people[rows], crowds.lethality[rows])
            curve = np.pad(curve, (0, max(0, len(tail) - len(curve))))
            curve[: len(tail)] += crowds.frequency[crowds.event[rows[0]]] * tail
    return curve


def death_toll(struck: Floats, people: Floats, lethality: Floats) -> Floats:
    """P(deaths ≥ 1), P(deaths ≥ 2), … in one event, for groups that are struck independently.

    The generating functions of the groups multiply, and a Fourier transform turns the product into probabilities.
    A group of 2.4 people is one of 2 or of 3, with that mean.
    """
    count, struck, people, lethality = _alike(struck, people, lethality)
    mean = count @ (struck * people * lethality)
    spread = np.sqrt(count @ (struck * (people * lethality + 1) * people * lethality))
    size = int(min(count @ np.ceil(people), mean + 10 * spread + 6 * np.ceil(people.max()) + 20)) + 1
    roots = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    product = np.ones_like(roots)
    for rows in np.array_split(np.arange(len(count)), 1 + len(count) * size // 2_000_000):
        one = 1 + lethality[rows, None] * (roots - 1)
        whole, extra = np.divmod(people[rows, None], 1)
        group = 1 + struck[rows, None] * (one**whole * (1 + extra * (one - 1)) - 1)
        product *= np.prod(group ** count[rows, None], axis=0)
    tail = np.cumsum(np.fft.irfft(product, size)[:0:-1])[::-1]
    return np.minimum.accumulate(tail)[np.minimum.accumulate(tail) > _NOISE * (1 + count.sum() / 100)]


def _alike(struck: Floats, people: Floats, lethality: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Count equal groups. If too many differ, pool the nearly equal ones in a way that keeps the mean toll."""
    if len(struck) < 10:
        return np.ones(len(struck)), struck, people, lethality
    logs = np.log(np.column_stack([struck, people, lethality]))
    for steps in (1e9, 20, 5):
        group = np.zeros(len(struck), dtype=np.int64)
        for column in np.round(logs * steps).T:
            group = np.unique(group * len(struck) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
        if (size := int(group.max()) + 1) <= _MOST_GROUPS:
            break
    count = sum_by(group, np.ones(len(group)), size)
    hit = sum_by(group, struck, size)
    exposed = sum_by(group, struck * people, size)
    return count, hit / count, np.round(exposed / hit, 9), sum_by(group, struck * people * lethality, size) / exposed
