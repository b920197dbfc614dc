"""What all models of claims share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from couloir import limits
from couloir.arrays import Bools, Floats, Ints
from couloir.files.held import HeldGrid
from couloir.files.reader import Memo, Reader
from couloir.hazard.processes import PROCESSES
from couloir.language import tr
from couloir.project.patches import fingerprint
from couloir.project.portfolio_schema import LossRatio
from couloir.project.schema import Hazard, Site
from couloir.project.values import ALL_EVENTS, key_text, value_at
from couloir.risk.integration import step_frequencies
from couloir.risk.portfolio.engine import Losses, Model, Occurrence, simulate, years_at_once
from couloir.risk.portfolio.expected import Expected, Reaching
from couloir.risk.portfolio.laws import RatioCost
from couloir.risk.portfolio.models import HailLaws
from couloir.stats.draws import Draws
from couloir.study.effort import Effort
from couloir.study.portfolio.books import Insured
from couloir.study.scenarios import scenarios_of

_NODES = 128


@dataclass(frozen=True)
class Context:
    reader: Reader
    effort: Effort
    insured: Callable[[Site], Insured]
    baseline: Callable[[], Site]
    stating_rate: Callable[[Site, str], list[Site]]


@dataclass(frozen=True, eq=False)
class Prepared:
    """A model that is ready to run. With no `occurrence` it is one given event, and with no `model` only a mean.

    `covered` marks the buildings that it can assess. `facts` go into the summary, `maps` (with their units) into the
    results, and `events` names the kinds of event. `intensities` are those of each map at the buildings.
    """

    model: Model | None
    occurrence: Occurrence | None
    covered: Bools
    facts: Mapping[str, Any] = field(default_factory=dict)
    maps: Mapping[str, tuple[HeldGrid, str]] = field(default_factory=dict)
    events: Callable[[Any], Any] = lambda kind: np.full(len(kind), "", dtype=object)
    intensities: Sequence[Floats] = ()


class ClaimsHazard(ABC):
    """`basis` is `year`, `event` for one given event, or `mean` where only the mean of a year is known."""

    sources = ("",)

    def __init__(self, name: str, baseline: Hazard, context: Context) -> None:
        assert baseline.process
        self.name, self.baseline, self.process = name, baseline, PROCESSES[baseline.process]
        self.key, self.context, self.reader = key_text(("hazard", name)), context, context.reader
        self.basis = "mean" if baseline.model == "hail_map" else "year" if baseline.is_yearly else "event"
        self._memo, self._prepared, self._losses = Memo(), Memo(keep=4), Memo(keep=limits.DETAILED_SIMULATED_VARIANTS)

    def check(self, site: Site) -> Bools:
        """Read every input, and simulate nothing. Gives the buildings that can be assessed."""
        return self.prepared(site).covered

    def intensities(self, site: Site) -> Sequence[Floats]:
        """At the buildings, for each return period that has a given map; NaN where unknown."""
        return self.prepared(site).intensities

    def prepared(self, site: Site) -> Prepared:
        return self._prepared(
            self._state(site), lambda: self._prepare(site, site.hazard[self.name], self.context.insured(site))
        )

    def losses(self, site: Site) -> Losses:
        return self._losses(self._state(site), lambda: self._simulate(site))

    def draws(self, site: Site) -> Draws:
        return Draws(
            self.context.effort.seed or 0, site.portfolio.years if self.basis == "year" else site.portfolio.runs
        )

    @abstractmethod
    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        """Without simulating: the mean loss of each scenario, or else of a year, by scenario and draw."""

    @abstractmethod
    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared: ...

    def _state(self, site: Site) -> Hashable:
        return fingerprint(site.hazard[self.name], site.buildings, site.portfolio, site.terrain)

    def _simulate(self, site: Site) -> Losses:
        own, effort, draws, book = (
            self.prepared(site),
            self.context.effort,
            self.draws(site),
            self.context.insured(site).book,
        )
        assert own.model
        events = draws.count * (own.occurrence.mean if own.occurrence else 1)
        advice = tr("Simulate fewer, under [portfolio].")
        limits.refuse_above(limits.SIMULATED_EVENTS, events, tr("{key}: events in all years", key=self.key), advice)
        limits.refuse_above(
            limits.SIMULATED_WORK,
            events * own.model.work,
            tr("{key}: cells and claims to simulate", key=self.key),
            advice,
        )
        if not own.occurrence:
            groups = sum(int(each.max()) + 1 for each in book.groups.values())
            limits.refuse_above(limits.SIMULATED_EVENTS, groups * draws.count, tr("portfolio: groups × runs"), advice)
        # The same chunks in every variant keep their random numbers in step.
        first = self._memo("chunk", self._baseline_chunk)
        at_once, task = (
            min(first, 8 * years_at_once(own.model, own.occurrence)),
            tr("Simulating '{name}'", name=self.name),
        )
        return simulate(
            own.model,
            own.occurrence,
            book,
            draws,
            self.name,
            at_once,
            effort.workers,
            lambda done: effort.progress(task, done),
            effort.cache,
        )

    def _baseline_chunk(self) -> int:
        baseline = self.prepared(self.context.baseline())
        assert baseline.model
        return years_at_once(baseline.model, baseline.occurrence)

    def _factor(self, hazard: Hazard) -> float:
        return value_at(hazard.frequency_factor, ALL_EVENTS, 1.0)

    def _nested(self, hazard: Hazard) -> tuple[Occurrence | None, Callable[[Any], Any]]:
        """Scenarios by return period come as events, each as often as under the step rule."""
        if not hazard.is_yearly:
            return None, lambda kind: np.full(len(kind), "", dtype=object)
        scenarios = scenarios_of(self.name, hazard, self.process, dict.fromkeys(self.baseline.periods, "none"))
        rates, names = (
            step_frequencies(scenarios.frequencies.scenarios),
            [f"{each:g} years" for each in self.baseline.periods],
        )
        return Occurrence(float(rates.sum()), shares=rates / rates.sum()), np.array(names, dtype=object).__getitem__

    def _yearly_means(
        self,
        site: Site,
        laws: HailLaws,
        group: Ints,
        sizes: Floats,
        often: Floats,
        draws: Draws,
        reaching: Reaching | None = None,
    ) -> Callable[[Ints], Floats]:
        """`often` says how many times in one event each group of buildings sees each size."""
        by_event = Expected(self.context.insured(site).book, laws, group, _NODES).by_draw(sizes, often, draws, reaching)
        occurrence = self.prepared(site).occurrence or Occurrence(1.0, (self._factor(site.hazard[self.name]),))
        return lambda rows: (occurrence.rates(draws, rows) * by_event(rows))[None]

    def _ratio_cost(self, given: LossRatio) -> RatioCost:
        return RatioCost(**{name: value for name, value in given if name != "law"}, key=f"{self.key}.loss_ratio")
