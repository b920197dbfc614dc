"""The tables and keys of a project file. The text under a key is what editors show for it."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, WithJsonSchema, model_validator

from couloir import limits
from couloir.arrays import Floats
from couloir.decision.costs import MEASURE_TYPES, CostFormula, capital_cost
from couloir.decision.criteria import PUBLISHED
from couloir.files.crs import check_crs
from couloir.files.text import fold
from couloir.language import later, tr
from couloir.project.flow_schema import FlowKeys
from couloir.project.judgement_schema import Judgement, Recovery
from couloir.project.map_schema import Layer, Map
from couloir.project.network_schema import Network
from couloir.project.object_schema import Buildings, Roads
from couloir.project.portfolio_schema import PORTFOLIO_MODELS, Portfolio, PortfolioKeys
from couloir.project.rockfall_schema import EventKeys, ResultKeys, TrajectoryKeys
from couloir.project.spreading_schema import SpreadingKeys
from couloir.project.uncertainty_schema import Uncertainty
from couloir.project.values import (
    Amount,
    AmountByScenario,
    CarriagewayByScenario,
    DamageLaw,
    FactorByScenario,
    LethalityLaw,
    Positive,
    ProcessName,
    Section,
    Share,
    ShareByScenario,
    SourcesByScenario,
    SpatialProbability,
    TypeName,
    by_return_period,
    one_of,
    rising,
)
from couloir.risk.closures import SHARED_CLOSURE_FACTOR
from couloir.risk.integration import Rule
from couloir.risk.recovery import REFERENCE_DAYS

FORMAT = 1


def _crs(crs: str) -> str:
    check_crs(crs)
    return crs


def _distinct(table: Any) -> Any:
    if isinstance(table, dict) and len({fold(name) for name in table}) < len(table):
        raise ValueError(tr("two of the names here differ only in letter case or punctuation"))
    return table


def _in_order(numbers: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(numbers)))


Colour = Literal["red", "blue", "yellow", "residual"]
MeasureTypeName = Annotated[str, AfterValidator(one_of(MEASURE_TYPES, later("'{word}' is not a type of measure.")))]
Distinct = BeforeValidator(_distinct)


class Terrain(Section):
    dem: Annotated[str | tuple[str, ...], WithJsonSchema({"type": "string"})] | None = None
    """A terrain model, as GeoTIFF or ESRI ASCII grid, or tiles as "tiles/*.tif". A measure's may cover less."""

    @property
    def files(self) -> tuple[str, ...]:
        """A variant has several if several of its measures reshape the terrain."""
        return (self.dem,) if isinstance(self.dem, str) else self.dem or ()


class ObjectInHazard(Section):
    spatial_probability: SpatialProbability | None = None
    carriageway: CarriagewayByScenario | None = None
    passes_under_bridges: StrictBool | None = None


class ScenarioKeys(Section):
    spatial_probability: SpatialProbability | None = None
    """The share of the mapped zone that one event covers: a number, or one for each return period."""
    spatial_probability_column: str | None = None
    """A column of the objects whose filled cells replace it."""
    intensity: Annotated[dict[float, Map], BeforeValidator(by_return_period)] = Field(default_factory=dict)
    """A map for each return period."""
    maps: Layer | None = None
    """One layer that holds all sources and return periods."""
    onset_return_period: Positive | None = None
    """The return period at which damage starts, for the linear and power rules."""


