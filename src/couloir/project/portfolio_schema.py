"""How a project describes an insurer's portfolio, and the models of its claims."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    StrictInt,
    model_validator,
)

from couloir import limits
from couloir.language import tr
from couloir.project.values import (
    Amount,
    AmountOrName,
    Atom,
    Number,
    Positive,
    Rising,
    Section,
    Share,
    by_return_period,
    require_keys,
    short_for,
)
from couloir.stats.distributions import Distribution, Uncertain

REGION = "region"  # what the breakdown by polygons is called
PUBLISHED_SHARES = ("share_damaged.shape_per_cm", "share_damaged.scale_per_cm")  # the keys of the default laws


def _range(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(tr("give the lowest and then the highest"))
    return ends


def _one_or_by_period(value: Any) -> Any:
    """A single map becomes that of a given event, under the period 0."""
    if not isinstance(value, dict) or any(isinstance(key, str) and not key[:1].isdigit() for key in value):
        return {0.0: value}
    return value if 0.0 in value else by_return_period(value)


def _published(name: str, low: float, high: float) -> Uncertain:
    """Nicolet (thesis), ch. 9.4."""
    return Uncertain(Distribution("uniform", (low, high)), f"share_damaged.{name}")


Range = Annotated[tuple[Positive, Positive], AfterValidator(_range)]
Sizes = Annotated[
    dict[float, Annotated[Positive, Field(le=20)]], BeforeValidator(by_return_period), Field(min_length=2)
]


class Breakdown(Atom):
    column: str
    breaks: Rising = ()
    """For numbers: where each further class starts."""


class Regions(Atom):
    file: str
    layer: str | None = None
    field: str
    """The polygons' column of names."""


class Portfolio(Section):
    years: Annotated[StrictInt, Field(ge=100, le=limits.SIMULATED_YEARS)] = 100_000
    """How many are simulated."""
    runs: Annotated[StrictInt, Field(ge=20, le=limits.RUNS)] = 1000
    """How often a given event is simulated, and how many sets of parameters a hail map is tried with."""
    deductible: AmountOrName = 0.0
    """What the owner bears of each claim: an amount, or a column of the buildings."""
    cap: AmountOrName | None = None
    """The most that is paid for a claim, given likewise."""
    value_factor: Positive = 1.0
    """Multiplies every insured value."""
    by: tuple[Annotated[Breakdown, short_for(Breakdown, "column")], ...] = ()
    """Columns of the buildings by which to break the losses down."""
    regions: Regions | None = None
    """Polygons by which to do so."""
    losses: tuple[Positive, ...] = ()
    """Amounts whose return periods are wanted."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        titles = [each.column for each in self.by] + [REGION] * bool(self.regions)
        if twice := [title for title in titles if titles.count(title) > 1]:
            raise ValueError(
                tr(
                    "two breakdowns would be called '{title}'. Keep one, or give its column another name",
                    title=twice[0],
                )
            )
        return self


class LossRatio(Atom):
    """A generalised Pareto law of the share of a damaged building's value that is lost."""

    law: Literal["gpd"] = "gpd"
    shape: Annotated[Number, Field(gt=-1, le=5)]
    scale: Share = 0.0
    scale_per_cm: Share = 0.0
    """Of hail: what each centimetre adds to the scale."""
    total_loss: Share = 0.0
    """The probability that all is lost."""
    shape_error: Amount = 0.0
    """The standard error of the fit. With it, each year has parameters of its own."""
    scale_error: Amount = 0.0

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if not (self.scale or self.scale_per_cm) or (self.scale_error and not self.scale):
            raise ValueError(tr("give a scale above zero, or for hail a scale_per_cm; scale_error is that of scale"))
        return self


