"""Grids and layers that must lie on the terrain model."""

import shapely

from couloir.arrays import Floats
from couloir.files.crs import extent
from couloir.files.grids import Grid
from couloir.files.lattice import Lattice
from couloir.files.reader import Reader, TableFile
from couloir.files.table import Table
from couloir.findings import InputError
from couloir.language import tr


class OnTerrain:
    def __init__(self, reader: Reader, lattice: Lattice) -> None:
        self._reader, self._lattice = reader, lattice

    def open_grid(self, file: str) -> Grid:
        grid = self._reader.grid(file)
        refuse_apart(file, grid.outline(self._reader.crs), self._lattice)
        if not self._lattice.offset_in(grid.lattice):
            self._reader.findings.note(tr("{file} is aligned to the terrain model by nearest cell.", file=file))
        return grid

    def grid(self, file: str) -> Floats:
        return self.open_grid(file).read(self._lattice).astype(float)

    def layer(self, file: str, layer: str | None, dimensions: tuple[int, ...], advice: str) -> Table:
        """`advice` is for the features that are not of these dimensions."""
        table = self._reader.table(TableFile(file, layer, ("x", "y")))
        envelopes = shapely.envelope(table.shapes(dimensions, advice))
        refuse_apart(table.name, shapely.GeometryCollection(list(envelopes)), self._lattice)
        return table


def refuse_apart(name: str, ground: shapely.Geometry, lattice: Lattice) -> None:
    if not lattice.outline.intersects(ground):
        raise InputError(
            tr(
                "{name} {other_extent} does not touch the terrain model {extent}. Check their coordinate systems, and "
                "the order of x and y.",
                name=name,
                other_extent=extent(ground.bounds),
                extent=extent(lattice.outline.bounds),
            )
        )
