"""How a project describes avalanches and debris flows to simulate."""

from collections.abc import Callable
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from couloir import limits
from couloir.language import later, tr
from couloir.project.values import (
    Amount,
    Atom,
    Number,
    PerScenario,
    Positive,
    Section,
    by_scenario,
    number,
    rising,
    short_for,
)

TABLE = "table"
RANGES = {
    "release_depth": (0.0, 20.0, later("a release depth is in metres, from {lowest:g} to {highest:,.0f}")),
    "mu": (0.01, 1.0, later("mu is a tangent, from {lowest:g} to {highest:,.0f}")),
    "xi": (10.0, 1e6, later("xi is in m/s², from {lowest:g} to {highest:,.0f}")),
}


def _number_or_name(key: str) -> Callable[[object], float | str]:
    lowest, highest, rule = RANGES[key]

    def check(value: object) -> float | str:
        if not isinstance(value, str) and not lowest <= number(value) <= highest:
            raise ValueError(tr(rule, lowest=lowest, highest=highest))
        return value if isinstance(value, str) else number(value)

    return check


def _periods(years: tuple[float, ...]) -> tuple[float, ...]:
    if not years or len(set(years)) < len(years):
        raise ValueError(tr("name one return period or more, each once"))
    return tuple(sorted(years))


class Areas(Atom):
    file: str
    """Polygons, or a grid that is above zero in them."""
    layer: str | None = None


class Release(Atom):
    file: str | None = None
    """Polygons, or a grid that is above zero in them. Without it, areas are proposed from the terrain."""
    within: str | None = None
    """Polygons or a grid to which proposed areas are limited."""
    layer: str | None = None
    together: StrictBool = False
    """All areas release at once. Otherwise each is an avalanche of its own, with those that touch it."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.file and self.within:
            raise ValueError(tr("within limits proposed areas, so it takes no file"))
        return self


class Snowfall(Atom):
    """Gumbel's law of the largest snowfall of three days in a winter. `couloir fit snow` finds it."""

    location: Annotated[Positive, Field(le=5)]
    """In metres."""
    scale: Annotated[Positive, Field(le=2)]
    """In metres."""
    station_elevation: Annotated[Amount, Field(le=9000)]
    return_periods: Annotated[tuple[Positive, ...], AfterValidator(_periods)]
    drift: Annotated[Amount, Field(le=3)] = 0.0
    """The metres of snow that the wind adds."""


class Dam(Section):
    """An earth dam, built into the terrain of this hazard."""

    file: str | None = None
    layer: str | None = None
    line: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    """Its crest, instead of a file: [[x, y], [x, y], …] in the working coordinate system."""
    height: Annotated[Positive, Field(le=60)] | None = None
    """In metres above the ground under the crest."""
    side_slope: Annotated[Positive, Field(ge=15, le=70)] | None = None
    """In degrees."""


class FrictionClasses(Atom):
    mu_shifts: Annotated[
        tuple[Annotated[Number, Field(ge=-0.5, le=0.5)], ...],
        Field(min_length=2, max_length=limits.FRICTION_CLASSES),
        AfterValidator(rising),
    ]
    """What each class adds to mu."""
    prior: tuple[Amount, ...] = ()
    """The weight of each class before the observations. By default all are alike."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.prior and (len(self.prior) != len(self.mu_shifts) or not sum(self.prior)):
            raise ValueError(tr("give one prior weight for each class, and not all zero"))
        return self


class Observed(Atom):
    file: str
    """The points at which past avalanches stopped."""
    layer: str | None = None
    years: Positive
    """How long the paths were watched."""
    model_error: Annotated[Positive, Field(ge=1)]
    """The standard deviation, in metres, of a real runout about the simulated one."""
    complete_from: Positive | None = None
    """The runout in metres from which no avalanche was missed. By default, each path's shortest."""


class FlowKeys(Section):
    release: Annotated[Release, short_for(Release, "file", auto=True)] | None = None
    """The word auto proposes areas from the terrain."""
    release_depth: Annotated[PerScenario, *by_scenario(_number_or_name("release_depth"))] | None = None
    """By return period, in metres normal to the slope: a number, a grid, or a column of the release areas."""
    snowfall: Snowfall | None = None
    """Instead of release depths."""
    mu: Annotated[PerScenario, *by_scenario(_number_or_name("mu"))] | None = None
    """A number, a grid or "table"; or one of these for each return period."""
    xi: Annotated[PerScenario, *by_scenario(_number_or_name("xi"))] | None = None
    """In m/s², given like mu."""
    dams: dict[str, Dam] = Field(default_factory=dict)
    """Under names of your choice."""
    snow_bridges: dict[str, Annotated[Areas, short_for(Areas, "file")]] = Field(default_factory=dict)
    """Areas in which nothing releases, under names of your choice."""
    friction_classes: FrictionClasses | None = None
    """Makes the friction uncertain: every scenario runs once for each class."""
    observed: Observed | None = None
    """Past avalanches, which update the probabilities of the friction classes."""

    @property
    def flow_periods(self) -> list[float]:
        given = [years for years, _ in self.release_depth.by_period] if self.release_depth else []
        return list(self.snowfall.return_periods) if self.snowfall else given


# A change of one of these takes new runs.
FLOW_KEYS = (*FlowKeys.model_fields, "forest", "density")
