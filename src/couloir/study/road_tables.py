"""The results along roads: by 100 m section, by route, and the hot spots. ASTRA 89001, ch. 6.8 and 7.2."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from couloir.arrays import Bools, Floats, Ints, group_starts, max_by, sum_by
from couloir.exposure.roads import Roads
from couloir.findings import Findings, listing
from couloir.language import tr
from couloir.project.patches import variant_name
from couloir.risk.ledger import ROAD_DAMAGES, in_money
from couloir.study.assessment import Assessment, HazardRisk
from couloir.study.stacking import stacked

_FIGURES = ("risk", *ROAD_DAMAGES, "deaths")
SECTION_COLUMNS = ("variant", "route", "from_m", "to_m", "risk_per_metre", *_FIGURES, "over_limit", "status")
ROUTE_COLUMNS = ("variant", "route", "length_m", "individual_risk", *_FIGURES, "over_limit", "status")
HOT_SPOT_COLUMNS = (
    *("variant", "rank", "hazard", "source", "object", "from_m", "to_m", *_FIGURES),
    *("risk_per_metre", "source_risk", "individual_risk", "criteria", "status"),
)
NO_DETOUR = "no detour: closure cost unknown"


def road_tables(assessments: Sequence[Assessment]) -> dict[str, pd.DataFrame]:
    """`sections`, `routes` and `hot_spots`; empty without roads and facilities."""
    sections, routes, spots = [], [], []
    for assessment in assessments:
        name, per_metre = variant_name(assessment.variant), np.zeros(0)
        if roads := assessment.roads:
            own = section_table(assessment, roads)
            per_metre = own["risk_per_metre"].to_numpy()
            sections.append(own.assign(variant=name))
            routes.append(_routes(assessment, roads).assign(variant=name))
        spots.append(_hot_spots(assessment, per_metre).assign(variant=name))
    tables = {
        "sections": (sections, SECTION_COLUMNS),
        "routes": (routes, ROUTE_COLUMNS),
        "hot_spots": (spots, HOT_SPOT_COLUMNS),
    }
    return {name: stacked(parts, columns) for name, (parts, columns) in tables.items()}


def row_figures(assessment: Assessment, part: HazardRisk) -> pd.DataFrame:
    """The yearly money and deaths of each row of a ledger, and whether a closure cost in it is `unknown`."""
    ledger, life = part.ledger, assessment.settings.risk.value_of_life
    amounts = {name: ledger.risk.get(name, 0 * ledger.individual).sum(axis=1) for name in ROAD_DAMAGES}
    figures = pd.DataFrame({name: in_money(name, amount, life) for name, amount in amounts.items()})
    unknown = ledger.factors["unknown"].any(axis=1) if "unknown" in ledger.factors else False
    return figures.assign(
        risk=figures.sum(axis=1), deaths=amounts["direct_hit"] + amounts["collision"], unknown=unknown
    )


def _along(assessment: Assessment, unit: Ints) -> pd.DataFrame:
    """The figures summed over units of road. `unit` gives that of each segment."""
    size = int(unit.max()) + 1
    sums = {name: np.zeros(size) for name in (*_FIGURES, "unknown")}
    for part in assessment.risks_to("road"):
        for name, values in row_figures(assessment, part).items():
            sums[name] += sum_by(unit[part.ledger.place], values.to_numpy(float), size)
    off_map: Any = np.array([~part.covered for part in assessment.risks_to("road")])
    partly, wholly = sum_by(unit, off_map.any(axis=0), size) > 0, sum_by(unit, ~off_map.all(axis=0), size) == 0
    unknown = wholly & (sums["risk"] == 0)
    status = np.select(
        [unknown, sums.pop("unknown") > 0, partly], ["not assessed", NO_DETOUR, "partly assessed"], "assessed"
    )
    return pd.DataFrame({name: np.where(unknown, np.nan, values) for name, values in sums.items()} | {"status": status})


def section_table(assessment: Assessment, roads: Roads) -> pd.DataFrame:
    """Every section, in the network's order."""
    network = roads.network
    table = network.sections.reset_index(drop=True).join(_along(assessment, network.section))
    per_metre = table["risk"] / table["length_m"]
    over = per_metre > assessment.settings.decision.road_limit
    names = np.array(network.route_names, dtype=object)
    return table.assign(route=names[table["route"]], risk_per_metre=per_metre, over_limit=over)


def _routes(assessment: Assessment, roads: Roads) -> pd.DataFrame:
    network = roads.network
    table = _along(assessment, network.route)
    individual = np.where(table["risk"].isna(), np.nan, assessment.commuters)
    table = table.assign(route=network.route_names, length_m=network.route_length, individual_risk=individual)
    table = table.assign(over_limit=assessment.over_limit(individual))
    return table.sort_values("risk", ascending=False, kind="stable")


