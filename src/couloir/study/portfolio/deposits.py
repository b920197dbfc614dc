"""The model `deposits`: what a debris flow's deposit costs, from a map of its heights or from the flow model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from couloir.arrays import Bools, Floats, Ints
from couloir.files.grids import Grid
from couloir.files.table import Table
from couloir.findings import InputError
from couloir.hazard.attributes import Reading
from couloir.hazard.grid_map import GridMap
from couloir.language import tr, trn
from couloir.project.portfolio_schema import DebrisDamage, Deposit
from couloir.project.schema import Hazard, Site
from couloir.risk.portfolio.models import Deposits
from couloir.stats.draws import Draws
from couloir.study.models.flows import Flows
from couloir.study.portfolio.base import ClaimsHazard, Prepared
from couloir.study.portfolio.books import Insured
from couloir.terrain.under import highest_under
from couloir.vulnerability import debris

_LEAST_PLAUSIBLE_CM, _HIGHEST_CM = 10, 3000
_STRUCTURE_WORDS = {
    "wood": "wood timber holz bois legno",
    "masonry": "masonry brick mauerwerk maconnerie muratura",
    "reinforced_concrete": "reinforced_concrete concrete stahlbeton beton beton_arme cemento_armato",
}


class DebrisDeposits(ClaimsHazard):
    """`flows` simulates the deposits, if the project gives none."""

    flows: Flows | None = None

    def check(self, site: Site) -> Bools:
        if not self.flows:
            return super().check(site)
        insured, (lattice, known) = self.context.insured(site), self.flows.ground(site)
        insured.refuse_far(tr("the terrain model"), lattice.outline)
        self._ratios(site.hazard[self.name].damage, insured, np.zeros(len(insured.buildings)))
        return highest_under(insured.buildings.footprints, lattice, ~known, 1) == 0

    def intensities(self, site: Site) -> Sequence[Floats]:
        return () if self.flows else super().intensities(site)

    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        model = self.prepared(site).model
        assert isinstance(model, Deposits)
        means = model.means(self.context.insured(site).book)[:, None]
        return lambda rows: means

    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared:
        if self.flows:
            ensemble = self.flows.ensemble(site)
            found = [self._on_grid(ensemble.grid("deposit", years, 0), 100, insured) for years in self.flows.periods]
            found = [(height, self.check(site)) for height, _ in found]
        elif hazard.deposit:
            found = [self._heights(each, insured) for each in hazard.deposit.values()]
        else:
            raise InputError(
                tr('{key}: add deposit = {{ file = "…", unit = "m" }}, or a release to simulate.', key=self.key)
            )
        value, reached = insured.book.value, [np.flatnonzero(height > 0) for height, _ in found]
        if not any(map(len, reached)):
            self.reader.findings.warn(tr("The deposits of '{name}' reach no building.", name=self.name))
        elif not self.flows and (highest := max(height.max() for height, _ in found)) < _LEAST_PLAUSIBLE_CM:
            self.reader.findings.warn(
                tr(
                    "The highest deposit of '{name}' is only {height:.2g} cm. Check its unit.",
                    name=self.name,
                    height=highest,
                )
            )
        ratios = [self._ratios(hazard.damage, insured, height) for height, _ in found]
        least, most = (
            [(each[end] * value)[rows] for each, rows in zip(ratios, reached, strict=True)] for end in (0, 1)
        )
        facts: dict[str, Any] = {"buildings_reached": list(map(len, reached))}
        if all(columns := [insured.buildings.table.find(name) for name in ("value_min", "value_max")]):
            values = [insured.numbers(str(each)) * site.portfolio.value_factor for each in columns]
            everyone, book = np.arange(len(value)), insured.book
            facts["loss_range"] = [
                [float(book.paid(everyone, each[end] * values[end]).sum()) for end in (0, 1)] for each in ratios
            ]
        occurrence, events = self._nested(hazard)
        return Prepared(
            Deposits(reached, least, most),
            occurrence,
            np.all([known for _, known in found], axis=0),
            facts,
            events=events,
            intensities=[np.where(known, height, np.nan) for height, known in found],
        )

    def _heights(self, given: Deposit, insured: Insured) -> tuple[Floats, Bools]:
        """In cm, and where they are known."""
        to_cm, table = 100 if given.unit == "m" else 1, insured.buildings.table
        if given.file:
            return self._on_grid(self.reader.grid(given.file, given.nodata), to_cm, insured)
        height = table.numbers(column := table.require(given.column or "")) * to_cm
        table.refuse(
            height > _HIGHEST_CM, column, tr("That is over {height} m: check the unit.", height=_HIGHEST_CM // 100)
        )
        if empty := int(np.isnan(height).sum()):
            self.reader.findings.note(
                trn(
                    "{table}: {count:,.0f} building with no {column} taken as not reached.",
                    "{table}: {count:,.0f} buildings with no {column} taken as not reached.",
                    empty,
                    table=table.name,
                    column=column,
                )
            )
        return np.nan_to_num(height), np.ones(len(height), dtype=bool)

    def _on_grid(self, grid: Grid, to_cm: int, insured: Insured) -> tuple[Floats, Bools]:
        insured.refuse_far(grid.name, grid.outline(self.reader.crs))
        reading = Reading(self.process, "m", {}, {"velocity": 0.0})
        overlay = GridMap(grid, reading, {}, False, self.reader.crs, self.reader.findings).over(
            insured.buildings.footprints
        )
        height = np.zeros(len(insured.buildings))
        height[overlay.hits["object"]] = overlay.hits["value"] * to_cm
        if height.max() > _HIGHEST_CM and not self.flows:
            raise InputError(
                tr(
                    "{grid} has a deposit of {height:g} m on a building. Check its unit.",
                    grid=grid.name,
                    height=height.max() / 100,
                )
            )
        return np.where(height < 1, 0, height) if self.flows else height, overlay.covered

    def _ratios(self, given: DebrisDamage | None, insured: Insured, height: Floats) -> tuple[Floats, Floats]:
        """The least and the most."""
        if given is None:
            raise InputError(
                tr('{key}: add damage = {{ law = "empirical" }}, or {{ law = "resistance" }}.', key=self.key)
            )
        if given.law == "empirical":
            curves = np.array((given.lower, given.upper) if given.lower else debris.ALL_BUILDINGS, dtype=float)
            # The class is the building's as it stands, so that a rise in prices makes none stronger.
            curves = debris.curves_by_value(insured.buildings.value) if given.by_value else curves
            ratios = debris.empirical_ratio(height[:, None], curves)
            return ratios.min(axis=1), ratios.max(axis=1)
        ratio = debris.resistance_ratio(
            height * (given.factor or debris.INTENSITY_PER_CM), resistances(insured.buildings.table)
        )
        return ratio, ratio


def resistances(table: Table) -> Floats:
    meanings = {word: debris.STRUCTURES[name] for name, words in _STRUCTURE_WORDS.items() for word in words.split()}
    structure = table.words(
        table.require("structure"), meanings, tr("Known: {names}.", names=", ".join(debris.STRUCTURES))
    )
    floors = table.numbers(column := table.require("floors"))
    table.refuse(~(floors >= 1), column, tr("Every building needs its number of floors, from 1."))
    return debris.resistance(structure.astype(float), floors)
