"""Depth-averaged flow with Voellmy's friction, by finite volumes.

A cell holds its volume per map area H, and the horizontal parts (u, v) of a velocity that lies in the ground's plane.
The depth normal to the slope ψ is h = H cos ψ. Momentum moves as a vector in three dimensions, and the ground then
takes what is normal to it, so that steep and curved terrain needs no coordinates of its own.

A step is MUSCL-Hancock with HLL fluxes. Only tiles in which something moves are computed. Each is copied, with a rim,
into a work array whose layout is known when compiling, which lets the processor take eight cells at a time.
Everything is in this one file because Numba's cache watches no other.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit, prange

from couloir.arrays import Floats, Ints
from couloir.hazard.flow.runs import RECORDED_FROM_M
from couloir.units import GRAVITY

TILE, RIM = 16, 2
DRY_M = 1e-4
# The layers of `ground`: the rise per metre along columns and rows, μ, g/ξ, and 1 where the terrain is known.
RISE_X, RISE_Y, MU, DRAG, KNOWN = range(5)
# The columns of `tallies`, by tile.
SIGNAL, MOMENTUM, LOST, NEAR_SIDES, AWAKE_IN, NEW_PEAK = range(6)
# The entries of `clock`.
SECONDS, STEP, AWAKE, FASTEST, MOST_MOMENTUM, ENDED, LAST_PEAK = range(7)

_COURANT = 0.8
_TILES_A_THREAD = 4
_NOTABLE_M_S, _QUIET_S = 3.0, 5.0
_SIDE = TILE + 2 * RIM
_SIZE = _SIDE * _SIDE
# Where each layer starts in the work array. Of H, u, v and w there are: the values, those half a step later,
# their slopes along x and y, and the fluxes through the eastern and southern faces.
_NOW, _HALF, _SLOPE_X, _SLOPE_Y, _FLUX_X, _FLUX_Y, _NEXT = (4 * _SIZE * n for n in range(7))
_H, _U, _V, _W = (_SIZE * n for n in range(4))
_P, _Q, _MU, _DRAG, _COS, _WAVE, _GIVES, _PUSH_X, _PUSH_Y, WORK_SIZE = (_SIZE * n for n in range(28, 38))
_SPEED = _NEXT + _W

_f: Any = np.float32
_0, _HALF_OF, _1, _2, _4, _G, _DRY, _TINY, _RECORDED = map(
    _f, (0, 0.5, 1, 2, 4, GRAVITY, DRY_M, 1e-12, RECORDED_FROM_M)
)
_SIDES = ((0, -1), (0, 1), (-1, 0), (1, 0))
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": True}
_inlined = njit(forceinline=True, _nrt=False, **_OPTIONS)


class Arrays(NamedTuple):
    """The grids have a rim of `RIM` cells around whole tiles, and `tallies` one of one tile.

    `states` holds H, u and v at even and at odd steps; `peaks` the greatest depth and speed.
    """

    ground: Floats
    states: Floats
    peaks: Floats
    tallies: Floats


class Law(NamedTuple):
    """`mu` adds to the ground's, and the larger `drag` holds. A run ends at `end_share` of its highest momentum."""

    mu: float
    drag: float
    cell: float
    seconds: float
    end_share: float


@_inlined
def limited(before: float, after: float) -> float:
    """The slope that makes no new extreme: van Leer's monotonised central one."""
    mean = _HALF_OF * (before + after)
    return max(_0, min(mean, _2 * min(before, after))) + min(_0, max(mean, _2 * max(before, after)))


@_inlined
def braked(speed: float, depth: float, cos: float, mu: float, drag: float, dt: float) -> float:
    """The share of the speed that friction leaves: τ/ρh = μ g cos ψ + g u²/(ξ h). It never reverses the flow."""
    left = max(speed - dt * mu * _G * cos, _0)
    # The root of u + dt g u²/(ξ h) = left, so that a uniform layer has the right speed at any step.
    return _2 * left / ((_1 + np.sqrt(_1 + _4 * dt * drag * left / max(depth, _TINY))) * max(speed, _TINY))


