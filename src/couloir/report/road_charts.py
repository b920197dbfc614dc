"""The report's charts of roads."""

import io

import matplotlib
import numpy as np
import pandas as pd

from couloir.arrays import Floats, sum_by
from couloir.exposure.network import SECTION_M
from couloir.language import tr
from couloir.project.patches import variant_name
from couloir.project.rules import BASELINE
from couloir.report.chart_frame import HUES, MONEY_TICKS, chart, inline, short
from couloir.report.style import (
    BAD,
    DAMAGE_COLOURS,
    DAMAGE_LABELS,
    INK,
    money,
    variant_label,
)
from couloir.risk.ledger import ROAD_DAMAGES
from couloir.study.results import Study
from couloir.study.road_tables import row_figures

_ROUTES, _SOURCES, _NOTABLE_SHARE = 3, 12, 0.01


def along_chainage(study: Study) -> list[str]:
    """For each of the routes most at risk: the risk per 100 m, stacked by hazard."""
    baseline, routes, sections = study.assessments[()], study.results.routes, study.results.sections
    if (roads := baseline.roads) is None:
        return []
    network, by_hazard = roads.network, {}
    for part in baseline.risks_to("road"):
        risk = row_figures(baseline, part)["risk"].to_numpy()
        by_hazard[part.hazard] = sum_by(network.section[part.ledger.place], risk, len(network.sections))
    drawn = []
    routes = routes[routes["variant"] == BASELINE]
    for route in routes[routes["risk"] > _NOTABLE_SHARE * routes["risk"].max()]["route"][:_ROUTES]:
        own = network.sections[network.sections["route"] == network.route_names.index(route)]
        stacks = {name: SECTION_M * risk[own.index] / own["length_m"].to_numpy() for name, risk in by_hazard.items()}
        best = sections[(sections["variant"] == variant_name(study.choice.best)) & (sections["route"] == route)]
        drawn.append(_route_chart(study, route, own, stacks, best))
    return drawn


def _route_chart(
    study: Study, route: str, sections: pd.DataFrame, stacks: dict[str, Floats], best: pd.DataFrame
) -> str:
    settings = study.inputs.settings
    edges = np.append(sections["from_m"], sections["to_m"].iloc[-1]) / 1000
    with chart(f"route {route}", (9.4, 2.7), target := io.StringIO()) as axes:
        bottom = np.zeros(len(sections))
        for index, (hazard, risk) in enumerate(stacks.items()):
            if risk.any():
                colour = matplotlib.colormaps[HUES[index % len(HUES)]](0.62)
                axes.stairs(bottom + risk, edges, baseline=bottom, fill=True, color=colour, label=" " + short(hazard))
                bottom = bottom + risk
        top = bottom.max()
        if study.choice.best:
            left = SECTION_M * best.set_index("from_m")["risk_per_metre"].reindex(sections["from_m"]).fillna(0)
            axes.stairs(
                left,
                edges,
                color=INK,
                lw=1.2,
                label=tr("with {variant}", variant=short(variant_label(study.choice.best), 23)),
            )
            top = max(top, left.max())
        if (limit := SECTION_M * settings.decision.road_limit) < 4 * top:
            axes.axhline(limit, color=BAD, ls="--", lw=1, label=tr("limit for action"))
            top = max(top, limit)
        axes.set(
            xlim=(edges[0], edges[-1]), ylim=(0, 1.08 * top), xlabel=tr("Along {route} (km)", route=short(route, 60))
        )
        axes.set_ylabel(tr("{currency} a year per 100 m", currency=short(settings.currency, 10)))
        axes.yaxis.set_major_formatter(MONEY_TICKS)
        axes.grid(axis="y")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(target)


def shares_by_damage(study: Study) -> str | None:
    """For the sources of the highest risk to roads and facilities, the share of each kind of damage."""
    spots = study.results.hot_spots
    spots = spots[(spots["variant"] == BASELINE) & (spots["risk"] > 0)]
    if not len(spots):
        return None
    sums = spots.groupby(["hazard", "source"])[["risk", *ROAD_DAMAGES]].sum().nlargest(_SOURCES, "risk")
    names = [f"{short(': '.join(filter(None, key)))}  ({money(risk)})" for key, risk in sums["risk"].items()]
    with chart("damages", (9.4, 0.8 + 0.27 * max(len(sums), 4)), target := io.StringIO()) as axes:
        left = np.zeros(len(sums))
        for damage in ROAD_DAMAGES:
            share = 100 * (sums[damage] / sums["risk"]).to_numpy()
            bars = axes.barh(range(len(sums)), share, 0.7, left=left, color=DAMAGE_COLOURS[damage])
            bars.set_label(tr(DAMAGE_LABELS[damage]))
            labels = [f"{each:.0f} %" if each >= 7 else "" for each in share]
            axes.bar_label(bars, labels, label_type="center", color="white", fontsize=8)
            left += share
        axes.set_yticks(range(len(sums)), names)
        axes.set(xlim=(0, 100), ylim=(len(sums) - 0.4, -0.6), xlabel=tr("Share of the source's risk (%)"))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(target)
