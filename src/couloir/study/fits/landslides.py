"""The number of landslides by lithology and rainfall, from one storm's inventory."""

from pathlib import Path

import numpy as np
import shapely
from scipy.special import gammaincc

from couloir.arrays import Floats, Ints
from couloir.findings import Findings, InputError, counted
from couloir.hazard.landslides import BREAKS
from couloir.project.loading import Project
from couloir.project.values import key_text
from couloir.stats.fits import FEWEST, most_likely_positive
from couloir.study.effort import Effort
from couloir.study.fits.calibration import Calibration, Panel, hazard_to_fit, table_at
from couloir.study.inputs import Inputs
from couloir.study.portfolio.landslide_maps import Cells, read_lithologies, read_rain
from couloir.study.portfolio.landslides import Rainfall

_ROUNDS = 12


def fit_landslides(project: Project, inventory: Path, gamma: bool, name: str | None, findings: Findings) -> Calibration:
    """The inventory is taken to be complete wherever both the rainfall and the lithology are mapped."""
    model, site = hazard_to_fit(Inputs(project, findings, Effort()), Rainfall, "rainfall", name)
    hazard, reader = site.hazard[model.name], model.reader
    if len(hazard.rainfall) != 1:
        raise InputError(f"{model.key}.rainfall must be that of the one storm of this inventory.")
    (storm,), table = hazard.rainfall.values(), table_at(model.reader, inventory, ("x", "y"))
    shapes = table.shapes((0, 1, 2), "Every landslide needs a location.")
    points = shapely.get_coordinates(shapely.point_on_surface(shapes))
    cells = Cells.over(reader.stack(storm.file, storm.variable).outline(reader.crs).bounds, reader.crs)
    rain, _ = read_rain(reader, storm, cells)
    names, shares, _ = read_lithologies(reader, model.key, hazard.lithology, cells, None)
    under = cells.lattice.under(points, reader.crs)
    breaks = hazard.counts.breaks if hazard.counts else BREAKS
    rain_class = np.where(shares.any(axis=1), np.searchsorted(breaks, np.nan_to_num(rain, nan=-1), "right"), 0)
    if left := int((np.append(rain_class, 0)[under] == 0).sum()):
        findings.warn(
            f"{counted(left, 'landslide')} left out, beyond the maps or under {breaks[0]:g} mm. "
            "The model will miss such ones."
        )
    if len(under) - left < FEWEST:
        raise InputError(f"{counted(len(under) - left, 'landslide')} lie on the maps, and a fit needs {FEWEST}.")
    count = np.bincount(under[under >= 0], minlength=len(rain))
    if hazard.counts is None and (rain_class == len(breaks)).any():
        findings.note(f"The last class holds up to {np.nanmax(rain):.0f} mm, and says nothing of more.")
    entries, estimates, means = (
        {each: list[str]() for each in names},
        dict[str, tuple[float, float]](),
        np.full((2, len(breaks), len(names)), np.nan),
    )
    for number, start in enumerate(breaks):
        own = rain_class == number + 1
        tallies, chances, laws = _mixture(count[own], shares[own], gamma)
        for column, (lithology, tally, chance, law) in enumerate(zip(names, tallies, chances, laws, strict=True)):
            if tally.sum() < 1:
                entries[lithology].append('"unknown"')
                continue
            means[:, number, column] = [np.average(np.arange(len(each)), weights=each) for each in (tally, chance)]
            listed = "[" + ", ".join(f"{each:.4g}" for each in np.trim_zeros(tally.round(2), "b")) + "]"
            entries[lithology].append(f"{{ shape = {law[0][0]:.3g}, scale = {law[1][0]:.3g} }}" if law else listed)
            estimates |= dict(
                zip((f"{lithology} {start:g} shape", f"{lithology} {start:g} scale"), law or (), strict=False)
            )
    told = [
        f"{len(under) - left:,} landslides in {np.count_nonzero(rain_class):,} km². "
        "A list holds how many cells had 0, 1, 2 … of them."
    ]
    lines = [
        f"counts.breaks = {list(breaks)}",
        *(f"counts.lithologies.{key_text([each])} = [{', '.join(row)}]" for each, row in entries.items()),
    ]
    seen, fitted = ({each: (np.array(breaks), own[:, n]) for n, each in enumerate(names)} for own in means)
    return Calibration(
        told, lines, estimates, [Panel("Landslides", "Rainfall from (mm)", "Mean number in a km²", seen, fitted)]
    )


def _mixture(
    count: Ints, shares: Floats, gamma: bool
) -> tuple[Floats, list[Floats], list[list[tuple[float, float]] | None]]:
    """By lithology: the cells with each number, its probability, and the gamma law if there are cells enough for one.

    A mixed cell counts for each lithology as far as that explains it (expectation maximisation).
    """
    numbers = np.arange(count.max(initial=0) + 1)
    weights, no_land = shares, (1 - shares.sum(axis=1)).clip(0) * (count == 0)
    for _ in range(_ROUNDS):
        tallies = np.array([np.bincount(count, each, len(numbers)) for each in weights.T])
        laws = [_fit_gamma(tally) if gamma and tally[1:].sum() >= FEWEST else None for tally in tallies]
        chances = [
            -np.diff(gammaincc(law[0][0], np.arange(40 * len(numbers)) / law[1][0]))
            if law
            else tally / max(tally.sum(), 1e-300)
            for tally, law in zip(tallies, laws, strict=True)
        ]
        weights = shares * np.array([each[count] for each in chances]).T
        weights /= np.maximum(weights.sum(axis=1) + no_land, 1e-300)[:, None]
    return tallies, chances, laws


def _fit_gamma(tally: Floats) -> list[tuple[float, float]] | None:
    def cost(parameters: Floats) -> float:
        shape, scale = parameters
        return -float(tally @ np.log(np.maximum(-np.diff(gammaincc(shape, np.arange(len(tally) + 1) / scale)), 1e-300)))

    try:
        return most_likely_positive(cost, [0.22, 1.65], "a gamma law")
    except InputError:
        return None  # the counts themselves stand in
