"""The moves of a block: it flies, rebounds, rolls, and rests.

Each move changes the block's record, may add a leg to its path, and says what comes next. Speeds are in m/s, and
energies in J/kg.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from couloir.arrays import Records
from couloir.hazard.rockfall import laws
from couloir.hazard.rockfall.kernels import inlined, kernel
from couloir.hazard.rockfall.laws import ROLLING_ENERGY, SPIN_INERTIA, draw
from couloir.hazard.rockfall.surface import (
    NOTHING,
    OFF_THE_MAP,
    TREE,
    Slope,
    border_ahead,
    cell_at,
    obstacle,
    patch_at,
    surface,
)
from couloir.units import GRAVITY

FLYING, LANDING, ROLLING, RESTING, STOPPED, HELD, LEFT, UNKNOWN_GROUND, UNFINISHED = range(9)
CAUGHT, BROKE_THROUGH, FLEW_OVER = range(3)

BLOCK = np.dtype(
    [
        *((name, np.float64) for name in ("x", "y", "z", "vx", "vy", "vz")),
        ("spin", np.float64),  # the speed of its rim
        *((name, np.float64) for name in ("rise_x", "rise_y")),  # of the ground under it, per metre
        *((name, np.float64) for name in ("energy", "way_x", "way_y", "friction")),  # while it rolls
        *((name, np.float64) for name in ("radius", "per_radius", "mass", "root_density")),
        ("clear", np.float64),  # mean free paths to the next tree
        *((name, np.float64) for name in ("passed_x", "passed_y")),  # where it last met a barrier
        *((name, np.uint64) for name in ("stream", "tree_stream")),
        *((name, np.int64) for name in ("soil", "legs", "rebounds")),
    ],
    align=True,
)
# At the share s of its way, a leg is at x + dx s, y + dy s, z + dz s − sag s². If it ends on a barrier, `met` is
# 3 × the barrier's number + CAUGHT, BROKE_THROUGH or FLEW_OVER, and otherwise −1.
LEG = np.dtype(
    [
        *((name, np.float64) for name in ("x", "y", "z")),
        *((name, np.float32) for name in ("dx", "dy", "dz", "sag", "energy", "end_energy")),
        ("met", np.int64),
    ],
    align=True,
)
Block: TypeAlias = Any
Leg: TypeAlias = Any

_SHORTEST_ROLL, _FIRST_ROLL = 0.2, 0.5  # in cells
_ROLL_PER_DEFLECTION_M = 20.0  # rolling this far scatters a block as much as one rebound
_LONGEST_FLIGHT_S = 1e3
_NO_SOIL_YET = -9


@kernel
def drop(
    slope: Slope, block: Block, x: float, y: float, fall: float, radius: float, density: float, stream: np.uint64
) -> None:
    """Let go of a block. Trees have their own random stream, so a forest leaves the ground's draws as they were."""
    block.x, block.y, block.z = x, y, surface(slope, x, y)[0] + fall
    block.vx = block.vy = block.vz = block.spin = 0.0
    block.radius, block.per_radius, block.mass = radius, 1 / radius, density * 4 / 3 * math.pi * radius**3
    block.root_density, block.stream = math.sqrt(density * 2 / 3), stream
    block.tree_stream, onward, _, _, _, _ = draw(~stream)
    block.passed_x = block.passed_y = -1e9
    block.clear, block.soil, block.rebounds, block.legs = -math.log(onward), _NO_SOIL_YET, 0, 0


@kernel
def descend(slope: Slope, block: Block, legs: Records) -> int:
    """Move a block until it ends, and say how.

    Every move but a rebound adds a leg or ends the block, and no block rebounds twice in a row. So the length of
    `legs` bounds the loop.
    """
    mode = FLYING
    while mode < STOPPED:
        if mode == LANDING:
            mode = rebound(slope, block)
        if block.legs == len(legs):
            return UNFINISHED
        leg = legs[np.uint64(block.legs)]
        if mode == FLYING:
            mode = fly(slope, block, leg)
        elif mode == ROLLING:
            mode = roll(slope, block, leg)
        elif mode == RESTING:
            mode = rest(slope, block, leg)
    return mode