@_inlined
def _slide(work: Floats, i: int, volume: float, u: float, v: float, w: float, dt: float) -> tuple[float, float]:
    """Gravity, then the ground's push, which leaves the velocity in its plane, then friction."""
    p, q, cos = work[_P + i], work[_Q + i], work[_COS + i]
    w -= _G * dt
    normal = (w - p * u - q * v) * cos * cos
    u, v, w = u + p * normal, v + q * normal, w - normal
    share = braked(np.sqrt(u * u + v * v + w * w), volume * cos, cos, work[_MU + i], work[_DRAG + i], dt)
    share = share if volume > _DRY else _0
    return u * share, v * share


@_inlined
def _slope(work: Floats, i: int, layer: int, step: int) -> float:
    """Of a part of the velocity, which a dry neighbour does not have."""
    own = work[_NOW + layer + i]
    slope = limited(own - work[_NOW + layer + i - step], work[_NOW + layer + i + step] - own)
    return slope if min(work[_NOW + i - step], work[_NOW + i + step]) > _DRY else _0


@_inlined
def _predict(work: Floats, i: int, dt: float, courant: float) -> None:
    """The cell's slopes, and its state half a step later. `courant` is dt / cell."""
    volume, u, v, w, cos = work[_H + i], work[_U + i], work[_V + i], work[_W + i], work[_COS + i]
    hx = limited(volume - work[_H + i - 1], work[_H + i + 1] - volume)
    hy = limited(volume - work[_H + i - _SIDE], work[_H + i + _SIDE] - volume)
    # Each face keeps half the depth: with none, a cell on a slope could not drain, and would speed up for ever.
    hx, hy = max(min(hx, volume), -volume), max(min(hy, volume), -volume)
    ux, vx, wx = _slope(work, i, _U, 1), _slope(work, i, _V, 1), _slope(work, i, _W, 1)
    uy, vy, wy = _slope(work, i, _U, _SIDE), _slope(work, i, _V, _SIDE), _slope(work, i, _W, _SIDE)
    half, weight = _HALF_OF * courant, _G * cos * cos
    later = max(volume - half * (u * hx + v * hy + volume * (ux + vy)), _0)
    u, v = _slide(
        work,
        i,
        volume,
        u - half * (u * ux + v * uy + weight * hx),
        v - half * (u * vx + v * vy + weight * hy),
        w - half * (u * wx + v * wy),
        _HALF_OF * dt,
    )
    wave = np.sqrt(weight * volume)
    work[_HALF + _H + i], work[_HALF + _U + i], work[_HALF + _V + i] = later, u, v
    work[_HALF + _W + i] = work[_P + i] * u + work[_Q + i] * v
    work[_SLOPE_X + _H + i], work[_SLOPE_X + _U + i], work[_SLOPE_X + _V + i], work[_SLOPE_X + _W + i] = hx, ux, vx, wx
    work[_SLOPE_Y + _H + i], work[_SLOPE_Y + _U + i], work[_SLOPE_Y + _V + i], work[_SLOPE_Y + _W + i] = hy, uy, vy, wy
    # Its four faces share out what it holds, so that it never gives more. A cell at rest gives nothing.
    moving = abs(u) + abs(v)
    gives = volume / (courant * (moving + _4 * wave + _TINY))
    work[_WAVE + i], work[_GIVES + i] = wave, gives if moving > _0 else _0


@_inlined
def _at_face(work: Floats, i: int, step: int, slopes: int, layer: int) -> tuple[float, float]:
    j = i + step
    return (
        work[_HALF + layer + i] + _HALF_OF * work[slopes + layer + i],
        work[_HALF + layer + j] - _HALF_OF * work[slopes + layer + j],
    )


