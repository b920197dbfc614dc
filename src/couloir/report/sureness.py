"""How sure the answer is, in words and pictures."""

import io
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from couloir.decision.choice import Variant
from couloir.findings import listing
from couloir.language import later, spoken, tr
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.report.chart_frame import MONEY_TICKS, chart, inline, panels, short
from couloir.report.style import (
    ACCENT,
    BAD,
    GOOD,
    INK,
    MUTED,
    chance,
    rounded,
    variant_label,
)
from couloir.report.terms import type_label
from couloir.study.results import Study

_LIKELY_BEST, _MOST_VARIANTS, _INPUTS, _PEOPLE = 5, 20, 10, 20
_RIVAL, _BORDERLINE, _NOTABLE = 0.15, 0.05, 0.005
_PERCENT = FuncFormatter(lambda value, _: f"{100 * value:.0f} %")


def _of(study: Study, variant: Variant) -> dict[str, Any]:
    return study.figures(variant).get("uncertainty", {})


def _by_chance(study: Study) -> list[Variant]:
    drawn = [each for each in study.choice.outcomes if _of(study, each)]
    return sorted(drawn, key=lambda each: -_of(study, each).get("p_best", 0))


def inputs_in_words(study: Study) -> pd.DataFrame:
    """The table `sensitivity` in the spoken language."""
    table = study.results.sensitivity
    varied = [study.spread.sample.varied[name] for name in table["input"]] if study.spread else []
    return table.assign(input=[each.name(type_label) for each in varied], distribution=[each.law() for each in varied])


def _todays_risk_varies(study: Study) -> bool:
    return study.spread is not None and bool(np.ptp(risk := study.spread.risk[()]) > 1e-9 * risk.max())


def how_sure(study: Study) -> str:
    """For the first screen."""
    if not study.spread:
        return ""
    settings, base, best = study.inputs.settings, _of(study, ()), study.choice.best
    words = [
        tr(
            "How sure: in 9 draws of 10, today's risk lies between {currency} {low} and {high} a year.",
            currency=settings.currency,
            low=rounded(base["p05"]),
            high=rounded(base["p95"]),
        )
        if _todays_risk_varies(study)
        else tr("How sure: no draw changes today's risk, so its range is unknown.")
    ]
    if settings.measure:
        words.append(_how_likely_best(study))
        if (average := study.results.summary["uncertainty"]["best_variant"]) != variant_name(best):
            words.append(
                tr("On average over the draws, it is better to build nothing.")
                if average == BASELINE
                else tr(
                    "On average over the draws, it is better to build {variant}.", variant=average.replace("+", " + ")
                )
            )
    if (left := _of(study, best)["p_over_limit"]) is not None and (left or base["p_over_limit"]):
        words.append(
            tr(
                "Someone is still over the individual limit with {variant} in {chance}.",
                variant=variant_label(best),
                chance=chance(left),
            )
            if best
            else tr("Someone is over the individual limit in {chance}.", chance=chance(left))
        )
    return " ".join(words)


def _how_likely_best(study: Study) -> str:
    best, likeliest = study.choice.best, _by_chance(study)
    own, all_drawn = _of(study, best), len(likeliest) >= len(study.choice.outcomes)
    if best and all_drawn:
        message = later("Building {variant} pays in {pays} of the draws, and is the best choice in {best}.")
    elif best:
        message = later(
            "Building {variant} pays in {pays} of the draws, and is the best of the {count} variants drawn in {best}."
        )
    elif all_drawn:
        message = later("Building nothing is the best choice in {best}.")
    else:
        message = later("Building nothing is the best of the {count} variants drawn in {best}.")
    sentence = tr(
        message,
        variant=variant_label(best),
        pays=chance(own.get("p_worthwhile")),
        best=chance(own["p_best"]),
        count=len(likeliest),
    )
    rival = next((each for each in likeliest if each != best), best)
    if rival == best or (likely := _of(study, rival)["p_best"]) < _RIVAL:
        return sentence
    return f"{sentence.removesuffix('.')}; " + tr(
        "{variant} is in {chance}.", variant=variant_label(rival), chance=chance(likely)
    )


