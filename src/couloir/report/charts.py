"""The report's charts, as SVG."""

import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import FuncFormatter, NullFormatter

from couloir.decision.choice import Variant
from couloir.language import later, tr
from couloir.project.rules import BASELINE
from couloir.report.chart_frame import HUES, MONEY_TICKS, chart, inline, short
from couloir.report.style import ACCENT, BAD, GOOD, MUTED, period_label, plain, rate, variant_label
from couloir.report.terms import term
from couloir.study.results import Study

_BARS = 20
_LABELLED_VARIANTS = 10


def risk_by_object(study: Study) -> str | None:
    """The objects of the highest risk, stacked by hazard and scenario."""
    objects, risk = (table[table["variant"] == BASELINE] for table in (study.results.objects, study.results.risk))
    top = objects[objects["risk"] > 0].nlargest(_BARS, "risk")
    if not len(top):
        return None
    parts = risk.merge(top[["kind", "object"]].assign(rank=range(len(top)))).fillna({"return_period": 0})
    stacks = parts.groupby(["hazard", "return_period", "rank"])["risk"].sum().unstack("rank", fill_value=0.0)
    names = [
        short(name) + f" ({term(kind)})" * (kind != "building")
        for name, kind in zip(top["object"], top["kind"], strict=True)
    ]
    hazards = [name for name in study.inputs.hazards if name in stacks.index.get_level_values(0)]
    with chart("objects", (9.4, 1.3 + 0.19 * max(len(top), 6)), target := io.StringIO()) as axes:
        left, bars, labels = np.zeros(len(top)), [], []
        for index, hazard in enumerate(hazards):
            scenarios = stacks.loc[hazard].sort_index()
            shades = matplotlib.colormaps[HUES[index % len(HUES)]](np.linspace(0.8, 0.3, len(scenarios)))
            for (years, values), shade in zip(scenarios.iterrows(), shades, strict=True):
                bars.append(axes.barh(range(len(top)), values, left=left, color=shade, height=0.72))
                label = tr("{hazard}, {years} years", hazard=short(hazard), years=period_label(years))
                labels.append(" " + (label if years else short(hazard)))
                left = left + values.to_numpy()
        axes.set_yticks(range(len(top)), names)
        axes.set(ylim=(len(top) - 0.4, -0.6), xlim=(0, left.max() * 1.03))
        axes.set_xlabel(tr("Risk ({currency} a year)", currency=study.inputs.settings.currency))
        axes.xaxis.set_major_formatter(MONEY_TICKS)
        axes.grid(axis="x")
        if len(bars) <= 2 * max(len(top), 6):
            axes.legend(bars, labels, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(bars) // max(len(top), 7))
    return inline(target)


def cost_against_benefit(study: Study) -> str | None:
    choice, currency = study.choice, study.inputs.settings.currency
    variants = [variant for variant in choice.outcomes if variant]
    if not variants:
        return None
    cost = np.array([choice.outcomes[variant].annual_cost for variant in variants])
    benefit = choice.outcomes[()].risk - np.array([choice.outcomes[variant].risk for variant in variants])
    affordable = np.array([choice.outcomes[variant].within_budget for variant in variants])
    with chart("variants", (9.4, 4.2), target := io.StringIO()) as axes:
        right, top = max(cost.max(), 1) * 1.3, max(benefit.max(), cost.min(), 1) * 1.15
        axes.set(xlim=(0, right), ylim=(min(0, benefit.min() * 1.15), top))
        axes.fill_between(
            [0, right], [0, right], min(0, benefit.min() * 1.15), color="#f6eceb", label=tr("does not pay")
        )
        size = 36 if len(variants) < 200 else 8
        named = [each for each in (choice.best, choice.cheapest_safe) if each]
        named += [each for each in variants if len(each) == 1 or len(variants) <= _LABELLED_VARIANTS]
        # The others are pale, so that the names can be read over them.
        alpha = np.array([1 if each in named else 0.3 for each in variants])
        colours = to_rgba_array([ACCENT] * len(variants), alpha)[affordable]
        axes.scatter(cost[affordable], benefit[affordable], size, colours, lw=0, label=tr("variant"), clip_on=False)
        if not affordable.all():
            axes.scatter(cost[~affordable], benefit[~affordable], size, "white", ec=MUTED, label=tr("over the budget"))
        marks = (
            (choice.best, "*", 260, GOOD, tr("highest net benefit")),
            (choice.cheapest_safe, "s", 190, "none", tr(_SAFE)),
        )
        for variant, marker, area, fill, label in marks:
            if variant:
                at = variants.index(variant)
                axes.scatter(cost[at], benefit[at], area, marker=marker, fc=fill, ec=GOOD, label=label, zorder=3)
        _label_points(axes, {each: (cost[variants.index(each)], benefit[variants.index(each)]) for each in named})
        axes.set(
            xlabel=tr("Cost ({currency} a year)", currency=currency),
            ylabel=tr("Benefit ({currency} a year)", currency=currency),
        )
        axes.xaxis.set_major_formatter(MONEY_TICKS)
        axes.yaxis.set_major_formatter(MONEY_TICKS)
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1)
    return inline(target)


