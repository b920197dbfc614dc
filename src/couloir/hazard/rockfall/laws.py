"""The laws of one contact: with the ground, with a tree. docs/rockfall.md says which are published.

Energies are per kilogram. A block is a solid sphere, so spin holds 0.4 of what the same speed of travel does.
"""

import math

import numpy as np

from couloir.hazard.rockfall.kernels import inlined
from couloir.units import GRAVITY

SPIN_INERTIA = 0.4
ROLLING_ENERGY = (1 + SPIN_INERTIA) / 2  # times the speed squared
OBSTACLE_SHARES = (0.7, 0.2, 0.1)
RESTITUTION_SCATTER = 0.1
DAMPING_SPEED = 9.144
LARGEST_TILT = math.radians(4)
LARGEST_DEFLECTION, DEFLECTION_SPEED = math.radians(45), 10.0
HARDNESS_PA, HARDNESS_EXPONENT = 55e9, 7
TREE_JOULES, TREE_EXPONENT, CONIFER, BROADLEAF = 38.7, 2.31, 0.93, 1.59

_STEP, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def draw(stream: np.uint64) -> tuple[np.uint64, float, float, float, float, float]:
    """The stream's next state, and five uniform numbers of 12 bits from one step of SplitMix64."""
    stream += _STEP
    bits = (stream ^ (stream >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    whole = np.int64(bits ^ (bits >> np.uint64(31)))
    return stream, _part(whole, 0), _part(whole, 12), _part(whole, 24), _part(whole, 36), _part(whole, 48)


@inlined
def _part(bits: np.int64, shift: int) -> float:
    return float(((bits >> shift) & 4095) + 0.5) * (1 / 4096)


@inlined
def rebound(normal: float, along: float, spin: float, restitution: float, hindrance: float) -> tuple[float, float]:
    """The speeds away from the ground and along it; the spin's rim then moves as fast as the block.

    Pfeiffer & Bowen (1989), with R_t = 1 / (1 + hindrance), the obstacle's height and the dent's depth in radii.
    """
    away = restitution * normal / (1 + (normal * (1 / DAMPING_SPEED)) ** 2)
    return away, math.sqrt((SPIN_INERTIA * spin**2 + along**2) / ((1 + SPIN_INERTIA) * (1 + hindrance)))


@inlined
def roll(energy: float, drop: float, distance: float, friction: float) -> float:
    """The energy after rolling a horizontal distance. Azzoni et al. (1995)."""
    return energy + GRAVITY * (drop - friction * distance)


@inlined
def pocket_friction(obstacle: float, radius: float) -> float:
    """The slope at which a sphere tips over an obstacle of this height."""
    cosine = max(1 - obstacle / radius, 0.3)
    return math.sqrt(1 - cosine**2) / cosine


@inlined
def turn(angle: float) -> tuple[float, float]:
    """The cosine and sine of an angle up to 45°. These series end below the true values, so never add speed."""
    square = angle * angle
    cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
    return cosine, angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))


@inlined
def deflection(speed: float, first: float, second: float) -> float:
    """A sideways turn from two uniform numbers: symmetric, and smaller for a fast block."""
    return (first - second) * LARGEST_DEFLECTION * DEFLECTION_SPEED / (DEFLECTION_SPEED + speed)


@inlined
def tree_joules(diameter_cm: float, conifer: bool, offset: float, height: float) -> float:
    """What a stem absorbs. `offset` runs from 0 for a central hit to ±1 for a graze."""
    sturdy_height = 0.25 * 1.22 * diameter_cm**0.8
    most = TREE_JOULES * diameter_cm**TREE_EXPONENT * (CONIFER if conifer else BROADLEAF)
    return most * (1 - offset**2) * max(0.0, 1 - height / sturdy_height)
