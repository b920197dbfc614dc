"""What the report says of a Bayesian network."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.language import local, tr
from couloir.project.network_schema import Evidence
from couloir.report.backdrop import MapLayer, graded_layer
from couloir.report.chart_frame import MONEY_TICKS, chart, inline, short
from couloir.report.network_drawing import drawing
from couloir.report.style import ACCENT, BAD, GOOD, INK, plain
from couloir.report.value_texts import value_text
from couloir.study.network.answers import PROBABILITY, Solved
from couloir.study.results import Study

_LAYERS, _ROWS, _RANKED_NODES = 12, 15, 12


def network_facts(study: Study) -> dict[str, Any] | None:
    if (solved := study.network) is None:
        return None
    setup, table = solved.setup, study.results.network
    costs = solved.scenarios
    worst = table[table["kind"] == "building"].nlargest(_ROWS, "expected_cost") if "cost_upper" in table else table[:0]
    return {
        "name": setup.network.name,
        "source": setup.network.source,
        "hazard": setup.driver and setup.driver.given.hazard,
        "drawing": drawing(setup.network, {*setup.given.evidence}, setup.driver.node if setup.driver else None),
        "figures": solved.figures,
        "evidence": {node: _origin(each) for node, each in setup.given.evidence.items()},
        "given": setup.given.values,
        "release": list(zip(setup.flows.periods, setup.release(), strict=True)) if setup.driver else [],
        "breakdowns": {
            key: costs.drop(columns=other).groupby(key).sum().reset_index().to_dict("records")
            for key, other in (("return_period", "type"), ("type", "return_period"))
            if len(costs)
        },
        "worst": worst.to_dict("records"),
        "losses": _loss_chart(solved, study.inputs.given.currency),
        "information": _information_chart(solved),
    }


def option_label(label: str) -> str:
    """All others are made of the user's nodes and states."""
    return tr("as it is") if label == "as it is" else label


def _origin(given: Evidence) -> str:
    return "; ".join(
        f"{key} {value_text(value)}" for key, value in given if key in given.model_fields_set - {"probabilities"}
    )


def _loss_chart(solved: Solved, currency: str) -> str | None:
    if not any(len(losses.loss) for losses in solved.losses.values()):
        return None
    with chart("network losses", (9.4, 3.2), target := io.StringIO()) as axes:
        for (label, losses), colour in zip(solved.losses.items(), (BAD, ACCENT, GOOD, INK), strict=False):
            years = np.geomspace(1.01, 10_000, 200)
            at = np.searchsorted(losses.rate_above + losses.rate, 1 / years, "right")
            axes.plot(
                years, np.append(losses.loss, 0)[at], color=colour, lw=1.8, label=" " + short(option_label(label), 40)
            )
        axes.set(
            xscale="log",
            xlim=(1, 10_000),
            ylim=(0, None),
            xlabel=tr("Return period (years)"),
            ylabel=tr("Cost in a year ({currency})", currency=currency),
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
        axes.yaxis.set_major_formatter(MONEY_TICKS)
        axes.grid()
        axes.legend(loc="upper left")
    return inline(target)


def _information_chart(solved: Solved) -> str | None:
    if not (bits := dict(list(solved.figures.get("mutual_information", {}).items())[:_RANKED_NODES])):
        return None
    with chart("information", (9.4, 0.7 + 0.22 * len(bits)), target := io.StringIO()) as axes:
        bars = axes.barh(
            np.arange(len(bits)), list(bits.values()), color=ACCENT, tick_label=[short(name) for name in bits]
        )
        axes.bar_label(bars, [local(f"{value:.2g}") if value > 1e-9 else "0" for value in bits.values()], padding=3)
        axes.set(xlabel=tr("Mutual information with the cost (bits)"), ylim=(len(bits) - 0.4, -0.6))
        axes.margins(x=0.08)
    return inline(target)


def network_layers(study: Study, view: Lattice) -> Iterator[MapLayer]:
    if (solved := study.network) is None or (lattice := solved.setup.lattice) is None:
        return
    for name, column in list(solved.columns.items())[:_LAYERS]:
        values = HeldGrid.dense(name, lattice, solved.grid(name)).read(view)
        known = values[~np.isnan(values)]
        if column.unit == PROBABILITY:
            yield graded_layer(
                tr("network: {name}", name=name), tr("Probability"), values, (0.01, 0.1, 0.5, 0.9), clear_to=-np.inf
            )
        elif len(known) and known.min() < 0:
            bounds = np.unique([float(f"{each:.2g}") for each in np.linspace(known.min(), known.max(), 6)[1:-1]])
            yield graded_layer(
                tr("network: {name}", name=name), tr("In a cell"), values, bounds.tolist(), clear_to=-np.inf
            )
        elif len(known) and known.max() > 0:
            top = 10.0 ** np.floor(np.log10(known.max()))
            yield graded_layer(
                tr("network: {name}", name=name), tr("In a cell"), values, (top / 1000, top / 100, top / 10, top)
            )