class Hazard(PortfolioKeys, FlowKeys, SpreadingKeys, ResultKeys, TrajectoryKeys, EventKeys, ScenarioKeys):
    process: ProcessName | None = None
    model: Literal[
        "scenarios",
        "trajectories",
        "rockyfor3d",
        "spreading",
        "voellmy",
        "inventory",
        "footprints",
        "hail_map",
        "storms",
        "rainfall",
        "deposits",
    ] = "scenarios"
    """By default, intensity maps. The last six are models of an insurer's claims."""
    objects: dict[str, ObjectInHazard] = Field(default_factory=dict)
    """Values for single objects, by id."""
    frequency_factor: FactorByScenario | None = None
    """Multiplies the scenarios' frequencies: 0.5 makes the 30-year scenario one of 60 years."""
    presence_factor: ShareByScenario | None = None
    """The share of the people who are still in the buildings after an evacuation."""
    carriageway: CarriagewayByScenario | None = None
    """The part of a road that is reached: full, one_direction or shoulder."""
    passes_under_bridges: StrictBool | None = None
    closure_probability: ShareByScenario | None = None
    """That roads and facilities are closed before the event."""
    closure_days: AmountByScenario | None = None
    """The length of one preventive closure."""
    closures_per_event: AmountByScenario | None = None
    """By default 1, 2 and 4 for a closure probability of 0.1, 0.5 and 0.9."""
    simultaneous_sources: SourcesByScenario | None = None
    """How many sources the same weather triggers between two junctions, or "auto" to count them on the map."""
    shared_closure_factor: Share = SHARED_CLOSURE_FACTOR
    reopening_days: tuple[Amount, Amount, Amount] | None = None
    """How long a road stays closed after low, medium and high intensity."""
    closure_recovery: Recovery | None = None
    """Pairs of a day of a closure and the share of its daily cost that is no longer lost by then, from day 0."""
    debris_height: AmountByScenario | None = None
    """In metres. Under 0.15 m and at low intensity, nobody crashes into it."""
    event_length: AmountByScenario | None = None
    """In metres across the road, for the method frontal."""
    event_speed: FactorByScenario | None = None
    """In km/h, for the method frontal."""

    @property
    def has_scenarios(self) -> bool:
        return self.model in ("scenarios", "voellmy")

    @property
    def has_claims(self) -> bool:
        return self.model in PORTFOLIO_MODELS

    @property
    def periods(self) -> list[float]:
        """The return periods of its flows, storms or deposits. A given event has the period 0."""
        return self.flow_periods or list(self.rainfall or self.deposit)

    @property
    def is_yearly(self) -> bool:
        """As against one given event, and a screening with no risk."""
        return (
            bool(self.footprint and self.footprint.years)
            if self.model == "footprints"
            else self.has_risk and self.periods != [0]
        )

    @property
    def has_risk(self) -> bool:
        """A screening has none until it knows how often blocks fall, and how heavy they are."""
        return self.model != "spreading" or bool(self.calibration and self.density)


class Vulnerability(Section):
    damage: DamageLaw | None = None
    """The share of the value that is lost."""
    lethality: LethalityLaw | None = None
    """The probability that a person who is there dies."""
    reason: str | None = None
    """Why these values hold; the report prints it."""


class Site(Section):
    """The part of a project that a measure can change."""

    terrain: Terrain = Terrain()
    buildings: Buildings | None = None
    facilities: Buildings | None = None
    """Rest areas and depots, which are hit by area."""
    roads: Roads | None = None
    portfolio: Portfolio = Portfolio()
    hazard: Annotated[dict[str, Hazard], Distinct] = Field(default_factory=dict)
    judgement: Annotated[dict[str, Judgement], Distinct] = Field(default_factory=dict)
    """Events that an expert judges, in a project with no hazard."""
    vulnerability: dict[ProcessName, Annotated[dict[TypeName, Vulnerability], Distinct]] = Field(default_factory=dict)


class Measure(Site):
    description: str | None = None
    type: MeasureTypeName | None = None
    """Gives the life, the running costs and the symbol on the danger map."""
    investment: Amount | None = None
    annual_cost: Amount | None = None
    """The whole yearly cost, instead of an investment."""
    life: Positive | None = None
    """In years."""
    operation: Share | None = None
    """A yearly share of the investment."""
    maintenance: Share | None = None
    """Maintenance and repair, as a yearly share of the investment."""
    residual_value: Amount = 0.0
    """What it is worth at the end of its life."""
    excludes: tuple[str, ...] = ()
    """Measures that cannot be built with it."""

    def term(self, name: str) -> Any:
        """`life`, `operation` or `maintenance`: the measure's own, or else its type's."""
        own = getattr(self, name)
        return getattr(MEASURE_TYPES[self.type], name) if own is None and self.type else own

    def yearly_cost(self, interest: float, formula: CostFormula) -> float:
        return float(self.drawn_cost(interest, formula, np.asarray))

    def drawn_cost(self, interest: float, formula: CostFormula, values: Callable[[float], Floats]) -> Floats:
        """The yearly cost with these values of each number."""
        if self.investment is None:
            return values(0.0 if self.annual_cost is None else self.annual_cost)
        terms = (self.investment, self.residual_value, *map(self.term, ("life", "operation", "maintenance")), interest)
        investment, residual, life, operation, maintenance, rate = map(values, terms)
        return investment * (operation + maintenance) + capital_cost(investment, residual, life, rate, formula)


