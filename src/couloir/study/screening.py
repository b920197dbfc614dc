"""What a regional screening finds: the ranked sections of road, and the exposed buildings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from couloir.arrays import Floats, max_by, sum_by
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.findings import Findings
from couloir.language import tr
from couloir.risk.vehicles import vehicles_hit
from couloir.study.inputs import Inputs
from couloir.study.models.events import places_of
from couloir.study.models.spreading import Spreading
from couloir.study.stacking import stacked
from couloir.terrain.under import highest_under

SECTION_COLUMNS = (
    *("hazard", "rank", "route", "from_m", "to_m", "spread", "share", "velocity"),
    *("events_per_year", "vehicles_per_year", "years_per_vehicle", "status"),
)
BUILDING_COLUMNS = ("hazard", "rank", "object", "kind", "spread", "velocity", "frequency", "status")


@dataclass(frozen=True, eq=False)
class Screening:
    """Both tables also have a `geometry`."""

    sections: pd.DataFrame
    buildings: pd.DataFrame

    def reached_by(self, hazard: str) -> list[pd.DataFrame]:
        """Its ranked sections, and its ranked buildings."""
        return [each[(each["hazard"] == hazard) & each["rank"].notna()] for each in (self.sections, self.buildings)]


def screen(inputs: Inputs) -> Screening:
    sections, buildings = [], []
    for model in inputs.screened.values():
        model.spread(model.baseline)
        for objects in inputs.screened_objects().values():
            if isinstance(objects, Roads):
                sections.append(_sections(model, objects, inputs.findings))
            else:
                buildings.append(_buildings(model, objects))
        _remark(model, inputs, [each[each["hazard"] == model.name] for each in (*sections, *buildings)])
    return Screening(
        stacked(sections, (*SECTION_COLUMNS, "geometry")), stacked(buildings, (*BUILDING_COLUMNS, "geometry"))
    )


def _ranked(table: pd.DataFrame, by: str, model: Spreading, partly: Floats) -> pd.DataFrame:
    """The rows that are reached or unknown, the worst first."""
    unknown = (partly > 0) & ~(table["spread"] > 0)
    status = "calibrated" if model.baseline.calibration else "relative"
    table = table.assign(hazard=model.name, status=np.where(partly > 0, f"{status}, partly assessed", status))
    figures = [name for name in table.select_dtypes(float) if name not in ("from_m", "to_m")]
    table.loc[unknown, figures], table.loc[unknown, "status"] = np.nan, "not assessed"
    table = table[table["spread"] != 0].sort_values(list(dict.fromkeys([by, "spread"])), ascending=False, kind="stable")
    return table.assign(rank=np.where(table["spread"].isna(), np.nan, np.arange(1, len(table) + 1)))


def _sections(model: Spreading, roads: Roads, findings: Findings) -> pd.DataFrame:
    network, pieces, factor = roads.network, model.on_roads(roads), model.yearly_factor(model.baseline)
    section, size, amount = network.section[pieces.segment], len(network.sections), np.nan_to_num(pieces.amount)
    length = model.event_width(model.baseline) + roads.at("vehicle_length", pieces.segment)
    per_event = vehicles_hit(roads.at("traffic", pieces.segment), roads.at("speed", pieces.segment), length)
    spread, vehicles = (sum_by(section, each, size) for each in (amount, np.where(amount > 0, amount * per_event, 0)))
    if (unknown := np.isnan(vehicles).any()) and model.baseline.calibration:
        findings.warn(
            tr(
                "The sections that '{model}' reaches are ranked by events. To count vehicles, give every line its "
                "traffic, speed and vehicle_length, and the hazard its event_width.",
                model=model.name,
            )
        )
    ranking = spread if unknown else vehicles
    table = network.sections.reset_index(drop=True)
    table = table.assign(
        route=np.array(network.route_names, dtype=object)[table["route"]],
        spread=spread,
        share=ranking / (ranking.sum() or 1),
        velocity=max_by(section, pieces.velocity, size),
        events_per_year=factor * spread,
        vehicles_per_year=factor * vehicles,
        years_per_vehicle=1 / np.where(vehicles > 0, factor * vehicles, np.nan),
        geometry=network.section_geometry,
    )
    return _ranked(table, "share", model, sum_by(section, np.isnan(pieces.amount), size))


def _buildings(model: Spreading, buildings: Buildings) -> pd.DataFrame:
    region, found = model.region, model.spread(model.baseline)
    spread, velocity = (
        highest_under(places_of(buildings), region.lattice, each, 0) for each in (found.amount, found.velocity)
    )
    with np.errstate(invalid="ignore"):
        off = ~np.isfinite(highest_under(places_of(buildings), region.lattice, region.elevation, np.inf))
    table = pd.DataFrame({"object": buildings.ids.to_numpy(), "kind": buildings.kind, "spread": spread})
    table = table.assign(
        velocity=velocity,
        frequency=model.yearly_factor(model.baseline) * spread,
        geometry=buildings.footprints.geometry,
    )
    return _ranked(table, "spread", model, off)


def _remark(model: Spreading, inputs: Inputs, tables: list[pd.DataFrame]) -> None:
    findings, name, counts = inputs.findings, model.name, model.baseline.calibration
    if not counts:
        findings.warn(
            tr(
                "'{name}' is not calibrated. Its results are relative: they rank places, and are neither rates nor "
                "money.",
                name=name,
            )
        )
    else:
        events = sum(count.events for count in counts)
        findings.warn(
            tr(
                "The frequencies of '{name}' rest on {events:g} counted events, which alone leaves a standard error "
                "of {percent:.0f} %. They hold for events of the size that was counted.",
                name=name,
                events=events,
                percent=100 / events**0.5,
            )
        )
    if name not in inputs.simulated and inputs.hazards:
        findings.warn(
            tr("'{name}' is screened only: its risk is not in the totals, nor is it on the danger map.", name=name)
        )
    if beyond := sum(int(each["status"].str.contains("assessed").sum()) for each in tables):
        findings.warn(
            tr(
                "'{name}' is unknown beyond the terrain model, and so for {beyond:,} of the sections and buildings.",
                name=name,
                beyond=beyond,
            )
        )
