"""What a run gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from couloir.arrays import Floats
from couloir.decision.choice import Choice, Variant
from couloir.findings import Note
from couloir.project.patches import variant_name
from couloir.risk.tail import Exceedances
from couloir.study.assessment import Assessment
from couloir.study.comparison import named_variants
from couloir.study.danger import Danger
from couloir.study.inputs import Inputs
from couloir.study.network.answers import Solved
from couloir.study.screening import Screening
from couloir.study.uncertainty.monte_carlo import Spread

CLAIMS_TABLES = ("breakdown", "catalogue", "event_losses", "year_losses")
JUDGEMENT_TABLES = ("judgements", "matrix", "exceedance")
OPTIONAL_TABLES = (
    *("barriers", "screened_sections", "screened_buildings", "flows", "network", "sensitivity"),
    *CLAIMS_TABLES,
    *JUDGEMENT_TABLES,
)


@dataclass(frozen=True, eq=False)
class Results:
    """The results of a project, as in the files that a run writes.

    `summary` is `summary.json` as a dictionary; the others are the tables of those names.
    """

    summary: dict[str, Any] = field(repr=False)
    variants: pd.DataFrame
    objects: pd.DataFrame = field(repr=False)
    risk: pd.DataFrame = field(repr=False)
    sections: pd.DataFrame = field(repr=False)
    routes: pd.DataFrame = field(repr=False)
    hot_spots: pd.DataFrame = field(repr=False)
    barriers: pd.DataFrame = field(repr=False)
    screened_sections: pd.DataFrame = field(repr=False)
    screened_buildings: pd.DataFrame = field(repr=False)
    flows: pd.DataFrame = field(repr=False)
    network: pd.DataFrame = field(repr=False)
    judgements: pd.DataFrame = field(repr=False)
    matrix: pd.DataFrame = field(repr=False)
    exceedance: pd.DataFrame = field(repr=False)
    breakdown: pd.DataFrame = field(repr=False)
    catalogue: pd.DataFrame = field(repr=False)
    event_losses: pd.DataFrame = field(repr=False)
    year_losses: pd.DataFrame = field(repr=False)
    sensitivity: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False)
class Study:
    """The results, and all that the report shows of how they arose.

    `assessments` holds the variants that are given object by object, the most important first.
    """

    results: Results
    inputs: Inputs
    choice: Choice
    assessments: Mapping[Variant, Assessment]
    danger: Mapping[Variant, Danger]
    fn_curves: Mapping[Variant, Floats]
    tails: Mapping[Variant, Exceedances]
    screening: Screening
    network: Solved | None
    spread: Spread | None
    notes: tuple[Note, ...]

    @property
    def named(self) -> list[Variant]:
        return named_variants(self.choice)

    def figures(self, variant: Variant) -> dict[str, Any]:
        """Its part of the summary."""
        return self.results.summary["variants"][variant_name(variant)]
