"""The F–N curve: how often a year an event kills N people or more."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from couloir.arrays import Floats, Ints, group_starts, numbered, rows_by, sum_by

_MOST_GROUPS = 300
_BATCH_VALUES = 1_000_000
_NOISE = 1e-13


@dataclass(frozen=True)
class Crowds:
    """Groups of people that the events of one hazard may strike, one row each.

    In the event `event`, of yearly `frequency`, a group of `people` is struck with probability `struck`, independently
    of the others; then each of them dies with `lethality`. A group of 2.4 people is one of 2 or of 3, with that mean.
    """

    frequency: Floats
    event: Ints
    struck: Floats
    people: Floats
    lethality: Floats


def joined(crowds: Sequence[Crowds]) -> Crowds:
    return Crowds(*(np.concatenate([getattr(each, field.name) for each in crowds]) for field in fields(Crowds)))


def fn_curve(hazards: Iterable[Crowds]) -> Floats:
    """F(1), F(2), …, whose sum is the mean number of deaths a year."""
    curve = np.zeros(0)
    for crowds in hazards:
        count, groups = _alike(crowds)
        event = np.unique(groups.event, return_inverse=True)[1]
        size = _sizes(count, groups, event)[event]
        for rows in rows_by(size):
            # A batch holds whole events.
            starts = group_starts(event[rows])
            batch = np.flatnonzero(starts)[np.cumsum(starts) - 1] * size[rows[0]] // _BATCH_VALUES
            for part in rows_by(batch):
                tail = _exceedances(count, groups, rows[part], int(size[rows[0]]))
                curve = np.pad(curve, (0, max(0, len(tail) - len(curve))))
                curve[: len(tail)] += tail
    return np.trim_zeros(curve, "b")


def _sizes(count: Floats, groups: Crowds, event: Ints) -> Ints:
    """For each event, a power of two above any toll that it is likely to take."""
    size, dead = int(event.max(initial=-1)) + 1, groups.people * groups.lethality
    mean = sum_by(event, count * groups.struck * dead, size)
    spread = np.sqrt(sum_by(event, count * groups.struck * dead * (dead + 1), size))
    largest = np.zeros(size)
    np.maximum.at(largest, event, np.ceil(groups.people))
    most = np.minimum(sum_by(event, count * np.ceil(groups.people), size), mean + 10 * spread + 12 * largest + 20)
    return 2 ** np.ceil(np.log2(most + 1)).astype(int)


def _exceedances(count: Floats, groups: Crowds, rows: Ints, size: int) -> Floats:
    """The generating functions of an event's groups multiply, and a Fourier transform gives its toll's law."""
    roots = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    starts = group_starts(groups.event[rows])
    event = np.cumsum(starts) - 1
    product = np.ones((starts.sum(), len(roots)), dtype=complex)
    for part in np.array_split(np.arange(len(rows)), 1 + len(rows) * size // (2 * _BATCH_VALUES)):
        own = rows[part, None]
        one = 1 + groups.lethality[own] * (roots - 1)
        whole, extra = np.divmod(groups.people[own], 1)
        group = (1 + groups.struck[own] * (one**whole * (1 + extra * (one - 1)) - 1)) ** count[own]
        first = np.flatnonzero(group_starts(event[part]))
        product[event[part][first]] *= np.multiply.reduceat(group, first)
    tail = np.minimum.accumulate(np.cumsum(np.fft.irfft(product, size)[:, :0:-1], axis=1)[:, ::-1], axis=1)
    noise = _NOISE * (1 + sum_by(event, count[rows], len(product)) / 100)
    return groups.frequency[rows[starts]] @ np.where(tail > noise[:, None], tail, 0)


def _alike(crowds: Crowds) -> tuple[Floats, Crowds]:
    """Count each event's equal groups. Where too many differ, pool the nearly equal ones, keeping the mean toll."""
    deadly = crowds.struck * crowds.people * crowds.lethality > 0
    frequency, event, struck, people, lethality = (getattr(crowds, field.name)[deadly] for field in fields(Crowds))
    logs = np.log([struck, people, lethality])
    steps = np.full(len(event), 1e9)
    for coarser in (20, 5, None):
        group = numbered(event, *np.round(logs * steps))
        first = np.unique(group, return_index=True)[1]
        crowded = np.bincount(event[first])[event] > _MOST_GROUPS
        if coarser is None or not crowded.any():
            break
        steps[crowded] = coarser
    count, hit, exposed, dead = (
        sum_by(group, values, len(first))
        for values in (np.ones(len(group)), struck, struck * people, struck * people * lethality)
    )
    return count, Crowds(frequency[first], event[first], hit / count, np.round(exposed / hit, 9), dead / exposed)
