"""An intensity map on a grid, read only where it is needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from couloir.arrays import Bounds, Floats, Geometries, Ints, Records, group_starts, numbered, rows_by
from couloir.files.crs import reproject
from couloir.files.grids import Grid
from couloir.files.lattice import Lattice
from couloir.findings import Findings, InputError
from couloir.hazard.attributes import Reading, warn_of_unclassed
from couloir.hazard.hits import HIT, Overlay, from_classes, from_values, severity
from couloir.hazard.pieces import PIECE, line_overlay, pieces_of
from couloir.hazard.processes import CLASS_NAMES, classify
from couloir.language import tr
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments

_TILE = 1024


@dataclass(frozen=True, eq=False)
class GridMap:
    """`further` holds the grids that `reading.further` names. `bounded` says that nothing arrives beyond the grid."""

    grid: Grid
    reading: Reading
    further: dict[str, Grid]
    bounded: bool
    crs: str | None
    findings: Findings

    @property
    def name(self) -> str:
        return self.grid.name

    @cached_property
    def bounds(self) -> Bounds:
        return self.grid.outline(self.crs).bounds

    def over(self, footprints: Footprints) -> Overlay:
        from couloir.terrain.coverage import Covering  # Numba takes half a second to import

        covering = Covering(footprints, self.grid.lattice)
        found = [np.zeros(0, dtype=HIT)]
        patchy = ~covering.inside
        for coverage in covering:
            value, further = self._read(coverage.window, coverage.cells)
            # With one quantity the highest value is the worst hit, and only that one needs a class.
            rank = severity(self._hits(value, further)) if further else value
            highest = np.maximum.reduceat(rank, coverage.starts)
            patchy[coverage.objects] |= np.minimum.reduceat(rank, coverage.starts) < highest
            if further:
                owner = np.repeat(coverage.objects, np.diff(coverage.starts, append=len(rank)))
                tops = np.flatnonzero(rank == highest[np.searchsorted(coverage.objects, owner)])
                tops = tops[group_starts(owner[tops])]
                hits = self._hits(value[tops], {name: values[tops] for name, values in further.items()})
            else:
                hits = self._hits(highest, {})
            hits["object"] = coverage.objects
            warn_of_unclassed(hits, self.name, self.reading.process, self.findings)
            found.append(hits[hits["level"] > 0])
        hits = np.concatenate(found)
        covered = footprints.located if self.bounded else covering.inside
        return Overlay(hits[np.argsort(hits["object"])], patchy, covered)

    def along(self, segments: Segments) -> Overlay:
        lattice = self.grid.lattice
        segment, first, last, cell = segments.in_cells(lattice)
        inside = lattice.holds(cell)
        beyond = segment[~inside & ((last - first) * segments.length[segment] > 1e-3)]
        found, on_grid = [np.zeros(0, dtype=PIECE)], np.flatnonzero(inside)
        for rows in rows_by(numbered(*(cell[on_grid] // _TILE).T)):
            rows = on_grid[rows]
            corner = cell[rows].min(axis=0)
            window = lattice.window(*corner.tolist(), *(cell[rows].max(axis=0) - corner + 1).tolist())
            hits = self._hits(*self._read(window, (cell[rows] - corner) @ [1, window.width]))
            warn_of_unclassed(hits, self.name, self.reading.process, self.findings)
            found.append(pieces_of(hits, segments, segment[rows], first[rows], last[rows]))
        return line_overlay(np.concatenate(found), segments, None if self.bounded else beyond)

    def levels_on(self, lattice: Lattice) -> Ints:
        levels = np.zeros(lattice.shape, dtype=np.uint8)
        for part in lattice.strips():
            value, further = self._read(lattice.part(part))
            process = self.reading.process
            if self.reading.physical:
                level = classify(process, value / self.reading.per_own_unit, further)
            else:
                level = from_classes(process, np.arange(4))["level"][value.astype(np.int8)]
            levels[part] = level.reshape(-1, lattice.width)
        return levels

    def edges_in(self, bounds: Bounds) -> Geometries:
        box = reproject(np.array([shapely.box(*bounds)]), self.crs, self.grid.lattice.crs, self.name)[0]
        near = self.grid.lattice.around(box.bounds)
        ends = [(column, row) for column in range(near.width + 1) for row in (0, near.height)]
        ends += [(column, row) for row in range(near.height + 1) for column in (0, near.width)]
        lines = shapely.linestrings(near.to_map(np.array(ends, dtype=float)).reshape(-1, 2, 2))
        return reproject(lines, self.grid.lattice.crs, self.crs, self.name)

    def _hits(self, value: Floats, further: dict[str, Floats]) -> Records:
        if self.reading.physical:
            return from_values(self.reading.process, value.astype(float) / self.reading.per_own_unit, further)
        return from_classes(self.reading.process, value.astype(np.int8))

    def _read(self, window: Lattice, cells: Ints | slice = slice(None)) -> tuple[Floats, dict[str, Floats]]:
        """The main quantity or class in some cells of a window, 0 for no data, and the further quantities there."""
        value = self.grid.read(window).ravel()[cells]
        if not self.reading.physical:
            value = self._classes(value)
        value = np.fmax(_not_negative(value, self.grid), 0)
        further = {}
        for name, given in self.reading.further.items():
            if name not in self.further:
                further[name] = np.where(value > 0, given, 0.0)
                continue
            grid = self.further[name]
            if not grid.outline(self.crs).buffer(2 * grid.lattice.cell_area**0.5).covers(self.grid.outline(self.crs)):
                raise InputError(
                    tr(
                        "{grid} does not cover all of {map}, so the {name} is unknown in places.",
                        grid=grid.name,
                        map=self.name,
                        name=name,
                    )
                )
            values = _not_negative(grid.read(window).ravel()[cells], grid)
            if name == "velocity" and (np.isnan(values) & (value > 0)).any():
                self.findings.warn(
                    tr(
                        "{grid} has no data where {map} has a depth. It is taken as 0 m/s there.",
                        grid=grid.name,
                        map=self.name,
                    )
                )
            further[name] = np.fmax(values, 0)
        return value, further

    def _classes(self, codes: Floats) -> Floats:
        meanings = {float(code): CLASS_NAMES.index(name) for code, name in self.reading.classes.items()}
        meanings = meanings or {float(level): level for level in range(4)}
        level = np.zeros_like(codes)
        known = np.isnan(codes) | (codes == 0)
        for code, meaning in meanings.items():
            level[codes == code] = meaning
            known |= codes == code
        if not known.all():
            raise InputError(
                tr(
                    "{map}: a cell holds {value}, which is not one of the class codes. For physical values, give "
                    'their unit; for no data, nodata = …; for other codes, classes = {{ 4 = "…" }}.',
                    map=self.name,
                    value=f"{codes[~known][0]:g}",
                )
            )
        return level


def _not_negative(values: Floats, grid: Grid) -> Floats:
    if (values < 0).any():
        lowest = np.nanmin(values)
        raise InputError(
            tr(
                "{grid}: a cell holds {lowest}, and an intensity cannot be negative. If that marks no data, add "
                "nodata = {lowest} beside the file's name.",
                grid=grid.name,
                lowest=f"{lowest:g}",
            )
        )
    return values
