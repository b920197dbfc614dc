"""The rate and the law of volumes, from an inventory of events."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from couloir.arrays import Floats, sum_by
from couloir.files.reader import Reader, TableFile
from couloir.findings import Findings, InputError, counted
from couloir.stats.fits import Fit, fit_pareto, fit_power

_NAMES = ("volume", "volume_m3")
_MOST_CLASSES = 12
_FEW = 30


@dataclass(frozen=True)
class VolumeFit:
    """`volumes` are those from the threshold up. `fit` is None for `classes`, which give the events by volume."""

    law: str
    volumes: Floats
    years: float
    threshold: float
    fit: Fit | None
    classes: dict[float, int]

    @property
    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each with its standard error."""
        counts = {"events a year": len(self.volumes)}
        counts |= {f"of {volume:g} m³": count for volume, count in self.classes.items()}
        rates = {name: (count / self.years, math.sqrt(count) / self.years) for name, count in counts.items()}
        return rates | (self.fit.estimates if self.fit else {})


def fit_volumes(
    file: Path, years: float, law: str, threshold: float | None, column: str | None, findings: Findings
) -> VolumeFit:
    if not 0 < years < math.inf or not (threshold is None or 0 < threshold < math.inf):
        raise InputError("--years and --threshold must be above zero.")
    names = (column,) if column else _NAMES
    table = Reader(Path(), findings).table(TableFile(str(file), expected=names))
    column = table.find(*names) or table.require(names[0])
    volumes = table.numbers(column)
    table.refuse(~(volumes > 0), column, "Every event needs a volume above zero, in m³: estimate it.")
    if not len(volumes):
        raise InputError(f"{table.name} holds no events.")
    if len(volumes) > 2:
        table.refuse_sums(column, volumes)
    if threshold is None:
        threshold = float(volumes.min())
        findings.warn(
            f"The threshold is the smallest recorded volume, {threshold:g} m³. Inventories miss small events: "
            "set --threshold to the volume from which this one is complete."
        )
    if not len(volumes := volumes[volumes >= threshold]):
        raise InputError(f"No event in {table.name} reaches the threshold of {threshold:g} m³.")
    if len(volumes) < _FEW:
        findings.warn(f"With {counted(len(volumes), 'event')}, the errors are themselves rough.")
    if law == "classes":
        return VolumeFit(law, volumes, years, threshold, None, _classes(volumes))
    return VolumeFit(
        law, volumes, years, threshold, (fit_pareto if law == "gpd" else fit_power)(volumes, threshold), {}
    )


def _classes(volumes: Floats) -> dict[float, int]:
    """The recorded volumes if they are few, and otherwise the means of three classes to a decade."""
    keys = volumes if len(np.unique(volumes)) <= _MOST_CLASSES else np.floor(3 * np.log10(volumes) + 1e-9)
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    means = sum_by(group, volumes, len(counts)) / counts
    return {float(f"{mean:.4g}"): int(count) for mean, count in zip(means, counts, strict=True)}
