"""The matrix, the curves and the tree of each judgement."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, NullFormatter

from couloir.arrays import Floats
from couloir.decision.choice import Variant
from couloir.language import tr
from couloir.project.judgement_schema import AXES
from couloir.project.patches import variant_name
from couloir.report.chart_frame import inline, panels, short
from couloir.report.style import ACCENT, BAD, GOOD, INK, MUTED, money, plain, variant_label
from couloir.report.value_texts import value_text
from couloir.study.judgements import Judged
from couloir.study.results import Study

_MOST_MEASURES, _FAINTEST = 3, 1e-5
_COLOURS = (INK, GOOD, ACCENT, "#d9822b")


def judgement_facts(study: Study) -> Iterator[dict[str, Any]]:
    for name, today in study.assessments[()].judged.items():
        variants = {(): today} | _changed(study, name)
        figures = {each: study.figures(each)["judgements"][name] for each in variants}
        moving = {
            each: own for each, own in variants.items() if not each or not np.allclose(_cells(own), _cells(today))
        }
        yield {
            "name": name,
            "given": today.judgement,
            "figures": figures,
            "matrices": [_matrices(name, today, pair) for pair in _in_twos(list(moving.items())[: 1 + _MOST_MEASURES])],
            "curves": _curves(study, name, list(variants)[: 1 + _MOST_MEASURES]),
            "paths": [
                {
                    "steps": path.steps,
                    "probability": path.probability,
                    **{axis: value_text(path.values[axis][0]) for axis in AXES},
                }
                for path in today.paths
            ],
        }


def _changed(study: Study, name: str) -> dict[Variant, Judged]:
    """The single measures that change this judgement, and the best variant if it differs from them all."""
    seen, changed = [study.assessments[()].judged[name]], dict[Variant, Judged]()
    singles = sorted(
        (each for each in study.assessments if len(each) == 1), key=lambda each: each[0] not in study.choice.best
    )
    for variant in (*singles, study.choice.best):
        own = study.assessments[variant].judged[name]
        if all(own.judgement != each.judgement for each in seen):
            seen.append(changed.setdefault(variant, own))
    return changed


def _in_twos(items: list[tuple[Variant, Judged]]) -> list[list[tuple[Variant, Judged]]]:
    return [items[start : start + 2] for start in range(0, len(items), 2)]


def _cells(judged: Judged) -> Floats:
    return judged.cells(judged.event, judged.event.probability)


def _centre(judged: Judged) -> tuple[float, float]:
    """Where the mean consequence and the mean frequency lie, in cells. Their product is the direct risk."""
    years, amounts = (np.log(axis.edges) for axis in judged.axes)
    across = np.interp(
        np.log(max(judged.event.mean_consequence, 1e-300)), amounts, 1 + np.arange(len(amounts)), left=0.5
    )
    return float(across), float(np.interp(-np.log(judged.event.mean_frequency), years, np.arange(len(years))))


def _matrices(name: str, today: Judged, variants: list[tuple[Variant, Judged]]) -> Markup:
    target = io.StringIO()
    with panels(f"matrix {name} {variants[0][0]}", (10, 3.5), target, 2) as pair:
        for axes, (variant, judged) in zip(pair, variants, strict=False):
            _matrix(axes, judged)
            axes.set_title(short(variant_label(variant), 40), loc="left", fontweight="bold")
            axes.plot(*_centre(today), "o", color=BAD, markerfacecolor="white" if variant else BAD, clip_on=False)
            if variant:
                axes.plot(*_centre(judged), "o", color=BAD, clip_on=False)
                axes.annotate(
                    "", _centre(judged), _centre(today), arrowprops={"arrowstyle": "->", "color": BAD, "lw": 1.5}
                )
        for axes in pair[len(variants) :]:
            axes.set_axis_off()
    return Markup(inline(target))


def _matrix(axes: Axes, judged: Judged) -> None:
    cells, (years, amounts) = _cells(judged), (axis.edges for axis in judged.axes)
    stated = judged.cells(judged.as_stated, judged.as_stated.probability)
    shown = np.ma.masked_equal(cells, 0)
    axes.pcolormesh(shown, cmap="Blues", norm=LogNorm(1e-3, 30, clip=True), edgecolors="#e6eaee", linewidth=0.5)
    for (row, column), share in np.ndenumerate(cells):
        if share:
            text = f"{plain(float(f'{100 * share:.2g}'))} %" if share >= _FAINTEST else f"< {plain(100 * _FAINTEST)} %"
            axes.text(column + 0.06, row + 0.1, text, va="top", fontsize=8 if len(amounts) < 9 else 6)
        if stated[row, column]:
            axes.add_patch(Rectangle((column, row), 1, 1, fill=False, edgecolor=INK, linewidth=1.2, clip_on=False))
    axes.set_xticks([0.5, *(1 + np.arange(len(amounts)))], [tr("none"), *map(money, amounts)], fontsize=8)
    axes.set_yticks(np.arange(len(years)), list(map(plain, years)))
    axes.tick_params(axis="x", length=0, rotation=45 * (len(amounts) > 7))
    axes.set(xlabel=tr("Direct loss of one event"), ylabel=tr("Return period (years)"), ylim=(len(years) - 1, 0))


def _curves(study: Study, name: str, variants: list[Variant]) -> Markup:
    table, currency, target = study.results.exceedance, study.inputs.settings.currency, io.StringIO()
    labels = {
        "frequency": tr("Events a year"),
        "consequence": tr("Direct loss of one event ({currency})", currency=currency),
        "risk": tr("Risk ({currency} a year)", currency=currency),
    }
    with panels(f"curves {name}", (10, 2.9), target, 3) as three:
        for axes, (quantity, label) in zip(three, labels.items(), strict=True):
            rows = table[(table["judgement"] == name) & (table["quantity"] == quantity)]
            for variant, colour in zip(variants, _COLOURS, strict=False):
                own = rows[rows["variant"] == variant_name(variant)]
                axes.plot(
                    own["value"],
                    100 * own["probability"],
                    color=colour,
                    label=short(variant_label(variant)),
                    zorder=3 - bool(variant),
                )
                if not variant:
                    axes.plot(own["value"], 100 * own["probability_as_stated"], ":", color=MUTED, label=tr("as stated"))
            axes.set(xscale="log", xlabel=label, ylim=(0, 102))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.locator_params(axis="x", numticks=4)
            axes.grid()
        three[0].set_ylabel(tr("Chance that it is more (%)"))
        three[-1].legend(fontsize=8)
    return Markup(inline(target))
