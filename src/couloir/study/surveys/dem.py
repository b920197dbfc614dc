"""A terrain model from a cloud."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from couloir import limits
from couloir.arrays import Floats
from couloir.files.clouds.cloud import Cloud
from couloir.files.clouds.reading import read_clouds
from couloir.files.lattice import Lattice
from couloir.findings import Findings, InputError
from couloir.study.effort import Progress
from couloir.study.surveys.ground import require_metres, require_points, surface_of, without_plants
from couloir.survey.gridding import default_cell, elevations, lattice_under
from couloir.survey.surface import cell_for
from couloir.survey.thinning import spacing_on_most_ground
from couloir.terrain.elevation import SMALLEST_CELL_M, check_elevations

_GROUND = 2  # a class of LAS


@dataclass(frozen=True, eq=False)
class Dem:
    """`elevation` is NaN in cells without a point."""

    lattice: Lattice
    elevation: Floats
    points: int

    @property
    def cell(self) -> float:
        return float(self.lattice.transform.a)

    @property
    def empty_share(self) -> float:
        return float(np.isnan(self.elevation).mean())


def make_dem(file: Path, cell: float | None, crs: str | None, findings: Findings, progress: Progress) -> Dem:
    if cell is not None and not SMALLEST_CELL_M <= cell < math.inf:
        raise InputError(f"--cell is in metres, and at least {SMALLEST_CELL_M}.")
    progress("Reading the cloud", None)
    (cloud,) = read_clouds([file], crs, findings)
    require_metres(cloud)
    if cloud.frame != "placed":
        raise InputError(f"{cloud.name} has a size, but no vertical. Place it with couloir survey align --control.")
    progress("Gridding", None)
    points = _ground(cloud, findings)
    check_elevations(cloud.name, points[:, 2])
    spacing = spacing_on_most_ground(points)
    if cell is None:
        cell = default_cell(spacing, 1.01 * math.sqrt(np.ptp(points[:, :2], axis=0).prod() / limits.TERRAIN_CELLS))
    elif cell < 1.5 * spacing:
        findings.warn(f"The points lie up to {spacing:.2g} m apart, so many cells of {cell:g} m stay empty.")
    lattice = lattice_under(points, cell, cloud.crs)
    limits.refuse_above(
        limits.TERRAIN_CELLS, lattice.width * lattice.height, "Cells of the terrain model", "Choose a larger --cell."
    )
    if min(lattice.shape) < 3:
        raise InputError(
            f"{cloud.name} covers only {lattice.width} × {lattice.height} cells of {cell:g} m. Choose a smaller --cell."
        )
    return Dem(lattice, elevations(points, lattice), len(points))


def _ground(cloud: Cloud, findings: Findings) -> Floats:
    if cloud.classes is not None and (ground := cloud.classes == _GROUND).any():
        findings.note(
            f"{cloud.name}: the {ground.sum():,} of {len(cloud):,} points that are classed as ground are used."
        )
        require_points(cloud := cloud.only(ground))
        return cloud.points
    cloud = without_plants(cloud, findings)
    findings.warn(
        f"No point of {cloud.name} is classed as ground, so roofs and dense crowns of trees count as terrain."
    )
    return cloud.points[surface_of(cloud, cell_for(cloud.points), findings).patches >= 0]