def _hot_spots(assessment: Assessment, per_metre: Floats) -> pd.DataFrame:
    """Each place where a source reaches a route or a facility, the worst first."""
    parts = [_on_roads(assessment, part, per_metre) for part in assessment.risks_to("road")]
    parts += [_on_facilities(assessment, part) for part in assessment.risks_to("facility")]
    if not any(len(part) for part in parts):
        return pd.DataFrame()
    spots = pd.concat([part for part in parts if len(part)], ignore_index=True)
    spots = spots[(spots["risk"] > 0) | spots["unknown"]].sort_values("risk", ascending=False, kind="stable")
    decision = assessment.settings.decision
    source_risk = spots.groupby(["hazard", "source"])["risk"].transform("sum")
    facility_risk = spots["risk"].where(spots["from_m"].isna(), 0).groupby(spots["object"]).transform("sum")
    met: dict[str, Bools] = {
        "individual": assessment.over_limit(spots["individual_risk"].to_numpy()),
        "per_metre": spots["risk_per_metre"] > decision.road_limit,
        "source": source_risk > decision.source_limit,
        "facility": spots["from_m"].isna() & (facility_risk > decision.source_limit),
    }
    criteria = [
        " ".join(name for name, holds in zip(met, row, strict=True) if holds) for row in zip(*met.values(), strict=True)
    ]
    status = np.where(spots["unknown"], NO_DETOUR, "assessed")
    return spots.assign(rank=np.arange(1, len(spots) + 1), source_risk=source_risk, criteria=criteria, status=status)


def _on_roads(assessment: Assessment, part: HazardRisk, per_metre: Floats) -> pd.DataFrame:
    """A hot spot is a run of neighbouring sections that one source reaches."""
    assert isinstance(part.objects, Roads)
    network, ledger = part.objects.network, part.ledger
    section, route = network.section[ledger.place], network.route[ledger.place]
    order = np.lexsort((section, ledger.source))
    starts = group_starts(ledger.source[order], route[order]) | (np.diff(section[order], prepend=0) > 1)
    spot, first = np.empty(len(order), dtype=int), order[starts]
    spot[order] = np.cumsum(starts) - 1
    sums = row_figures(assessment, part).groupby(spot).sum().reset_index(drop=True)
    reach = {
        name: pd.Series(ledger.factors[name].ravel()).groupby(np.repeat(spot, ledger.level.shape[1]))
        for name in ("from", "to")
    }
    return sums.assign(
        hazard=part.hazard,
        source=np.array(part.sources, dtype=object)[ledger.source[first]],
        object=np.array(network.route_names, dtype=object)[route[first]],
        from_m=reach["from"].min().to_numpy().round(1),
        to_m=reach["to"].max().to_numpy().round(1),
        unknown=sums["unknown"] > 0,
        risk_per_metre=max_by(spot, per_metre[section], len(first)),
        individual_risk=assessment.commuters[route[first]],
    )


def _on_facilities(assessment: Assessment, part: HazardRisk) -> pd.DataFrame:
    return row_figures(assessment, part).assign(
        hazard=part.hazard,
        source=np.array(part.sources, dtype=object)[part.ledger.source],
        object=part.objects.ids.to_numpy()[part.ledger.object],
        **dict.fromkeys(("from_m", "to_m", "risk_per_metre", "individual_risk"), np.nan),
    )


def remark_on_roads(baseline: Assessment, hot_spots: Sequence[pd.DataFrame], findings: Findings) -> None:
    """Say where there is no detour, and what the method `both` would give."""
    spots = stacked(hot_spots, HOT_SPOT_COLUMNS)
    cut_off = spots[spots["status"] == NO_DETOUR].drop_duplicates(["hazard", "source", "object"])
    places = [
        tr("{object} at {from_m:,.0f} m", object=row.object, from_m=row.from_m)
        if row.variant == variant_name(())
        else tr("{object} at {from_m:,.0f} m with {variant}", object=row.object, from_m=row.from_m, variant=row.variant)
        for row in cut_off.itertuples()
    ]
    if places:
        findings.warn(
            tr(
                "There is no detour in the network for {names}. The cost of closing these roads is unknown, and is "
                "not in the totals. Give them a closure_cost, or set no_detour_hours under [roads].",
                names=listing(places, 6),
            )
        )
    settings = baseline.settings
    if baseline.roads:
        parts = pd.Series(baseline.commuters).groupby(
            [re.sub(r" \(\d+\)$", "", name) for name in baseline.roads.network.route_names]
        )
        if len(split := parts.sum().index[baseline.over_limit(parts.sum()) & ~baseline.over_limit(parts.max())]):
            findings.warn(
                tr(
                    "The route {names} has branches or gaps, and is split into parts. A commuter is under the "
                    "individual limit on each, but not on all together. Give the way that people drive a name of its "
                    "own.",
                    names=listing(split),
                )
            )
    deaths = sum(part.ledger.by_rule[settings.risk.integration]["direct_hit"] for part in baseline.risks_to("road"))
    more = sum(part.ledger.factors["both"].sum() for part in baseline.risks_to("road"))
    if more > 1e-9 * deaths:
        total = baseline.totals.total
        findings.warn(
            tr(
                "Some events are narrower than a vehicle, and the method 'event' leaves the vehicle's length out. "
                'With impact_method = "both" there, direct hits would kill {more_deaths:.3g} a year instead of '
                "{deaths:.3g}, and the total risk would be {higher_total:,.0f} instead of {total:,.0f}.",
                more_deaths=deaths + more,
                deaths=deaths,
                higher_total=total + more * settings.risk.value_of_life,
                total=total,
            )
        )
