"""What the paths of an event pass: cells, outlines of objects, and barriers."""

import math
from typing import NamedTuple

import numpy as np

from couloir.arrays import Floats, Ints, Records
from couloir.hazard.rockfall.kernels import inlined, kernel
from couloir.hazard.rockfall.motion import HELD, UNFINISHED, Block, Leg, descend, drop
from couloir.hazard.rockfall.surface import Slope, border_ahead, surface
from couloir.units import GRAVITY

_HELD_RADII = 4  # so near to the barrier that holds it, a block touches only what its centre does
PASSAGES, STRIKES, MEETINGS = range(3)
DONE, RECORD_FULL, TOO_MANY_LEGS = range(3)


class Batch(NamedTuple):
    """The blocks of event i are `starts[i]` up to `starts[i + 1]`. Each has its own random `stream`."""

    starts: Ints
    x: Floats
    y: Floats
    radius: Floats
    density: Floats
    stream: Ints
    fall: float


class Outlines(NamedTuple):
    """`lists[starts[cell]:…]` are the rows of `edges` near a cell.

    An edge has x, y, dx, dy and its reach in cells, its owner's number, and the gap that parts two strikes on it.
    """

    starts: Ints
    lists: Ints
    edges: Floats


class Record(NamedTuple):
    """Space for what a batch does. `filled` counts its PASSAGES, STRIKES and MEETINGS.

    `passages` holds the highest energy (kJ) and height (m) of an event in each of its `cells`, and `passage_ends`
    where the rows of each event end. A strike has the block, the edge, the share along it, the energy, the sine of the
    angle to it, and how far off the leg was. A meeting has the block, the leg's `met`, the energy and the height.
    `block` and `legs` are the latest block's, and `latest` holds the row of `cells` that last named each cell.
    """

    block: Records
    legs: Records
    latest: Ints
    cells: Ints
    passages: Floats
    passage_ends: Ints
    strikes: Floats
    meetings: Floats
    filled: Ints
    fate: Ints
    stop: Floats
    rebounds: Ints


@inlined
def _energy(leg: Leg, share: float) -> float:
    gained = GRAVITY * leg.sag
    return leg.energy + (leg.end_energy - leg.energy - gained + gained * share) * share


@inlined
def _clearance(slope: Slope, leg: Leg, share: float) -> float:
    ground = surface(slope, leg.x + leg.dx * share, leg.y + leg.dy * share)[0]
    clearance = leg.z + (leg.dz - leg.sag * share) * share - ground
    return clearance if clearance > 0 else 0.0


@kernel
def _trace(
    slope: Slope, outlines: Outlines, record: Record, block: Block, number: int, fall: float, first: int
) -> bool:
    """Walk a block's legs cell by cell, so that none is skipped at any speed. False if the record is full.

    The passages of its event start at the row `first`.
    """
    rows, first_strike, radius, kilojoules = (
        record.filled[PASSAGES],
        record.filled[STRIKES],
        block.radius,
        block.mass / 1000,
    )
    for index in range(block.legs):
        leg, lowest = record.legs[index], fall * (index == 0)
        if rows + abs(leg.dx) + abs(leg.dy) + 4 > len(record.cells):
            return False
        x, y = leg.x + 0.5, leg.y + 0.5
        next_x, period_x, step_x = border_ahead(x - int(x), leg.dx)
        next_y, period_y, step_y = border_ahead(y - int(y), leg.dy)
        cell, entered, energy = int(y) * slope.width + int(x), 0.0, float(leg.energy)
        while entered < 1:
            leaves, here = min(next_x, next_y, 1.0), np.uint64(cell)
            onward = _energy(leg, leaves)
            height = radius + max(lowest, _clearance(slope, leg, (entered + leaves) / 2)) if leg.sag > 0 else radius
            # Without a branch: whether the event has been here before is a toss of a coin to the processor.
            row = record.latest[here]
            again = (first <= row) & (row < rows) & (record.cells[np.uint64(min(row, rows))] == cell)
            at = np.uint64(row if again else rows)
            record.passages[np.uint64(rows), 0] = record.passages[np.uint64(rows), 1] = 0.0
            record.latest[here], record.cells[at], rows = at, cell, rows + (not again)
            record.passages[at, 0] = max(record.passages[at, 0], np.float32(kilojoules * max(energy, onward)))
            record.passages[at, 1] = max(record.passages[at, 1], np.float32(height))
            if len(outlines.edges) and outlines.starts[here] < outlines.starts[cell + 1]:
                reach, left_x, left_y = (
                    radius * slope.per_cell,
                    leg.x + leg.dx * leaves - block.x,
                    leg.y + leg.dy * leaves - block.y,
                )
                if record.fate[number] == HELD and left_x**2 + left_y**2 < (_HELD_RADII * reach) ** 2:
                    reach = 0.0
                if not _strike(outlines, record, leg, entered, leaves, cell, number, reach, first_strike, kilojoules):
                    return False
            along_x, entered, energy = next_x < next_y, leaves, onward
            cell += step_x if along_x else step_y * slope.width
            next_x, next_y = next_x + along_x * period_x, next_y + (not along_x) * period_y
        if leg.met >= 0:
            row = record.filled[MEETINGS]
            if row == len(record.meetings):
                return False
            record.meetings[row, 0], record.meetings[row, 1] = number, leg.met
            record.meetings[row, 2], record.meetings[row, 3] = (
                kilojoules * leg.end_energy,
                radius + _clearance(slope, leg, 1.0),
            )
            record.filled[MEETINGS] += 1
    record.filled[PASSAGES] = rows
    return True


