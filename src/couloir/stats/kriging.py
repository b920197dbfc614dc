"""Gauges blended with a radar field: kriging with external drift."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from couloir.arrays import Floats

_RANGES, _NUGGETS = (0.05, 0.1, 0.2, 0.5, 1.0), (0.01, 0.1, 0.3, 1.0, 1e3)


@dataclass(frozen=True, eq=False)
class Blend:
    """`errors` are those at each gauge when it is left out."""

    points: Floats
    reach: float
    weights: Floats
    errors: Floats

    @classmethod
    def of(cls, points: Floats, radar: Floats, gauges: Floats) -> "Blend":
        """The exponential covariance has the range and the nugget that leave the smallest such errors."""
        distance, count, blends = cdist(points, points), len(points), []
        drift = np.column_stack([np.ones(count), radar])
        for share, nugget in product(_RANGES, _NUGGETS):
            reach = share * max(distance.max(), 1.0)
            covariance = np.exp(-distance / reach) + nugget * np.eye(count)
            inverse = np.linalg.pinv(np.block([[covariance, drift], [drift.T, np.zeros((2, 2))]]), hermitian=True)
            weights = inverse[:, :count] @ gauges
            blends.append(
                cls(points, reach, weights, -weights[:count] / np.diag(inverse)[:count])
            )  # Dubrule's identity
        return min(blends, key=lambda blend: float(blend.errors @ blend.errors))

    def __call__(self, points: Floats, radar: Floats) -> Floats:
        parts = np.array_split(points, -(-len(points) // 2000))
        near = np.concatenate([np.exp(-cdist(part, self.points) / self.reach) @ self.weights[:-2] for part in parts])
        return np.maximum(near + self.weights[-2] + self.weights[-1] * radar, 0)