def sureness_facts(study: Study) -> dict[str, Any] | None:
    if not study.spread:
        return None
    outcomes, ranked = study.choice.outcomes, _by_chance(study)
    likely = [each for each in ranked[:_LIKELY_BEST] if _of(study, each).get("p_best", 0) >= _NOTABLE]
    chosen = list(dict.fromkeys([(), *study.named, *likely, *(each for each in outcomes if len(each) == 1)]))
    variants = [each for each in outcomes if each in chosen[:_MOST_VARIANTS] and _of(study, each)]
    inputs, people = inputs_in_words(study), _people(study)
    origins = (study.spread.sample.varied[name].origin for name in study.results.sensitivity["input"])
    worth = inputs["value_of_information"]
    return {
        **study.results.summary["uncertainty"],
        "variants": [(each, _of(study, each)) for each in variants],
        "drawn": len(ranked),
        "varies": _todays_risk_varies(study),
        "inputs": inputs.assign(source=[each() if each else tr("the project") for each in origins]).to_dict("records"),
        "most_worth": inputs.loc[worth.idxmax()].to_dict() if worth.max() > 0 else None,
        "people": len(people),
        "borderline": listing(people.index[(people["today"] >= _BORDERLINE) & ~people["plain"]], 30),
        "risk_chart": Markup(_risk_chart(study)),
        "choice_chart": Markup(_choice_chart(study, variants[1:])) if len(variants) > 1 else "",
        "input_chart": Markup(_input_chart(study)) if inputs["share_of_variance"].any() or worth.any() else "",
        "people_chart": Markup(_people_chart(study, people)) if len(people) else "",
    }


def _risk_chart(study: Study) -> str:
    assert study.spread
    shown = dict(zip(((), study.choice.best), (BAD, GOOD), strict=True)) if study.choice.best else {(): BAD}
    right = max(np.quantile(study.spread.risk[()], 0.99), study.choice.outcomes[()].risk, 1e-9) * 1.05
    with chart("spread", (9.4, 3.0), target := io.StringIO()) as axes:
        for variant, colour in shown.items():
            risk, shares = study.spread.risk[variant], np.linspace(0, 1, 401)
            axes.plot(
                np.quantile(risk, shares), 1 - shares, color=colour, lw=1.8, label=" " + short(variant_label(variant))
            )
            axes.axvspan(_of(study, variant)["p05"], _of(study, variant)["p95"], color=colour, alpha=0.08, lw=0)
            plain = study.choice.outcomes[variant].risk
            axes.scatter(plain, np.mean(risk > plain), 40, colour, marker="D", zorder=3, clip_on=False)
        axes.scatter([], [], 40, MUTED, marker="D", label=tr("the plain result"))
        axes.fill_between([], [], color=MUTED, alpha=0.3, lw=0, label=tr("9 draws of 10"))
        axes.set(xlim=(0, right), ylim=(0, 1.02), ylabel=tr("Chance that it is higher"))
        axes.set_xlabel(tr("Risk ({currency} a year)", currency=study.inputs.settings.currency))
        axes.xaxis.set_major_formatter(MONEY_TICKS)
        axes.yaxis.set_major_formatter(_PERCENT)
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)
    return inline(target)


def _rows(panels: list[Axes], names: list[str], most: int = 44) -> None:
    for number, axes in enumerate(panels):
        axes.set_yticks(range(len(names)), [short(each, most) * (not number) for each in names])
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x")


def _chances(axes: Axes, values: Any, colour: str, title: str) -> None:
    bars = axes.barh(range(len(values)), values, color=colour, height=0.62)
    axes.bar_label(bars, [chance(each) for each in values], padding=3, fontsize=8.5)
    # Room beside the longest bar for its label, which is longer in the other languages.
    axes.set(xlim=(0, 1.36 if spoken().language == "en" else 1.65), xticks=(0, 0.5, 1), xlabel=title)
    axes.xaxis.set_major_formatter(_PERCENT)


