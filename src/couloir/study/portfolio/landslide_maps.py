"""The rainfall and the lithology of each square kilometre."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from couloir import limits
from couloir.arrays import Bools, Bounds, Floats, Ints
from couloir.files.crs import refuse_far_apart
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.files.reader import Reader, TableFile, is_grid
from couloir.files.text import fold
from couloir.findings import InputError, listing
from couloir.hazard.landslides import ALIKE, CELL_M
from couloir.language import tr, trn
from couloir.project.portfolio_schema import Lithology, Rain
from couloir.stats.kriging import Blend
from couloir.study.portfolio.books import polygon_layer, rows_under

NO_LAND = "none"
_FEWEST_GAUGES, _MOST_MM = 8, 3000


@dataclass(frozen=True, eq=False)
class Cells:
    """Square kilometres of a lattice."""

    lattice: Lattice
    cells: Ints

    def __post_init__(self) -> None:
        limits.refuse_above(
            limits.LANDSLIDE_CELLS, len(self.cells), tr("km² of landslides"), tr("Split the study area.")
        )

    @classmethod
    def around(cls, bounds: Floats, margin: float, crs: str | None) -> "Cells":
        """Those that come within the margin of any of these boxes, and a few more."""
        low, high = (
            np.floor((bounds[:, :2].min(axis=0) - margin) / CELL_M),
            np.floor((bounds[:, 2:].max(axis=0) + margin) / CELL_M) + 1,
        )
        limits.refuse_above(
            limits.STORM_CELLS, np.prod(high - low), tr("km² around the buildings"), tr("Check their coordinates.")
        )
        lattice = Lattice.covering((*low * CELL_M, *high * CELL_M), CELL_M, crs)
        corners = (bounds[:, [x, y]] + margin * np.array([x - 1, y - 2]) for x in (0, 2) for y in (1, 3))
        near = np.zeros(lattice.width * lattice.height + 1, dtype=bool)
        for points in corners:
            near[lattice.under(points, crs)] = True
        near = near[:-1].reshape(lattice.shape)
        wide = (bounds[:, 2:] - bounds[:, :2]).max() + 2 * margin > CELL_M
        return cls(lattice, np.flatnonzero(binary_dilation(near, np.ones((3, 3))) if wide else near))

    @classmethod
    def over(cls, bounds: Bounds, crs: str | None) -> "Cells":
        """All of them."""
        lattice = cls.around(np.array([bounds]), 0, crs).lattice
        return cls(lattice, np.arange(lattice.width * lattice.height))

    def points(self, side: int, rows: slice = slice(None)) -> Floats:
        """So many across and down each cell, cell by cell."""
        within = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side
        corners = np.column_stack(np.divmod(self.cells[rows], self.lattice.width)[::-1])
        return self.lattice.to_map((corners[:, None] + within).reshape(-1, 2))

    def grid(self, name: str, values: Floats) -> HeldGrid:
        return HeldGrid.of(name, self.lattice, self.cells, values.astype(np.float32))


def read_rain(reader: Reader, given: Rain, cells: Cells) -> tuple[Floats, dict[str, float]]:
    """Each cell's mean in mm, NaN if unknown; and with gauges, the errors at them."""
    stack = reader.stack(given.file, given.variable)
    if (
        (given.unit or stack.unit) not in ("mm", "kg m-2")
        or stack.unit in ("m", "cm", "mm/h", "mm h-1")
        or stack.bands > 1
    ):
        if stack.unit:
            said = trn(
                "It has {count:,.0f} band in '{unit}'.",
                "It has {count:,.0f} bands in '{unit}'.",
                stack.bands,
                unit=stack.unit,
            )
        else:
            said = trn("It has {count:,.0f} band.", "It has {count:,.0f} bands.", stack.bands)
        raise InputError(
            tr(
                '{file} must be one grid of the storm\'s whole rainfall. Confirm that with unit = "mm". {said}',
                file=given.file,
                said=said,
            )
        )

    def radar(points: Floats) -> Floats:
        under, values = stack.lattice.under(points, reader.crs), np.full(len(points), np.nan)
        if (under >= 0).any():
            values[under >= 0] = next(stack.at(under[under >= 0], given.nodata))[0]
        if (wrong := (values < 0) | (values > _MOST_MM)).any():
            raise InputError(
                tr(
                    "{file} holds {value} mm. If that marks no data, add nodata = {value}.",
                    file=given.file,
                    value=f"{values[wrong][0]:g}",
                )
            )
        return values

    fine = radar(cells.points(4)).reshape(len(cells.cells), -1)
    with np.errstate(invalid="ignore"):
        rain = np.nansum(fine, axis=1) / (~np.isnan(fine)).sum(axis=1)
    if np.isnan(rain).all():
        raise InputError(
            tr("{file} has no rainfall where it is needed. Check the coordinate systems.", file=given.file)
        )
    if not given.gauges:
        return rain, {}
    table = reader.table(TableFile(given.gauges, expected=("x", "y", "rainfall")))
    shapes = table.shapes((0,), advice := tr("A gauge needs a point, and its rainfall in mm."))
    gauges = table.numbers(column := table.require("rainfall"))
    table.refuse(~(gauges <= _MOST_MM) | (shapely.get_num_coordinates(shapes) != 1), column, advice)
    refuse_far_apart(table.name, tuple(shapely.total_bounds(shapes)), given.file, stack.outline(reader.crs).bounds)
    seen = radar(points := shapely.get_coordinates(shapes))
    if (off := np.isnan(seen)).any():
        reader.findings.warn(
            trn(
                "{table}: {count:,.0f} gauge beyond {file} left out.",
                "{table}: {count:,.0f} gauges beyond {file} left out.",
                off.sum(),
                table=table.name,
                file=given.file,
            )
        )
    if not _FEWEST_GAUGES <= (~off).sum() <= limits.GAUGES:
        raise InputError(
            tr(
                "{table} has {count} gauges on the radar's grid, and blending takes {fewest_gauges} to "
                "{most_gauges:,}.",
                table=table.name,
                count=(~off).sum(),
                fewest_gauges=_FEWEST_GAUGES,
                most_gauges=limits.GAUGES,
            )
        )
    blend = Blend.of(points[~off], seen[~off], gauges[~off])
    errors = {"radar_error": (seen - gauges)[~off], "blended_error": blend.errors}
    facts = {name: float(np.sqrt(np.mean(each**2))) for name, each in errors.items()}
    reader.findings.note(
        tr(
            "{file} is blended with {count} gauges. At a gauge that is left out, the error is {blended:.1f} mm "
            "(root mean square), against {radar:.1f} mm for the radar alone.",
            file=given.file,
            count=(~off).sum(),
            blended=facts["blended_error"],
            radar=facts["radar_error"],
        )
    )
    return blend(cells.points(1), rain), facts


