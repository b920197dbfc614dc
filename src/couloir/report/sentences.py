"""What the first screen says of a risk to objects, under its key figures."""

import math

from couloir.decision.choice import Variant
from couloir.findings import all_of, listing
from couloir.language import local, tr, trn
from couloir.project.rules import BASELINE
from couloir.report.style import money, place_label, ratio, rounded, variant_label
from couloir.report.sureness import how_sure
from couloir.report.terms import term
from couloir.risk.integration import RULES
from couloir.study.results import Study


def sentences_of(study: Study) -> list[str]:
    beyond = study.figures(())["not_assessed"]
    incomplete = trn(
        "The figures are incomplete for {count:,} object, wholly or partly beyond the maps.",
        "The figures are incomplete for {count:,} objects, wholly or partly beyond the maps.",
        beyond,
    )
    sentences = [
        incomplete * bool(beyond),
        _hazards_and_tail(study),
        _safety(study),
        how_sure(study),
        _hot_spots(study),
        _robustness(study),
    ]
    return [sentence for sentence in sentences if sentence]


def who_is_over(over: dict[str, float], *, housed: bool = False) -> str:
    people = trn("{count:,.0f} person", "{count:,.0f} people", over["people"])
    if housed:
        people = trn(
            "{people} in {count:,} building", "{people} in {count:,} buildings", over["buildings"], people=people
        )
    routes = trn("{count:,} route", "{count:,} routes", over["routes"])
    both = [people] * bool(over["buildings"]) + [routes] * bool(over["routes"])
    return all_of(both) if both else ""


def _hazards_and_tail(study: Study) -> str:
    risk, currency, words = study.results.risk, study.inputs.settings.currency, []
    by_hazard = risk[risk["variant"] == BASELINE].groupby("hazard")["risk"].sum().sort_values(ascending=False)
    if len(by_hazard) > 1:
        parts = listing((f"{name} ({money(amount)})" for name, amount in by_hazard.items()), 5)
        words.append(tr("Today's risk by hazard: {parts}.", parts=parts))
    for years, tail in list(study.figures(()).get("tail", {}).items())[:1]:
        if tail["var"]:
            loss = f"{currency} {rounded(tail['var'])}"
            words.append(tr("Once in {years} years, one event costs {loss} or more.", years=local(years), loss=loss))
    return " ".join(words)


def _hot_spots(study: Study) -> str:
    spots = study.results.hot_spots
    if not len(spots := spots[spots["variant"] == BASELINE]):
        return ""
    worst, flagged = spots.iloc[0], int((spots["criteria"] != "").sum())
    place = worst["object"]
    if worst["to_m"] > -math.inf:
        place = place_label(place, worst["from_m"], worst["to_m"])
    first = tr("On the roads, no hot spot passes a limit.")
    if flagged:
        first = trn(
            "On the roads, action is to be studied at {flagged:,} of {count:,} hot spot.",
            "On the roads, action is to be studied at {flagged:,} of {count:,} hot spots.",
            len(spots),
            flagged=flagged,
        )
    risk = f"{study.inputs.settings.currency} {money(worst['risk'])}"
    second = tr("The worst is {place} ({hazard}), with {risk} a year.", place=place, hazard=worst["hazard"], risk=risk)
    return f"{first} {second}"


def _safety(study: Study) -> str:
    choice, best = study.choice, variant_label(study.choice.best)
    if not choice.outcomes[()].excess and not choice.outcomes[choice.best].excess:
        return ""
    if not study.inputs.settings.measure:
        return tr("Measures should be studied for those over the limit.")
    if left := who_is_over(study.figures(choice.best)["over_limit"], housed=True):
        first = tr("Still over the individual limit with {variant}: {who}.", variant=best, who=left)
    else:
        first = tr("With {variant}, everyone is under the individual limit.", variant=best)
    same = not left and choice.cheapest_safe == choice.best
    return " ".join((first, tr("No cheaper variant achieves that.") if same else _cheapest_safe(study)))


def _cheapest_safe(study: Study) -> str:
    if (safe := study.choice.cheapest_safe) is None:
        if study.choice.exact:
            return tr("No variant brings everyone under it.")
        return tr("No variant that was tried brings everyone under it.")
    if not safe:
        return tr("Without measures, nobody is over it.")
    own = study.figures(safe)
    fields = {
        "variant": variant_label(safe),
        "cost": f"{study.inputs.settings.currency} {money(own['annual_cost'])}",
        "ratio": ratio(own["benefit_cost_ratio"]),
    }
    if own["within_budget"]:
        return tr(
            "The cheapest way to bring everyone under it is {variant}: {cost} a year, "
            "with a benefit/cost ratio of {ratio}.",
            **fields,
        )
    return tr(
        "The cheapest way to bring everyone under it is {variant}: {cost} a year, "
        "with a benefit/cost ratio of {ratio}, which is over the budget.",
        **fields,
    )


def _robustness(study: Study) -> str:
    outcomes, own_rule = study.choice.outcomes, study.inputs.settings.risk.integration
    if len(outcomes) == 1 or not study.inputs.mapped:
        return ""
    affordable = [variant for variant, outcome in outcomes.items() if outcome.within_budget]
    differing: dict[Variant, list[str]] = {}
    for rule in RULES:
        totals = {each: study.figures(each)["by_integration"][rule] + outcomes[each].annual_cost for each in affordable}
        best = min(totals, key=totals.__getitem__)
        if rule != own_rule and totals[best] < totals[study.choice.best] * (1 - 1e-9):
            differing.setdefault(best, []).append(term(rule))
    if not differing:
        return tr("The choice is the same under all three rules for adding up the scenarios.")
    others = [
        tr("{variant} under the {rule} rule", variant=variant_label(best), rule=rules[0])
        if len(rules) == 1
        else tr(
            "{variant} under the {rule} or {other} rule", variant=variant_label(best), rule=rules[0], other=rules[1]
        )
        for best, rules in differing.items()
    ]
    return tr(
        "These figures use the {rule} rule for adding up scenarios. The best would be {others}.",
        rule=term(own_rule),
        others=all_of(others),
    )