_SAFE = later("cheapest with everyone\nunder the limit")


def _label_points(axes: Axes, points: dict[Variant, tuple[float, float]]) -> None:
    """Name each point whose label finds a free place beside it."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for variant, (x, y) in points.items():
        text = short(variant_label(variant), 36)
        across, up, width = (x - left) / (right - left), (y - bottom) / (top - bottom), 0.011 * len(text)
        for lift in (0.0, 0.045, -0.045):
            if all(abs(up + lift - v) > 0.04 or across > u + w or across + width < u for u, v, w in taken):
                taken.append((across, up + lift, width))
                axes.annotate(text, (x, y), (10, lift * 260), textcoords="offset points", va="center", fontsize=8.5)
                break


def fn_diagram(study: Study) -> str | None:
    curves, lines = study.fn_curves, study.inputs.settings.decision.fn
    if not any(len(curve) for curve in curves.values()):
        return None
    with chart("fn", (9.4, 4.2), target := io.StringIO()) as axes:
        right = max(2 * lines.most_deaths, *(2 * len(curve) for curve in curves.values()))
        bottom, top = 1e-9, max(0.1, 3 * lines.unacceptable, *(3 * curve.max(initial=0) for curve in curves.values()))
        deaths = np.array([1, lines.scrutiny_from, lines.most_deaths])
        upper, lower = (start / deaths**lines.slope for start in (lines.unacceptable, lines.acceptable))
        axes.fill_between([1, right], bottom, top, color="#f8e3e1", lw=0, label=tr("unacceptable"))
        axes.fill_between(deaths[:2], 1e-99, upper[:2], color="#fdf3d0", lw=0, label=tr("reduce if reasonable (ALARP)"))
        axes.fill_between(deaths[:2], 1e-99, lower[:2], color="#e3f1e7", lw=0, label=tr("acceptable"))
        axes.fill_between(deaths[1:], 1e-99, upper[1:], color="#f3d9b8", lw=0, label=tr("close scrutiny"))
        for (variant, curve), colour in zip(curves.items(), (BAD, ACCENT, GOOD), strict=False):
            steps = np.unique(np.geomspace(1, len(curve) + 1, 400).round().astype(int))
            name = short(variant_label(variant))
            label = " " + (name if len(curve) else tr("{variant} (no deaths)", variant=name))
            heights = np.append(curve, 1e-99)[steps - 1]
            axes.step(steps, heights, where="pre", color=colour, lw=1.8, label=label, marker="o", ms=4, markevery=[0])
        axes.set(xscale="log", yscale="log", xlim=(0.85, right), ylim=(bottom, top))
        axes.set(xlabel=tr("Deaths in one event, N"), ylabel=tr("Events a year with N or more deaths, F"))
        for axis, text in ((axes.xaxis, plain), (axes.yaxis, rate)):
            axis.set_major_formatter(FuncFormatter(lambda value, _, text=text: text(value)))  # type: ignore[misc]
            axis.set_minor_formatter(NullFormatter())
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)
    return inline(target)


def tail_curves(study: Study) -> str | None:
    if not any(len(losses.loss) for losses in study.tails.values()):
        return None
    horizons = study.inputs.settings.risk.horizons
    years = np.geomspace(min((1, *horizons)), max((10_000, *horizons)), 160)
    with chart("tails", (9.4, 3.6), target := io.StringIO()) as axes:
        for (variant, losses), colour in zip(study.tails.items(), (BAD, ACCENT, GOOD), strict=False):
            var, shortfall = np.array([losses.tail(each) for each in years])[:, :, 0].T
            name = short(variant_label(variant))
            axes.plot(years, var, color=colour, lw=1.8, label=f"VaR, {name}")
            axes.plot(years, shortfall, color=colour, lw=1.2, ls="--", label=f"ES, {name}")
        axes.set(xscale="log", xlim=(years[0], years[-1]), ylim=(0, None), xlabel=tr("Horizon (years)"))
        axes.set_ylabel(tr("Loss in one event ({currency})", currency=study.inputs.settings.currency))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
        axes.yaxis.set_major_formatter(MONEY_TICKS)
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)
    return inline(target)