class ShareDamaged(Atom):
    """The share of a cell's buildings that hail damages."""

    law: Literal["gamma", "logistic"] = "gamma"
    shape_per_cm: Positive = Field(default_factory=lambda: _published("shape_per_cm", 0.1, 0.4))
    scale_per_cm: Positive = Field(default_factory=lambda: _published("scale_per_cm", 0.01, 0.08))
    midpoint: Positive = 1.0
    """Of the logistic curve: the size in cm at which half its maximum is damaged."""
    width: Positive = 1.0
    """In cm."""
    maximum: Share = 1.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.law == "gamma":
            require_keys(self, set(), {"shape_per_cm", "scale_per_cm"})
        else:
            require_keys(self, {"midpoint", "width"}, {"maximum"})
        return self


class ClaimCost(Atom):
    mean: Amount = 0.0
    """Of a landslide's hit. Of hail, the part that does not depend on the size."""
    per_cm: Amount = 0.0
    """Of hail."""


class Footprint(Atom):
    """The largest hailstone in each cell."""

    file: str
    """GeoTIFF, ESRI ASCII, netCDF or ODIM HDF5. With a * in its name, each file is an event."""
    variable: str | None = None
    """Of a netCDF file that has several."""
    unit: Literal["mm", "cm"] | None = None
    classes: dict[str, Annotated[Amount, Field(le=20)]] = Field(default_factory=dict)
    """Instead of a unit: the size in cm that each code stands for."""
    nodata: Number | None = None
    outside: Literal["unknown", "none"] = "unknown"
    years: Positive | None = None
    """Makes the bands or files a catalogue: all the events of so many years."""
    one_event: StrictBool = False
    """Makes them the time steps of one event."""


class Zones(Regions):
    sizes: dict[str, Sizes]
    """For each zone, the size in cm by return period."""


class Storms(Atom):
    """Nicolet (thesis), tables 9.6 and 9.7."""

    count: Annotated[StrictInt, Field(ge=1000, le=limits.STORMS)] = 100_000
    """How many different storms there are."""
    length: Range = (1.0, 100.0)
    """The range of the ellipse's major axis, in km."""
    axis_ratio: Range = (2.0, 10.0)
    direction: tuple[Number, Amount] = (45.0, 20.0)
    """The mean and standard deviation of its bearing, in degrees."""
    peak: Range = (0.8 * 1.2533, 1.2533)
    """The mean peak of a cell in cm, in the smallest and in the largest storms."""
    width: tuple[Positive, Amount, Positive] = (500.0, 3025.0, 1000.0)
    """A cell's minor σ in metres: the least, the mean of what is added to that, and the most."""
    elongation: Range = (1.0, 3.0)
    turn: Amount = 10.0
    """The standard deviation of a cell's direction about the storm's, in degrees."""
    spacing: Annotated[Share, Field(ge=0.01, le=0.9)] = 0.2
    """No cell is centred where an earlier one passes this share of its peak."""
    match_sizes: StrictBool = True
    """Scales all sizes so that their frequency falls as on the hazard map."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.length[1] > 500 or min(self.axis_ratio[0], self.elongation[0]) < 1 or self.elongation[1] > 20:
            raise ValueError(tr("a length is in km up to 500, ratios start at 1, and an elongation ends at 20"))
        if not 100 <= self.width[0] <= self.width[2] <= 10_000:
            raise ValueError(tr("the least and the most width are in metres, from 100 to 10,000"))
        return self


class Susceptibility(Atom):
    file: str
    """Polygons, a grid that is above zero in them, or the points of known events."""
    layer: str | None = None
    within: Amount | None = None
    """In metres around them: by default 100 for points, and otherwise none."""


class Rain(Atom):
    file: str
    """A grid of the storm's rainfall."""
    variable: str | None = None
    unit: Literal["mm"] | None = None
    nodata: Number | None = None
    gauges: str | None = None
    """Points with a column rainfall in mm, with which the grid is blended."""


class Lithology(Atom):
    file: str
    """Polygons or a grid."""
    layer: str | None = None
    field: str | None = None
    classes: dict[str, str] = Field(default_factory=dict)
    """The lithology that each word or code means, or "none" for water and ice."""


class Gamma(Atom):
    shape: Positive
    scale: Annotated[Positive, Field(le=100)]