def _choice_chart(study: Study, variants: list[Variant]) -> str:
    figures = [_of(study, each) for each in variants]
    with panels("choice", (9.4, 0.9 + 0.24 * max(len(variants), 3)), target := io.StringIO(), 3) as (net, pays, best):
        low, middle, high = np.array([[each["net_benefit"][key] for each in figures] for key in ("p05", "p50", "p95")])
        net.hlines(range(len(variants)), low, high, ACCENT, lw=5, alpha=0.45)
        net.scatter(middle, range(len(variants)), 22, ACCENT, zorder=3)
        net.axvline(0, color=INK, lw=0.8)
        net.set_xlabel(tr("Net benefit ({currency} a year)", currency=study.inputs.settings.currency))
        net.xaxis.set(major_formatter=MONEY_TICKS, major_locator=MaxNLocator(3))
        _chances(pays, [each["p_worthwhile"] for each in figures], ACCENT, tr("Chance that it pays"))
        _chances(best, [each["p_best"] for each in figures], GOOD, tr("Chance that it is the best"))
        _rows([net, pays, best], list(map(variant_label, variants)))
    return inline(target)


def _input_chart(study: Study) -> str:
    table = inputs_in_words(study)
    decides = bool(table["value_of_information"].any())
    kept = table.index.isin(table["value_of_information"].nlargest(3).index) & (table["value_of_information"] > 0)
    table = table[(table.index < _INPUTS) | kept]
    with panels("inputs", (9.4, 0.9 + 0.24 * max(len(table), 3)), target := io.StringIO(), 1 + decides) as both:
        _chances(both[0], table["share_of_variance"].tolist(), ACCENT, tr("Share of the variance of today's risk"))
        for axes in both[1:]:
            bars = axes.barh(range(len(table)), worth := table["value_of_information"], color=GOOD, height=0.62)
            axes.bar_label(bars, [rounded(each) for each in worth], padding=3, fontsize=8.5)
            axes.set(
                xlim=(0, 1.25 * worth.max()),
                xlabel=tr("Worth knowing ({currency} a year)", currency=study.inputs.settings.currency),
            )
            axes.xaxis.set(major_formatter=MONEY_TICKS, major_locator=MaxNLocator(4))
        _rows(both, table["input"].tolist(), 54)
    return inline(target)


def _people(study: Study) -> pd.DataFrame:
    """Buildings and routes by name: the chance today and with the best variant, and today's plain verdict."""
    objects, routes = study.results.objects, study.results.routes
    named = [tr("{route} (route)", route=name) for name in routes["route"]]
    table = pd.concat([objects[objects["kind"] == "building"], routes.assign(object=named)])
    today, after = (
        table[table["variant"] == name].drop_duplicates("object").set_index("object")
        for name in (BASELINE, variant_name(study.choice.best))
    )
    both = pd.DataFrame({"today": today["p_over_limit"], "after": after["p_over_limit"]}, dtype=float).fillna(0)
    both = both[both.max(axis=1) >= _NOTABLE].sort_values(["today", "after"], ascending=False, kind="stable")
    return both.assign(plain=both.index.isin(today.index[today["over_limit"].astype(bool)]))


def _people_chart(study: Study, people: pd.DataFrame) -> str:
    best, target = study.choice.best, io.StringIO()
    if len(people) <= _PEOPLE:
        with panels("people", (9.4, 0.9 + 0.21 * max(len(people), 3)), target, 1 + bool(best)) as both:
            _chances(both[0], people["today"].tolist(), BAD, tr("Chance of being over the limit today"))
            for axes in both[1:]:
                _chances(
                    axes, people["after"].tolist(), GOOD, tr("With {variant}", variant=short(variant_label(best), 44))
                )
            _rows(both, people.index.tolist())
        return inline(target)
    with chart("people", (9.4, 2.8), target) as axes:
        edges = np.unique(np.linspace(0, len(people), 500).round().astype(int))
        for column, variant, colour in (("today", (), BAD), ("after", best, GOOD))[: 1 + bool(best)]:
            ranked = np.sort(people[column])[::-1][edges[:-1]]
            axes.stairs(ranked, edges, baseline=None, color=colour, lw=1.8, label=" " + short(variant_label(variant)))
        axes.set(xlim=(0, len(people)), ylim=(0, 1.02), ylabel=tr("Chance of being over the limit"))
        axes.set_xlabel(tr("Buildings and routes, the likeliest first"))
        axes.yaxis.set_major_formatter(_PERCENT)
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(target)
