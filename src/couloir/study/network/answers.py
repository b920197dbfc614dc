"""What a solved network says of each place, and of all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from couloir.arrays import Floats, Ints, max_by, sum_by
from couloir.risk.tail import Exceedances
from couloir.study.network.setup import Setup

PLACE_COLUMNS = ["kind", "object", "x", "y"]
PROBABILITY, MONEY, UTILITY = "probability", "money", "utility"


@dataclass(frozen=True)
class Column:
    """A result at each solved place. `elsewhere` holds where no scenario comes."""

    values: Floats
    unit: str
    elsewhere: float = np.nan


@dataclass(frozen=True, eq=False)
class Solved:
    """`solved` gives for each cell or object's place its row in the `columns`, or −1 if it has none.

    `figures` are those of the summary, `scenarios` the costs by scenario and type, and `losses` the site's by option.
    """

    setup: Setup
    solved: Ints
    columns: Mapping[str, Column]
    figures: dict[str, Any]
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    losses: Mapping[str, Exceedances] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        """One row for each object's place that is solved."""
        if self.setup.per_cell:
            return pd.DataFrame(columns=PLACE_COLUMNS)
        frame, rows = self.setup.places.frame[self.solved >= 0], self.solved[self.solved >= 0]
        results = pd.DataFrame({name: column.values[rows] for name, column in self.columns.items()})
        return pd.concat([frame[PLACE_COLUMNS].reset_index(drop=True), results], axis=1)

    def grid(self, name: str) -> Floats:
        """An object's money is shared among its cells; of its probabilities, a cell shows the highest."""
        setup, column, lattice = self.setup, self.columns[name], self.setup.lattice
        assert lattice
        values = np.append(column.values, column.elsewhere).astype(np.float32)[self.solved]
        if not setup.per_cell:
            owner, cell, size = setup.places.owner, setup.places.cell, lattice.width * lattice.height
            owner, cell = owner[own := self.solved[owner] >= 0], cell[own]
            cells, at = np.unique(cell, return_inverse=True)
            shares = values[owner] / np.bincount(owner, minlength=len(values))[owner]
            summed = (
                sum_by(at, shares, len(cells))
                if column.unit in (MONEY, UTILITY)
                else max_by(at, values[owner], len(cells))
            )
            values = np.full(size, np.nan, dtype=np.float32)
            values[cells] = summed
        elif setup.driver:
            values[~setup.flows.setups.base.measured.ravel()] = np.nan
        return values.reshape(lattice.shape)


def named(columns: Iterator[tuple[str, Column]]) -> dict[str, Column]:
    """Names that differ only in letter case would be one file on some systems."""
    found: dict[str, Column] = {}
    for name, column in columns:
        while name.casefold() in (*PLACE_COLUMNS, *map(str.casefold, found)):
            name += "_"
        found[name] = column
    return found


def overall(setup: Setup, columns: Mapping[str, Column], weight: Floats) -> dict[str, Any]:
    return {
        "places": "cells" if setup.per_cell else "objects",
        "count": int(weight.sum()),
        "mean": {
            name: float(np.average(each.values, weights=weight))
            for name, each in columns.items()
            if each.unit == PROBABILITY
        },
        "total": {
            name: float(weight @ each.values)
            for name, each in columns.items()
            if each.unit != PROBABILITY and name not in ("cost_lower", "cost_upper")
        },
    }
