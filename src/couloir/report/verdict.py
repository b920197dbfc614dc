"""The decision, in the words of the report's first screen and of the terminal."""

from dataclasses import dataclass

from couloir.language import later, local, tr, trn
from couloir.project.rules import BASELINE
from couloir.report.screening import finding, place
from couloir.report.sentences import sentences_of, who_is_over
from couloir.report.style import money, once_in, rate, ratio, variant_label
from couloir.report.sureness import how_sure
from couloir.study.network.answers import Solved
from couloir.study.results import Study
from couloir.study.tables import none_assessed
from couloir.units import M2_PER_HECTARE

_ZONES = {
    "red": later("Red zone"),
    "blue": later("Blue zone"),
    "yellow": later("Yellow zone"),
    "residual": later("Residual zone"),
}
_PARTS = {
    "people": later("{amount} to people"),
    "property": later("{amount} to property"),
    "availability": later("{amount} from closures"),
}


@dataclass(frozen=True)
class Figure:
    """A key figure. `tone` is `good`, `bad` or empty."""

    label: str
    value: str
    detail: str
    tone: str = ""


@dataclass(frozen=True)
class Verdict:
    headline: str
    figures: list[Figure]
    sentences: list[str]


def verdict(study: Study) -> Verdict:
    if study.network and not study.inputs.screened and not len(study.results.objects):
        return _network(study.network, study.inputs.given.currency)
    if study.inputs.settings.judgement:
        return _judged(study)
    if not study.inputs.hazards:
        return _screening(study)
    if none_assessed(study.results.objects):
        return Verdict(tr("No object lies on the maps, so none is assessed: the risk is unknown."), [], [])
    if study.inputs.settings.claims_alone:
        return _claims(study)
    if not len(study.results.objects):
        area = study.figures(()).get("danger_area", {})
        zones = [Figure(tr(_ZONES[name]), local(f"{size / M2_PER_HECTARE:,.1f} ha"), "") for name, size in area.items()]
        return Verdict(tr("The project has no objects: it maps the danger, and assesses no risk."), zones, [])
    return Verdict(_headline(study), _figures(study), sentences_of(study))


def _judged(study: Study) -> Verdict:
    base, currency = study.figures(()), study.inputs.settings.currency
    stated = sum(each["risk_as_stated"] for each in base["judgements"].values())
    name, worst = max(base["judgements"].items(), key=lambda each: each[1]["risk"])
    figures = [
        Figure(
            tr("Risk a year, today"),
            f"{currency} {money(base['risk']['total'])}",
            tr("{risk} if the classes are taken as stated", risk=money(stated)),
        ),
        Figure(
            tr("Highest risk"), name, tr("{currency} {amount} a year", currency=currency, amount=money(worst["risk"]))
        ),
    ]
    caution = tr(
        "These figures rest on expert judgement in wide classes: read them as orders of magnitude. "
        "They say nothing of the risk to any one person."
    )
    return Verdict(_headline(study), figures + _protection(study), [caution, *filter(None, [how_sure(study)])])


def _claims(study: Study) -> Verdict:
    base, currency = study.figures(()), study.inputs.settings.currency
    figures, headlines = [], [_headline(study)] if study.inputs.yearly else []
    if event := base.get("event_loss"):
        headlines.append(
            tr(
                "The event costs about {currency} {loss}.",
                currency=currency,
                loss=money(float(format(event["mean"], ".2g"))),
            )
        )
        span = tr("{low} to {high} in 8 runs of 10", low=money(event["p10"]), high=money(event["p90"]))
        figures += [
            Figure(tr("Loss of the event"), f"{currency} {money(event['mean'])}", span),
            Figure(tr("Its claims"), money(event["claims"]), tr("on average")),
        ]
    if year := base.get("annual_loss"):
        detail = tr(
            "± {error} from sampling; {claims} claims a year",
            error=money(year["sampling_error"]["mean"]),
            claims=money(year["claims"]),
        )
        figures.append(Figure(tr("Mean loss a year"), f"{currency} {money(year['mean'])}", detail))
        for years, tail in list(year.get("tail", {}).items())[:1]:
            figures.append(
                Figure(
                    tr("The year of once in {years}", years=local(years)),
                    f"{currency} {money(tail['var'])}",
                    tr("such years cost {loss} on average", loss=money(tail["es"])),
                    "bad",
                )
            )
    beyond = base["not_assessed"]
    incomplete = [
        trn(
            "The figures are incomplete for {count:,} building, with no location or beyond the maps.",
            "The figures are incomplete for {count:,} buildings, with no location or beyond the maps.",
            beyond,
        )
    ] * bool(beyond)
    return Verdict(
        " ".join(headlines), figures + _protection(study), incomplete + [how_sure(study)] * bool(study.spread)
    )


