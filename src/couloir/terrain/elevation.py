"""The terrain model: its elevations, slopes and shading."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_dilation, binary_fill_holes, maximum_filter, minimum_filter
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from couloir import limits
from couloir.arrays import Bools, Floats
from couloir.files.crs import unit_of_heights
from couloir.files.grids import Grid
from couloir.files.lattice import Lattice, resample
from couloir.findings import Findings, InputError
from couloir.language import tr

ZERO_IS_A_HOLE_ABOVE_M = 20.0
SMALLEST_CELL_M = 0.05
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0
_METRES = re.compile(r"m|met(re|er)s?", re.IGNORECASE)
_OTHER_LENGTH = re.compile(r"foot|feet|(?<![a-z])(ft|ftus|[cdkm]m)(?![a-z])|(centi|deci|kilo|milli)met", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Terrain:
    """Elevations on square, north-up cells. `measured` is false beyond the data, and in holes that were filled."""

    lattice: Lattice
    elevation: Floats
    measured: Bools

    @cached_property
    def steepness(self) -> Floats:
        """The tangent of each cell's slope."""
        return np.where(self.measured, np.hypot(*self.rise()), np.nan)

    def rise(self) -> tuple[Floats, Floats]:
        """Per metre to the east and to the north, up to the edge of the data."""
        east, north = gradient(extended(np.pad(self.elevation, 1, constant_values=np.nan)), self.lattice)
        return east[1:-1, 1:-1], north[1:-1, 1:-1]


def read_elevation(dem: Grid, lattice: Lattice) -> Floats:
    """Elevations in metres, NaN where there are none.

    Zero is an untagged hole if all other ground lies well above it, and sea level otherwise.
    """
    elevation = dem.read(lattice).astype(float)
    zero = elevation == 0
    ground = elevation[~zero & ~np.isnan(elevation)]
    if zero.any() and len(ground) and ground.min() > ZERO_IS_A_HOLE_ABOVE_M:
        elevation[zero] = np.nan
    return elevation


def _square_cells(dem: Grid, crs: str | None) -> Lattice:
    lattice = dem.upright(crs)
    across, down = lattice.transform.a, -lattice.transform.e
    return (
        lattice if abs(across / down - 1) < 1e-6 else Lattice.covering(lattice.outline.bounds, min(across, down), crs)
    )


def elevation_on(dem: Grid, lattice: Lattice, findings: Findings) -> Floats:
    """The whole terrain model on these cells, interpolated if they are not its own."""
    for each in (dem.lattice, lattice):
        limits.refuse_above(
            limits.TERRAIN_CELLS, each.width * each.height, tr("{dem}: cells", dem=dem.name), tr("Cut it to the slope.")
        )
    refuse_other_units(dem)
    elevation = read_elevation(dem, dem.lattice)
    check_elevations(dem.name, elevation)
    if start := lattice.offset_in(dem.lattice):
        return elevation if (start, lattice.shape) == ((0, 0), elevation.shape) else read_elevation(dem, lattice)
    note_interpolation(dem, lattice, findings)
    return resample(elevation, dem.lattice, lattice)


def refuse_other_units(dem: Grid) -> None:
    """Reprojecting leaves the values as they are, so heights in feet would more than triple every slope."""
    if _METRES.fullmatch(dem.unit):
        return
    if unit := next(filter(_OTHER_LENGTH.search, (dem.unit, unit_of_heights(dem.lattice.crs))), None):
        raise InputError(
            tr(
                "{name}: the file or its coordinate system has the unit '{unit}'. Export it with its elevations in "
                "metres, and in a system in metres.",
                name=dem.name,
                unit=unit,
            )
        )


def check_elevations(name: str, elevation: Floats) -> None:
    if np.isnan(elevation).all():
        raise InputError(tr("{name} holds no elevation.", name=name))
    if not _LOWEST_M <= np.nanmin(elevation) <= np.nanmax(elevation) <= _HIGHEST_M:
        raise InputError(
            tr(
                "{name}: its values run from {lowest:g} to {highest:g}. Elevations are in metres, and no data must be "
                "tagged as such.",
                name=name,
                lowest=np.nanmin(elevation),
                highest=np.nanmax(elevation),
            )
        )


def note_interpolation(dem: Grid, lattice: Lattice, findings: Findings) -> None:
    findings.note(
        tr("{dem} is interpolated to square, north-up cells of {side:.4g} m.", dem=dem.name, side=lattice.transform.a)
    )


