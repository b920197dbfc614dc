"""The insured buildings of a variant: their values, their terms, and the groups by which losses are told."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from couloir import limits
from couloir.arrays import Bools, Floats, Ints
from couloir.exposure.buildings import Buildings
from couloir.files.crs import FAR_M, far_apart
from couloir.files.reader import Reader, TableFile, is_grid
from couloir.files.table import Table
from couloir.language import ENGLISH, later, local, speaking, tr, trn
from couloir.project.portfolio_schema import REGION, Breakdown, Portfolio, Regions
from couloir.risk.portfolio.engine import Book
from couloir.study.objects import require_locations

EMPTY, OUTSIDE = later("(empty)"), later("(outside)")


@dataclass(frozen=True, eq=False)
class Insured:
    """`labels` name the book's groups, in English whatever the language."""

    buildings: Buildings
    book: Book
    labels: Mapping[str, list[str]]

    @cached_property
    def points(self) -> Floats:
        """The middle of each; NaN for no location."""
        bounds = shapely.bounds(self.buildings.footprints.geometry)
        return (bounds[:, :2] + bounds[:, 2:]) / 2

    def located(self, needed_by: str) -> Bools:
        require_locations(self.buildings, needed_by)
        return self.buildings.footprints.located

    def refuse_far(self, name: str, ground: shapely.Geometry) -> None:
        (west, south, east, north), (x, y) = ground.bounds, self.points[self.located(name)].T
        if not ((x > west - FAR_M) & (x < east + FAR_M) & (y > south - FAR_M) & (y < north + FAR_M)).any():
            raise far_apart(self.buildings.table.name, (x.min(), y.min(), x.max(), y.max()), name, ground.bounds)

    def refuse_far_map(self, reader: Reader, file: str, layer: str | None) -> None:
        """For a grid or polygons."""
        if is_grid(file):
            self.refuse_far(file, reader.grid(file).outline(reader.crs))
        else:
            self.refuse_far(file, shapely.box(*shapely.total_bounds(polygon_layer(reader, file, layer).geometry)))

    def numbers(self, given: float | str) -> Floats:
        return numbers_of(self.buildings.table, given)

    def polygons(self, reader: Reader, given: Regions) -> tuple[Table, Ints]:
        """The layer, and the row of the first polygon under each building, or −1."""
        table = polygon_layer(reader, given.file, given.layer)
        self.refuse_far(table.name, shapely.box(*shapely.total_bounds(table.geometry)))
        return table, rows_under(table, self.points)


def polygon_layer(reader: Reader, file: str, layer: str | None) -> Table:
    table = reader.table(TableFile(file, layer))
    table.shapes((2,), tr("This must be a polygon."))
    return table


def rows_under(table: Table, points: Floats) -> Ints:
    """Of the first polygon under each point, or −1."""
    assert table.geometry is not None
    order, rows = np.argsort(points[:, 0]), np.full(len(points), -1, dtype=np.int32)
    x, y = points[order].T
    for row, (west, south, east, north) in reversed(list(enumerate(shapely.bounds(table.geometry)))):
        first, last = np.searchsorted(x, west), np.searchsorted(x, east, "right")
        near = first + np.flatnonzero((y[first:last] >= south) & (y[first:last] <= north))
        shapely.prepare(table.geometry[row])
        rows[order[near[shapely.intersects_xy(table.geometry[row], x[near], y[near])]]] = row
    return rows


def overlapped(table: Table, kinds: Ints, points: Floats) -> Bools:
    """The points under which the first and the last polygon differ in their kind."""
    assert table.geometry is not None
    last = rows_under(replace(table, geometry=table.geometry[::-1]), points)
    return np.asarray((last >= 0) & (kinds[rows_under(table, points)] != kinds[::-1][last]))


def numbers_of(table: Table, given: float | str) -> Floats:
    """A number for all, or a column with no gaps."""
    if not isinstance(given, str):
        return np.broadcast_to(float(given), len(table))
    numbers = table.numbers(column := table.require(given))
    table.refuse(np.isnan(numbers), column, tr("Every building needs a number here."))
    return numbers


def insured(buildings: Buildings, given: Portfolio, reader: Reader) -> Insured:
    table = buildings.table
    terms = numbers_of(table, given.deductible), numbers_of(table, np.inf if given.cap is None else given.cap)
    groups, labels = dict[str, Ints](), dict[str, list[str]]()
    found = Insured(buildings, Book(buildings.value * given.value_factor, *terms, groups), labels)
    if worthless := int((buildings.value == 0).sum()):
        reader.findings.warn(
            trn(
                "{table}: {count:,.0f} building with a value of 0 can claim nothing.",
                "{table}: {count:,.0f} buildings with a value of 0 can claim nothing.",
                worthless,
                table=table.name,
            )
        )
    if (nothing := terms[1] == 0).any():
        reader.findings.warn(
            trn(
                "The cap is 0 for {count:,.0f} building, so nothing is paid for them.",
                "The cap is 0 for {count:,.0f} buildings, so nothing is paid for them.",
                nothing.sum(),
            )
        )
    for each in given.by:
        groups[each.column], labels[each.column] = _groups(table, each)
    if given.regions:
        layer, rows = found.polygons(reader, given.regions)
        codes, names = pd.factorize(layer.texts(layer.require(given.regions.field)), sort=True)
        groups[REGION], labels[REGION] = (
            np.append(codes, len(names))[rows],
            [*(each or EMPTY for each in names), OUTSIDE],
        )
    for title, names in labels.items():
        limits.refuse_above(
            limits.GROUPS,
            len(names),
            tr("portfolio: groups by {title}", title=title),
            tr("Give breaks, or another column."),
        )
    return found


def _groups(table: Table, given: Breakdown) -> tuple[Ints, list[str]]:
    column = table.require(given.column)
    if not given.breaks:
        codes, texts = table.distinct(column)
        words, order = np.unique(np.array(texts, dtype=object), return_inverse=True)
        return order[codes], [each or EMPTY for each in words]
    numbers = table.numbers(column, signed=True)
    with speaking(ENGLISH):
        names = _classes(given.breaks)
    return np.where(np.isnan(numbers), len(names) - 1, np.searchsorted(given.breaks, numbers, "right")), names


def groups_in_words(given: Portfolio, breakdown: pd.DataFrame) -> pd.DataFrame:
    """The table with its groups in the spoken language. The user's own words stay."""
    with speaking(ENGLISH):
        english = [(each.column, name) for each in given.by for name in _classes(each.breaks)]
    words = dict(zip(english, (name for each in given.by for name in _classes(each.breaks)), strict=True))
    groups = zip(breakdown["by"], breakdown["group"], strict=True)
    return breakdown.assign(
        group=[tr(name) if name in (EMPTY, OUTSIDE) else words.get((title, name), name) for title, name in groups]
    )


def _classes(breaks: tuple[float, ...]) -> list[str]:
    if not (ends := [local(f"{each:.10g}") for each in breaks]):
        return []
    return [
        tr("under {high}", high=ends[0]),
        *(tr("{low} to under {high}", low=low, high=high) for low, high in pairwise(ends)),
        tr("from {low}", low=ends[-1]),
        tr(EMPTY),
    ]
