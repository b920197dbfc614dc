"""Laws of the size of an event, and how to draw from them so that the rare large ones are well sampled."""

from dataclasses import dataclass

import numpy as np

from couloir.arrays import Floats, Ints

_STRATA = 32


@dataclass(frozen=True)
class Pareto:
    """The generalised Pareto law above a threshold: P(V > v) = (1 + ξ (v − u)/σ)^(−1/ξ).

    A size beyond `maximum` counts as the maximum.
    """

    threshold: float
    scale: float
    shape: float
    maximum: float = np.inf

    @classmethod
    def power(cls, threshold: float, exponent: float, maximum: float = np.inf) -> "Pareto":
        """P(V > v) = (v/u)^−b."""
        return cls(threshold, threshold / exponent, 1 / exponent, maximum)

    def exceedance(self, size: Floats) -> Floats:
        excess = np.maximum(size - self.threshold, 0) / self.scale
        if abs(self.shape) < 1e-9:
            return np.exp(-excess)
        return np.maximum(1 + self.shape * excess, 0) ** (-1 / self.shape)

    def size_at(self, exceedance: Floats) -> Floats:
        rarity = -np.log(np.maximum(exceedance, 1e-300))
        excess = rarity if abs(self.shape) < 1e-9 else np.expm1(np.minimum(self.shape * rarity, 600)) / self.shape
        return np.minimum(self.threshold + self.scale * excess, self.maximum)

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        """Sizes, and weights of mean 1."""
        tails = np.append(self.exceedance(np.geomspace(self.threshold, self.maximum, _STRATA)), 0)
        stratum, within, weight = evenly(-np.diff(tails), uniform)
        return self.size_at(tails[stratum] - within * (tails[stratum] - tails[stratum + 1])), weight


def evenly(probabilities: Floats, uniform: Floats) -> tuple[Ints, Floats, Floats]:
    """Draw classes half by their probability and half evenly, so that no weight passes 2.

    Gives each draw's class, its place from 0 to 1 within the class, and the weight that makes up for the evenness.
    """
    possible = probabilities > 0
    drawn = (probabilities + possible / possible.sum()) / 2
    upper = np.cumsum(drawn)
    chosen = np.minimum(np.searchsorted(upper, uniform, side="right"), np.flatnonzero(possible)[-1])
    return chosen, np.clip(1 - (upper[chosen] - uniform) / drawn[chosen], 0, 1), probabilities[chosen] / drawn[chosen]