def read_lithologies(
    reader: Reader, key: str, given: Lithology | None, cells: Cells, known: list[str] | None
) -> tuple[list[str], Floats, Bools]:
    """Their names; each cell's shares of them; and the cells that the map fills. With None, any name is known."""
    if given is None:
        raise InputError(tr('{key}: add lithology = {{ file = "…", field = "…" }}.', key=key))
    points = cells.points(10)
    if is_grid(given.file):
        codes, row = np.unique(reader.grid(given.file).sample(points, reader.crs), return_inverse=True)
        words = [f"{code:.10g}" for code in codes[~np.isnan(codes)]]
    else:
        table = polygon_layer(reader, given.file, given.layer)
        codes, words = table.distinct(table.require(given.field or "lithology"))
        row = np.append(codes, len(words))[rows_under(table, points)]
    meanings = {fold(word): fold(name) for word, name in given.classes.items()}
    meant = [meanings.get(fold(word), meanings.get("*", fold(word))) for word in words]
    meant = [ALIKE.get(name, name) if name not in (known or ()) else name for name in meant]
    names = sorted(set(meant) - {NO_LAND, ""}) if known is None else known
    if strange := [
        word or tr("(empty)") for word, name in zip(words, meant, strict=True) if name not in (*names, NO_LAND)
    ]:
        raise InputError(
            tr(
                '{file} holds {names}. Translate each with classes = {{ word = "…" }}, to {known}, where '
                "{no_land} is water or ice.",
                file=given.file,
                names=listing(strange),
                known=listing([*names, NO_LAND]),
                no_land=NO_LAND,
            )
        )
    number = np.array([names.index(name) if name in names else -1 for name in meant] + [-2])[row].reshape(
        len(cells.cells), -1
    )
    return (
        names,
        np.column_stack([(number == n).mean(axis=1) for n in range(len(names))]),
        np.asarray((number > -2).all(axis=1)),
    )
