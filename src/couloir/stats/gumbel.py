"""Gumbel's law of yearly maxima."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from couloir.arrays import Floats


@dataclass(frozen=True)
class Gumbel:
    location: float
    scale: float

    @classmethod
    def fitted(cls, maxima: Floats) -> "Gumbel":
        """By maximum likelihood. The maxima must not all be the same."""
        excess = maxima - maxima.min()

        def score(scale: float) -> float:
            return scale - excess.mean() + np.average(excess, weights=np.exp(-excess / scale))

        scale = brentq(score, 1e-6 * excess.mean(), 2 * excess.mean(), xtol=1e-12)
        return cls(float(maxima.min() - scale * np.log(np.exp(-excess / scale).mean())), float(scale))

    def level(self, return_period: Floats | float) -> Floats:
        """What is passed once in so many years on average.

        As everywhere in Couloir, that is a rate of 1/T. It differs from a yearly probability of 1/T by under 0.05
        scales from 10 years on, and gives a level for one year too.
        """
        return self.location + self.scale * np.log(return_period)

    def level_error(self, return_period: Floats | float, years: int) -> Floats:
        """Its standard error after a fit to so many years, from the Fisher information."""
        return self.scale * np.sqrt((1 + 6 * (1 - np.euler_gamma + np.log(return_period)) ** 2 / math.pi**2) / years)
