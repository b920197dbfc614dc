"""What the report says of the simulated flows: their figures, their friction, and their layers on the map."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from couloir.decision.choice import Variant
from couloir.files.lattice import Lattice
from couloir.language import later, local, tr
from couloir.project.rules import BASELINE
from couloir.report.backdrop import MapLayer, graded_layer
from couloir.report.chart_frame import inline, panels, short
from couloir.report.style import ACCENT, INK, MUTED, period_label, plain
from couloir.study.flow_tables import reach
from couloir.study.models.flows import Flows
from couloir.study.results import Study

_BOUNDS = {
    "pressure": (3, 10, 30, 100),
    "velocity": (1, 5, 10, 20),
    "depth": (0.2, 0.5, 1, 3),
    "deposit": (0.2, 0.5, 1, 3),
}
_TITLES = {
    "pressure": (later("{hazard}: pressure, {years} years"), later("Highest pressure (kPa)")),
    "velocity": (later("{hazard}: velocity, {years} years"), later("Highest velocity (m/s)")),
    "depth": (later("{hazard}: depth, {years} years"), later("Highest depth (m)")),
    "deposit": (later("{hazard}: deposit, {years} years"), later("Deposit (m)")),
}
_YEARLY = (0.001, 0.003, 0.01, 0.1)
_DRAWN_PATHS = 2


def flow_facts(study: Study) -> Iterator[dict[str, Any]]:
    """For each hazard, its scenarios without measures, in the class of friction that the maps show."""
    table = study.results.flows
    for name, model in study.inputs.flows.items():
        own = table[(table["variant"] == BASELINE) & (table["hazard"] == name)]
        rows = []
        for years, runs in own[own["mu_shift"] == model.shifts[model.median]].groupby("return_period"):
            ensemble = model.ensemble(study.assessments[()].site)
            flow = ensemble.member(years, model.median)
            rows.append(
                {"years": years, "areas": len(runs), "volume": runs["volume"].sum(), "left": flow.lost / flow.volume}
                | {key: _span(runs[key].round(digits)) for key, digits in (("release_depth", 2), ("mu", 3), ("xi", 0))}
                | {key: runs[key].max() for key in ("velocity", "pressure", "depth")}
                | {"area": len(flow.cells) * ensemble.lattice.cell_area}
            )
        chart = _friction_chart(model) if len(model.shifts) > 1 else None
        yield {
            "name": name,
            "rows": rows,
            "chart": chart,
            "shift": model.shifts[model.median],
            "learned": model.learned,
        }


def _span(values: Any) -> str:
    return tr("grid") if values.isna().any() else "–".join(dict.fromkeys(map(plain, (values.min(), values.max()))))


def _friction_chart(model: Flows) -> str:
    paths = (
        sorted(model.learned.paths, key=lambda path: -len(path.record.runouts))[:_DRAWN_PATHS] if model.learned else []
    )
    with panels(f"friction {model.name}", (9.4, 3.2), target := io.StringIO(), 1 + len(paths)) as (bars, *curves):
        at = np.arange(len(model.shifts))
        bars.bar(
            at - 0.2 * bool(paths),
            model.prior,
            0.4,
            color=MUTED,
            label=tr("before the observations") if paths else tr("given"),
        )
        if paths:
            bars.bar(at + 0.2, model.weights, 0.4, color=ACCENT, label=tr("after"))
        step = -(-len(at) // (9 if len(paths) < 2 else 5))
        bars.set_xticks(
            at[::step], [local(f"{shift:g}").replace("-", "−") for shift in model.shifts][::step], fontsize=8
        )
        bars.set(xlabel=tr("Added to μ of {hazard}", hazard=short(model.name)), ylabel=tr("Probability"))
        bars.margins(y=0.25)
        bars.legend(loc="upper left", ncols=2)
        for axes, path in zip(curves, paths, strict=True):
            seen = path.record.runouts
            runout = np.linspace(
                path.record.complete_from - path.error,
                seen.max(initial=max(path.runouts.max(), path.record.complete_from)) + path.error,
                80,
            )
            for weights, colour in ((model.prior, MUTED), (model.weights, ACCENT)):
                axes.plot(runout, 1 / np.maximum(path.rate(weights, runout), 1e-9), color=colour, lw=1.8)
            axes.plot(seen, path.record.years / np.arange(len(seen), 0, -1), "o", ms=4, color=INK, label=tr("observed"))
            axes.set(yscale="log", ylim=(1, 3000), xlabel=tr("Runout (m)"), ylabel=tr("Return period (years)"))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
            axes.grid()
            axes.legend(loc="upper left")
    return inline(target)


def flow_layers(study: Study, variant: Variant, view: Lattice) -> Iterator[MapLayer]:
    site = study.assessments[variant].site
    for name, model in study.inputs.flows.items():
        ensemble, years = model.ensemble(site), model.periods[-1]
        for quantity, bounds in _BOUNDS.items():
            values = ensemble.grid(quantity, years, model.median).read(view)
            layer, title = (tr(each, hazard=name, years=period_label(years)) for each in _TITLES[quantity])
            yield graded_layer(layer, title, values, bounds, clear_to=0.01)
        if not variant:
            release = ensemble.release(years).read(view)
            yield graded_layer(
                tr("{hazard}: release, {years} years", hazard=name, years=period_label(years)),
                tr("Release depth (m)"),
                release,
                (0.5, 1, 1.5, 2),
            )
        chances = {tr("{hazard}: reach", hazard=name): model.weights} | (
            {tr("{hazard}: reach before the observations", hazard=name): model.prior}
            if model.learned and not variant
            else {}
        )
        for title, weights in chances.items() if len(model.shifts) > 1 else ():
            yearly = reach(study.inputs, site, name, weights).read(view)
            yield graded_layer(title, tr("Probability a year of being reached"), yearly, _YEARLY)