@_inlined
def _cross(work: Floats, i: int, step: int, slopes: int, along: int, flux: int, push: int) -> None:
    """What passes from a cell to the next, and the pressure g h²/2 between them."""
    j = i + step
    here, there = _at_face(work, i, step, slopes, _H)
    here, there = max(here, _0), max(there, _0)
    speed, speed_there = _at_face(work, i, step, slopes, along)
    cos, cos_there = work[_COS + i], work[_COS + j]
    wave = max(work[_WAVE + i], work[_WAVE + j])
    slow, fast = min(min(speed, speed_there) - wave, _0), max(max(speed, speed_there) + wave, _0)
    per_span = _1 / (fast - slow + _TINY)
    forth, back = fast * (speed - slow) * per_span * here, slow * (speed_there - fast) * per_span * there
    forward = forth > back
    most = work[_GIVES + i] * (max(work[_HALF + along + i], _0) + work[_WAVE + i])
    most_back = work[_GIVES + j] * (max(-work[_HALF + along + j], _0) + work[_WAVE + j])
    # What runs into a deposit enters it, however deep that is.
    blocked = not (most if forward else most_back) > _0
    entering = here * max(speed, _0) if most > _0 else there * min(speed_there, _0)
    volume = max(min(entering if blocked else forth - back, most), -most_back)
    forward = volume > _0

    depth, depth_there = here * cos, there * cos_there
    pressure = _HALF_OF * _G * (fast * depth * depth - slow * depth_there * depth_there) * per_span
    pressure += min(forth, back) * (speed - speed_there)
    # Beside a deposit, each side feels its own depth times the difference.
    standing = _HALF_OF * _G * work[_H + i] * cos * work[_H + j] * cos_there
    work[push + i] = standing if blocked else pressure
    u, v, w = (
        _at_face(work, i, step, slopes, _U),
        _at_face(work, i, step, slopes, _V),
        _at_face(work, i, step, slopes, _W),
    )
    work[flux + _H + i] = volume
    work[flux + _U + i] = volume * (u[0] if forward else u[1])
    work[flux + _V + i] = volume * (v[0] if forward else v[1])
    work[flux + _W + i] = volume * (w[0] if forward else w[1])


@_inlined
def _outflow(work: Floats, i: int, layer: int) -> float:
    x, y = _FLUX_X + layer + i, _FLUX_Y + layer + i
    return (work[x] - work[x - 1]) + (work[y] - work[y - _SIDE])


@_inlined
def _correct(work: Floats, i: int, dt: float, courant: float) -> None:
    before = work[_H + i]
    volume = max(before - courant * _outflow(work, i, _H), _0)
    push_x, push_y = work[_PUSH_X + i] - work[_PUSH_X + i - 1], work[_PUSH_Y + i] - work[_PUSH_Y + i - _SIDE]
    per_volume = _1 / max(volume, _DRY)
    u, v = _slide(
        work,
        i,
        volume,
        (before * work[_U + i] - courant * (_outflow(work, i, _U) + push_x)) * per_volume,
        (before * work[_V + i] - courant * (_outflow(work, i, _V) + push_y)) * per_volume,
        (before * work[_W + i] - courant * _outflow(work, i, _W)) * per_volume,
        dt,
    )
    w = work[_P + i] * u + work[_Q + i] * v
    work[_NEXT + _H + i], work[_NEXT + _U + i], work[_NEXT + _V + i] = volume, u, v
    work[_SPEED + i] = np.sqrt(u * u + v * v + w * w)


@njit(cache=True, _nrt=False, **_OPTIONS)
def _flow(work: Floats, dt: float, courant: float, shut: int) -> None:
    """`shut` has a bit for each side beyond which no tile is computed, so that nothing may cross it."""
    for i in range(_SIZE):
        p, q = work[_P + i], work[_Q + i]
        work[_COS + i] = _1 / np.sqrt(_1 + p * p + q * q)
        work[_W + i] = p * work[_U + i] + q * work[_V + i]
    for i in range(_SIDE, _SIZE - _SIDE):
        _predict(work, i, dt, courant)
    for i in range(2 * _SIDE, _SIZE - 2 * _SIDE):
        _cross(work, i, 1, _SLOPE_X, _U, _FLUX_X, _PUSH_X)
    for i in range(_SIDE + 2, _SIZE - 2 * _SIDE + 6):
        _cross(work, i, _SIDE, _SLOPE_Y, _V, _FLUX_Y, _PUSH_Y)
    for layer in (_H, _U, _V, _W):
        for n in range(RIM, RIM + TILE):
            for side, face in enumerate((RIM - 1, RIM + TILE - 1)):
                work[_FLUX_X + layer + n * _SIDE + face] *= _0 if shut >> side & 1 else _1
                work[_FLUX_Y + layer + face * _SIDE + n] *= _0 if shut >> side & 4 else _1
    for i in range(2 * _SIDE, _SIZE - 2 * _SIDE):
        _correct(work, i, dt, courant)


