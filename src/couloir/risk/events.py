"""The yearly risk from events: the sum over impacts of rate × loss.

The columns of these ledgers are the three intensity classes. No rule of integration is needed, so all give the same.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from couloir.arrays import Floats, Ints, max_by, numbered, sum_by
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.hazard.processes import HIGH, LOW
from couloir.risk.buildings import DAMAGES, Impacts
from couloir.risk.fn_curve import Crowds, joined
from couloir.risk.integration import RULES
from couloir.risk.ledger import ROAD_DAMAGES, Ledger, event_losses
from couloir.risk.road_losses import RoadLosses
from couloir.risk.roads import crowds_on_roads, losses_by_piece, reach_of
from couloir.risk.tail import EventLosses

_CLASSES = np.arange(LOW, HIGH + 1)


def building_event_risk(buildings: Buildings, impacts: Impacts, event: Ints, rate: Floats) -> Ledger:
    """`event` and `rate` run along the hits. The blocks of one event together take at most a whole building."""
    hits = impacts.hits
    _, first, group = np.unique(event * len(buildings) + hits["object"], return_index=True, return_inverse=True)
    damage, lethality = (
        np.minimum(1, sum_by(group, hits["share"] * share, len(first))) for share in (impacts.damage, impacts.lethality)
    )
    level, value = (max_by(group, hits[name], len(first)) for name in ("level", "value"))
    row, event, rate = hits["object"][first], event[first], rate[first]
    presence, occupants = buildings.presence[row] * impacts.presence_factor, buildings.occupants[row]
    losses = dict(
        zip(DAMAGES[buildings.kind], (damage * buildings.worth[row], presence * lethality * occupants), strict=True)
    )
    places, yearly = _by_class(row, level, rate)
    frequency = yearly(np.ones(len(row)))
    means = {"intensity": value, "damage": damage, "presence": presence, "lethality": lethality}
    factors = {name: yearly(values) / np.maximum(frequency, 1e-300) for name, values in means.items()}
    return _ledger(
        places,
        places,
        {name: yearly(loss) for name, loss in losses.items()},
        yearly(presence * lethality),
        factors | {"frequency": frequency, "spatial_probability": np.ones_like(frequency)},
        partial(Crowds, rate, event, presence, occupants, lethality),
        partial(event_losses, event, row, rate, losses),
    )


def road_event_risk(roads: Roads, losses: RoadLosses, event: Ints, rate: Floats) -> Ledger:
    pieces = losses.impacts.pieces
    places, yearly = _by_class(pieces["segment"], pieces["level"], rate)
    by_piece = losses_by_piece(roads, losses)
    frequency, risk = yearly(np.ones(len(rate))), {name: yearly(by_piece[name]) for name in ROAD_DAMAGES}
    reach = reach_of(roads, pieces, np.searchsorted(places, pieces["segment"]), len(places))
    factors = {
        "frequency": frequency,
        "length": yearly(by_piece["length"]) / np.maximum(frequency, 1e-300),
        "spatial_probability": np.ones_like(frequency),
        "unknown": yearly(by_piece["unknown"]),
        "both": yearly(by_piece["both"]) - risk["direct_hit"],
        **{name: np.broadcast_to(metres[:, None], frequency.shape) for name, metres in reach.items()},
    }
    return _ledger(
        places,
        roads.network.segments.line[places],
        risk,
        yearly(by_piece["individual"]),
        factors,
        lambda: joined(crowds_on_roads(losses, event, rate)),
        partial(event_losses, event, pieces["object"], rate, {name: by_piece[name] for name in ROAD_DAMAGES}),
    )


def _by_class(place: Ints, level: Ints, rate: Floats) -> tuple[Ints, Callable[[Floats], Floats]]:
    """The places that are hit, and a function that sums rate × values by place and class."""
    places, row = np.flatnonzero(np.bincount(place)), numbered(place)
    cell, shape = row * len(_CLASSES) + level.astype(int) - LOW, (len(places), len(_CLASSES))
    return places, lambda values: sum_by(cell, rate * values, shape[0] * shape[1]).reshape(shape)


def _ledger(
    place: Ints,
    owner: Ints,
    risk: Mapping[str, Floats],
    individual: Floats,
    factors: Mapping[str, Floats],
    crowds: Callable[[], Crowds],
    losses: Callable[[], EventLosses],
) -> Ledger:
    by_rule = {rule: {name: float(amounts.sum()) for name, amounts in risk.items()} for rule in RULES}
    level = (_CLASSES * (factors["frequency"] > 0)).astype(np.int8)
    return Ledger(0 * place, owner, place, risk, by_rule, individual, level, factors, crowds, losses)
