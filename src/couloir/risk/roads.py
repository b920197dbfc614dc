"""The yearly risk of roads and railways."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from couloir.arrays import Floats, Ints, Records, max_by, numbered, sum_by
from couloir.exposure.roads import Roads
from couloir.risk.fn_curve import Crowds, joined
from couloir.risk.integration import RULES, Rule, integrate, step_frequencies
from couloir.risk.ledger import ROAD_DAMAGES, Frequencies, Ledger, event_losses
from couloir.risk.road_losses import RoadLosses

# Vehicles pass independently. So many trials for each one hit on average come close to their Poisson law.
_TRIALS_PER_VEHICLE = 20


def road_risk(roads: Roads, scenarios: Sequence[RoadLosses], frequencies: Frequencies, rule: Rule) -> Ledger:
    """A ledger with one row for each source and segment.

    Its factors are `length` (reached, in metres), `from` and `to` (its chainage), `spatial_probability`, `unknown`
    (the days a year closed at an unknown cost) and `both` (the deaths a year that the method `both` would add where the
    event is narrower than a vehicle).
    """
    network = roads.network
    size = len(network.segments)
    keys = [
        each.impacts.pieces["source"].astype(np.int64) * size + each.impacts.pieces["segment"] for each in scenarios
    ]
    pairs = np.unique(np.concatenate(keys))
    source, segment = np.divmod(pairs, size)
    names = (*ROAD_DAMAGES, "individual", "both", "length", "unknown", "spatial_probability", "level")
    matrix = {name: np.zeros((len(pairs), len(scenarios))) for name in names}
    reach = {name: np.full((len(pairs), len(scenarios)), np.nan) for name in ("from", "to")}
    crowds, frequency = [], step_frequencies(frequencies.scenarios)
    for column, (losses, key) in enumerate(zip(scenarios, keys, strict=True)):
        impacts = losses.impacts
        pair = np.searchsorted(pairs, key)
        for name, values in losses_by_piece(roads, losses).items():
            matrix[name][:, column] = sum_by(pair, values, len(pairs))
        for name, values in (("spatial_probability", impacts.spatial_probability), ("level", impacts.pieces["level"])):
            matrix[name][:, column] = max_by(pair, values, len(pairs))
        for name, values in reach_of(roads, impacts.pieces, pair, len(pairs)).items():
            reach[name][:, column] = values
        crowds += crowds_on_roads(losses, impacts.pieces["source"] * len(scenarios) + column, frequency[column])

    event, line = source[:, None] * len(scenarios) + np.arange(len(scenarios)), network.segments.line[segment]
    crossing = numbered(source, network.stretch[segment])
    risks = {
        each: {name: _yearly(matrix[name], crossing, frequencies, each) for name in ROAD_DAMAGES} for each in RULES
    }
    kept = {name: matrix[name] for name in (*ROAD_DAMAGES, "individual")}
    both = _yearly(matrix["both"], crossing, frequencies, rule) - risks[rule]["direct_hit"]
    return Ledger(
        source=source,
        object=line,
        place=segment,
        risk=risks[rule],
        by_rule={each: {name: float(risk.sum()) for name, risk in risks[each].items()} for each in RULES},
        individual=_yearly(matrix["individual"], crossing, frequencies, rule),
        level=matrix["level"].astype(np.int8),
        factors={
            "frequency": np.broadcast_to(frequency, event.shape),
            "both": both,
            **reach,
            "unknown": _yearly(matrix["unknown"], crossing, frequencies, "step"),
            **{name: matrix[name] for name in ("length", "spatial_probability")},
        },
        crowds=partial(joined, crowds),
        event_losses=partial(
            event_losses, event, line[:, None], frequency, {name: matrix[name] for name in ROAD_DAMAGES}
        ),
        losses=lambda: (crossing, kept),
    )


def losses_by_piece(roads: Roads, losses: RoadLosses) -> dict[str, Floats]:
    """The kinds of damage, and `individual`, `both`, `length` and `unknown`."""
    segment = losses.impacts.pieces["segment"]
    by_piece = {name: getattr(losses, name)() for name in (*ROAD_DAMAGES, "individual")}
    method = roads.at("impact_method", segment)
    narrow = (method == "event") & (losses.event_width < roads.at("vehicle_length", segment))
    by_piece |= {"both": losses.direct_hit(np.where(narrow, "both", method)), "length": losses.length}
    by_piece |= {name: np.nan_to_num(by_piece[name]) for name in ("closure", "preventive_closure")}
    return by_piece | {"unknown": losses.unpriced()}


def reach_of(roads: Roads, pieces: Records, row: Ints, size: int) -> dict[str, Floats]:
    """The chainages `from` and `to` between which the pieces of each row lie."""
    reach = {name: np.full(size, np.nan) for name in ("from", "to")}
    start, end = roads.network.chainage[pieces["segment"]].T
    for share in (pieces["first"], pieces["last"]):
        np.fmin.at(reach["from"], row, start + share * (end - start))
        np.fmax.at(reach["to"], row, start + share * (end - start))
    return reach


def _yearly(loss: Floats, crossing: Ints, frequencies: Frequencies, rule: Rule) -> Floats:
    """The power rule is not additive, so it is applied to whole crossings, and shared out as the linear rule does."""
    if rule != "power":
        return integrate(frequencies.scenarios, loss, rule, frequencies.onset)
    whole = np.column_stack([sum_by(crossing, column, len(crossing)) for column in loss.T])
    power, linear = (integrate(frequencies.scenarios, whole, each, frequencies.onset) for each in ("power", "linear"))
    factor = np.divide(power, linear, out=np.zeros_like(power), where=linear > 0)
    return _yearly(loss, crossing, frequencies, "linear") * factor[crossing]


def crowds_on_roads(losses: RoadLosses, event: Ints, frequency: Floats | float) -> list[Crowds]:
    """For each crossing: the moving vehicles, the jam, and the vehicle that runs into the debris."""
    impacts, crossing = losses.impacts, losses.crossing
    first = np.unique(crossing, return_index=True)[1]

    def total(values: Floats) -> Floats:
        return sum_by(crossing, values, len(first))

    def crowd(struck: Floats, hit: Floats, dead: Floats, chances: Floats | int = 1) -> Crowds:
        """From the mean numbers of groups struck, people hit and people killed. Each chance may strike one."""
        trials = np.where(dead > 0, chances, 0).astype(int)
        rows = np.repeat(np.arange(len(first)), trials)
        columns = struck[rows] / trials[rows], hit[rows] / struck[rows], dead[rows] / hit[rows]
        return Crowds(np.broadcast_to(frequency, len(event))[first][rows], event[first][rows], *columns)

    vehicles, people = losses.moving()
    jam, jammed = losses.jammed()
    crash, occupancy, lethality = losses.crashes()
    passing = np.ceil(total(vehicles) * _TRIALS_PER_VEHICLE)
    return [
        crowd(total(vehicles), total(vehicles * people), total(vehicles * people * impacts.lethality), passing),
        crowd(max_by(crossing, jam, len(first)), total(jam * jammed), total(jam * jammed * impacts.lethality)),
        crowd(total(crash), total(crash * occupancy), total(crash * occupancy * lethality)),
    ]
