import numpy as np
import shapely
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

from couloir.files.lattice import Lattice
from couloir.terrain.coverage import Covering
from couloir.terrain.footprints import Footprints

SIDE = 8
LATTICE = Lattice(Affine(2, 0, 2_600_000, 0, -2, 1_200_000), SIDE, SIDE, None)
ROWS, COLUMNS = np.divmod(np.arange(SIDE * SIDE), SIDE)
CELLS = shapely.box(COLUMNS, ROWS, COLUMNS + 1, ROWS + 1)

# Quarters of a cell put many vertices and edges exactly on cell borders and centres.
corner = st.tuples(*[st.integers(-8, 4 * SIDE + 8).map(lambda quarters: quarters / 4)] * 2)
blob = st.lists(corner, min_size=3, max_size=6).map(lambda points: shapely.MultiPoint(points).convex_hull)


def covered(shapes):
    placed = shapely.transform(np.array(shapes, dtype=object), LATTICE.to_map)
    found = [set() for _ in shapes]
    for coverage in Covering(Footprints("shapes", placed, None), LATTICE):
        west, top = coverage.window.offset_in(LATTICE)
        row, column = np.divmod(coverage.cells, coverage.window.width)
        cells = np.split((row + top) * SIDE + column + west, coverage.starts[1:])
        for index, own in zip(coverage.objects, cells, strict=True):
            found[index] |= set(own.tolist())
    return found


@settings(max_examples=300)
@given(blob, blob, blob)
def test_the_cells_are_those_that_shapely_finds_a_positive_area_in(first, second, hole):
    areas = [shape for shape in (first, second) if shape.area]
    # Rounded, since the overlay otherwise leaves spikes of no width.
    holed = shapely.difference(shapely.union_all(areas), hole if hole.area else shapely.Polygon())
    parts = shapely.get_parts(shapely.set_precision(holed, 2**-10))
    shapes = [*areas, None, shapely.MultiPolygon([part for part in parts if part.area > 1e-3]) or None]
    for shape, cells in zip(shapes, covered(shapes), strict=True):
        overlap = shapely.area(shapely.intersection(CELLS, shape or shapely.Polygon()))
        assert set(np.flatnonzero(overlap > 1e-9)) <= cells <= set(np.flatnonzero(overlap > 1e-14))


def test_a_point_takes_the_cell_under_it_and_none_beyond_the_grid():
    shapes = [shapely.Point(2.5, 1.5), shapely.MultiPoint([(0.1, 0.1), (7.9, 7.9)]), shapely.Point(-1, 3)]
    assert covered(shapes) == [{SIDE + 2}, {0, SIDE * SIDE - 1}, set()]
