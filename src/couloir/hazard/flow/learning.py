"""What observed runouts say of the friction.

Under one class of friction, the runout grows linearly with log T between the simulated scenarios and beyond them, and
one of return period T or more comes 1/T times a year. A real runout is that plus a normal error of the model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from couloir.arrays import Floats

_RULED_OUT = 1e-6
_LOG_YEARS = np.linspace(0, np.log(1e4), 1201)


@dataclass(frozen=True)
class Record:
    """In `years` of watching one path, these were all the runouts of `complete_from` metres or more."""

    runouts: Floats
    years: float
    complete_from: float


def _curve(return_periods: Floats, runouts: Floats) -> tuple[Floats, Floats]:
    """The runouts of narrow bands of return periods, and the logarithms of their yearly rates."""
    known, middle = np.log(return_periods), (_LOG_YEARS[1:] + _LOG_YEARS[:-1]) / 2
    runouts = np.maximum.accumulate(runouts)
    band = np.clip(np.searchsorted(known, middle) - 1, 0, len(known) - 2)
    growth = np.diff(runouts) / np.diff(known)
    return runouts[band] + growth[band] * (middle - known[band]), np.log(-np.diff(np.exp(-_LOG_YEARS)))


def yearly_rate(return_periods: Floats, runouts: Floats, error: float, beyond: Floats) -> Floats:
    """How often a year each of the distances `beyond` is passed."""
    runout, log_rate = _curve(return_periods, runouts)
    return np.exp(logsumexp(log_rate + log_ndtr((runout - beyond[:, None]) / error), axis=1))


def log_likelihood(return_periods: Floats, runouts: Floats, error: float, record: Record) -> float:
    """Of a Poisson process: what was seen, and that nothing else came so far. Constant terms are left out."""
    runout, log_rate = _curve(return_periods, runouts)
    seen = logsumexp(log_rate - ((record.runouts[:, None] - runout) / error) ** 2 / 2, axis=1).sum()
    return float(seen - record.years * yearly_rate(return_periods, runouts, error, np.array([record.complete_from]))[0])


def posterior(prior: Floats, log_likelihoods: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        joint = np.log(prior) + log_likelihoods
    chances = np.exp(joint - logsumexp(joint))
    chances[chances < _RULED_OUT] = 0
    return chances / chances.sum()
