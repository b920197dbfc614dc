"""Comparing the variants, and which of them to give in detail."""

from collections.abc import Mapping

from couloir import limits
from couloir.decision.choice import Choice, Outcome, Variant, choose
from couloir.findings import InputError
from couloir.language import tr, trn
from couloir.project.patches import variant_name
from couloir.study.assessment import ROUNDING, Assessor, Totals
from couloir.study.inputs import Inputs
from couloir.study.objects import sections
from couloir.study.summary import investment


def compare(inputs: Inputs, assess: Assessor) -> tuple[Choice, dict[Variant, Totals]]:
    """The choice, and the totals of each variant that it tried."""
    totals: dict[Variant, Totals] = {}
    settings, decision = inputs.settings, inputs.settings.decision
    costs = {
        name: each.yearly_cost(decision.interest, decision.cost_formula) for name, each in settings.measure.items()
    }

    def outcome(variant: Variant) -> Outcome:
        inputs.effort.progress(
            tr("Comparing variants"), len(totals) / 2 ** len(costs) if len(costs) <= limits.EXACT_MEASURES else None
        )
        totals[variant] = assess(variant).totals
        before, after = totals[()], totals[variant]
        if after.unpriced_days > before.unpriced_days * (1 + 1e-9) or after.cut_off - before.cut_off:
            raise InputError(
                tr(
                    "With {variant}, roads with no detour are closed for longer. Their cost is unknown, so this would "
                    "count as free. Give them a closure_cost, or set no_detour_hours under [roads].",
                    variant=variant_name(variant),
                )
            )
        affordable = decision.budget is None or investment(settings, variant) <= decision.budget * (1 + ROUNDING)
        return Outcome(totals[variant].total, sum(costs[name] for name in variant), totals[variant].excess, affordable)

    choice = choose(list(costs), inputs.variants.allowed, outcome)
    _doubt(inputs, choice, totals)
    return choice, totals


def _doubt(inputs: Inputs, choice: Choice, totals: Mapping[Variant, Totals]) -> None:
    settings = inputs.settings
    for name in settings.measure:
        if (sections(settings) or settings.judgement) and totals[name,] == totals[()]:
            inputs.findings.warn(tr("The measure '{name}' changes no risk. Check what its patch changes.", name=name))
        elif totals[name,].total > totals[()].total * 1.001:
            inputs.findings.warn(
                tr(
                    "The measure '{name}' raises the risk, by {percent:.2g} %.",
                    name=name,
                    percent=100 * (totals[name,].total / max(totals[()].total, 1e-09) - 1),
                )
            )
    if not choice.exact:
        inputs.findings.warn(
            tr(
                "With more than {limit} measures, not every combination is computed. A local search tried {count:,}: "
                "changing one or two measures gains nothing, but a better variant may exist.",
                limit=limits.EXACT_MEASURES,
                count=len(totals),
            )
        )


def named_variants(choice: Choice) -> list[Variant]:
    """The baseline, the best variant, and the cheapest safe one."""
    return list(dict.fromkeys([(), choice.best, choice.cheapest_safe or ()]))


def best_first(choice: Choice) -> list[Variant]:
    outcomes = choice.outcomes
    return sorted(outcomes, key=lambda each: outcomes[each].risk + outcomes[each].annual_cost)


def singles_first(choice: Choice) -> list[Variant]:
    return sorted(best_first(choice), key=lambda each: len(each) > 1)


def detailed_variants(inputs: Inputs, choice: Choice) -> list[Variant]:
    """The variants to give object by object: those that the decision names, the single measures, then the best."""
    outcomes, named = choice.outcomes, named_variants(choice)
    most = (
        limits.DETAILED_SIMULATED_VARIANTS
        if inputs.simulated or inputs.flows or inputs.claims
        else limits.DETAILED_VARIANTS
    )
    room = min(most, limits.DETAILED_OBJECT_ROWS // max(inputs.place_count(), 1))
    detailed = list(dict.fromkeys([*named, *singles_first(choice)]))[: max(room, len(named))]
    if len(detailed) < len(outcomes):
        inputs.findings.note(
            trn(
                "All {variants:,} variants have their totals; {count:,.0f} variant is also given object by object.",
                "All {variants:,} variants have their totals; {count:,.0f} variants are also given object by object.",
                len(detailed),
                variants=len(outcomes),
            )
        )
    return detailed
