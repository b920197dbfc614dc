"""What the report shows of a regional screening, and of automatic sources."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from couloir.files.lattice import Lattice, nearest
from couloir.hazard.cliffs import ANGLES, SlopeFit
from couloir.language import local, tr
from couloir.report.backdrop import MapLayer, graded_layer
from couloir.report.chart_frame import chart, inline, short
from couloir.report.style import BAD, INK, ROAD_RAMP, once_in, place_label, plain, rate
from couloir.report.terms import term
from couloir.study.models.sources import WHOLE
from couloir.study.results import Study

_LISTED, _DRAWN_FITS = 25, 12
_CURVE_COLOURS = {"plains": "#4f9d69", "foot slopes": "#c9a227", "steep slopes": "#1f5c8b", "cliffs": BAD}
_RANKS = (5, 20, 100)


def screenings(study: Study) -> Iterator[dict[str, Any]]:
    for name, model in study.inputs.screened.items():
        found, lattice = model.spread(model.baseline), model.region.lattice
        sections, buildings = study.screening.reached_by(name)
        yield {
            "name": name,
            "sources": found.sources,
            "cell": lattice.transform.a,
            "counts": list(zip(model.baseline.calibration, model.calibration[1], strict=False)),
            "sections": sections[:_LISTED].to_dict("records"),
            "section_count": len(sections),
            "buildings": buildings[:_LISTED].to_dict("records"),
            "building_count": len(buildings),
        }


def slope_charts(study: Study) -> Iterator[str]:
    inputs = study.inputs
    for name, model in {**inputs.simulated, **inputs.screened}.items():
        for unit, fit in list(model.slope_fits(inputs.given).items())[:_DRAWN_FITS]:
            yield _slope_chart(f"{short(name)}, {short(unit_label(unit))}", fit)


def unit_label(unit: str) -> str:
    """A geological unit, which the user names unless there is only the one."""
    return tr(WHOLE) if unit == WHOLE else unit


def _slope_chart(title: str, fit: SlopeFit) -> str:
    with chart(title, (9.4, 2.9), target := io.StringIO()) as axes:
        axes.fill_between(ANGLES, 100 * fit.observed, step="mid", color="#dde3e9", lw=0, label=tr("terrain"))
        for curve in fit.curves:
            label = f"{term(curve.kind)}: " + local(
                f"{curve.mean:.0f}° ± {curve.deviation:.1f}°, {100 * curve.share:.2g} %"
            )
            axes.plot(ANGLES, 100 * curve.density(ANGLES), color=_CURVE_COLOURS[curve.kind], lw=1.2, label=label)
        axes.plot(
            ANGLES, 100 * sum(each.density(ANGLES) for each in fit.curves), color=INK, lw=1.2, label=tr("their sum")
        )
        if fit.threshold is not None:
            axes.axvline(
                fit.threshold, color=BAD, ls="--", lw=1, label=tr("threshold: {angle:.1f}°", angle=fit.threshold)
            )
        axes.set(xlim=(0, 90), ylim=(0, None), xlabel=tr("Slope angle (°)"), ylabel=tr("True surface (% per degree)"))
        axes.set_title(tr("{unit}: no cliffs", unit=title) if fit.threshold is None else title, loc="left")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(target)


def screening_layers(study: Study, view: Lattice) -> Iterator[MapLayer]:
    for name, model in study.inputs.screened.items():
        found, lattice = model.spread(model.baseline), model.region.lattice
        amount, bounds, title = (
            nearest(found.amount, lattice, view),
            np.array([0.1, 1, 10, 100]),
            tr("Spread (relative)"),
        )
        if model.baseline.calibration:
            amount, bounds, title = (
                amount * model.yearly_factor(model.baseline),
                10.0 ** np.arange(-4, 0),
                tr("Events a year in a cell"),
            )
        layers = {
            tr("{hazard}: frequency", hazard=name)
            if model.baseline.calibration
            else tr("{hazard}: spread", hazard=name): (amount, bounds, title),
            tr("{hazard}: velocity", hazard=name): (
                nearest(found.velocity, lattice, view),
                np.array([5, 10, 20, 40]),
                tr("Highest velocity (m/s)"),
            ),
            tr("{hazard}: sources", hazard=name): (
                nearest(found.susceptibility, lattice, view),
                np.array([0.05, 0.2, 0.5, 0.8]),
                tr("Susceptibility"),
            ),
        }
        for layer, (values, bounds, title) in layers.items():
            yield graded_layer(layer, title, values, bounds.tolist())


def ranked_sections(study: Study, most: int) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """The sections to draw, the worst last, each with a `colour` and a `text`; and their legend."""
    table = study.screening.sections.dropna(subset="rank").sort_values("rank", kind="stable")[:most][::-1]
    colours = ROAD_RAMP[:0:-1]
    texts = [f"{row.rank:.0f}. {place(row)} ({row.hazard}): {finding(row)}" for row in table.itertuples()]
    words = [f"1–{_RANKS[0]}", *(tr("up to {bound}", bound=rank) for rank in _RANKS[1:]), tr("further")]
    own = [colours[step] for step in np.searchsorted(_RANKS, table["rank"].to_numpy(float))]
    return table.assign(colour=own, text=texts), list(zip(colours, words, strict=True))


def place(section: Any) -> str:
    return place_label(section.route, section.from_m, section.to_m)


def finding(section: Any) -> str:
    if section.vehicles_per_year > 0:
        return tr("one vehicle hit in {years} years", years=once_in(section.vehicles_per_year))
    if section.events_per_year > 0:
        return tr("{rate} events a year", rate=rate(section.events_per_year))
    return tr("{share} % of the relative total", share=plain(float(f"{100 * section.share:.2g}")))