class Counts(Atom):
    """The landslides in a square kilometre."""

    breaks: Annotated[Rising, Field(min_length=1)]
    """The rainfall in mm at which each class starts. Below the first there are none."""
    lithologies: dict[str, tuple[Gamma | tuple[Amount, ...] | Literal["unknown"], ...]]
    """For each class: a gamma law, or how many cells had 0, 1, 2 … landslides."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for row in self.lithologies.values():
            if len(row) != len(self.breaks) or any(isinstance(each, tuple) and not sum(each) for each in row):
                raise ValueError(tr("each lithology needs a law for each break, and no list of zeros alone"))
        return self


class Deposit(Atom):
    file: str | None = None
    """A grid of deposit heights."""
    column: str | None = None
    """Instead, a column of the buildings."""
    unit: Literal["m", "cm"] | None = None
    nodata: Number | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.column is None) or not self.unit:
            raise ValueError(tr('give either file = "…" or column = "…", and unit = "m" or "cm"'))
        return self


class DebrisDamage(Atom):
    law: Literal["empirical", "resistance"]
    by_value: StrictBool = False
    """Takes the curves of the building's class of value, which are in euros."""
    lower: tuple[Positive, Amount] | None = None
    """Your own curve: its end and its mode, in cm."""
    upper: tuple[Positive, Amount] | None = None
    factor: Positive | None = None
    """The intensity of one centimetre."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.law == "resistance":
            require_keys(self, set(), {"factor"})
        elif self.lower or self.upper:
            require_keys(self, {"lower", "upper"}, set())
        else:
            require_keys(self, set(), {"by_value"})
        if any(curve and curve[1] > curve[0] for curve in (self.lower, self.upper)):
            raise ValueError(tr("a curve is [end, mode], and its mode cannot pass its end"))
        return self


class PortfolioKeys(Section):
    rate_factor: Positive = 1.0
    """For claims that were never reported."""
    susceptibility: Annotated[Susceptibility, short_for(Susceptibility, "file")] | None = None
    loss_ratio: LossRatio | None = None
    share_damaged: ShareDamaged = ShareDamaged()
    claim_cost: ClaimCost | None = None
    resists: AmountOrName = 0.0
    """Hail below this size in cm does no damage: a number, or a column of the buildings."""
    footprint: Annotated[Footprint, short_for(Footprint, "file")] | None = None
    sizes: Sizes | None = None
    """The hail size in cm by return period."""
    zones: Zones | None = None
    storms: Storms = Storms()
    rainfall: Annotated[
        dict[float, Annotated[Rain, short_for(Rain, "file")]],
        BeforeValidator(_one_or_by_period, json_schema_input_type=str | Rain | dict[str, str | Rain]),
    ] = Field(default_factory=dict)
    """Of one storm, or by return period."""
    lithology: Lithology | None = None
    counts: Counts | None = None
    """By default, those of August 2005 in Switzerland."""
    hit_distance: Annotated[Positive, Field(ge=20, le=500)] = 100.0
    """A landslide within so many metres of a building hits it."""
    deposit: Annotated[
        dict[float, Deposit], BeforeValidator(_one_or_by_period, json_schema_input_type=Deposit | dict[str, Deposit])
    ] = Field(default_factory=dict)
    """Of one event, or by return period."""
    damage: DebrisDamage | None = None


_HAIL = {"share_damaged", "loss_ratio", "claim_cost", "resists"}
# Each model's process and keys.
PORTFOLIO_MODELS = {
    "inventory": ("sinkhole", {"rate", "rate_factor", "susceptibility", "loss_ratio"}),
    "footprints": ("hail", {*_HAIL, "footprint"}),
    "hail_map": ("hail", {*_HAIL, "sizes", "zones"}),
    "storms": ("hail", {*_HAIL, "sizes", "zones", "storms"}),
    "rainfall": (
        "shallow_landslide",
        {"rainfall", "lithology", "counts", "susceptibility", "hit_distance", "claim_cost"},
    ),
    "deposits": ("debris_flow", {"deposit", "damage"}),
}
