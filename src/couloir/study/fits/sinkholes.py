"""The rate and the loss ratios of sinkholes, from a patchy list of claims. Nicolet (thesis), ch. 7.3.2."""

from pathlib import Path

import numpy as np
import pandas as pd

from couloir.arrays import Bools, Floats, Ints
from couloir.files.table import Table
from couloir.findings import Findings, InputError, counted, listing
from couloir.project.loading import Project
from couloir.study.effort import Effort
from couloir.study.fits.calibration import (
    Calibration,
    Panel,
    exceeding,
    fit_ratios,
    hazard_to_fit,
    read_claims,
    table_at,
)
from couloir.study.inputs import Inputs
from couloir.study.portfolio.sinkholes import Inventory
from couloir.vulnerability.ratios import log_survival

_FEW_CLAIMS, _ROUNDS = 5, 100


def fit_sinkholes(
    project: Project,
    claims: Path,
    years: tuple[int, int],
    records: Path | None,
    inflation: float,
    name: str | None,
    findings: Findings,
) -> Calibration:
    if not 1500 < years[0] <= years[1] < 2200 or not -0.1 < inflation < 0.5:
        raise InputError("--from and --to are years in order, and --inflation is a share a year, such as 0.02.")
    model, site = hazard_to_fit(Inputs(project, findings, Effort()), Inventory, "inventory", name)
    insured, exposed, table = (
        model.context.insured(site),
        model.exposed(site),
        table_at(model.reader, claims, ("building", "year", "cost")),
    )
    buildings, year = insured.buildings.table, table.numbers(table.require("year"))
    table.refuse(~((year >= years[0]) & (year <= years[1])), table.require("year"), "It lies outside --from and --to.")
    building, cost = read_claims(table, insured, findings, prices=(1 + inflation) ** (years[1] - year))
    if (stray := ~exposed[building]).any():
        findings.warn(
            table.fault(
                stray, None, "Its building is not on the susceptible ground. It counts all the same: check the map."
            )
        )
    column = buildings.find("municipality")
    place, places = pd.factorize(buildings.texts(column) if column else np.full(len(buildings), "all", dtype=object))
    spans = _spans(
        table_at(model.reader, records, ("municipality", "from", "to")) if records else None, list(places), years
    )
    first, last = spans[place[building]].T
    table.refuse(
        ~((year >= first) & (year <= last)),
        table.require("year"),
        "The records of its municipality do not cover this year.",
    )
    rates = _rates(
        np.bincount(place[building], minlength=len(places)), place, exposed, _built(buildings, findings), spans
    )
    rates.index = places
    if not (rates := rates[rates["claims"] > 0]).notna().all(axis=None):
        raise InputError(
            f"{listing(rates.index[rates.isna().any(axis=1)])} has claims, and had no exposed building in those years."
        )

    lowest, ratio = (
        insured.book.deductible[building] / insured.book.value[building],
        cost / insured.book.value[building],
    )
    table.refuse(ratio < lowest, None, "It is under the deductible. Give each claim's whole cost.")
    law = fit_ratios(ratio, np.ones(len(ratio)), lowest, with_total=True)
    (shape, shape_error), (scale, scale_error) = law.values()
    reported, beyond = (np.exp(log_survival(each, np.array(shape), np.array(scale))) for each in (lowest, np.ones(())))
    total = seen = float((ratio >= 1).mean())
    for _ in range(_ROUNDS):
        # A claim stands for all the losses of its building, of which the deductible hides more the less it is worth.
        losses = 1 / (total + (1 - total) * reported)
        total = max(0.0, float((seen / losses.mean() - beyond) / (1 - beyond)))
    top = rates.loc[rates["per_building"].idxmax()]
    rate = top["per_building"] * exposed.sum() * losses[places[place[building]] == top.name].mean()
    if len(places) > 1 and top["claims"] < _FEW_CLAIMS:
        findings.warn(f"The rate of all rests on {counted(top['claims'], 'claim')} in {top.name}, which may be chance.")
    told = [f"{'':<24}{'claims':>8}{'years':>7}{'growth':>8}{'exposed':>9}{'a year, of 1,000':>18}"]
    told += [
        f"{row.Index[:23]:<24}{row.claims:8}{row.years:7.0f}{row.growth:8.2f}"
        f"{row.exposed:9,}{1000 * row.per_building:18.3g}"
        for row in rates.itertuples()
    ]
    told += [f"The highest rate, that of {top.name}, is given to all {exposed.sum():,} exposed buildings."]
    keys = f"shape = {shape:.3g}, scale = {scale:.3g}, total_loss = {total:.3g}, "
    keys += f"shape_error = {shape_error:.2g}, scale_error = {scale_error:.2g}"
    shares = np.geomspace(ratio.min(), 1, 100)
    modelled = (total + (1 - total) * np.exp(log_survival(shares, np.array(shape), np.array(scale)))) * losses.mean()
    return Calibration(
        told,
        [f"rate = {{ per_year = {rate:.3g} }}", f'loss_ratio = {{ law = "gpd", {keys} }}'],
        law
        | {"rate": (rate, rate / top["claims"] ** 0.5), "total_loss": (total, (seen * (1 - seen) / len(ratio)) ** 0.5)},
        [
            Panel(
                "Loss ratios",
                "Share of the insured value",
                "Share of the claims that reach it",
                {"claims": exceeding(ratio.clip(max=1))},
                {"the fit": (shares, modelled.clip(max=1))},
                "xy",
            )
        ],
    )


def _spans(records: Table | None, places: list[str], years: tuple[int, int]) -> Floats:
    """The first and the last year of each municipality's records."""
    spans = np.tile(np.array(years, dtype=float), (len(places), 1))
    if records is not None:
        at = pd.Index(places).get_indexer(records.texts(column := records.require("municipality")))
        records.refuse(
            (at < 0) | pd.Index(at).duplicated(), column, "Name each municipality once, as the buildings do."
        )
        spans[at] = own = np.column_stack([records.numbers(records.require(name)) for name in ("from", "to")])
        records.refuse(
            ~(own[:, 0] <= own[:, 1]) | (own[:, 0] < years[0]) | (own[:, 1] > years[1]),
            None,
            "Give its years in order, within --from and --to.",
        )
    return spans


def _built(buildings: Table, findings: Findings) -> Floats:
    column = buildings.find("built", "construction_year", "baujahr")
    built = buildings.numbers(column) if column else np.full(len(buildings), np.nan)
    if unknown := int(np.isnan(built).sum()):
        findings.warn(
            f"{buildings.name} has no year 'built' for {counted(unknown, 'building')}, taken to have stood all along."
        )
    return np.nan_to_num(built)


def _rates(claims: Ints, place: Ints, exposed: Bools, built: Floats, spans: Floats) -> pd.DataFrame:
    """Claims a year, times the growth of the exposed buildings up to the last year, for each of those."""
    years, (first, last) = spans[:, 1] - spans[:, 0] + 1, spans[place].T
    standing = np.bincount(place, exposed * (last + 1 - np.maximum(built, first)).clip(0), len(spans)) / years
    at_last = np.bincount(place[exposed & (built <= last)], minlength=len(spans))
    standing[standing == 0] = np.nan
    columns = {"claims": claims, "years": years, "growth": at_last / standing, "exposed": at_last}
    return pd.DataFrame(columns | {"per_building": claims / years / standing})
