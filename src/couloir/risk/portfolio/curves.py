"""What simulated years and events say of rare losses, each figure with its sampling error."""

import math

import numpy as np

from couloir.arrays import Floats
from couloir.risk.tail import Exceedances

QUANTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99}
_EXACT, _GROWTH = 5000, 1.0005


def condensed(losses: Floats, years: int) -> tuple[Floats, Floats]:
    """Losses and their yearly rates. Below the largest, neighbours within 0.05 % of rank become their mean."""
    ordered = np.sort(losses[losses > 0])[::-1]
    steps = math.ceil(math.log(max(len(ordered) / _EXACT, 1), _GROWTH))
    starts = np.unique(np.append(np.arange(_EXACT), (_EXACT * _GROWTH ** np.arange(steps)).astype(int)))
    starts = starts[starts < len(ordered)]
    counts = np.diff(starts, append=len(ordered))
    return np.add.reduceat(ordered, starts) / counts if len(starts) else ordered, counts / years


def exceedances(losses: Floats, years: int) -> Exceedances:
    loss, rate = condensed(losses, years)
    return Exceedances.of(np.zeros(len(loss), dtype=int), loss, rate, 1)


def tail_figures(curve: Exceedances, horizon: float, years: int) -> dict[str, float | None]:
    """None where fewer years were simulated than the horizon holds."""
    if years < horizon:
        return dict.fromkeys(("var", "es", "var_error", "es_error"))
    var, shortfall = (float(each[0]) for each in curve.tail(horizon))
    wider = 1 + math.sqrt(horizon / years)  # the number of losses beyond the VaR is Poisson
    spread = curve.value_at_risk(horizon * wider) - curve.value_at_risk(horizon / wider)
    beyond = curve.rate @ np.maximum(curve.loss - var, 0) ** 2
    return {
        "var": var,
        "es": shortfall,
        "var_error": float(spread[0]) / 2,
        "es_error": horizon * math.sqrt(beyond / years),
    }


def quantiles(losses: Floats) -> tuple[dict[str, float], dict[str, float]]:
    """They, and their standard errors."""
    shares = np.array(list(QUANTILES.values()))
    step = np.sqrt(shares * (1 - shares) / len(losses))
    low, middle, high = np.quantile(losses, np.clip([shares - step, shares, shares + step], 0, 1))
    return dict(zip(QUANTILES, middle.tolist(), strict=True)), dict(
        zip(QUANTILES, ((high - low) / 2).tolist(), strict=True)
    )


def return_period(losses: Floats, years: int, amount: float) -> float | None:
    """Of this loss or more; None if the simulation never reached it."""
    return years / count if (count := int((losses >= amount).sum())) else None