@_inlined
def _load(work: Floats, ground: Floats, state: Floats, top: int, left: int, mu: float, drag: float) -> None:
    for row in range(_SIDE):
        for column in range(_SIDE):
            i, y, x = row * _SIDE + column, np.uint64(top + row), np.uint64(left + column)
            work[_H + i], work[_U + i], work[_V + i] = state[0, y, x], state[1, y, x], state[2, y, x]
            work[_P + i], work[_Q + i] = ground[RISE_X, y, x], ground[RISE_Y, y, x]
            work[_MU + i], work[_DRAG + i] = ground[MU, y, x] + mu, max(ground[DRAG, y, x], drag)


@_inlined
def _store(
    work: Floats, ground: Floats, state: Floats, peaks: Floats, top: int, left: int
) -> tuple[float, float, float, float]:
    """Gives the fastest signal, the momentum, the volume that left the terrain, and the highest new peak of speed."""
    signal, momentum, lost, new_peak = _0, _0, _0, _0
    for row in range(RIM, RIM + TILE):
        for column in range(RIM, RIM + TILE):
            i, y, x = row * _SIDE + column, np.uint64(top + row), np.uint64(left + column)
            known, cos = ground[KNOWN, y, x], work[_COS + i]
            volume, speed = work[_NEXT + _H + i] * known, work[_SPEED + i] * known
            u, v = work[_NEXT + _U + i] * known, work[_NEXT + _V + i] * known
            lost += work[_NEXT + _H + i] - volume
            momentum += volume * speed
            signal = max(signal, abs(u) + abs(v) + _2 * cos * np.sqrt(_G * volume))
            state[0, y, x], state[1, y, x], state[2, y, x] = volume, u, v
            peaks[0, y, x] = max(peaks[0, y, x], volume * cos)
            speed = speed if volume * cos >= _RECORDED else _0
            new_peak = max(new_peak, speed if speed > peaks[1, y, x] else _0)
            peaks[1, y, x] = max(peaks[1, y, x], speed)
    return signal, momentum, lost, new_peak


@_inlined
def _near_sides(work: Floats) -> int:
    """A bit for each side of the tile near which something moves."""
    west = east = north = south = _0
    for n in range(RIM, RIM + TILE):
        for m in range(RIM):
            first, last = RIM + m, RIM + TILE - 1 - m
            west, east = west + work[_SPEED + n * _SIDE + first], east + work[_SPEED + n * _SIDE + last]
            north, south = north + work[_SPEED + first * _SIDE + n], south + work[_SPEED + last * _SIDE + n]
    return (west > 0) + 2 * (east > 0) + 4 * (north > 0) + 8 * (south > 0)


@njit(cache=True, _nrt=False, **_OPTIONS)
def _advance(arrays: Arrays, law: Law, tiles: Ints, work: Floats, step: int, dt: float) -> None:
    tallies, state, later = arrays.tallies, arrays.states[step % 2], arrays.states[1 - step % 2]
    for tile in tiles:
        row, column = divmod(tile, tallies.shape[1])
        top, left, shut = (row - 1) * TILE, (column - 1) * TILE, 0
        for side, (down, across) in enumerate(_SIDES):
            shut |= (tallies[row + down, column + across, AWAKE_IN] != step) << side
        _load(work, arrays.ground, state, top, left, _f(law.mu), _f(law.drag))
        _flow(work, _f(dt), _f(dt / law.cell), shut)
        signal, momentum, lost, new_peak = _store(work, arrays.ground, later, arrays.peaks, top, left)
        tally = tallies[row, column]
        tally[SIGNAL], tally[MOMENTUM], tally[NEAR_SIDES] = signal, momentum, _near_sides(work)
        tally[LOST], tally[NEW_PEAK] = tally[LOST] + lost, new_peak


