"""A vehicle in the way. Nicolet et al. (2016); ASTRA 89001, ch. 4.2."""

import numpy as np

from couloir.arrays import Floats, Texts

METRES_PER_KM, HOURS_PER_DAY = 1000.0, 24.0
JAMMED_VEHICLES_PER_LANE_M = 0.140


def vehicles_hit(traffic_per_day: Floats, speed_kmh: Floats, exposed_length_m: Floats) -> Floats:
    """Mean number of vehicles on a stretch of road at a random instant."""
    return traffic_per_day * exposed_length_m / (speed_kmh * METRES_PER_KM * HOURS_PER_DAY)


def exposed_length(method: Texts, event_width_m: Floats, vehicle_length_m: Floats, swept_m: Floats) -> Floats:
    """The length of road on which a vehicle is hit.

    `event` counts the event's width w, `vehicle` the vehicle's length L, `both` w + L, and `frontal` (Roberds) adds
    the way that a vehicle goes while the event crosses its path.
    """
    width = np.where(method == "vehicle", 0.0, event_width_m)
    return width + np.where(method == "event", 0.0, vehicle_length_m) + np.where(method == "frontal", swept_m, 0.0)


def swept_length(event_length_m: float, event_speed_kmh: float, vehicle_width_m: Floats, speed_kmh: Floats) -> Floats:
    """(l + W) v / u."""
    return (event_length_m + vehicle_width_m) * speed_kmh / event_speed_kmh


def share_of_occupants(method: Texts, event_width_m: Floats, vehicle_length_m: Floats, margin_m: float) -> Floats:
    """Where a vehicle's length counts, only those within the event's width and a margin are hit.

    Nicolet (thesis), eq. 3.15.
    """
    return np.where(method == "event", 1.0, np.minimum(1, (event_width_m + margin_m) / vehicle_length_m))
