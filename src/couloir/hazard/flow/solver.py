"""One run of the flow model, from a slab at rest to its deposit."""

import hashlib
import math
import threading
from dataclasses import dataclass

import numba
import numpy as np
from scipy.ndimage import binary_dilation

from couloir.arrays import Floats, Ints
from couloir.hazard.flow import scheme
from couloir.hazard.flow.runs import END_SHARE, LONGEST_S, Flow, Slab
from couloir.hazard.flow.scheme import RIM, TILE
from couloir.terrain.elevation import Terrain
from couloir.units import GRAVITY

_OFFSET = RIM + 1  # a ring of unknown ground around the terrain takes what flows off it
_STEPS_BETWEEN_INTERRUPTS = 500
_NUMBAS_THREADS = threading.Lock()  # its own pool serves one caller at a time


@dataclass(frozen=True, eq=False)
class Bed:
    """The ground as the scheme wants it. All runs on one terrain share it."""

    ground: Floats
    shape: tuple[int, int]
    cell: float

    @classmethod
    def of(cls, terrain: Terrain, mu: Floats | float = 0.0, xi: Floats | float = math.inf) -> "Bed":
        """This `mu` adds to a run's own, and the lower `xi` holds."""
        height, width = shape = terrain.lattice.shape
        ground = np.zeros((5, *(-(-(side + 2) // TILE) * TILE + 2 * RIM for side in shape)), dtype=np.float32)
        inner, known = ground[:, _OFFSET : _OFFSET + height, _OFFSET : _OFFSET + width], ~np.isnan(terrain.elevation)
        east, north = terrain.rise()
        for layer, values in enumerate((east, -north, mu, GRAVITY / xi, 1)):
            inner[layer] = np.where(known, np.nan_to_num(values), 0)
        return cls(ground, shape, terrain.lattice.transform.a)

    def padded(self, cells: Ints) -> tuple[Ints, Ints]:
        row, column = np.divmod(cells, self.shape[1])
        return row + _OFFSET, column + _OFFSET

    def digest(self, cells: Ints) -> bytes:
        return hashlib.sha256(self.ground[:, *self.padded(cells)].tobytes()).digest()

    def cos(self, at: tuple[Ints, Ints]) -> Floats:
        return 1 / np.sqrt(1 + self.ground[scheme.RISE_X][at] ** 2 + self.ground[scheme.RISE_Y][at] ** 2)


def simulate(
    bed: Bed,
    slab: Slab,
    mu: float,
    xi: float,
    threads: int = 1,
    seconds: float = LONGEST_S,
    end_share: float = END_SHARE,
) -> Flow:
    """The result is the same on any number of threads."""
    size = bed.ground.shape[1:]
    tallies = np.zeros((*(side // TILE + 2 for side in size), 6))
    arrays = scheme.Arrays(bed.ground, np.zeros((2, 3, *size), np.float32), np.zeros((2, *size), np.float32), tallies)
    at = bed.padded(slab.cells)
    arrays.states[1, 0][at], arrays.peaks[0][at] = slab.depth / bed.cos(at), slab.depth
    held = np.zeros(np.subtract(tallies.shape[:2], 2), dtype=bool)
    held[(at[0] - RIM) // TILE, (at[1] - RIM) // TILE] = True
    tallies[1:-1, 1:-1, scheme.AWAKE_IN] = binary_dilation(held)
    first = np.flatnonzero(tallies[..., scheme.AWAKE_IN])
    lists, clock = np.zeros((2, tallies[..., 0].size), dtype=np.int64), np.zeros(7)
    lists[1, : len(first)] = first
    clock[[scheme.STEP, scheme.AWAKE, scheme.FASTEST]] = (
        1,
        len(first),
        2 * math.sqrt(GRAVITY * slab.depth.max(initial=0)),
    )

    law = scheme.Law(float(mu), GRAVITY / xi, float(bed.cell), float(seconds), float(end_share))
    pooled = min(threads, numba.get_num_threads()) > 1 and _NUMBAS_THREADS.acquire(blocking=False)
    try:
        work = np.zeros((min(threads, numba.get_num_threads()) if pooled else 1, scheme.WORK_SIZE), np.float32)
        while not clock[scheme.ENDED] and clock[scheme.SECONDS] < seconds:
            scheme.run_steps(arrays, law, lists, work, clock, _STEPS_BETWEEN_INTERRUPTS)
    finally:
        if pooled:
            _NUMBAS_THREADS.release()
    return _gathered(bed, arrays, clock, float((slab.depth / bed.cos(at)).sum()))


def _gathered(bed: Bed, arrays: scheme.Arrays, clock: Floats, released: float) -> Flow:
    rows, columns = np.nonzero(arrays.tallies[..., scheme.AWAKE_IN])
    top, left = ((each.min() - 1) * TILE for each in (rows, columns))
    row, column = np.nonzero(
        arrays.peaks[0, top + RIM : rows.max() * TILE + RIM, left + RIM : columns.max() * TILE + RIM]
    )
    cells = ((row + top - 1) * bed.shape[1] + column + left - 1).astype(np.int32)
    at, area = bed.padded(cells), bed.cell**2
    return Flow(
        cells=cells,
        depth=arrays.peaks[0][at],
        speed=arrays.peaks[1][at],
        deposit=arrays.states[int(clock[scheme.STEP]) % 2, 0][at] * bed.cos(at),
        volume=released * area,
        lost=float(arrays.tallies[..., scheme.LOST].sum()) * area,
        seconds=float(clock[scheme.SECONDS]),
        ended=bool(clock[scheme.ENDED]),
    )
