"""The risk of one variant."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby, product

import numpy as np

from couloir.arrays import Bools, Floats, Ints, max_by, sum_by
from couloir.decision.choice import Variant
from couloir.exposure.buildings import Buildings
from couloir.exposure.roads import Roads
from couloir.files.reader import Memo
from couloir.hazard.processes import Process
from couloir.project.patches import fingerprint
from couloir.project.schema import Settings, Site
from couloir.risk.integration import RULES, Rule
from couloir.risk.ledger import CATEGORIES, CATEGORY, Ledger, in_money
from couloir.risk.portfolio.engine import Losses
from couloir.study.exposures.hazards import expose
from couloir.study.exposures.scenarios import whole_objects
from couloir.study.inputs import Inputs
from couloir.study.judgements import Judged, judge
from couloir.study.objects import Objects, sections
from couloir.study.portfolio.base import ClaimsHazard

_KEPT_PLACES = 1_000_000
_IMPACTS_AS_PLACES = 50_000
_KEPT_JUDGEMENTS = 1_000
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class HazardRisk:
    """One hazard's risk to one kind of objects. `return_periods`, `covered` and `danger` are as in `Exposure`.

    `simulated_events` is 0 where the risk has no sampling error that can be told. `claims` are those of a portfolio.
    """

    hazard: str
    process: Process
    sources: tuple[str, ...]
    objects: Objects
    return_periods: Floats
    ledger: Ledger
    covered: Bools
    danger: Callable[[Ledger], Ints]
    simulated_events: int
    claims: Losses | None


@dataclass(frozen=True)
class Totals:
    """A variant's figures. `risk` is money a year by category; `excess` is what individual risks pass the limit by.

    `over_limit` counts `buildings`, the `people` in them, and `routes`. `not_assessed` counts the objects that lie, at
    least in part, beyond some hazard's maps, and `unpriced_days` the days a year of closures with no known cost.
    `cut_off` names the routes that have such closures. Judgements add the categories `direct` and `indirect`.
    """

    risk: Mapping[str, float]
    deaths: float
    by_rule: Mapping[Rule, float]
    max_individual: float
    over_limit: Mapping[str, float]
    excess: float
    not_assessed: int
    unpriced_days: float
    cut_off: frozenset[str]

    @property
    def total(self) -> float:
        return sum(self.risk.values())


@dataclass(frozen=True, eq=False)
class Assessment:
    variant: Variant
    settings: Settings
    site: Site
    objects: Mapping[str, Objects]
    risks: tuple[HazardRisk, ...]
    judged: Mapping[str, Judged]

    @property
    def roads(self) -> Roads | None:
        roads = self.objects.get("road")
        return roads if isinstance(roads, Roads) else None

    def risks_to(self, kind: str) -> list[HazardRisk]:
        return [part for part in self.risks if part.objects.kind == kind]

    def by_hazard(self) -> list[list[HazardRisk]]:
        return [list(parts) for _, parts in groupby(self.risks, key=lambda part: part.hazard)]

    @cached_property
    def residents(self) -> Floats:
        """The yearly risk of death of one person in each building."""
        return self._individual("building", np.arange(len(self.objects.get("building", ()))))

    @cached_property
    def commuters(self) -> Floats:
        """The yearly risk of death of a commuter along each route."""
        return self._individual("road", self.roads.network.route if self.roads else np.arange(0))

    def individual(self, kind: str) -> Floats:
        """For each object: a road has that of its route, and a facility, whose visitors change, has none."""
        if kind == "road" and self.roads:
            network = self.roads.network
            return max_by(network.segments.line, self.commuters[network.route], len(self.roads))
        return self.residents if kind == "building" else np.full(len(self.objects[kind]), np.nan)

    def over_limit(self, individual: Floats) -> Bools:
        return individual > self.settings.decision.individual_limit * (1 + ROUNDING)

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
        for own in self.judged.values():
            for each, (damage, amount) in product(RULES, own.risks.items()):
                sums[each][damage] = sums[each].get(damage, 0.0) + amount
        individual, buildings = np.concatenate([self.residents, self.commuters]), self.objects.get("building")
        over = self.over_limit(self.residents)
        return Totals(
            risk=sums[rule],
            deaths=deaths,
            by_rule={each: sum(sums[each].values()) for each in RULES},
            max_individual=float(individual.max(initial=0)),
            over_limit={
                "buildings": int(over.sum()),
                "people": float(buildings.occupants[over].sum()) if isinstance(buildings, Buildings) else 0.0,
                "routes": int(self.over_limit(self.commuters).sum()),
            },
            excess=float((individual[self.over_limit(individual)] - self.settings.decision.individual_limit).sum()),
            not_assessed=sum(int(self._beyond_maps(kind).sum()) for kind in self.objects),
            unpriced_days=sum(float(part.ledger.factors["unknown"].sum()) for part in self.risks_to("road")),
            cut_off=self._cut_off(),
        )

    def _cut_off(self) -> frozenset[str]:
        if not self.roads:
            return frozenset()
        network, ledgers = self.roads.network, (part.ledger for part in self.risks_to("road"))
        routes = (network.route[each.place[each.factors["unknown"].any(axis=1)]] for each in ledgers)
        return frozenset(network.route_names[route] for each in routes for route in np.unique(each))

    def _beyond_maps(self, kind: str) -> Bools:
        covered = np.logical_and.reduce([part.covered for part in self.risks_to(kind)])
        return ~whole_objects(self.objects[kind], covered)

    def _individual(self, kind: str, person: Ints) -> Floats:
        """`person` says whose risk each place adds to."""
        size = int(person.max(initial=-1)) + 1
        ledgers = (part.ledger for part in self.risks_to(kind))
        return sum((sum_by(person[each.place], each.individual.sum(axis=1), size) for each in ledgers), np.zeros(size))


class Assessor:
    """Assesses variants. A hazard that a variant leaves as it was in a recent one is not computed again."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        kinds = len(sections(inputs.settings))
        places = inputs.place_count() + _IMPACTS_AS_PLACES * bool(inputs.simulated) + _KEPT_PLACES * bool(inputs.claims)
        self._recent = Memo(keep=kinds * max(len(inputs.hazards), _KEPT_PLACES // (places + 1000)))
        self._judged = Memo(keep=_KEPT_JUDGEMENTS)

    def __call__(self, variant: Variant) -> Assessment:
        site = self._inputs.variants.site(variant)
        objects = self._inputs.objects(site)
        risks = tuple(
            self._risk(site, name, each)
            for name in site.hazard
            for each in self._inputs.threatened(site, name).values()
        )
        judged = {
            name: self._judged((name, fingerprint(each)), partial(judge, name, each))
            for name, each in site.judgement.items()
        }
        return Assessment(variant, self._inputs.settings, site, objects, risks, judged)

    def _risk(self, site: Site, name: str, objects: Objects) -> HazardRisk:
        def compute() -> HazardRisk:
            exposure, hazard = expose(self._inputs, site, name, objects), self._inputs.hazards[name]
            ledger = exposure.ledger(self._inputs.settings.risk.integration)
            events = self._inputs.simulated[name].events(site) if name in self._inputs.simulated else None
            count = events.count if events and events.joint else 0
            known = exposure.return_periods, ledger, exposure.covered, exposure.danger, count
            claims = hazard.losses(site) if isinstance(hazard, ClaimsHazard) and hazard.basis != "event" else None
            return HazardRisk(name, hazard.process, hazard.sources, objects, *known, claims)

        return self._recent((name, objects.kind, state_of(site, name, objects.kind)), compute)


def state_of(site: Site, name: str, kind: str) -> Hashable:
    """All that one hazard's risk to one kind of objects depends on."""
    hazard = site.hazard[name]
    terrain, portfolio = (
        None if hazard.model == "scenarios" else site.terrain,
        site.portfolio if hazard.has_claims else None,
    )
    return fingerprint(hazard, sections(site)[kind], site.vulnerability, terrain, portfolio)
