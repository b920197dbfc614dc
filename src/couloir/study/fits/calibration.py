"""What the fits share: the hazard to fit, the claims, and the form of the answer."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from couloir.arrays import Floats, Ints, sum_by
from couloir.files.reader import Reader, TableFile
from couloir.files.table import Table
from couloir.findings import Findings, InputError, counted, listing
from couloir.project.schema import Site
from couloir.stats.fits import FEWEST, most_likely
from couloir.study.inputs import Inputs
from couloir.study.portfolio.books import Insured
from couloir.vulnerability.ratios import log_density, log_survival

Model = TypeVar("Model")
_MOST_OVER_VALUE = 0.1


@dataclass(frozen=True)
class Panel:
    """One plot of a fit: what was `seen` and what is `fitted`, each as x and y by name; or else a `picture`."""

    title: str
    x: str
    y: str
    seen: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    fitted: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    logarithmic: str = ""
    picture: tuple[Floats, tuple[float, float, float, float], float] | None = None


@dataclass(frozen=True)
class Calibration:
    """`told` is for the user and `lines` for the project file. `estimates` are values with their errors."""

    told: list[str]
    lines: list[str]
    estimates: dict[str, tuple[float, float]]
    panels: list[Panel]


def hazard_to_fit(inputs: Inputs, kind: type[Model], model: str, name: str | None) -> tuple[Model, Site]:
    hazards = (inputs.claims | inputs.simulated).items()
    own = {each: found for each, found in hazards if isinstance(found, kind)}
    if not own:
        raise InputError(f'The project has no hazard with model = "{model}".')
    if name not in own and (name or len(own) > 1):
        raise InputError(f"Say with --hazard which to fit: {listing(own)}.")
    return own[name or next(iter(own))], inputs.variants.site(())


def table_at(reader: Reader, file: Path, expected: tuple[str, ...]) -> Table:
    """A file that the command names, in the project's coordinate system."""
    if not file.is_file():
        raise InputError(f"{file}: there is no such file.")
    return reader.table(TableFile(str(file.absolute()), expected=expected))


def read_claims(
    table: Table, insured: Insured, findings: Findings, *, prices: Floats | float = 1.0
) -> tuple[Ints, Floats]:
    """Each claim's building, and its cost at today's prices."""
    column = table.find("building", "id") or table.require("building")
    building = insured.buildings.ids.get_indexer(table.texts(column))
    table.refuse(
        building < 0,
        column,
        f"No building of {insured.buildings.table.name} has this id. Add it there, or remove the claim.",
    )
    cost = table.numbers(column := table.find("cost", "loss", "damage") or table.require("cost")) * prices
    table.refuse(~(cost > 0), column, "Every claim needs its whole cost, before the deductible.")
    table.refuse(insured.book.value[building] == 0, column, "Its building has no insured value.")
    value = insured.book.value[building]
    cost = np.where(np.isclose(cost, value, 1e-4), value, cost)  # a total loss, but for rounding
    if (over := cost > value).any():
        fault = table.fault(over, column, "That is more than the insured value")
        if over.mean() > _MOST_OVER_VALUE and over.sum() > 2:
            raise InputError(f"{fault}, for {over.mean():.0%} of the claims. Check the units of both.")
        findings.warn(f"{fault}, and counts as a total loss.")
    return building, cost


def by_building(building: Ints, cost: Floats) -> tuple[Ints, Floats]:
    """Several rows for one building, as for its damaged parts, are one claim."""
    buildings, which = np.unique(building, return_inverse=True)
    return buildings, sum_by(which, cost, len(buildings))


def fit_ratios(ratio: Floats, size: Floats, lowest: Floats, *, with_total: bool) -> dict[str, tuple[float, float]]:
    """The Pareto law, whose scale is in proportion to `size`, of loss ratios that were reported only above `lowest`.

    Ratios of 1 are the law's own tail, cut; `with_total`, they may also be losses that were total from the start.
    """
    partial = ratio < 1
    if partial.sum() < FEWEST:
        raise InputError(
            f"There are {counted(partial.sum(), 'partial loss', 'partial losses')}, and a fit needs {FEWEST}."
        )

    def cost(parameters: Floats) -> float:
        shape, scale = parameters[0], np.exp(parameters[1]) * size
        if not -0.9 < shape < 5:
            return np.inf
        reported, beyond = log_survival(lowest, shape, scale), log_survival(np.ones(()), shape, scale)
        seen = log_density(ratio, shape, scale)
        if with_total:
            return -float((seen - np.log(np.exp(reported) - np.exp(beyond)))[partial].sum())
        return -float((np.where(partial, seen, beyond) - reported).sum())

    (shape, log_scale), errors = most_likely(
        cost, [0.2, np.log(np.median((ratio / size)[partial]))], "the law of the loss ratio"
    )
    return {
        "shape": (float(shape), float(errors[0])),
        "scale": (float(np.exp(log_scale)), float(np.exp(log_scale) * errors[1])),
    }


def exceeding(values: Floats) -> tuple[Floats, Floats]:
    """At most 400 of the values, and the share that reaches each."""
    ranks = np.unique(np.geomspace(1, len(values), 400).round().astype(int))
    return np.sort(values)[::-1][ranks - 1], ranks / len(values)