@inlined
def fly(slope: Slope, block: Block, leg: Leg) -> int:
    """Follow the parabola, whose gap to the ground is a quadratic in each patch, until something ends it."""
    x, y, z, up = block.x, block.y, block.z, block.vz
    east, south, column, row = block.vx * slope.per_cell, block.vy * slope.per_cell, int(x), int(y)
    next_x, period_x, step_x = border_ahead(x - column, east)
    next_y, period_y, step_y = border_ahead(y - row, south)
    entered, what, mode = 0.0, NOTHING, FLYING
    while True:
        corner, rise_x, rise_y, twist = patch_at(slope, row * slope.width + column)
        u, v = x - column, y - row
        a = -GRAVITY / 2 - twist * east * south
        b = up - (rise_x + twist * v) * east - (rise_y + twist * u) * south
        c = z - corner - rise_x * u - (rise_y + twist * u) * v
        time = min(next_x, next_y, _LONGEST_FLIGHT_S)
        if not (a * time + b) * time + c > 0 or (a > 0 and 2 * a * entered < -b < 2 * a * time and b * b > 4 * a * c):
            if math.isnan(twist):
                time, mode = entered, LEFT
                break
            root = math.sqrt(max(b * b - 4 * a * c, 0.0))
            landing = (-b - root if b > 0 else 2 * c) / (2 * a if b > 0 else root - b + 1e-300)
            time, mode = max(entered, min(landing, time)), LANDING
        if slope.obstacles:
            span, start_x, start_y = time - entered, x + east * entered, y + south * entered
            share, what, block.clear = obstacle(
                slope,
                row * slope.width + column,
                start_x,
                start_y,
                east * span,
                south * span,
                block.radius,
                block.clear,
                (block.passed_x, block.passed_y),
            )
            if what != NOTHING:
                time, mode = entered + share * span, FLYING
                break
        if mode == LANDING:
            break
        along_x, entered = next_x < next_y, time
        column, next_x = column + along_x * step_x, next_x + along_x * period_x
        row, next_y = row + (not along_x) * step_y, next_y + (not along_x) * period_y

    before, sag = (block.vx**2 + block.vy**2 + up**2 + SPIN_INERTIA * block.spin**2) / 2, GRAVITY / 2 * time**2
    block.vz, block.energy = up - GRAVITY * time, before + GRAVITY * (sag - up * time)
    block.rise_x = (rise_x + twist * (v + south * time)) * slope.per_cell
    block.rise_y = (rise_y + twist * (u + east * time)) * slope.per_cell
    _advance(block, leg, east * time, south * time, up * time, sag, before)
    return mode if what == NOTHING else _meet(slope, block, leg, what, mode)


@inlined
def rebound(slope: Slope, block: Block) -> int:
    """Bounce off the ground, or start to roll if the hop would be shorter than the block."""
    soil = slope.ground[cell_at(slope, block.x, block.y)]
    ending = ROLLING if soil == block.soil else _change_ground(slope, block, soil)
    if ending != ROLLING:
        return ending
    block.stream, pick, scatter, tilt, first, second = draw(block.stream)
    block.rebounds += 1
    level = 1 / math.sqrt(1 + block.rise_x**2 + block.rise_y**2)
    normal_x, normal_y, speed = (
        -block.rise_x * level,
        -block.rise_y * level,
        math.sqrt(block.vx**2 + block.vy**2 + block.vz**2),
    )
    into = -(block.vx * normal_x + block.vy * normal_y + block.vz * level)
    tx, ty, tz = block.vx + into * normal_x, block.vy + into * normal_y, block.vz + into * level
    along, into = math.sqrt(tx * tx + ty * ty + tz * tz), max(into, 0.0)
    per_along = 1 / (along + 1e-9)

    # The spot that is hit faces the block a little more than the terrain model says.
    cosine, sine = laws.turn(tilt * laws.LARGEST_TILT * (along > 0.1 * into))
    into, along = into * cosine + along * sine, along * cosine - into * sine
    soils, row = slope.soils, np.uint64(soil)
    height = soils[row, np.uint64(2 + (pick > laws.OBSTACLE_SHARES[0]) + (pick > 1 - laws.OBSTACLE_SHARES[2]))]
    dent = min(1.0, speed * block.root_density * soils[row, 1])
    restitution = soils[row, 0] * (1 + laws.RESTITUTION_SCATTER * (2 * scatter - 1))
    away, spin = laws.rebound(into, along, block.spin, restitution, height * block.per_radius + dent)
    away, along = away * cosine + spin * sine, (spin * cosine - away * sine) * per_along

    cosine, sine = laws.turn(laws.deflection(speed, first, second))
    vx = along * (cosine * tx + sine * (normal_y * tz - level * ty))
    vy = along * (cosine * ty + sine * (level * tx - normal_x * tz))
    vz = along * (cosine * tz + sine * (normal_x * ty - normal_y * tx))
    block.vx, block.vy, block.vz, block.spin = vx + away * normal_x, vy + away * normal_y, vz + away * level, spin
    over_ground = math.sqrt(vx * vx + vy * vy) + 1e-300
    block.energy = (vx * vx + vy * vy + vz * vz + SPIN_INERTIA * spin**2) / 2
    block.way_x, block.way_y = vx / over_ground, vy / over_ground
    hops = away * (spin + away) >= GRAVITY * level * block.radius
    return FLYING if hops else ROLLING if over_ground > 1e-3 else RESTING


