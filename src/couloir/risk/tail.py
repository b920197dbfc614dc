"""Value at risk and expected shortfall. Farvacque et al. (2021), with the shortfall of their appendix B."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from couloir.arrays import Floats, Ints, group_starts, max_by, sum_before, sum_by


@dataclass(frozen=True)
class Exceedances:
    """The losses of events in each of `size` groups, the largest first, and how often a year each is passed."""

    group: Ints
    loss: Floats
    rate: Floats
    rate_above: Floats
    size: int

    @classmethod
    def of(cls, group: Ints, loss: Floats, rate: Floats, size: int) -> "Exceedances":
        order = np.flatnonzero((loss > 0) & (rate > 0))
        order = order[np.lexsort((-loss[order], group[order]))]
        group, loss, rate = group[order], loss[order], rate[order]
        # Each group is scaled to a sum of 1, so that a running sum over all of them loses no small group.
        total = sum_by(group, rate, size)[group]
        return cls(group, loss, rate, sum_before(rate / total, group_starts(group)) * total, size)

    def value_at_risk(self, horizon: float | Floats) -> Floats:
        """The smallest loss that is passed at most once in the horizon, which may differ by group."""
        allowed = np.broadcast_to(1 / np.asarray(horizon), self.size)[self.group]
        too_often = self.rate_above + self.rate > allowed * (1 + 1e-8)
        return max_by(self.group[too_often], self.loss[too_often], self.size)

    def tail(self, horizon: float) -> tuple[Floats, Floats]:
        """VaR, and ES = VaR + horizon × Σ rate × (loss − VaR)⁺, which splits the events at VaR."""
        var = self.value_at_risk(horizon)
        return var, var + horizon * sum_by(
            self.group, self.rate * np.maximum(self.loss - var[self.group], 0), self.size
        )


@dataclass(frozen=True)
class EventLosses:
    """The mean loss of each object in each event of one hazard, in money and in deaths.

    `rate` is the event's a year, and `chance` the probability that it strikes the object at all.
    """

    event: Ints
    object: Ints
    rate: Floats
    chance: Floats
    money: Floats
    deaths: Floats

    @classmethod
    def joined(cls, parts: Iterable["EventLosses"]) -> "EventLosses":
        return cls(*(np.concatenate(column) for column in zip(*(vars(each).values() for each in parts), strict=True)))


def summed(parts: Iterable[EventLosses], value_of_life: float, *, by_object: bool) -> tuple[Ints, Floats, Floats]:
    """For each event of one hazard, or each event and object: the object, the loss and its yearly rate.

    Where objects are struck by chance, independently, the event costs either nothing or one amount, with the true
    mean and variance. That is exact for one object, and in the limit of many.
    """
    event, row, rate, chance, money, deaths = vars(EventLosses.joined(parts)).values()
    own = np.flatnonzero(money + value_of_life * deaths)
    event, row, rate, chance, loss = (each[own] for each in (event, row, rate, chance, money + value_of_life * deaths))
    key = event.astype(np.int64) * (row.max(initial=0) + 1) + row if by_object else event
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    mean, variance = (sum_by(group, values, len(first)) for values in (loss, loss**2 * (1 / chance - 1)))
    amount = mean + variance / mean
    return row[first] * by_object, amount, rate[first] * mean / amount


def sampling_error(group: Ints, loss: Floats, rate: Floats, size: int, events: int) -> Floats:
    """The standard error of each group's Σ rate × loss, from so many simulated events."""
    part = rate * loss
    return np.sqrt(np.maximum(sum_by(group, part**2, size) - sum_by(group, part, size) ** 2 / events, 0))
