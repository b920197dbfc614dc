"""The risk of one variant."""

from collections import OrderedDict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from couloir.arrays import Bools, Floats, Ints, sum_by
from couloir.decision.choice import Variant
from couloir.exposure.buildings import Buildings
from couloir.hazard.processes import Process
from couloir.project.patches import fingerprint
from couloir.project.schema import Settings, Site
from couloir.risk.buildings import building_risk
from couloir.risk.integration import RULES, Rule
from couloir.risk.ledger import CATEGORIES, CATEGORY, Ledger, in_money
from couloir.study.inputs import Inputs
from couloir.study.scenarios import Scenarios

_KEPT_LEDGER_ROWS = 1_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class HazardRisk:
    """`covered` marks the objects on all the hazard's maps, and `residual` lists those in its residual zone."""

    hazard: str
    process: Process
    scenarios: Scenarios
    sources: tuple[str, ...]
    ledger: Ledger
    covered: Bools
    residual: Ints


@dataclass(frozen=True)
class Totals:
    """A variant's figures. `risk` is money a year by category; `excess` is what individual risks pass the limit by."""

    risk: Mapping[str, float]
    deaths: float
    by_rule: Mapping[Rule, float]
    max_individual: float
    objects_over_limit: int
    people_over_limit: float
    excess: float

    @property
    def total(self) -> float:
        return sum(self.risk.values())


@dataclass(frozen=True, eq=False)
class Assessment:
    variant: Variant
    settings: Settings
    site: Site
    buildings: Buildings | None
    risks: tuple[HazardRisk, ...]

    @cached_property
    def individual(self) -> Floats:
        """The yearly risk of death of one person in each building."""
        size = len(self.buildings or ())
        parts = (sum_by(each.ledger.object, each.ledger.individual.sum(axis=1), size) for each in self.risks)
        return sum(parts, np.zeros(size))

    @property
    def over_limit(self) -> Bools:
        return self.individual > self.settings.decision.individual_limit * (1 + _ROUNDING)

    @cached_property
    def totals(self) -> Totals:
        rule, life = self.settings.risk.integration, self.settings.risk.value_of_life
        sums = {each: dict.fromkeys(CATEGORIES, 0.0) for each in RULES}
        deaths = 0.0
        for part in self.risks:
            for each in RULES:
                for damage, amount in part.ledger.by_rule[each].items():
                    sums[each][CATEGORY[damage]] += float(in_money(damage, amount, life))
                    deaths += amount * (each == rule and CATEGORY[damage] == "people")
        over = self.over_limit
        return Totals(
            risk=sums[rule],
            deaths=deaths,
            by_rule={each: sum(sums[each].values()) for each in RULES},
            max_individual=float(self.individual.max(initial=0)),
            objects_over_limit=int(over.sum()),
            people_over_limit=float(self.buildings.occupants[over].sum()) if self.buildings else 0.0,
            excess=float((self.individual[over] - self.settings.decision.individual_limit).sum()),
        )


class Assessor:
    """Assesses variants. A hazard that a variant leaves as it was in a recent one is not computed again."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._recent: OrderedDict[Hashable, HazardRisk] = OrderedDict()
        self._rows = 0

    def __call__(self, variant: Variant) -> Assessment:
        site = self._inputs.variants.site(variant)
        buildings = self._inputs.buildings(site)
        risks = tuple(self._risk(site, name, buildings) for name in site.hazard) if buildings else ()
        return Assessment(variant, self._inputs.settings, site, buildings, risks)

    def _risk(self, site: Site, name: str, buildings: Buildings) -> HazardRisk:
        key = name, fingerprint(site.hazard[name], site.buildings, site.vulnerability)
        if key not in self._recent:
            while self._rows > _KEPT_LEDGER_ROWS:
                self._rows -= len(self._recent.popitem(last=False)[1].covered) + 1000
            exposure = self._inputs.exposure(site, name, buildings)
            rule = self._inputs.settings.risk.integration
            ledger = building_risk(buildings, exposure.impacts, exposure.scenarios.frequencies, rule)
            hazard = self._inputs.hazards[name]
            self._recent[key] = HazardRisk(
                name, hazard.process, exposure.scenarios, hazard.sources, ledger, exposure.covered, exposure.residual
            )
            self._rows += len(exposure.covered) + 1000
        self._recent.move_to_end(key)
        return self._recent[key]