def _network(solved: Solved, currency: str) -> Verdict:
    own, unit = solved.figures, f"{currency} " * bool(solved.setup.driver or solved.setup.network.in_costs)
    figures = [Figure(name, unit + money(total), tr("in all")) for name, total in own["total"].items()]
    figures += [Figure(name, rate(mean), tr("mean probability")) for name, mean in own["mean"].items()]
    if own["places"] == "cells":
        headline = trn(
            "The network is solved for {count:,.0f} cell.",
            "The network is solved for {count:,.0f} cells.",
            own["count"],
        )
    else:
        headline = trn(
            "The network is solved for {count:,.0f} place.",
            "The network is solved for {count:,.0f} places.",
            own["count"],
        )
    return Verdict(headline, figures[:4], [])


def _screening(study: Study) -> Verdict:
    figures, headlines = [], []
    for name, model in study.inputs.screened.items():
        sections, buildings = study.screening.reached_by(name)
        if len(sections):
            worst, metres = sections.iloc[0], (sections["to_m"] - sections["from_m"]).sum()
            headlines.append(
                tr(
                    "For {hazard}, look first at {place}: {finding}.",
                    hazard=name,
                    place=place(worst),
                    finding=finding(worst),
                )
            )
            figures.append(
                Figure(
                    tr("Road reached, {hazard}", hazard=name),
                    trn("{count:,} section", "{count:,} sections", len(sections)),
                    tr("{length:,.1f} km in all", length=metres / 1000),
                )
            )
        if len(sections) and model.baseline.calibration:
            events, vehicles = sections[["events_per_year", "vehicles_per_year"]].sum(skipna=False)
            hit = tr("one vehicle hit in {years} years", years=once_in(vehicles)) if vehicles > 0 else ""
            figures.append(Figure(tr("Events on the roads"), tr("{rate} a year", rate=rate(events)), hit, "bad"))
        if study.inputs.given.buildings or study.inputs.given.facilities:
            figures.append(Figure(tr("Buildings reached, {hazard}", hazard=name), money(len(buildings)), ""))
    headline = " ".join(headlines) or (
        tr("No road on the terrain model is reached.") if study.inputs.given.roads else tr("The hazard is mapped.")
    )
    return Verdict(
        headline, figures, [tr("This is a screening. It says where to look in the field, and gives no risk in money.")]
    )


def _headline(study: Study) -> str:
    settings, best = study.inputs.settings, study.choice.best
    risk = f"{settings.currency} {money(study.figures(())['risk']['total'])}"
    if not settings.measure:
        return tr("The risk is {risk} a year.", risk=risk)
    if not best:
        if settings.decision.budget is None:
            return tr("No measure pays for itself. The risk is {risk} a year.", risk=risk)
        return tr("No measure within the budget pays for itself. The risk is {risk} a year.", risk=risk)
    left = money(study.figures(best)["risk"]["total"])
    return tr(
        "Build {variant}: the risk falls from {risk} to {left} a year.",
        variant=variant_label(best),
        risk=risk,
        left=left,
    )


def _figures(study: Study) -> list[Figure]:
    settings = study.inputs.settings
    currency, base = settings.currency, study.figures(())
    risk, over = base["risk"], base["over_limit"]
    parts = [", ".join(tr(part, amount=money(risk[name])) for name, part in _PARTS.items() if risk[name])]
    if 0 < risk["deaths"] < 0.5:
        parts.append(tr("one death in {years} years on average", years=once_in(risk["deaths"])))
    where = trn("in {count:,} building", "in {count:,} buildings", over["buildings"]) * bool(over["buildings"])
    highest = tr(
        "highest risk of death {risk} a year, limit {limit}",
        risk=rate(risk["max_individual"]),
        limit=rate(settings.decision.individual_limit),
    )
    who, detail = who_is_over(over) or tr("Nobody"), "; ".join(filter(None, (where, highest)))
    tone = "bad" if who_is_over(over) else "" if base["not_assessed"] else "good"
    objects = study.results.objects
    if objects.loc[objects["variant"] == BASELINE, "individual_risk"].isna().all():
        who, detail, tone = tr("unknown"), tr("only buildings and roads on the maps have an individual risk"), ""
    figures = [
        Figure(tr("Risk a year, today"), f"{currency} {money(risk['total'])}", "; ".join(parts)),
        Figure(tr("Over the individual limit"), who, detail, tone),
    ]
    return figures + _protection(study)


def _protection(study: Study) -> list[Figure]:
    settings, best, figures = study.inputs.settings, study.choice.best, []
    currency = settings.currency
    if best:
        own = study.figures(best)
        amounts = {"currency": currency, "investment": money(own["investment"]), "cost": money(own["annual_cost"])}
        costs = (
            tr("{currency} {investment} to invest; {currency} {cost} a year in all", **amounts)
            if own["investment"]
            else tr("{currency} {cost} a year in all", **amounts)
        )
        figures += [
            Figure(tr("Best protection"), variant_label(best), costs),
            Figure(
                tr("Benefit / cost"),
                ratio(own["benefit_cost_ratio"]) if own["annual_cost"] else tr("no cost"),
                tr("net benefit {currency} {amount} a year", currency=currency, amount=money(own["net_benefit"])),
                "good",
            ),
        ]
    elif settings.measure:
        figures.append(
            Figure(
                tr("Best protection"), tr("None pays"), tr("each variant costs more than it saves, or than the budget")
            )
        )
    return figures