def slope_cells(dem: Grid, crs: str | None) -> Lattice:
    lattice = _square_cells(dem, crs)
    if lattice.transform.a < SMALLEST_CELL_M or min(lattice.shape) < 3:
        raise InputError(
            tr(
                "{dem} has {width} × {height} cells of {side:g} m, too few or too small for a slope. If it is in "
                'degrees, say so with crs = "EPSG:4326".',
                dem=dem.name,
                width=lattice.width,
                height=lattice.height,
                side=lattice.transform.a,
            )
        )
    return lattice


def read_terrain(dem: Grid, crs: str | None, findings: Findings) -> Terrain:
    lattice = slope_cells(dem, crs)
    return with_holes_spanned(dem.name, lattice, elevation_on(dem, lattice, findings), findings)


def with_holes_spanned(name: str, lattice: Lattice, elevation: Floats, findings: Findings) -> Terrain:
    measured, zero = ~np.isnan(elevation), elevation == 0
    if zero.any() and (elevation[binary_dilation(zero)] > max(ZERO_IS_A_HOLE_ABOVE_M, 5 * lattice.transform.a)).any():
        findings.warn(
            tr(
                "{name} drops in one step to cells of exactly 0 m. That makes a cliff: if 0 means no data, tag it so.",
                name=name,
            )
        )
    if not measured.all() and (holes := _enclosed(measured) & ~measured).any():
        limits.refuse_above(
            limits.HOLE_CELLS, holes.sum(), tr("{name}: cells in holes", name=name), tr("Fill them in a GIS.")
        )
        findings.warn(
            tr(
                "{name} has holes. They are spanned smoothly, so that they swallow nothing; what stands in them is "
                "at best partly assessed. Nothing starts in them either, so the hazard below a missing cliff is too "
                "low.",
                name=name,
            )
        )
        elevation[holes] = _spanned(elevation, holes)
    return Terrain(lattice, elevation, measured)


def _enclosed(measured: Bools) -> Bools:
    """The data with their holes, and with seams of up to four cells, as between tiles."""
    closed = minimum_filter(maximum_filter(np.pad(measured, 2), 5, mode="constant"), 5, mode="constant")
    return binary_fill_holes(closed[2:-2, 2:-2])


def _spanned(elevation: Floats, holes: Bools) -> Floats:
    """Each cell of a hole becomes the mean of its neighbours, which continues a plane exactly."""
    elevation, holes = np.pad(elevation, 1, constant_values=np.nan), np.pad(holes, 1)
    cells, count = np.flatnonzero(holes), int(holes.sum())
    neighbours = cells[:, None] + [-1, 1, -holes.shape[1], holes.shape[1]]
    row, side = np.nonzero(holes.ravel()[neighbours])
    around = (holes | ~np.isnan(elevation)).ravel()[neighbours].sum(axis=1)
    places = np.append(row, range(count)), np.append(np.searchsorted(cells, neighbours[row, side]), range(count))
    system = coo_array((np.append(-np.ones(len(row)), around), places), shape=(count, count))
    return spsolve(system.tocsc(), np.nansum(elevation.ravel()[neighbours], axis=1))


def extended(elevation: Floats) -> Floats:
    """With one more cell of ground around the data, in the line of the slope. The array's rim must be NaN."""
    height, width = elevation.shape
    padded = np.pad(elevation, 2, constant_values=np.nan)
    steps = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
    beside = np.zeros(elevation.shape, dtype=bool)
    for down, across in steps:
        beside |= ~np.isnan(padded[2 + down : 2 + down + height, 2 + across : 2 + across + width])
    row, column = np.nonzero(beside & np.isnan(elevation))
    near, far = (
        np.array([padded[2 + row + n * down, 2 + column + n * across] for down, across in steps]) for n in (1, 2)
    )
    onward = np.where(np.isnan(2 * near - far).all(axis=0), near, 2 * near - far)
    grown = elevation.copy()
    grown[row, column] = np.nanmean(onward, axis=0)
    return grown


def gradient(elevation: Floats, lattice: Lattice) -> tuple[Floats, Floats]:
    """The rise per metre to the east and to the north, on a north-up lattice."""
    return np.gradient(elevation, lattice.transform.a, axis=1), np.gradient(elevation, lattice.transform.e, axis=0)


def hillshade(elevation: Floats, lattice: Lattice) -> Floats:
    """Brightness from 0 to 1 under a light 45° above the north-west."""
    east, north = gradient(elevation, lattice)
    return np.clip((0.5 * east - 0.5 * north + np.sqrt(0.5)) / np.sqrt(1 + east**2 + north**2), 0, 1)
