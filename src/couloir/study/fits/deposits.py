"""Both laws of debris-flow damage, from a table of damaged buildings."""

from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

from couloir.arrays import Floats
from couloir.files.reader import Reader, TableFile
from couloir.findings import Findings, InputError, counted
from couloir.stats.fits import FEWEST
from couloir.study.fits.calibration import Calibration, Panel
from couloir.study.portfolio.deposits import resistances
from couloir.vulnerability import debris

_ENDS, _MODE_SHARES, _SLACK = np.geomspace(20, 5000, 400), np.linspace(0, 1, 101), 0.002


def fit_deposits(file: Path, unit: str, findings: Findings) -> Calibration:
    table = Reader(Path(), findings).table(TableFile(str(file), expected=("deposit", "damage", "value")))
    columns = [table.find(name, f"{name}*") or table.require(name) for name in ("deposit", "damage", "value")]
    height, damage, value = (table.numbers(column) for column in columns)
    for column, wrong in zip(columns, (~(height > 0), np.isnan(damage), ~(value > 0)), strict=True):
        table.refuse(wrong, column, "Each building needs its deposit, its damage and its value.")
    if len(table) < FEWEST:
        raise InputError(f"{table.name} holds {counted(len(table), 'building')}, and a fit needs {FEWEST}.")
    table.refuse_sums(columns[2], value)
    if not 10 <= np.median(height := height * (100 if unit == "m" else 1)) <= 1000:
        raise InputError(f"{table.name}: the median deposit would be {np.median(height):g} cm. Check --unit.")
    if (damage > value).any():
        findings.warn(
            table.fault(damage > value, columns[1], "That is more than the value, and counts as a total loss.")
        )
    ratio, resisting = (
        np.minimum(damage / value, 1),
        debris.resistance(np.full(len(table), debris.STRUCTURES["masonry"]), 2),
    )
    if table.find("structure"):
        resisting = resistances(table)
    else:
        findings.note(f"{table.name} has no columns structure and floors: all are taken as masonry of two floors.")
    factors = np.geomspace(1e-4, 0.2, 60)

    def misfit(factor: float) -> float:
        return float(((debris.resistance_ratio(height * factor, resisting) - ratio) ** 2).sum())

    near = factors[np.argmin([misfit(each) for each in factors])]
    factor = float(minimize_scalar(misfit, bounds=(near / 1.2, near * 1.2), options={"xatol": 1e-9}).x)
    lower, upper = (_envelope(height, ratio, side, findings) for side in (-1, 1))
    along = np.linspace(0, 1.3 * height.max(), 100)
    curves = {
        "lower": (along, debris.empirical_ratio(along, lower)),
        "upper": (along, debris.empirical_ratio(along, upper)),
    }
    curves["by resistance, the median building"] = along, debris.resistance_ratio(along * factor, np.median(resisting))
    between = sum(debris.empirical_ratio(height, each) for each in (lower, upper)) @ value / 2  # type: ignore[operator]
    if abs(between / (ratio @ value) - 1) > 0.25:
        findings.warn(
            "The buildings do not lie evenly between the curves, so these miss the total damage by over a quarter."
        )
    by_resistance = debris.resistance_ratio(height * factor, resisting) @ value
    estimates = {
        "factor": factor,
        "lower_end": lower[0],
        "lower_mode": lower[1],
        "upper_end": upper[0],
        "upper_mode": upper[1],
    }
    return Calibration(
        [
            f"{len(table):,} buildings lost {ratio @ value:,.0f}. Between the curves they lose "
            f"{between:,.0f} on average, and by resistance {by_resistance:,.0f}."
        ],
        [
            "damage = "
            f'{{ law = "empirical", lower = [{lower[0]:.0f}, {lower[1]:.0f}], '
            f"upper = [{upper[0]:.0f}, {upper[1]:.0f}] }}",
            f'# or damage = {{ law = "resistance", factor = {factor:.3g} }}',
        ],
        {name: (float(each), np.nan) for name, each in estimates.items()},
        [Panel("Damage", "Deposit (cm)", "Share of the value", {"buildings": (height, ratio)}, curves)],
    )


def _envelope(height: Floats, ratio: Floats, side: int, findings: Findings) -> Floats:
    """The end and mode of the nearest curve above (1) or below (−1) all the points."""
    order = np.lexsort((-side * ratio, side * height))
    outer = order[side * ratio[order] >= np.maximum.accumulate(side * ratio[order])]
    curves = np.stack(np.broadcast_arrays(_ENDS[:, None], _ENDS[:, None] * _MODE_SHARES), axis=-1).reshape(-1, 2)
    breach, gap = np.zeros((2, len(curves)))
    for row in outer:
        breach = np.maximum(breach, side * (ratio[row] - debris.empirical_ratio(height[row], curves)))
    for each in np.quantile(height, np.linspace(0.02, 0.98, 25)):
        gap += side * debris.empirical_ratio(each, curves)
    if breach.min() > _SLACK:
        findings.warn(f"No curve lies {'above' if side > 0 else 'below'} all the buildings: the nearest is taken.")
    return curves[np.argmin(np.where(breach <= max(_SLACK, breach.min()), gap, np.inf))]
