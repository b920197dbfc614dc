"""Calibrating the ground, so that simulated blocks run as far as the mapped ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from couloir import limits
from couloir.arrays import Floats
from couloir.files.table import Table
from couloir.findings import Findings, InputError
from couloir.hazard.rockfall.calibration import Stops, stops_under
from couloir.hazard.rockfall.release import Fragments
from couloir.hazard.rockfall.scene import Scene
from couloir.project.loading import Project
from couloir.stats.fits import FEWEST
from couloir.study.effort import Effort
from couloir.study.fits.calibration import hazard_to_fit, table_at
from couloir.study.inputs import Inputs
from couloir.study.models.events import Trajectories

_FACTORS = [float(f"{2 ** (step / 2):.2g}") for step in range(-12, 7)]
_FRICTIONS = [step / 20 for step in range(2, 21)]
_BLOCKS, _RESAMPLES = 2000, 400
SHARES = (np.arange(200) + 0.5) / 200
_NOTABLE_SHARE, _FAR_SHORT = 0.05, 0.9


@dataclass(frozen=True)
class Trial:
    """`runouts` are the quantiles at SHARES, and `misfit` their mean distance from the observed ones, in metres."""

    roughness_factor: float
    rolling_friction: float
    runouts: Floats
    misfit: float
    stops: Stops


@dataclass(frozen=True)
class GroundFit:
    """`ranges` hold the best values for 90 % of resampled stops; `unseen_misfit` is that on the stops left out."""

    scene: Scene
    points: Floats
    observed: Floats
    before: Trial
    after: Trial
    ranges: dict[str, tuple[float, float]]
    unseen_misfit: float


def fit_ground(project: Project, file: Path, name: str | None, findings: Findings, effort: Effort) -> GroundFit:
    inputs = Inputs(project, findings, effort)
    model, site = hazard_to_fit(inputs, Trajectories, "trajectories", name)
    hazard = site.hazard[model.name]
    plain = hazard.model_copy(update={"ground": hazard.ground.model_copy(update={"roughness_factor": 1.0})})
    scene = model.scenes.scene(plain, ())
    table = table_at(inputs.reader, file, ("x", "y", "x_m", "y_m"))
    points = _points(table, "") if table.geometry is None else _geometry(table)
    model.scenes.points(points, table.name)
    if len(points) < FEWEST:
        raise InputError(f"{table.name} holds {len(points)} stopping points, and a fit needs {FEWEST}.")
    scene, starts = _as_observed(scene, model, table, findings)
    tree = KDTree(scene.release.sources.points)

    def runout(start: Floats | None, end: Floats) -> Floats:
        return tree.query(end)[0] if starts is None or start is None else np.hypot(*(end - start).T)

    grounds = [(hazard.ground.roughness_factor, hazard.ground.rolling_friction), *product(_FACTORS, _FRICTIONS)]
    found = stops_under(scene, grounds, _BLOCKS, inputs.effort.seed or 0, lambda done: effort.progress("Fitting", done))
    simulated = np.array([_quantiles(runout(each.start, each.end), each.weight) for each in found])
    observed = runout(starts, points)

    def misfits(runouts: Floats) -> Floats:
        return np.abs(simulated - _quantiles(runouts)).mean(axis=1)

    misfit = misfits(observed)
    before, after = (Trial(*grounds[row], simulated[row], misfit[row], found[row]) for row in (0, misfit.argmin()))
    chosen, unseen = _resampled(observed, misfits)
    bounds = np.quantile(np.array(grounds)[chosen], [0.05, 0.95], axis=0, method="nearest").T.tolist()
    ranges = {
        key: (low, high) for key, (low, high) in zip(("roughness_factor", "rolling_friction"), bounds, strict=True)
    }
    _doubt(after, observed, findings)
    return GroundFit(scene, points, observed, before, after, ranges, unseen)


def _geometry(table: Table) -> Floats:
    assert table.geometry is not None
    table.refuse(shapely.get_num_coordinates(table.geometry) != 1, None, "A stopping point is one point.")
    return shapely.get_coordinates(table.geometry)


def _numbers(table: Table, *names: str) -> Floats:
    column = table.find(*names) or table.require(names[0])
    numbers = table.numbers(column, signed=names[0][-1] in "xy")
    table.refuse(np.isnan(numbers), column, "Fill it in.")
    return numbers


def _points(table: Table, prefix: str) -> Floats:
    return np.column_stack([_numbers(table, prefix + axis, f"{prefix}{axis}_m") for axis in "xy"])


def _as_observed(scene: Scene, model: Trajectories, table: Table, findings: Findings) -> tuple[Scene, Floats | None]:
    """The scene with the observed blocks' own starts and sizes, as far as the table gives them; and those starts."""
    release, starts = scene.release, None
    density = np.array(np.median(release.density))
    volumes: Floats | None = None
    if column := table.find("volume", "volume_m3", "mass_kg"):
        volumes = _numbers(table, column) / (density if column == table.find("mass_kg") else 1)
        table.refuse(~((volumes > 0) & (volumes <= limits.BLOCK_M3)), column, "No block has this size.")
    else:
        findings.note(f"{table.name} has no column volume or mass_kg, so the blocks take the project's sizes.")
    if table.find("release_x", "release_x_m"):
        starts = _points(table, "release_")
        sizes = np.array(np.median(release.volumes)) if isinstance(release.volumes, np.ndarray) else release.volumes
        own = sizes if volumes is None else volumes
        release = replace(release, sources=model.scenes.points(starts, table.name), volumes=own, density=density)
    else:
        findings.note(f"{table.name} has no release_x and release_y, so runouts count from the nearest source.")
        if volumes is not None:
            law = Fragments((1 / len(volumes),) * len(volumes), tuple((each,) for each in volumes.tolist()))
            release = replace(release, volumes=law)
    return replace(scene, release=release), starts


def _quantiles(values: Floats, weight: Floats | None = None) -> Floats:
    order = np.argsort(values)
    below = np.cumsum(np.full(len(values), 1 / len(values)) if weight is None else weight[order])
    return values[order][np.searchsorted(below, SHARES)]


def _resampled(observed: Floats, misfits: Callable[[Floats], Floats]) -> tuple[list[int], float]:
    random, chosen, unseen = np.random.default_rng(0), [], []
    for rows in random.integers(len(observed), size=(_RESAMPLES, len(observed))):
        chosen.append(int(misfits(observed[rows]).argmin()))
        if len(others := np.delete(observed, rows)):
            unseen.append(misfits(others)[chosen[-1]])
    return chosen, float(np.mean(unseen))


def _doubt(best: Trial, observed: Floats, findings: Findings) -> None:
    if best.roughness_factor in (_FACTORS[0], _FACTORS[-1]) or best.rolling_friction in (_FRICTIONS[0], _FRICTIONS[-1]):
        findings.warn(
            "The best values lie at the edge of those tried. Check the soil types, the roughness and the sources."
        )
    if best.stops.left > _NOTABLE_SHARE:
        findings.warn(
            f"{100 * best.stops.left:.0f} % of the fitted blocks leave the terrain model, and count as stopped there."
        )
    if best.runouts[-1] < _FAR_SHORT * observed.max():
        findings.warn(
            f"The fitted blocks hardly pass {best.runouts[-1]:.0f} m, and a mapped one ran {observed.max():.0f} m. "
            "The far reach, which decides on the risk, is underestimated."
        )