@inlined
def _nearest(x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """The share along (dx, dy) that is nearest to the point (x, y), and the square of the distance."""
    share = min(1.0, max(0.0, (x * dx + y * dy) / (dx * dx + dy * dy + 1e-300)))
    return share, (x - share * dx) ** 2 + (y - share * dy) ** 2


@kernel
def _strike(
    outlines: Outlines,
    record: Record,
    leg: Leg,
    entered: float,
    leaves: float,
    cell: int,
    number: int,
    radius: float,
    first_strike: int,
    kilojoules: float,
) -> bool:
    """Note the edges that this part of a leg touches: each owner once, by the edge that the block meets first."""
    edges, strikes = outlines.edges, record.strikes
    x, y = leg.x + leg.dx * entered, leg.y + leg.dy * entered
    dx, dy = leg.dx * (leaves - entered), leg.dy * (leaves - entered)
    fresh = record.filled[STRIKES]
    for index in range(outlines.starts[cell], outlines.starts[cell + 1]):
        edge = outlines.lists[index]
        from_x, from_y, edge_x, edge_y = x - edges[edge, 0], y - edges[edge, 1], edges[edge, 2], edges[edge, 3]
        across = edge_x * dy - edge_y * dx
        along, ahead = (from_x * dy - from_y * dx) / across, (from_x * edge_y - from_y * edge_x) / across
        nearest, distance = _nearest(from_x, from_y, edge_x, edge_y)
        if not (0 <= along <= 1 and 0 <= ahead <= 1):
            along, gap = _nearest(from_x + dx, from_y + dy, edge_x, edge_y)
            along = nearest if distance < gap else along
            tips = min(_nearest(-from_x, -from_y, dx, dy)[1], _nearest(edge_x - from_x, edge_y - from_y, dx, dy)[1])
            if min(gap, distance, tips) > (radius + edges[edge, 4]) ** 2:
                continue
        at_x, at_y = edges[edge, 0] + along * edge_x, edges[edge, 1] + along * edge_y
        apart = edges[edge, 6] + 2 * (edges[edge, 4] + radius)
        row = record.filled[STRIKES]
        for earlier in range(first_strike, record.filled[STRIKES]):
            other = int(strikes[earlier, 1])
            off_x = edges[other, 0] + strikes[earlier, 2] * edges[other, 2] - at_x
            off_y = edges[other, 1] + strikes[earlier, 2] * edges[other, 3] - at_y
            if edges[other, 5] == edges[edge, 5] and off_x**2 + off_y**2 < apart**2:
                row = earlier if earlier >= fresh and distance < strikes[earlier, 5] else -1
        if row == len(strikes):
            return False
        if row >= 0:
            strikes[row, 0], strikes[row, 1], strikes[row, 2], strikes[row, 5] = number, edge, along, distance
            strikes[row, 3] = kilojoules * max(_energy(leg, entered), _energy(leg, leaves))
            strikes[row, 4] = abs(across) / (math.sqrt((dx * dx + dy * dy) * (edge_x**2 + edge_y**2)) + 1e-300)
            record.filled[STRIKES] = max(record.filled[STRIKES], row + 1)
    return True


@kernel
def run_batch(slope: Slope, outlines: Outlines, batch: Batch, record: Record) -> int:
    """DONE, or which space ran out."""
    block = record.block[0]
    for event in range(len(batch.starts) - 1):
        first = record.filled[PASSAGES]
        for number in range(batch.starts[event], batch.starts[event + 1]):
            own = batch.radius[number], batch.density[number], batch.stream[number]
            drop(slope, block, batch.x[number], batch.y[number], batch.fall, *own)
            record.fate[number] = descend(slope, block, record.legs)
            if record.fate[number] == UNFINISHED:
                return TOO_MANY_LEGS
            record.stop[number, 0], record.stop[number, 1], record.rebounds[number] = block.x, block.y, block.rebounds
            if not _trace(slope, outlines, record, block, number, batch.fall, first):
                return RECORD_FULL
        record.passage_ends[event] = record.filled[PASSAGES]
    return DONE
