"""The ground on which sinkholes or landslides can happen."""

from dataclasses import replace

import numpy as np
import shapely

from couloir.arrays import Bools, Floats
from couloir.files.reader import Reader, TableFile, is_grid
from couloir.findings import InputError
from couloir.language import tr
from couloir.project.portfolio_schema import Susceptibility
from couloir.project.schema import Hazard
from couloir.study.portfolio.books import Insured, rows_under

_AROUND_POINTS_M = 100.0  # Nicolet (thesis), ch. 7.3


class Susceptible:
    def __init__(self, given: Susceptibility, reader: Reader, insured: Insured) -> None:
        self._reader, self._grid = reader, reader.grid(given.file) if is_grid(given.file) else None
        if self._grid:
            if given.within:
                raise InputError(tr("{file}: within is for points and polygons, and not for a grid.", file=given.file))
            insured.refuse_far(given.file, self._grid.outline(reader.crs))
            return
        table = reader.table(TableFile(given.file, given.layer, ("x", "y")))
        shapes = table.shapes((0, 1, 2), tr("It has no location."))
        insured.refuse_far(table.name, shapely.box(*shapely.total_bounds(shapes)))
        usual = np.where(shapely.get_dimensions(shapes) < 2, _AROUND_POINTS_M, 0)
        within = usual if given.within is None else given.within
        self._table = replace(table, geometry=shapely.buffer(shapes, within, quad_segs=16))

    def at(self, points: Floats) -> Bools:
        return self._grid.sample(points, self._reader.crs) > 0 if self._grid else rows_under(self._table, points) >= 0

    def known(self, insured: Insured) -> Bools:
        """Beyond a grid's edge, nothing is."""
        if self._grid:
            return self._grid.lattice.under(insured.points, self._reader.crs) >= 0
        return insured.buildings.footprints.located

    def touching(self, insured: Insured) -> Bools:
        """A footprint counts if any of it lies on that ground; on a grid, its middle."""
        footprints = insured.buildings.footprints
        if self._grid or not footprints.is_area.any():
            return self.at(insured.points)
        return np.isin(np.arange(len(footprints)), footprints.tree.query(self._table.geometry, "intersects")[1])


def on_susceptibility(hazard: Hazard, reader: Reader, insured: Insured) -> Bools:
    """The buildings of which the hazard's map tells; all, if it has none."""
    given = hazard.susceptibility
    return Susceptible(given, reader, insured).known(insured) if given else np.ones(len(insured.buildings), dtype=bool)
