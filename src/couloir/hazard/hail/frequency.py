"""The yearly frequency of hail of size d or more, n₀ exp(−λ d). Nicolet (thesis), eq. 9.1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from couloir.arrays import Floats

STEP_CM, RAREST_YEARS = 0.1, 1000.0


@dataclass(frozen=True)
class SizeLaw:
    n0: float
    decay: float

    @classmethod
    def through(cls, sizes: Floats, frequencies: Floats) -> "SizeLaw":
        """By least squares in log space."""
        slope, intercept = np.polyfit(sizes, np.log(frequencies), 1)
        return cls(math.exp(intercept), -float(slope))

    @classmethod
    def of(cls, by_period: Mapping[float, float]) -> "SizeLaw":
        """A size that is given for several return periods counts at the shortest."""
        periods = {size: years for years, size in sorted(by_period.items(), reverse=True)}
        return cls.through(np.array(list(periods)), 1 / np.array(list(periods.values())))

    def frequency(self, size: Floats | float) -> Floats:
        return self.n0 * np.exp(-self.decay * size)

    def scenarios(self) -> Floats:
        """The sizes from that of one year to the first that is as rare as `RAREST_YEARS`."""
        first, last = (max(math.log(self.n0 * years) / self.decay, STEP_CM) for years in (1, RAREST_YEARS))
        return first + STEP_CM * np.arange(math.ceil((last - first) / STEP_CM - 1e-9) + 1)