class RiskMap(Section):
    """The notional building that stands on every cell of a simulated hazard's maps."""

    type: TypeName = "house"
    vulnerability: DamageLaw | None = None
    """Replaces the damage of its type."""
    lethality: LethalityLaw | None = None
    """Replaces the lethality of its type."""
    value: Positive | None = None
    """Without it, the maps give shares of the building."""
    presence: Share = 1.0


class Risk(Section):
    integration: Rule = "step"
    """How the scenarios add up to a yearly risk."""
    value_of_life: Amount = PUBLISHED["risk.value_of_life"][0]
    horizons: Annotated[tuple[Positive, ...], Field(max_length=limits.HORIZONS), AfterValidator(_in_order)] = (
        100.0,
        1000.0,
    )
    """In years, for the value at risk and the expected shortfall."""
    reference_days: Positive = REFERENCE_DAYS
    """The period after an event over which resilience is the mean of a recovery curve."""
    map: RiskMap = RiskMap()


class Fn(Section):
    unacceptable: Positive = PUBLISHED["decision.fn.unacceptable"][0]
    """The upper line's frequency at one death."""
    acceptable: Positive = PUBLISHED["decision.fn.acceptable"][0]
    """The lower line's frequency at one death."""
    slope: Positive = PUBLISHED["decision.fn.slope"][0]
    scrutiny_from: Positive = PUBLISHED["decision.fn.scrutiny_from"][0]
    most_deaths: Positive = PUBLISHED["decision.fn.most_deaths"][0]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.acceptable > self.unacceptable or self.scrutiny_from > self.most_deaths or self.slope > 10:
            raise ValueError(tr("acceptable cannot pass unacceptable, scrutiny_from most_deaths, nor the slope 10"))
        return self


class Decision(Section):
    individual_limit: Share = PUBLISHED["decision.individual_limit"][0]
    """The tolerated yearly risk of death of one person."""
    road_limit: Amount = PUBLISHED["decision.road_limit"][0]
    """The yearly risk of a metre of road above which action is to be studied."""
    source_limit: Amount = PUBLISHED["decision.source_limit"][0]
    """The same for one source on roads, and for one facility."""
    budget: Amount | None = None
    """The most that can be invested."""
    interest: Share = PUBLISHED["decision.interest"][0]
    cost_formula: CostFormula = "annuity"
    fn: Fn = Fn()
    """The criterion lines of the F–N diagram."""


class DangerMatrix(Section):
    return_periods: Annotated[tuple[Positive, ...], AfterValidator(rising)] = (30.0, 100.0, 300.0)
    """The upper end of each column. Rarer scenarios are residual."""
    low: tuple[Colour, ...]
    medium: tuple[Colour, ...]
    high: tuple[Colour, ...]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if {len(self.low), len(self.medium), len(self.high)} != {len(self.return_periods)}:
            raise ValueError(
                tr(
                    "low, medium and high each need {count} colours, one for each period",
                    count=len(self.return_periods),
                )
            )
        return self


class Settings(Site):
    """A Couloir project."""

    format: Literal[1]
    name: str | None = None
    description: str | None = None
    """Printed under the report's title."""
    currency: str = "CHF"
    """A label. The published defaults are in CHF."""
    language: Literal["en", "fr", "de", "it"] = "en"
    """Of the report, the workbook, the workbench and the messages."""
    author: str | None = None
    """Printed on the report's cover."""
    logo: str | None = None
    """A PNG or JPEG file for the report's cover."""
    crs: Annotated[str, AfterValidator(_crs)] | None = None
    """The working coordinate system, and that of files which name none."""
    seed: Annotated[StrictInt, Field(ge=0, lt=2**63)] = 1
    network: Network | None = None
    risk: Risk = Risk()
    decision: Decision = Decision()
    uncertainty: Uncertainty | None = None
    """With this table, even if it is empty, a run says how sure its results are."""
    danger_matrix: dict[ProcessName, DangerMatrix] = Field(default_factory=dict)
    measure: Annotated[dict[str, Measure], Distinct] = Field(default_factory=dict)
    outlook: Annotated[dict[str, Site], Distinct] = Field(default_factory=dict)
    """What may come whatever is decided, such as growth. Each is a patch like a measure, with no cost."""
    combination: dict[str, Site] = Field(default_factory=dict)
    """What holds when certain measures are built together, by their names joined with +."""

    @property
    def claims_alone(self) -> bool:
        """Whether all its risk is an insurer's, so that nothing is known of people."""
        return {each.has_claims for each in self.hazard.values() if each.has_risk} == {True}
