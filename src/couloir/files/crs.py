"""Coordinate systems. A system is passed around as text that PROJ understands; None is a local one in metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
import shapely
from pyproj.exceptions import CRSError, ProjError

from couloir.arrays import Bounds, Floats, Geometries
from couloir.findings import InputError
from couloir.language import tr

DEGREES = "EPSG:4326"
FAR_M = 10_000
_TOLERATED_SCALE_ERROR = 0.01


@dataclass(frozen=True)
class Systems:
    """`working` measures true metres; `assumed` is the system of the files that name none."""

    working: str | None
    assumed: str | None


def choose_systems(stated: str | None, files: Sequence[tuple[str | None, Bounds]]) -> Systems:
    """The project's system, or else the first file's that measures true metres, or else the site's UTM zone."""
    named = [crs for crs, _ in files if crs]
    candidates = [stated] if stated else []
    candidates += sorted(named, key=lambda crs: _parse(crs).is_geographic)
    if not candidates:
        return Systems(None, None)
    assumed = candidates[0]
    # A file that names its system says more surely where the site is than one that does not.
    centres = (_centre(crs or assumed, bounds) for crs, bounds in sorted(files, key=lambda file: not file[0]))
    centre = next((centre for centre in centres if centre), None)
    for crs in candidates:
        if _measures_metres(crs, centre):
            return Systems(crs, assumed)
    if centre is None:
        return Systems(assumed, assumed)
    zone = int((centre[0] + 180) // 6) % 60 + 1
    return Systems(f"EPSG:{(32600 if centre[1] >= 0 else 32700) + zone}", assumed)


def check_crs(crs: str) -> None:
    try:
        parsed = _parse(crs)
    except CRSError as error:
        raise ValueError(tr("'{crs}' is not a known coordinate system. Write it as \"EPSG:2056\"", crs=crs)) from error
    if not (parsed.is_projected or parsed.is_geographic):
        raise ValueError(tr("'{crs}' is not a system of map coordinates", crs=crs))


def crs_name(crs: str | None) -> str:
    if crs is None:
        return tr("a local system in metres")
    parsed = _parse(crs)
    code = parsed.to_authority()
    return f"{parsed.name} ({':'.join(code)})" if code else parsed.name


@lru_cache
def same_crs(first: str | None, second: str | None) -> bool:
    if first is None or second is None or first == second:
        return True
    one, other = _parse(first), _parse(second)
    return one.equals(other, ignore_axis_order=True) or (one.to_authority() or 0) == (other.to_authority() or 1)


def unit_of_heights(crs: str | None) -> str:
    """The one that the system states, or else that of its map, which heights mostly share. '' for none."""
    if crs is None:
        return ""
    axes = (parsed := pyproj.CRS(crs)).axis_info
    return axes[-1].unit_name if len(axes) == 3 or parsed.is_projected else ""


def fits_degrees(geometry: Geometries) -> bool:
    return not (np.abs(shapely.bounds(geometry)) > [180, 90, 180, 90]).any()


def reproject(geometry: Geometries, source: str | None, target: str | None, name: str) -> Geometries:
    if source is None or target is None or same_crs(source, target):
        return geometry
    try:
        if _parse(source).is_geographic and not fits_degrees(geometry):
            raise ProjError("not degrees")
        transformer = _transformer(source, target)
        return shapely.transform(geometry, lambda x, y: transformer.transform(x, y, errcheck=True), interleaved=False)
    except ProjError as error:
        raise InputError(
            tr(
                "{name}: its coordinates {extent} cannot be taken from {source} to {target}. Check the coordinate "
                "system of the file and of the project.",
                name=name,
                extent=extent(tuple(shapely.total_bounds(geometry))),
                source=crs_name(source),
                target=crs_name(target),
            )
        ) from error


def transform_points(x: Floats, y: Floats, source: str | None, target: str | None) -> tuple[Floats, Floats]:
    return _transformer(source, target).transform(x, y)


def refuse_far_apart(name: str, bounds: Bounds, other: str, other_bounds: Bounds) -> None:
    """For two maps that belong together."""
    if (np.maximum(bounds[:2], other_bounds[:2]) - np.minimum(bounds[2:], other_bounds[2:])).max() >= FAR_M:
        raise far_apart(name, bounds, other, other_bounds)


def far_apart(name: str, bounds: Bounds, other: str, other_bounds: Bounds) -> InputError:
    return InputError(
        tr(
            "{footprints} {extent} and {name} {other_extent} lie 10 km or more apart. Check their coordinate "
            "systems (Swiss LV03 is EPSG:21781, LV95 is EPSG:2056), and the order of x and y.",
            footprints=name,
            extent=extent(bounds),
            name=other,
            other_extent=extent(other_bounds),
        )
    )


def extent(bounds: Bounds) -> str:
    digits = 4 if max(map(abs, bounds)) <= 180 else 0
    west, south, east, north = (f"{value:.{digits}f}" for value in bounds)
    return tr("(x {west} to {east}, y {south} to {north})", west=west, east=east, south=south, north=north)


@lru_cache
def _parse(crs: str) -> pyproj.CRS:
    return pyproj.CRS(crs).to_2d()


@lru_cache
def _transformer(source: str, target: str) -> pyproj.Transformer:
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    return pyproj.Transformer.from_crs(_parse(source), _parse(target), always_xy=True)


def _centre(crs: str, bounds: Bounds) -> tuple[float, float] | None:
    """The longitude and latitude of the middle of the bounds, if they have one."""
    try:
        east, north = _transformer(crs, DEGREES).transform((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)
    except ProjError:
        return None
    return (east, north) if abs(east) <= 180 and abs(north) <= 90 else None


def _measures_metres(crs: str, centre: tuple[float, float] | None) -> bool:
    """False for degrees and feet, and for Web Mercator, whose metre is 0.7 m in the Alps."""
    parsed = _parse(crs)
    if not parsed.is_projected or parsed.axis_info[0].unit_conversion_factor != 1:
        return False
    if centre is None:
        return True
    step = 100.0
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(*centre, 45, step)
    x, y = _transformer(DEGREES, crs).transform([centre[0], east], [centre[1], north])
    return bool(abs(np.hypot(x[1] - x[0], y[1] - y[0]) / step - 1) < _TOLERATED_SCALE_ERROR)