@inlined
def roll(slope: Slope, block: Block, leg: Leg) -> int:
    """Turn downhill and by chance, and roll on to just beyond the patch."""
    soil = slope.ground[cell_at(slope, block.x, block.y)]
    ending = ROLLING if soil == block.soil else _change_ground(slope, block, soil)
    if ending != ROLLING:
        return ending
    block.stream, first, second, _, _, _ = draw(block.stream)
    way_x, way_y, u, v = block.way_x, block.way_y, block.x - int(block.x), block.y - int(block.y)
    pitch, bank = block.rise_x * way_x + block.rise_y * way_y, block.rise_y * way_x - block.rise_x * way_y
    radius_of_turn = (1 + pitch**2 + bank**2) * block.energy / (GRAVITY / 2 * (abs(bank) + 1e-9) * (1 + pitch**2))
    ahead = min(border_ahead(u, way_x)[0], border_ahead(v, way_y)[0], 0.99)
    step = max(_SHORTEST_ROLL, min(ahead + 0.02, 0.5 * radius_of_turn * slope.per_cell, 0.99))
    chance = laws.deflection(math.sqrt(block.energy * (1 / ROLLING_ENERGY)), first, second)
    angle = chance * math.sqrt(step * slope.cell * (1 / _ROLL_PER_DEFLECTION_M))
    angle -= math.copysign(step * slope.cell / radius_of_turn, bank)
    cosine, sine = laws.turn(min(math.pi / 4, max(-math.pi / 4, angle)))
    block.way_x, block.way_y = cosine * way_x - sine * way_y, sine * way_x + cosine * way_y
    return _roll_by(slope, block, leg, step)


@kernel
def rest(slope: Slope, block: Block, leg: Leg) -> int:
    """Stay, or start to roll again.

    In a gully the steepest way runs into the other bank, so the ways to either side are tried too.
    """
    soil = slope.ground[cell_at(slope, block.x, block.y)]
    ending = _change_ground(slope, block, soil)
    if ending != ROLLING:
        return ending
    steepest, best = math.sqrt(block.rise_x**2 + block.rise_y**2), 0.0
    if steepest <= block.friction:
        return STOPPED
    for index in range(-4, 5):
        cosine, sine = math.cos(index * math.pi / 8) / steepest, math.sin(index * math.pi / 8) / steepest
        way_x, way_y = sine * block.rise_y - cosine * block.rise_x, -sine * block.rise_x - cosine * block.rise_y
        lower = block.z - surface(slope, block.x + _FIRST_ROLL * way_x, block.y + _FIRST_ROLL * way_y)[0]
        if lower > best:
            block.way_x, block.way_y, best = way_x, way_y, lower
    if best <= block.friction * _FIRST_ROLL * slope.cell:
        return STOPPED
    block.energy = 0.0
    return _roll_by(slope, block, leg, _FIRST_ROLL)


