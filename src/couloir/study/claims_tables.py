"""A portfolio's losses, as figures of the summary and as tables."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from couloir import limits
from couloir.arrays import Floats, sum_by
from couloir.decision.choice import Variant
from couloir.findings import all_of
from couloir.language import tr
from couloir.project.patches import variant_name
from couloir.project.schema import Site
from couloir.project.values import years_text
from couloir.risk.portfolio.curves import QUANTILES, exceedances, quantiles, return_period, tail_figures
from couloir.risk.portfolio.engine import Losses
from couloir.study.inputs import Inputs
from couloir.study.portfolio.hail.footprints import HailFootprints
from couloir.study.stacking import stacked

COLUMNS = {
    "event_losses": ("variant", "hazard", "year", "event", "loss", "claims"),
    "year_losses": ("variant", "year", "loss", "claims", "largest_event"),
    "catalogue": ("variant", "hazard", "event", "rate", "loss", "claims"),
    "breakdown": (
        *("variant", "basis", "by", "group", "buildings", "not_assessed", "value"),
        *("loss", "claims", "p10", "p50", "p90"),
    ),
}
KEYS = {"year": "annual_loss", "event": "event_loss"}
_NOTABLE_CUT, _FEWEST_BEYOND = 0.01, 30


@dataclass(frozen=True)
class Together:
    """The hazards of a year, or those of the given event. `spread` is false if one of them has only a mean."""

    parts: Mapping[str, Losses]
    spread: bool

    @classmethod
    def of(cls, inputs: Inputs, site: Site, basis: str) -> "Together":
        own = {name: model for name, model in inputs.claims.items() if (model.basis == "event") == (basis == "event")}
        return cls(
            {name: model.losses(site) for name, model in own.items()},
            all(each.basis != "mean" for each in own.values()),
        )

    def sum(self, name: str) -> Floats:
        return np.asarray(sum(getattr(each, name) for each in self.parts.values()))

    def mean(self, name: str) -> float:
        return float(sum(getattr(each, name).mean() for each in self.parts.values()))

    @property
    def events(self) -> Floats:
        return np.concatenate([each.loss for each in self.parts.values()])

    @property
    def largest(self) -> Floats:
        """Each year's costliest event."""
        largest = np.zeros_like(self.sum("year_loss"))
        for each in self.parts.values():
            np.maximum.at(largest, each.year, each.loss)
        return largest


def claims_figures(inputs: Inputs, site: Site) -> dict[str, Any]:
    """`annual_loss` and `event_loss` of a variant's summary."""
    groups = {basis: Together.of(inputs, site, basis) for basis in KEYS}
    return {KEYS[basis]: _figures(inputs, site, basis, each) for basis, each in groups.items() if each.parts}


def _figures(inputs: Inputs, site: Site, basis: str, together: Together) -> dict[str, Any]:
    parts, unknown = together.parts, dict.fromkeys(QUANTILES)
    levels, errors = quantiles(together.sum("year_loss")) if together.spread else (unknown, unknown)
    by_hazard = {
        name: {"mean": float(each.year_loss.mean()), "claims": float(each.year_claims.mean())}
        for name, each in parts.items()
    }
    for name, each in parts.items():
        by_hazard[name] |= inputs.claims[name].prepared(site).facts
        if inputs.claims[name].basis == "mean":
            by_hazard[name] |= {"mean_quantiles": quantiles(each.year_loss)[0]}  # type: ignore[dict-item]
    claims_error = sum(each.year_claims.var(ddof=1) / len(each.year_claims) for each in parts.values()) ** 0.5
    figures = {
        "mean": together.mean("year_loss"),
        "claims": together.mean("year_claims"),
        **levels,
        "by_hazard": by_hazard,
    }
    figures["sampling_error"] = {
        "mean": sum(each.error**2 for each in parts.values()) ** 0.5,
        "claims": float(claims_error),
        **errors,
    }
    if basis == "year" and together.spread:
        years, samples = site.portfolio.years, {"year": together.sum("year_loss"), "event": together.events}
        curves = {name: exceedances(each, years) for name, each in samples.items()}
        for name, key in (("year", "tail"), ("event", "event_tail")):
            figures[key] = {
                years_text(each): tail_figures(curves[name], each, years) for each in inputs.settings.risk.horizons
            }
        figures["return_periods"] = {
            f"{amount:.15g}": {name: return_period(each, years, amount) for name, each in samples.items()}
            for amount in site.portfolio.losses
        }
    return figures


def claims_tables(inputs: Inputs, sites: Mapping[Variant, Site], leading: Iterable[Variant]) -> dict[str, pd.DataFrame]:
    """Those of events and years are for the `leading` variants alone."""
    blocks: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    for variant, site in sites.items() if inputs.claims else ():
        own = [*(("breakdown", each) for each in _breakdowns(inputs, site))]
        own += _event_tables(inputs, site) if variant in leading else ()
        for name, table in own:
            blocks[name].append(table.assign(variant=variant_name(variant)).reindex(columns=COLUMNS[name]))
    return {name: stacked(own, COLUMNS[name]) for name, own in blocks.items()}


