"""What one scenario does to the roads if it occurs. ASTRA 89001, ch. 6; Nicolet et al. (2016).

A source and a stretch between two junctions that it reaches are a *crossing*. The width of the event, the length of
a vehicle, collision and closure count once for each crossing, and are shared among its pieces by length.
A simulated block is a piece as long as its diameter, and meets the traffic on its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from couloir.arrays import Bools, Floats, Ints, Records, Texts, max_by, numbered, sum_by
from couloir.exposure.roads import HOURS_PER_YEAR, Roads
from couloir.hazard.processes import HIGH, LOW, MEDIUM
from couloir.risk import closures
from couloir.risk.detours import Detours
from couloir.risk.recovery import Curve, costed_days
from couloir.risk.vehicles import (
    JAMMED_VEHICLES_PER_LANE_M,
    exposed_length,
    share_of_occupants,
    swept_length,
    vehicles_hit,
)

# The part of the traffic, and of the damage, for each part of the carriageway. ASTRA 89001, fig. 4.3.
CARRIAGEWAY = {"full": (1.0, 1.0), "one_direction": (0.5, 0.5), "shoulder": (0.0, 0.25)}
_LOWEST_OBSTACLE_M = 0.15


@dataclass(frozen=True)
class Operation:
    """How the roads are run in one scenario, and what the event is like. None for `simultaneous` counts the sources."""

    season: str
    closure_probability: float
    closures_per_event: float
    closure_days: float
    simultaneous: float | None
    shared_factor: float
    reopening_days: tuple[float, ...] | None
    recovery: Curve | None
    debris_height: float
    event_length: float
    event_speed: float
    margin: float
    cost_per_vehicle_hour: float
    no_detour_hours: float


@dataclass(frozen=True, eq=False)
class RoadImpacts:
    """Pieces of road that a scenario reaches. `exposed` marks those where it reaches the carriageway itself.

    `loss_per_metre` is that of the carriageway, and `structure_loss_per_metre` that of a bridge, tunnel or gallery.
    """

    pieces: Records
    exposed: Bools
    spatial_probability: Floats
    carriageway: Texts
    lethality: Floats
    loss_per_metre: Floats
    structure_loss_per_metre: Floats
    operation: Operation


class RoadLosses:
    """The losses of each piece, in deaths or money."""

    def __init__(self, roads: Roads, impacts: RoadImpacts, detours: Callable[[], Detours]) -> None:
        self._roads, self.impacts, self._detours, self._operation = roads, impacts, detours, impacts.operation
        pieces = impacts.pieces
        self._segment, self._source, self._level = pieces["segment"], pieces["source"], pieces["level"]
        self._stretch = roads.network.stretch[self._segment]
        self.crossing = numbered(self._source, self._stretch)
        self._blocks = "diameter" in (pieces.dtype.names or ())
        metres = (pieces["last"] - pieces["first"]) * roads.network.segments.length[self._segment]
        self.length = pieces["diameter"] if self._blocks else metres * pieces["share"]
        self._traffic = roads.traffic(self._operation.season, self._segment)
        self._in_traffic, self._in_damage = np.zeros((2, len(pieces)))
        for name, (traffic, damage) in CARRIAGEWAY.items():
            own = impacts.carriageway == name
            self._in_traffic[own], self._in_damage[own] = traffic, damage
        self._in_traffic *= impacts.exposed
        self._blocked = self._in_traffic > 0
        self._jam = np.where(self._at("railway"), 0, self._at("jam_hours")) / HOURS_PER_YEAR

    def burial(self) -> Floats:
        impacts = self.impacts
        per_metre = impacts.exposed * self._in_damage * impacts.loss_per_metre + impacts.structure_loss_per_metre
        return impacts.spatial_probability * self.length * per_metre

    def moving(self, method: Texts | None = None) -> tuple[Floats, Floats]:
        """The moving vehicles that are hit, and the people hit in each."""
        method = self._at("impact_method") if method is None else method
        operation, speed, vehicle_length = self._operation, self._at("speed"), self._at("vehicle_length")
        swept = swept_length(operation.event_length, operation.event_speed, self._at("vehicle_width"), speed)
        exposed = self._part_of_event * exposed_length(method, self.event_width, vehicle_length, swept)
        vehicles = self._present * (1 - self._jam) * vehicles_hit(self._traffic, speed, exposed)
        share = share_of_occupants(method, self.event_width, vehicle_length, operation.margin)
        return vehicles, self._at("occupancy") * share

    def jammed(self) -> tuple[Floats, Floats]:
        """The probability of a jam on an open road, and the people whom the event then hits."""
        lanes = np.where(self._jam > 0, self._at("lanes"), 0)
        vehicles = self._in_traffic * JAMMED_VEHICLES_PER_LANE_M * lanes * self._covered
        return self._open * self._jam, vehicles * self._at("occupancy")

    def direct_hit(self, method: Texts | None = None) -> Floats:
        return (np.multiply(*self.moving(method)) + np.multiply(*self.jammed())) * self.impacts.lethality

    def crashes(self) -> tuple[Floats, Floats, Floats]:
        """The probability that a vehicle runs into the debris, the people in it, and their lethality."""
        obstacle = self._chance(MEDIUM if self._operation.debris_height < _LOWEST_OBSTACLE_M else LOW, self._blocked)
        moving = self._present * (1 - self._jam) * (self._traffic > 0)
        crash = obstacle * self._evenly(self._blocked) * moving * self._at("collision_probability")
        return crash, self._at("occupancy"), np.nan_to_num(self._at("collision_lethality"))

    def collision(self) -> Floats:
        return np.prod(self.crashes(), axis=0)

    def individual(self) -> Floats:
        """The probability of death of one who passes `passages` times a day.

        ASTRA: passages × deaths / (traffic × occupancy). Where a vehicle's length counts, the moving part is
        Valdorisk's, for a person as long as the margin: Nicolet (thesis), eq. 3.17.
        """
        passages, speed = self._at("passages") * (self._traffic > 0), self._at("speed")
        margin = np.where(self._at("impact_method") == "event", 0, self._operation.margin)
        hit = (
            self._present
            * (1 - self._jam)
            * vehicles_hit(passages, speed, self._part_of_event * (self.event_width + margin))
        )
        others = np.multiply(*self.jammed()) * self.impacts.lethality + self.collision()
        return hit * self.impacts.lethality + passages * _ratio(others, self._traffic * self._at("occupancy"))

    def closure(self) -> Floats:
        """NaN where the road is cut off and no cost is known for that."""
        alternating = self._traffic * closures.ALTERNATING_WAIT_HOURS * self._operation.cost_per_vehicle_hour
        whole = self.impacts.carriageway == "full"
        cost = self._highest(np.where(whole, self._cost_a_day, alternating), self._blocked)
        return np.where(self._blocked, self._days_after * cost, 0)

    def preventive_closure(self) -> Floats:
        """NaN likewise."""
        days, exposed = self._days_before, self.impacts.exposed
        return np.where(exposed, days * self._highest(self._cost_a_day, exposed), 0) if days.any() else days

    def unpriced(self) -> Floats:
        """The days of closure whose cost is unknown, less what a recovery curve saves of them."""
        return np.isnan(self.closure()) * self._days_after + np.isnan(self.preventive_closure()) * self._days_before

    @cached_property
    def event_width(self) -> Floats:
        """w: the spatial probability times the length in the zone, given that the event reaches the road."""
        if self._blocks:
            return self._covered
        return _ratio(self._total(self._covered), self._chance(LOW, self._blocked))

    @cached_property
    def _covered(self) -> Floats:
        return self.impacts.spatial_probability * self.length * self._blocked

    @cached_property
    def _part_of_event(self) -> Floats:
        return _ratio(self._covered, self.event_width)

    @cached_property
    def _simultaneous(self) -> Floats | float:
        if self._operation.simultaneous is not None:
            return self._operation.simultaneous
        exposed = np.flatnonzero(self.impacts.exposed)
        crossings = exposed[np.unique(self.crossing[exposed], return_index=True)[1]]
        sources = np.bincount(self._stretch[crossings], minlength=len(self._roads.network.stretch_ends))
        return np.maximum(sources[self._stretch], 1)

    @cached_property
    def _open(self) -> Floats:
        operation = self._operation
        return closures.open_probability(operation.closure_probability, self._simultaneous, operation.shared_factor)

    @cached_property
    def _present(self) -> Floats:
        return self._open * self._in_traffic

    @cached_property
    def _days_after(self) -> Floats:
        """Each piece's part of the days at full cost until the road reopens."""
        road, railway = (closures.PUBLISHED[f"reopening_days_{mode}"][0] for mode in ("road", "railway"))
        recovery, own = self._operation.recovery, self._operation.reopening_days
        steps = [np.diff([0, *costed_days(recovery, own or days)]) for days in (road, railway)]
        days = sum(
            self._chance(level, self._blocked) * np.where(self._at("railway"), steps[1][level - 1], steps[0][level - 1])
            for level in (LOW, MEDIUM, HIGH)
        )
        return days * self._evenly(self._blocked) / self._simultaneous

    @cached_property
    def _days_before(self) -> Floats:
        """The same for the preventive closures of one event."""
        operation = self._operation
        if not operation.closures_per_event * operation.closure_days:
            return np.zeros(len(self.length))
        (each,) = costed_days(operation.recovery, [operation.closure_days])
        return operation.closures_per_event * each * self._evenly(self.impacts.exposed) / self._simultaneous

    @cached_property
    def _cost_a_day(self) -> Floats:
        operation, impacts = self._operation, self.impacts
        cost = self._roads.closure_cost(operation.season, self._segment)
        closed = impacts.exposed & ((impacts.carriageway == "full") | (operation.closures_per_event > 0))
        if not (np.isnan(cost) & closed).any():
            return cost
        crossing, first = np.unique(self.crossing[closed], return_index=True)
        hours = np.full(len(cost), np.nan)
        hours[crossing] = self._detours().extra_hours(self._source[closed][first], self._stretch[closed][first])
        hours = np.where(np.isnan(hours), operation.no_detour_hours, hours)[self.crossing]
        return np.where(np.isnan(cost), self._traffic * hours * operation.cost_per_vehicle_hour, cost)

    def _at(self, name: str) -> Floats:
        return self._roads.at(name, self._segment)

    def _total(self, values: Floats) -> Floats:
        return sum_by(self.crossing, values, len(values))[self.crossing]

    def _highest(self, values: Floats, where: Bools) -> Floats:
        return max_by(self.crossing[where], values[where], len(values))[self.crossing]

    def _evenly(self, where: Bools) -> Floats:
        return _ratio(self.length * where, self._total(self.length * where))

    def _chance(self, level: int, where: Bools) -> Floats:
        """The probability that a crossing is reached at this level or above: 0 or 1, but for sub-scenarios."""
        pieces, rows = self.impacts.pieces, where & (self._level >= level)
        part: Ints = numbered(self.crossing[rows], pieces["part"][rows])
        first = np.unique(part, return_index=True)[1]
        chances = max_by(part, pieces["share"][rows], len(first))
        return np.minimum(sum_by(self.crossing[rows][first], chances, len(pieces)), 1)[self.crossing]


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)