@inlined
def _roll_by(slope: Slope, block: Block, leg: Leg, step: float) -> int:
    x, y, z, way_x, way_y, before, what = block.x, block.y, block.z, block.way_x, block.way_y, block.energy, NOTHING
    clear = block.clear
    if slope.obstacles:
        patch = int(y) * slope.width + int(x)
        share, what, block.clear = obstacle(
            slope, patch, x, y, step * way_x, step * way_y, block.radius, block.clear, (block.passed_x, block.passed_y)
        )
        step *= share
    ground, rise_x, rise_y = surface(slope, x + step * way_x, y + step * way_y)
    energy = laws.roll(before, z - ground, step * slope.cell, block.friction)
    stalls = not energy > 0
    if stalls:
        if math.isnan(ground):
            return LEFT
        if before == 0 and what != NOTHING:
            return STOPPED  # it leans on a tree or a barrier
        block.clear = clear
        step *= before / (before - energy + 1e-300)
        ground, rise_x, rise_y = surface(slope, x + step * way_x, y + step * way_y)
        if not GRAVITY * (ground - z) <= before:
            step, (ground, rise_x, rise_y) = 0.0, surface(slope, x, y)
        energy = 0.0
    # The ground is about quadratic along the step, which gives the pitch at which the block arrives.
    pitch = 2 * (ground - z) * slope.per_cell / step - block.rise_x * way_x - block.rise_y * way_y
    block.rise_x, block.rise_y, block.energy = rise_x * slope.per_cell, rise_y * slope.per_cell, energy
    _advance(block, leg, step * way_x, step * way_y, ground - z, 0.0, before)
    if stalls:
        return RESTING
    if what != NOTHING:
        return _meet(slope, block, leg, what, ROLLING)

    onward, flatness = block.rise_x * way_x + block.rise_y * way_y, 1 / (1 + pitch**2)
    block.spin = math.sqrt(energy * (1 / ROLLING_ENERGY))
    speed = block.spin * math.sqrt(flatness)
    block.vx, block.vy, block.vz = speed * way_x, speed * way_y, speed * pitch
    # In a hollow the block loses what points into the ground ahead.
    kept = max(0.1, 1 + pitch * onward) ** 2 * flatness / (1 + onward**2)
    block.energy = energy * (min(kept, 1.0) if onward > pitch else 1.0)
    takes_off = speed**2 * (pitch - onward) > GRAVITY * block.radius
    stumbles = energy * laws.LARGEST_TILT > 2 * ROLLING_ENERGY * GRAVITY * block.radius
    return FLYING if takes_off else LANDING if stumbles else ROLLING


@inlined
def _advance(block: Block, leg: Leg, dx: float, dy: float, dz: float, sag: float, before: float) -> None:
    leg.x, leg.y, leg.z, leg.dx, leg.dy, leg.dz, leg.sag = block.x, block.y, block.z, dx, dy, dz, sag
    leg.energy, leg.end_energy, leg.met = before, block.energy, -1
    block.x, block.y, block.z = block.x + dx, block.y + dy, block.z + dz - sag
    block.legs += 1


@kernel
def _change_ground(slope: Slope, block: Block, soil: int) -> int:
    """ROLLING if the block can go on here, and otherwise how it ends. Water swallows it."""
    if soil < 0:
        return LEFT if soil == OFF_THE_MAP else UNKNOWN_GROUND
    rough = 0.0
    for index, share in enumerate(laws.OBSTACLE_SHARES):
        rough += share * laws.pocket_friction(slope.soils[soil, 2 + index], block.radius)
    block.soil, block.friction = soil, max(rough, slope.soils[soil, 5])
    return ROLLING if slope.soils[soil, 0] > 0 else STOPPED


@kernel
def _meet(slope: Slope, block: Block, leg: Leg, what: int, mode: int) -> int:
    """A tree absorbs energy and turns the block. A barrier holds it, takes its capacity from it, or is cleared."""
    height, angle = block.z - surface(slope, block.x, block.y)[0] + block.radius, 0.0
    if what == TREE:
        block.tree_stream, first, second, species, offset, onward = draw(block.tree_stream)
        stand = slope.stand[cell_at(slope, block.x, block.y)]
        diameter = max(1.0, slope.stands[stand, 1] + slope.stands[stand, 2] * math.sqrt(6) * (first - second))
        joules = laws.tree_joules(diameter, species < slope.stands[stand, 3], 2 * offset - 1, height) * (stand > 0)
        block.clear, angle = -math.log(onward), (2 * offset - 1) * laws.LARGEST_DEFLECTION * (joules > 0)
    else:
        block.passed_x, block.passed_y, joules = block.x, block.y, slope.fences[what, 5]
        outcome = FLEW_OVER if height > slope.fences[what, 4] else int(block.mass * block.energy > joules)
        leg.met = 3 * int(slope.fences[what, 6]) + outcome
        if outcome == CAUGHT:
            return HELD
        joules = 0.0 if outcome == FLEW_OVER else joules
    kept, (cosine, sine) = max(0.0, 1 - joules / (block.mass * block.energy + 1e-300)), laws.turn(angle)
    block.energy, kept = block.energy * kept, math.sqrt(kept)
    block.vx, block.vy = kept * (cosine * block.vx - sine * block.vy), kept * (sine * block.vx + cosine * block.vy)
    block.vz, block.spin = kept * block.vz, kept * block.spin
    block.way_x, block.way_y = cosine * block.way_x - sine * block.way_y, sine * block.way_x + cosine * block.way_y
    return RESTING if mode == ROLLING and kept == 0 else mode