def _event_tables(inputs: Inputs, site: Site) -> Iterator[tuple[str, pd.DataFrame]]:
    together = Together.of(inputs, site, "year")
    if together.parts and together.spread:
        columns = {
            "loss": together.sum("year_loss"),
            "claims": together.sum("year_claims"),
            "largest_event": together.largest,
        }
        yield "year_losses", pd.DataFrame({"year": np.arange(site.portfolio.years) + 1, **columns})
    for name, model in inputs.claims.items():
        losses = model.losses(site)
        if isinstance(model, HailFootprints):
            yield "catalogue", model.catalogue(site).assign(hazard=name)
        if (count := len(losses.year)) > limits.EVENT_ROWS:
            count = int(np.searchsorted(losses.year, last := losses.year[limits.EVENT_ROWS]))
            inputs.findings.note(
                tr(
                    "event_losses holds the events of '{name}' for its first {last:,} years. All figures rest on all "
                    "years.",
                    name=name,
                    last=last,
                )
            )
        kinds = model.prepared(site).events(losses.kind[:count])
        columns = {
            "year": losses.year[:count] + 1,
            "event": kinds,
            "loss": losses.loss[:count],
            "claims": losses.claims[:count],
        }
        yield from [("event_losses", pd.DataFrame({"hazard": name, **columns}))] * bool(count)


def _breakdowns(inputs: Inputs, site: Site) -> Iterator[pd.DataFrame]:
    insured = inputs.insured(site)
    for basis in KEYS:
        together = Together.of(inputs, site, basis)
        for title, group in insured.book.groups.items() if together.parts else ():
            size = len(insured.labels[title])
            sums = {
                "value": insured.book.value,
                "loss": together.sum("building_loss"),
                "claims": together.sum("building_claims"),
            }
            table = pd.DataFrame(
                {
                    "basis": basis,
                    "by": title,
                    "group": insured.labels[title],
                    "buildings": np.bincount(group, minlength=size),
                }
            )
            table = table.assign(**{name: sum_by(group, each, size) for name, each in sums.items()})
            if basis == "event":
                runs = np.asarray(sum(each.by_group[title] for each in together.parts.values()))
                table.loc[: len(runs) - 1, ["p10", "p50", "p90"]] = np.quantile(runs, (0.1, 0.5, 0.9), axis=1).T
            covered = np.array([inputs.claims[name].prepared(site).covered for name in together.parts])
            # A building on the edge of a map is not assessed, and yet its known loss is part of the total.
            table.loc[(sum_by(group, covered.sum(axis=0), size) == 0) & (table["loss"] == 0), "loss":] = np.nan
            table["not_assessed"] = np.bincount(group[~covered.all(axis=0)], minlength=size)
            yield table[table["buildings"] > 0]


def remark_on_claims(inputs: Inputs, sites: Mapping[Variant, Site]) -> None:
    findings, site = inputs.findings, sites[()]
    if not inputs.claims:
        return
    for name, model in inputs.claims.items():
        if (cut := model.losses(site).cut) > 0:
            say = findings.warn if cut > _NOTABLE_CUT and model.baseline.model != "inventory" else findings.note
            say(
                tr(
                    "{percent:g} % of the claims of '{name}' would pass the insured value, and are cut to it.",
                    percent=float(f"{100 * cut:.2g}"),
                    name=name,
                )
            )
    if len(given := Together.of(inputs, site, "event").parts) > 1:
        findings.note(tr("{names} are taken as parts of one event.", names=all_of(given)))
    if given and inputs.yearly:
        findings.note(
            tr("{names}: a given event has no frequency, and is no part of the yearly risk.", names=all_of(given))
        )
    if len(inputs.claims) < len(inputs.hazards):
        findings.note(
            tr(
                "For {names}, only what is paid for buildings counts, and no people or roads.",
                names=all_of(inputs.claims),
            )
        )
    before = Together.of(inputs, site, "year")
    if not (simulated := [name for name, model in inputs.claims.items() if model.basis == "year"]):
        return
    longest = max(inputs.settings.risk.horizons, default=0)
    if before.spread and longest * _FEWEST_BEYOND > site.portfolio.years:
        findings.warn(
            tr(
                "{years:,} simulated years say little of a horizon of {longest:,g}. Raise portfolio.years.",
                years=site.portfolio.years,
                longest=longest,
            )
        )
    for variant, own in sites.items():
        after = Together.of(inputs, own, "year")
        saved = np.sum([before.parts[name].year_loss - after.parts[name].year_loss for name in simulated], axis=0)
        benefit = before.mean("year_loss") - after.mean("year_loss")
        if len(variant) == 1 and saved.any() and saved.std() / len(saved) ** 0.5 > 0.1 * abs(benefit):
            findings.warn(
                tr(
                    "What '{variant}' changes in the claims has a sampling error of over 10 %. Raise portfolio.years.",
                    variant=variant[0],
                )
            )
