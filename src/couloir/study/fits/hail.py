"""The loss model of hail, from one storm's footprint and its claims."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, gammainc, xlog1py, xlogy

from couloir.arrays import Floats, Ints, sum_by
from couloir.files.table import Table
from couloir.findings import Findings, InputError, counted
from couloir.project.loading import Project
from couloir.risk.portfolio.laws import GammaShare
from couloir.stats.draws import Draws
from couloir.stats.fits import FEWEST, most_likely_positive
from couloir.study.effort import Effort
from couloir.study.fits.calibration import (
    Calibration,
    Panel,
    by_building,
    exceeding,
    fit_ratios,
    hazard_to_fit,
    read_claims,
    table_at,
)
from couloir.study.inputs import Inputs
from couloir.study.portfolio.hail.footprints import HailFootprints
from couloir.vulnerability.ratios import log_survival

_SHARES = np.append(0, np.geomspace(1e-6, 1, 700))


def fit_hail(project: Project, claims: Path, by: str | None, name: str | None, findings: Findings) -> Calibration:
    model, site = hazard_to_fit(Inputs(project, findings, Effort()), HailFootprints, "footprints", name)
    insured, found, table = (
        model.context.insured(site),
        model.footprints(site),
        table_at(model.reader, claims, ("building", "cost")),
    )
    if len(found.names) > 1:
        raise InputError(f"{model.key}.footprint holds several storms. Give the one of these claims.")
    rows, cost = read_claims(table, insured, findings)
    told, (building, cost) = _broken_down(table, by, cost), by_building(rows, cost)
    cell_size = np.append(found.largest("").values.astype(float).round(2), 0)
    hit = cell_size[found.cell[building]] > 0
    if not hit.all():
        findings.warn(
            f"{counted((~hit).sum(), 'claim')}, with {cost[~hit].sum() / cost.sum():.1%} of the cost, lie where the "
            "footprint shows no hail, or have no location. They are left out, and the model will miss such claims."
        )
    # The run spares what resists, so the share is that of the others.
    harmed = cell_size[found.cell] >= insured.numbers(site.hazard[model.name].resists) - 1e-6
    if (spared := hit & ~harmed[building]).any():
        findings.warn(
            f"{counted(spared.sum(), 'claim')}, with {cost[spared].sum() / cost.sum():.1%} of the cost, lie where the "
            f"hail is below {model.key}.resists. They are left out, and the model will miss such claims."
        )
    book, building, cost = insured.book, building[hit & ~spared], cost[hit & ~spared]
    size, ratio, lowest = (
        cell_size[found.cell[building]],
        cost / book.value[building],
        book.deductible / np.maximum(book.value, 1e-9),
    )
    if under := int((ratio < lowest[building]).sum()):
        raise InputError(f"{table.name}: {counted(under, 'claim')} under the deductible. Give each claim's whole cost.")
    law = fit_ratios(ratio, size, lowest[building], with_total=False)
    shape, scale = (np.array(value) for value, _ in law.values())

    struck = np.flatnonzero((cell_size[found.cell] > 0) & harmed & (book.value > 0))
    reported = np.exp(log_survival(lowest[struck], shape, scale * cell_size[found.cell[struck]]))
    count, cells = np.bincount(found.cell[struck], minlength=len(cell_size)), np.unique(found.cell[struck])
    damaged, seen = (
        np.bincount(found.cell[building], minlength=len(cell_size))[cells],
        sum_by(found.cell[struck], reported, len(cell_size))[cells],
    )
    count, sizes = count[cells], cell_size[cells]
    if np.count_nonzero(damaged) < FEWEST:
        raise InputError(f"The claims lie in {counted((damaged > 0).sum(), 'cell')}, and a fit needs {FEWEST}.")
    shares = _fit_gamma(sizes, count, damaged, seen / count)
    estimates = {"shape": law["shape"], "ratio_per_cm": law["scale"]} | shares
    gamma, along = GammaShare(*(value for value, _ in shares.values())), np.linspace(0.05, sizes.max(), 80)
    curves = {"gamma, its mean": (along, gamma.mean(along, np.zeros(1, dtype=int), Draws(0, 1)))}
    lines = [
        "share_damaged = "
        f'{{ law = "gamma", shape_per_cm = {gamma.shape_per_cm:.3g}, scale_per_cm = {gamma.scale_per_cm:.3g} }}',
        f'loss_ratio = {{ law = "gpd", shape = {shape:.3g}, scale_per_cm = {scale:.3g} }}',
    ]
    with (others := Findings()).collecting():
        midpoint, width = _fit_logistic(sizes, seen, damaged)
        curves["logistic"] = along, expit((along - midpoint) / width)
        lines += [f'# or share_damaged = {{ law = "logistic", midpoint = {midpoint:.3g}, width = {width:.3g} }}']
    if (
        not others.problems
        and np.ptp(size)
        and min(line := np.polyfit(size, cost, 1)) >= 0
        and not book.deductible.any()
    ):
        lines += [f"# or claim_cost = {{ mean = {line[1]:.0f}, per_cm = {line[0]:.0f} }}"]
    told += [f"{len(building):,} claims among {count.sum():,} buildings in {len(cells):,} cells, with standard errors:"]
    told += [f"    {key}: {value:.3g} ± {error:.2g}" for key, (value, error) in estimates.items()]
    told += ["These errors are those of this one storm. Other storms differ by far more."]
    per_cm, level = np.geomspace((ratio / size).min(), (ratio / size).max(), 80), (sizes * 2).round() / 2
    means = pd.DataFrame({"size": sizes * seen, "damaged": damaged, "seen": seen}).groupby(level).sum()
    tail = np.exp(
        log_survival(per_cm[:, None], shape, scale)
        - log_survival((lowest[building] / size)[:: 1 + len(size) // 500], shape, scale)
    ).clip(max=1)
    panels = [
        Panel(
            "Damaged buildings",
            "Size (cm)",
            "Share",
            {
                "cells": (sizes, damaged / seen),
                "their mean": (means["size"] / means["seen"], means["damaged"] / means["seen"]),
            },
            curves,
        ),
        Panel(
            "Loss ratios",
            "Share of the value, per cm",
            "Share of the claims that reach it",
            {"claims": exceeding(ratio / size)},
            {"the fit": (per_cm, tail.mean(axis=1))},
            "xy",
        ),
    ]
    return Calibration(told, lines, estimates, panels)


def _broken_down(table: Table, by: str | None, cost: Floats) -> list[str]:
    if by is None:
        return []
    sums = (
        pd.Series(cost)
        .groupby(table.texts(table.require(by)))
        .agg(["count", "sum"])
        .sort_values("sum", ascending=False)
    )
    rows = (
        f"{name[:23] or '(empty)':<24}{count:8,.0f}{total:14,.0f}{total / cost.sum():8.1%}"
        for name, (count, total) in sums.iterrows()
    )
    return [f"{by[:23]:<24}{'rows':>8}{'cost':>14}", *rows, ""]


def _fit_gamma(sizes: Floats, count: Ints, damaged: Ints, reported: Floats) -> dict[str, tuple[float, float]]:
    """The number damaged is binomial, given the cell's share, which is summed over narrow bands."""
    middles = np.append(np.sqrt(_SHARES[1:] * _SHARES[:-1]).clip(1e-9), 1) * reported[:, None]
    logs = xlogy(damaged[:, None], middles) + xlog1py((count - damaged)[:, None], -middles)
    likelihood, (distinct, which) = (
        np.exp(logs - logs.max(axis=1, keepdims=True)),
        np.unique(sizes, return_inverse=True),
    )

    def cost(parameters: Floats) -> float:
        shape, scale = (each * distinct[:, None] for each in parameters)
        bands = np.diff(gammainc(shape, _SHARES / scale), append=1)
        return -float(np.log(np.einsum("cb,cb->c", bands[which], likelihood)).sum())

    found = most_likely_positive(cost, [0.25, 0.045], "the share of damaged buildings")
    return dict(zip(("shape_per_cm", "scale_per_cm"), found, strict=True))


def _fit_logistic(sizes: Floats, count: Floats, damaged: Ints) -> list[float]:
    def cost(parameters: Floats) -> float:
        share = expit((sizes - parameters[0]) / parameters[1])
        return -float((xlogy(damaged, share) + xlog1py((count - damaged).clip(0), -share)).sum())

    return [value for value, _ in most_likely_positive(cost, [5.5, 1.0], "a logistic curve")]
