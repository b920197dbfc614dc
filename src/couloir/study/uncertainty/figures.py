"""What the draws say: ranges, chances, and the inputs that matter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from couloir.arrays import Floats, max_by
from couloir.decision.choice import Choice, Variant
from couloir.exposure.roads import Roads
from couloir.language import ENGLISH, speaking
from couloir.project.patches import variant_name
from couloir.stats.sensitivity import Bins, information_value
from couloir.study.assessment import Assessment
from couloir.study.inputs import Inputs
from couloir.study.uncertainty.monte_carlo import Spread
from couloir.study.uncertainty.parts import people_in
from couloir.study.uncertainty.remarks import fixed_inputs

SENSITIVITY_COLUMNS = ["input", "distribution", "source", "share_of_variance", "value_of_information"]
_QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Sureness:
    """`figures` and `by_variant` are those of the summary."""

    spread: Spread
    figures: dict[str, Any]
    by_variant: dict[str, dict[str, Any]]
    sensitivity: pd.DataFrame


def sureness(inputs: Inputs, choice: Choice, spread: Spread) -> Sureness:
    variants = [each for each in choice.outcomes if each in spread.risk]
    options = [each for each in variants if choice.outcomes[each].within_budget]
    burden = np.array([spread.risk[each] + spread.cost[each] for each in options])
    # As in the plain choice, a tie goes to the variant with fewer measures.
    best = (burden <= burden.min(axis=0) * (1 + _TIE)).argmax(axis=0)
    by_variant = {each: _of_variant(inputs, spread, each, each in choice.outcomes) for each in spread.risk}
    for variant in variants if inputs.settings.measure else ():
        by_variant[variant]["p_best"] = float(np.mean(best == options.index(variant))) if variant in options else 0.0
        if len(variant) == 1:
            by_variant[variant]["p_in_best"] = float(np.array([variant[0] in each for each in options])[best].mean())
    contenders = -burden[np.union1d(best, [burden.mean(axis=1).argmin()])]
    mean = burden.mean(axis=1)
    figures = {
        "samples": spread.sample.count,
        "reruns": spread.sample.reruns or None,
        "reweighting_error": spread.misfit,
        "best_variant": variant_name(options[int((mean <= mean.min() * (1 + _TIE)).argmax())]),
        "value_of_information": information_value(contenders) if inputs.settings.measure else None,
        "fixed": fixed_inputs(inputs, spread),
    }
    named = {variant_name(variant): own for variant, own in by_variant.items()}
    return Sureness(
        spread, figures, named, _sensitivity(inputs, spread, contenders if inputs.settings.measure else None)
    )


def _range(values: Floats) -> dict[str, float]:
    quantiles = np.quantile(values, list(_QUANTILES.values())).tolist()
    return {"mean": float(values.mean()), **dict(zip(_QUANTILES, quantiles, strict=True))}


def _of_variant(inputs: Inputs, spread: Spread, variant: Variant, has_cost: bool) -> dict[str, Any]:
    drawn, people = spread.drawn[variant], not (inputs.settings.claims_alone or inputs.settings.judgement)
    figures: dict[str, Any] = _range(spread.risk[variant])
    figures["deaths"] = _range(drawn.deaths) if people else None
    figures["p_over_limit"] = float(drawn.anyone_over.mean()) if people else None
    if variant and has_cost:
        benefit, cost = spread.risk[()] - spread.risk[variant], spread.cost[variant]
        figures["p_worthwhile"] = float(np.mean((benefit >= cost) & (benefit > _TIE * spread.risk[()])))
        figures["benefit_cost_ratio"] = _range(benefit / cost) if cost.all() else None
        figures["net_benefit"] = _range(benefit - cost)
    return figures


def _sensitivity(inputs: Inputs, spread: Spread, gains: Floats | None) -> pd.DataFrame:
    """What a patch draws is no part of today's risk, whatever a few reruns may suggest."""
    rows, patched = (
        [],
        {each.key for key, each in inputs.uncertain.items() if key[0] in ("measure", "combination", "outlook")},
    )
    for name, each in spread.sample.varied.items():
        with speaking(ENGLISH):
            law, source = each.law(), "default" if each.origin else "project"
        bins = Bins(each.values)
        worth = np.nan if gains is None else bins.information_value(gains)
        share = 0.0 if name in patched else bins.first_order(spread.risk[()])
        rows.append((name, law, source, share, worth))
    table = pd.DataFrame(rows, columns=SENSITIVITY_COLUMNS)
    return table.sort_values(SENSITIVITY_COLUMNS[3:], ascending=False, kind="stable", ignore_index=True)


def with_chances(
    spread: Spread, assessments: Sequence[Assessment], objects: pd.DataFrame, routes: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables with `p_over_limit`, where the individual risk is known."""
    of_objects, of_routes = [], dict[tuple[str, str], float]()
    for assessment in assessments:
        chance = spread.drawn[assessment.variant].times_over / spread.sample.count
        by_kind = {kind: chance[rows.start : rows.stop] for kind, rows in people_in(assessment.objects).items()}
        for kind, each in assessment.objects.items():
            if isinstance(each, Roads):
                network, name = each.network, variant_name(assessment.variant)
                of_routes |= {(name, route): own for route, own in zip(network.route_names, by_kind[kind], strict=True)}
                of_objects.append(max_by(network.segments.line, by_kind[kind][network.route], len(each)))
            else:
                of_objects.append(by_kind.get(kind, np.full(len(each), np.nan)))
    by_route = [of_routes[each] for each in zip(routes["variant"], routes["route"], strict=True)]
    first, second = (
        table.assign(p_over_limit=np.where(table["individual_risk"].isna(), np.nan, values))
        for table, values in ((objects, np.concatenate([[], *of_objects])), (routes, by_route))
    )
    return first, second
