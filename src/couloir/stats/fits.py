"""Maximum-likelihood fits of the sizes above a threshold, and of anything else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from couloir.arrays import Floats
from couloir.findings import InputError
from couloir.language import tr
from couloir.stats.sizes import Pareto

FEWEST = 10
_MOST_TIED = 0.1
_LOWEST_REGULAR_SHAPE = -0.5


@dataclass(frozen=True)
class Fit:
    """`estimates` holds each parameter with its standard error, and `covariance` is theirs in that order."""

    law: Pareto
    estimates: dict[str, tuple[float, float]]
    covariance: Floats


def fit_pareto(sizes: Floats, threshold: float) -> Fit:
    """Scale and shape of the sizes from the threshold up, with errors from the Fisher information."""
    excess = _above(sizes, threshold) - threshold
    unit = np.median(excess[excess > 0])

    def cost(parameters: Floats) -> float:
        scale, shape = unit * np.exp(parameters[0]), parameters[1] or 1e-12
        grown = shape * excess / scale
        if shape <= -1 or grown.min() <= -1:
            return 1e100
        return float(np.log(scale / unit) + (1 + 1 / shape) * np.log1p(grown).mean())

    best = minimize(cost, [0.0, 0.2], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12, "maxiter": 5000})
    scale, shape = float(unit * np.exp(best.x[0])), float(best.x[1])
    if shape <= _LOWEST_REGULAR_SHAPE or scale < 1e-6 * unit or not best.success:
        raise InputError(tr("These sizes have no tail that a generalised Pareto law can be fitted to. Use classes."))
    covariance = (1 + shape) / len(excess) * np.array([[2 * scale**2, -scale], [-scale, 1 + shape]])
    errors = np.sqrt(np.diag(covariance)).tolist()
    return Fit(Pareto(threshold, scale, shape), {"scale": (scale, errors[0]), "shape": (shape, errors[1])}, covariance)


def fit_power(sizes: Floats, threshold: float) -> Fit:
    """b = n / Σ ln(v/u), with the error b/√n."""
    logs = np.log(_above(sizes, threshold) / threshold)
    exponent = float(1 / logs.mean())
    error = exponent / len(logs) ** 0.5
    return Fit(Pareto.power(threshold, exponent), {"exponent": (exponent, error)}, np.array([[error**2]]))


def _above(sizes: Floats, threshold: float) -> Floats:
    sizes = sizes[sizes >= threshold]
    if len(sizes) < FEWEST or len(set(sizes.tolist())) < 3:
        raise InputError(
            tr(
                "Only {count} events of {different} different sizes reach the threshold, and a fit needs {fewest} of "
                "three. Lower the threshold, or use classes.",
                count=len(sizes),
                different=len(set(sizes.tolist())),
                fewest=FEWEST,
            )
        )
    if (tied := int((sizes == threshold).sum())) > max(1, _MOST_TIED * len(sizes)):
        raise InputError(
            tr(
                "{tied} of the {count} events equal the threshold, so the sizes are rounded, which spoils a fit. Set "
                "the threshold half a step of rounding lower, or use classes.",
                tied=tied,
                count=len(sizes),
            )
        )
    return sizes


def most_likely(cost: Callable[[Floats], float], start: Sequence[float], what: str) -> tuple[Floats, Floats]:
    """The parameters that minimise a negative log-likelihood, and their standard errors from its curvature.

    They should be of order 1, as logarithms are.
    """
    with np.errstate(all="ignore"):
        options = {"xatol": 1e-7, "fatol": 1e-9, "maxiter": 4000}
        best = minimize(
            lambda each: np.nan_to_num(cost(each), nan=1e100, posinf=1e100),
            start,
            method="Nelder-Mead",
            options=options,
        )
        steps = 1e-3 * np.eye(len(start))
        curvature = [
            [sum(a * b * cost(best.x + a * one + b * other) for a in (-1, 1) for b in (-1, 1)) / 4e-6 for one in steps]
            for other in steps
        ]
    if not best.success or not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature).min() <= 1e-6:
        raise InputError(tr("These data do not determine {what}. They are too few, or too much alike.", what=what))
    return best.x, np.sqrt(np.diag(np.linalg.inv(curvature)))


def most_likely_positive(
    cost: Callable[[Floats], float], start: Sequence[float], what: str
) -> list[tuple[float, float]]:
    """The same for parameters above zero, each with its standard error. They are sought as logarithms."""
    logs, errors = most_likely(lambda each: cost(np.exp(each)), np.log(start).tolist(), what)
    return list(zip(np.exp(logs).tolist(), (np.exp(logs) * errors).tolist(), strict=True))
