"""Where a model's sources lie: in a file, above a slope angle, or on the cliffs that the slope angles show."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Floats, Ints
from couloir.files.lattice import Lattice, burn
from couloir.files.reader import Reader, is_grid
from couloir.files.table import Table
from couloir.findings import InputError, listing
from couloir.hazard.cliffs import SlopeFit, decompose, surface_by_angle
from couloir.language import later, tr
from couloir.project.rockfall_schema import RockSources
from couloir.study.models.on_terrain import OnTerrain

WHOLE = later("all the terrain")
_COARSE_M = 8
_FEWEST_CELLS, _NEGLIGIBLE = 2000, 1e-4
# Parts of a terrain model that together cover it once: each one's cells, and the tangents of their slopes.
Slopes = Callable[[], Iterable[tuple[Lattice, Floats]]]


class SourceMap:
    def __init__(self, key: str, given: RockSources, reader: Reader, lattice: Lattice, slopes: Slopes) -> None:
        self._key, self._given, self._reader, self._lattice, self._slopes = key, given, reader, lattice, slopes

    @cached_property
    def table(self) -> Table | None:
        """The layer of sources, or of geological units."""
        file = self._given.file or self._given.geology
        if not file:
            return None
        files = OnTerrain(self._reader, self._lattice)
        if is_grid(file):
            files.open_grid(file)
            return None
        table = files.layer(file, self._given.layer, (2,) if self._given.geology else (0, 1, 2), tr("It has no area."))
        if self._given.file and not shapely.covers(self._lattice.outline, table.geometry).all():
            self._warn_beyond(table.name)
        return table

    def weights(self, lattice: Lattice, steepness: Floats, *, graded: bool) -> Floats:
        """For the cells of a part. Automatic ones are `graded` by susceptibility, or else 1 above the threshold."""
        given, table, angles = self._given, self.table, np.degrees(np.arctan(steepness))
        weight = (~np.isnan(angles)).astype(float)
        if given.automatic:
            unit, names = self._units(lattice)
            for number in np.unique(unit):
                fit, own = self.fits.get(names[number]) or self.fits[WHOLE], (unit == number) & (weight > 0)
                weight[own] = fit.susceptibility(angles[own]) if graded else angles[own] > (fit.threshold or 90)
            return weight * (weight > _NEGLIGIBLE)
        if table is not None:
            assert table.geometry is not None
            # A cliff that is drawn thinner than a cell still counts.
            thin = shapely.area(table.geometry) <= shapely.length(table.geometry) * lattice.transform.a / 2
            ones = np.ones(len(table), int)
            inside = (
                burn(table.geometry[~thin], ones[~thin], lattice)
                | burn(table.geometry[thin], ones[thin], lattice, touched=True)
            ) > 0
            if (inside & (weight == 0)).any():
                self._warn_beyond(table.name)
            weight *= inside
        elif given.file:
            values = np.nan_to_num(self._reader.grid(given.file).read(lattice))
            if values.min() < 0 or (graded and values.max() > 1 + 1e-6):
                lowest, highest = f"{values.min():g}", f"{values.max():g}"
                if graded:
                    raise InputError(
                        tr(
                            "{file} runs from {lowest} to {highest}, and must hold susceptibilities from 0 to 1.",
                            file=given.file,
                            lowest=lowest,
                            highest=highest,
                        )
                    )
                raise InputError(
                    tr(
                        "{file} runs from {lowest} to {highest}, and must hold relative rates from 0.",
                        file=given.file,
                        lowest=lowest,
                        highest=highest,
                    )
                )
            weight *= values
        return weight * (angles > given.slope_above) if given.slope_above else weight

    @cached_property
    def fits(self) -> dict[str, SlopeFit]:
        """By geological unit. WHOLE serves the ground of units that are too small for a fit, and of none."""
        if not self._given.automatic:
            return {}
        surface: dict[str, Floats] = {}
        cells: dict[str, int] = {}
        for lattice, steepness in self._slopes():
            (unit, names), known = self._units(lattice), ~np.isnan(steepness)
            self._doubt_steps(lattice.transform.a, steepness[steepness > 0])
            for number in np.unique(unit[known]):
                name, angles = names[number], np.degrees(np.arctan(steepness[known & (unit == number)]))
                surface[name], cells[name] = (
                    surface.get(name, 0) + surface_by_angle(angles),
                    cells.get(name, 0) + len(angles),
                )
            limits.refuse_above(
                limits.GEOLOGICAL_UNITS,
                len(cells),
                tr("{geology}: units", geology=self._given.geology),
                tr("Group them by rock."),
            )
        own = sorted(name for name in cells if name != WHOLE and cells[name] >= _FEWEST_CELLS)
        fits = {name: decompose(surface[name], cells[name]) for name in own}
        if len(own) < len(cells):
            fits[WHOLE] = decompose(np.sum(list(surface.values()), axis=0), sum(cells.values()))
            if self._given.geology:
                rest = listing(
                    tr("the ground of no unit") if name == WHOLE else name for name in cells if name not in own
                )
                self._reader.findings.note(
                    tr("{key}: the cliffs of {rest} come from the fit to all the terrain.", key=self._key, rest=rest)
                )
        bare = [tr(WHOLE) if name == WHOLE else name for name, fit in fits.items() if fit.threshold is None]
        if len(bare) == len(fits):
            raise InputError(
                tr(
                    "{key}: the slope angles show no cliffs, so there are no sources. Outcrops that are smaller than "
                    'a few cells do not show: give them as sources = {{ file = "…" }}, or set {{ slope_above = … }}.',
                    key=self._key,
                )
            )
        if bare:
            self._reader.findings.warn(
                tr(
                    "{key}: the slope angles of {names} show no cliffs, so nothing starts there.",
                    key=self._key,
                    names=listing(bare),
                )
            )
        return fits

    def _doubt_steps(self, cell: float, steepness: Floats) -> None:
        """With elevations in whole metres, the square of the rise over two cells is a whole number."""
        squares = (2 * cell * steepness) ** 2
        if cell < _COARSE_M and len(squares) and (np.abs(squares - squares.round()) < 1e-6).mean() > 0.9:
            self._reader.findings.warn(
                tr(
                    "{key}: the elevations seem rounded to whole metres. On cells of {cell:g} m, such steps can pass "
                    "for cliffs: use unrounded elevations, or larger cells.",
                    key=self._key,
                    cell=cell,
                )
            )

    def _units(self, lattice: Lattice) -> tuple[Ints, list[str]]:
        """Each cell's number in a list of names."""
        given, table = self._given, self.table
        if not given.geology:
            return np.zeros(lattice.shape, int), [WHOLE]
        if table is None:
            values = np.nan_to_num(self._reader.grid(given.geology).read(lattice), nan=np.inf, posinf=np.inf)
            codes, unit = np.unique(values, return_inverse=True)
            limits.refuse_above(
                limits.GEOLOGICAL_UNITS,
                len(codes),
                tr("{geology}: units", geology=given.geology),
                tr("Group them by rock."),
            )
            return unit.reshape(lattice.shape), [WHOLE if code == np.inf else f"{code:.10g}" for code in codes]
        if not given.field:
            raise InputError(
                tr('{key}: name the column of units in {table} with field = "…".', key=self._key, table=table.name)
            )
        assert table.geometry is not None
        codes, names = table.distinct(table.require(given.field))
        return burn(table.geometry, codes + 1, lattice), [WHOLE, *(name or WHOLE for name in names)]

    def _warn_beyond(self, name: str) -> None:
        self._reader.findings.warn(tr("Part of {name} has no terrain model under it: nothing starts there.", name=name))
