"""One hazard's risk to one kind of objects, in any draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from couloir.arrays import Floats, Ints, sum_by
from couloir.exposure.roads import Roads
from couloir.project.judgement_schema import Judgement
from couloir.project.loading import Key
from couloir.project.schema import Hazard, Site
from couloir.project.values import ALL_EVENTS, value_at, years_text
from couloir.risk.integration import step_frequencies
from couloir.risk.ledger import CATEGORY, Ledger
from couloir.risk.reweighting import DEATHS, FIRST_PERSON, MONEY, Reweighting, Terms
from couloir.study.exposures.hazards import expose
from couloir.study.inputs import Inputs
from couloir.study.judgements import judge
from couloir.study.laws import ClassUse
from couloir.study.objects import Objects
from couloir.study.uncertainty.probing import Answer, probe, reference
from couloir.study.uncertainty.sample import Grade, Sample

# The project, and the variant's site, with these numbers.
Patched = Callable[[Mapping[Key, float]], tuple[Inputs, Site]]
CHECKED_DRAWS = 6


class NotSeparableError(Exception):
    """A drawn number changes which objects are reached, or brings a loss where there was none to scale."""


@dataclass(frozen=True, eq=False)
class Part:
    """`weights @ basis(draws)` gives the totals of `Terms`. `misfit` is how far that is from the plain calculation."""

    kind: str
    weights: csr_array
    basis: Callable[[Ints], Floats]
    misfit: float = 0.0


def people_in(objects: Mapping[str, Objects]) -> dict[str, range]:
    """Whose individual risk is known: one person in each building, then one on each route."""
    buildings, roads = len(objects.get("building", ())), objects.get("road")
    routes = len(roads.network.route_names) if isinstance(roads, Roads) else 0
    return {"building": range(buildings), "road": range(buildings, buildings + routes)}


def frequencies(sample: Sample, name: str, hazard: Hazard, periods: list[float], rows: Ints) -> Floats:
    """By draw and scenario. Each draw is sorted, so that no scenario is more frequent than a milder one."""
    columns = [
        sample(value_at(hazard.frequency_factor, years, 1.0), rows)
        / years
        / sample.stretch(name, f"{years_text(years)} years")[rows]
        for years in periods
    ]
    return np.sort(np.column_stack(columns))[:, ::-1]


def claims_part(inputs: Inputs, site: Site, name: str, sample: Sample) -> Part:
    hazard, means = site.hazard[name], inputs.claims[name].means(site, sample)

    def basis(rows: Ints) -> Floats:
        if hazard.periods:
            rates = step_frequencies(frequencies(sample, name, hazard, inputs.claims[name].baseline.periods, rows)).T
        else:
            rates = 1 / sample.stretch(name)[rows]
        return np.asarray((means(rows) * rates).sum(axis=0, keepdims=True))

    return Part("building", csr_array(([1.0], ([MONEY], [0])), (FIRST_PERSON, 1)), basis)


def judged_part(name: str, judgement: Judgement) -> Part:
    risk = sum(judge(name, judgement).risks.values())
    return Part(
        "judgement", csr_array(([risk], ([MONEY], [0])), (FIRST_PERSON, 1)), lambda rows: np.ones((1, len(rows)))
    )


class ChainPart:
    """Makes the part of a hazard of scenarios or of events."""

    def __init__(self, patched: Patched, name: str, kind: str, sample: Sample) -> None:
        self._patched, self._name, self._kind, self._sample = patched, name, kind, sample
        self._inputs, self._site = patched({})
        self._met: dict[Grade, Floats] = {}

    def exact(self, row: int) -> Part:
        """For the block of draws that this one begins."""
        ledger = self._ledger({}, lambda grade: self._met[grade][row])
        losses = _flat(ledger)
        entry = np.flatnonzero(losses)
        return self._part(ledger, Answer(entry, 0 * entry, losses[entry], (), np.zeros(1, dtype=int), ()))

    def probed(self, numbers: Mapping[Key, Floats]) -> Part:
        """For all draws. `numbers` holds those of each number that the hazard's losses may depend on."""
        middle = cache(lambda grade: reference(self._met[grade]))
        ledger = self._ledger({}, middle)
        base, shares = _flat(ledger), dict(self._met)

        def trial(tried: Mapping[Key, float], grades: Mapping[Grade, float]) -> Floats:
            own = self._ledger(tried, lambda grade: grades.get(grade, middle(grade)))
            if not (np.array_equal(own.place, ledger.place) and np.array_equal(own.source, ledger.source)):
                raise NotSeparableError
            losses = _flat(own)
            if tried and losses[base == 0].any():
                raise NotSeparableError
            return losses

        answer = probe(base, trial, numbers, shares)
        part, misfit = self._part(ledger, answer), 0.0
        if numbers or shares:
            misfit = self._misfit(ledger, answer, lambda row: trial(_at(numbers, row), _at(shares, row)), bool(numbers))
        return replace(part, misfit=misfit)

    def _misfit(self, ledger: Ledger, answer: Answer, plain: Callable[[int], Floats], scaled: bool) -> float:
        """The errors of all losses without their signs, as a share of the money, the deaths or the individual risks."""
        rows = np.arange(CHECKED_DRAWS if scaled else 2)
        total, _, scenario = self._places(ledger, np.arange(_flat(ledger).size))
        sums, group = np.zeros((2, FIRST_PERSON + 1)), np.clip(total, 0, FIRST_PERSON)
        for row, factors, frequency in zip(
            rows.tolist(), answer.factors(rows).T, self._frequencies(rows)[0], strict=True
        ):
            true, weight = plain(row), frequency[scenario] * (total >= 0)
            found = sum_by(answer.entry, answer.amount * factors[answer.factor], len(true))
            sums += [sum_by(group, weight * each, FIRST_PERSON + 1) for each in (np.abs(found - true), true)]
        return float((sums[0] / np.maximum(sums[1], 1e-300)).max())

    def _ledger(self, numbers: Mapping[Key, float], pick: Callable[[Grade], float]) -> Ledger:
        def vary(use: ClassUse, grades: Ints) -> Floats:
            shares = np.zeros(int(grades.max(initial=0)) + 1)
            for number in np.unique(grades).tolist():
                values = self._sample.share(grade := Grade(use, number))
                if grade not in self._met and np.ptp(values) > 0:
                    self._met[grade] = values
                shares[number] = pick(grade) if grade in self._met else values.flat[0]
            return shares[grades]

        inputs, site = self._patched(numbers)
        inputs = inputs.varying(vary)
        return expose(inputs, site, self._name, inputs.objects(site)[self._kind]).ledger("step")

    def _places(self, ledger: Ledger, entry: Ints) -> tuple[Ints, Ints, Ints]:
        """The total, curve and scenario of entries of the flattened losses. The total is −1 if it is nobody's."""
        curve, losses = ledger.by_scenario()
        objects = self._inputs.objects(self._site)
        kind, row, scenario = np.unravel_index(entry, (len(losses), *losses["individual"].shape))
        own, people = objects[self._kind], people_in(objects).get(self._kind)
        person = (own.network.route[ledger.place] if isinstance(own, Roads) else ledger.place)[row]
        totals = np.array(
            [-1 if name not in CATEGORY else DEATHS if CATEGORY[name] == "people" else MONEY for name in losses]
        )
        total = totals[kind] if people is None else np.where(totals[kind] < 0, FIRST_PERSON + person, totals[kind])
        return total, curve[row] * len(losses) + kind, scenario

    def _part(self, ledger: Ledger, answer: Answer) -> Part:
        total, curve, scenario = self._places(ledger, answer.entry)
        own = total >= 0
        terms = Terms(total[own], curve[own], scenario[own], answer.factor[own], answer.amount[own])
        totals = FIRST_PERSON + len(people_in(self._inputs.objects(self._site)).get(self._kind, ()))
        scenarios = ledger.by_scenario()[1]["individual"].shape[1]
        weighting = Reweighting(terms, totals, scenarios, self._inputs.settings.risk.integration)
        often = self._frequencies

        def basis(rows: Ints) -> Floats:
            return (
                weighting.basis(answer.factors(rows), *often(rows)) if len(terms.amount) else np.zeros((0, len(rows)))
            )

        return Part(self._kind, weighting.weights, basis)

    @property
    def _frequencies(self) -> Callable[[Ints], tuple[Floats, Floats | None]]:
        hazard = self._site.hazard[self._name]
        if not hazard.has_scenarios:
            return partial(_of_events, self._sample, self._name, hazard)
        periods = [each.name for each in self._inputs.scenarios(self._site, self._name).counted]
        return partial(_of_scenarios, self._sample, self._name, hazard, periods)


def _of_scenarios(
    sample: Sample, name: str, hazard: Hazard, periods: list[float], rows: Ints
) -> tuple[Floats, Floats | None]:
    """With the frequency of the onset, which moves with the first scenario."""
    frequency, onset = frequencies(sample, name, hazard, periods, rows), hazard.onset_return_period
    return frequency, None if onset is None else frequency[:, 0] * np.maximum(periods[0] / sample(onset, rows), 1)


def _of_events(sample: Sample, name: str, hazard: Hazard, rows: Ints) -> tuple[Floats, None]:
    """As a multiple of the plain rate."""
    rate = (hazard.rate.per_year or hazard.rate.per_hectare) if hazard.rate else None
    times = 1 / sample.stretch(name)[rows]
    for number in (value_at(hazard.frequency_factor, ALL_EVENTS, 1.0), rate or 1.0):
        times = times * sample(number, rows) / float(number)
    return times[:, None], None


def _flat(ledger: Ledger) -> Floats:
    return np.array(list(ledger.by_scenario()[1].values())).ravel()


def _at(draws: Mapping[Key, Floats] | Mapping[Grade, Floats], row: int) -> dict:  # type: ignore[type-arg]
    return {key: float(values[row]) for key, values in draws.items()}