@njit(cache=True, parallel=True, nogil=True)
def _advance_on_threads(
    ground: Floats,
    states: Floats,
    peaks: Floats,
    tallies: Floats,
    law: Law,
    tiles: Ints,
    work: Floats,
    step: int,
    dt: float,
) -> None:
    mu, drag, cell, seconds, end_share = law
    for thread in prange(len(work)):
        own = tiles[len(tiles) * np.int64(thread) // len(work) : len(tiles) * np.int64(thread + 1) // len(work)]
        _advance(
            Arrays(ground, states, peaks, tallies), Law(mu, drag, cell, seconds, end_share), own, work[thread], step, dt
        )


@njit(cache=True, _nrt=False, nogil=True)
def _wake(arrays: Arrays, tiles: Ints, woken: Ints, step: int) -> int:
    """List the tiles that `step` computes: those in which, or beside which, something moves."""
    tallies, states, count = arrays.tallies, arrays.states, 0
    rows, columns = tallies.shape[:2]
    for tile in tiles:
        row, column = divmod(tile, columns)
        near = int(tallies[row, column, NEAR_SIDES]) + 16 * (tallies[row, column, MOMENTUM] > 0)
        for side, (down, across) in enumerate((*_SIDES, (0, 0))):
            y, x = row + down, column + across
            if near >> side & 1 and 0 < y < rows - 1 and 0 < x < columns - 1 and tallies[y, x, AWAKE_IN] != step:
                tallies[y, x, AWAKE_IN], woken[count] = step, y * columns + x
                count += 1
    for tile in tiles:
        row, column = divmod(tile, columns)
        if tallies[row, column, AWAKE_IN] != step:  # it falls asleep, and must read the same at odd and even steps
            for layer in range(3):
                for y in range((row - 1) * TILE + RIM, row * TILE + RIM):
                    for x in range((column - 1) * TILE + RIM, column * TILE + RIM):
                        states[1 - step % 2, layer, y, x] = states[step % 2, layer, y, x]
    return count


@njit(cache=True, nogil=True)
def run_steps(arrays: Arrays, law: Law, lists: Ints, work: Floats, clock: Floats, steps: int) -> None:
    """Go on for so many steps, or to the end. `lists` holds the tiles of even and odd steps; `work` a row a thread."""
    tallies = arrays.tallies
    for step in range(int(clock[STEP]), int(clock[STEP]) + steps):
        tiles = lists[step % 2, : int(clock[AWAKE])]
        # The second term keeps a step short enough for what gravity adds during it.
        dt = min(_COURANT * law.cell / (clock[FASTEST] + 1e-9), 0.25 * (law.cell / GRAVITY) ** 0.5)
        dt = min(dt, law.seconds - clock[SECONDS])
        if len(work) > 1 and len(tiles) >= _TILES_A_THREAD * len(work):
            _advance_on_threads(arrays.ground, arrays.states, arrays.peaks, tallies, law, tiles, work, step, dt)
        else:
            _advance(arrays, law, tiles, work[0], step, dt)
        momentum = fastest = 0.0
        for tile in tiles:
            tally = tallies[divmod(tile, tallies.shape[1])]
            momentum, fastest = momentum + tally[MOMENTUM], max(fastest, tally[SIGNAL])
            clock[LAST_PEAK] = clock[SECONDS] if tally[NEW_PEAK] > _NOTABLE_M_S else clock[LAST_PEAK]
        clock[SECONDS] += dt
        clock[STEP], clock[FASTEST], clock[MOST_MOMENTUM] = step + 1, fastest, max(clock[MOST_MOMENTUM], momentum)
        clock[AWAKE] = _wake(arrays, tiles, lists[1 - step % 2], step + 1)
        # A small arm may still race downhill when the bulk has stopped.
        quiet = momentum == 0 or clock[SECONDS] - clock[LAST_PEAK] > _QUIET_S
        clock[ENDED] = quiet and momentum <= law.end_share * clock[MOST_MOMENTUM]
        if clock[ENDED] or clock[SECONDS] >= law.seconds:
            return
