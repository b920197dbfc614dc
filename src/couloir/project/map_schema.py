"""How a project names an intensity map."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from couloir.hazard.layers import LAYER_COLUMNS
from couloir.language import later, tr
from couloir.project.values import (
    AmountOrName,
    Atom,
    ClassName,
    Name,
    Number,
    Positive,
    ProcessName,
    one_of,
    short_for,
)

FURTHER = (
    *("velocity", "deposit", "differential", "sliding_depth"),
    *("peak_velocity_30", "peak_velocity_100", "peak_velocity_300"),
)


LayerColumn = Annotated[
    str, AfterValidator(one_of(LAYER_COLUMNS[1:], later("'{word}' is not a column of an intensity layer.")))
]


class IntensityValues(Atom):
    """What all kinds of map share. A further quantity is a number, or names a column or grid like the main one."""

    layer: str | None = None
    """The layer of a GeoPackage."""
    field: str | None = None
    """The polygons' column of intensities."""
    unit: str | None = None
    """A physical unit such as kJ, or "class" for 0 (none) to 3 (high)."""
    classes: dict[str, ClassName] = Field(default_factory=dict)
    """The class of each of the map's own words or codes."""
    columns: dict[LayerColumn, str] = Field(default_factory=dict)
    """The layer's own names for its other columns."""
    processes: dict[str, ProcessName] = Field(default_factory=dict)
    """The process that each of the layer's own words means."""
    velocity: AmountOrName | None = None
    """Of a flood or debris flow, in m/s."""
    deposit: AmountOrName | None = None
    """The height of a shallow landslide's deposit, in m."""
    differential: AmountOrName | None = None
    """The differential movement of a permanent landslide, in cm per 10 m."""
    sliding_depth: AmountOrName | None = None
    """The depth in m of a permanent landslide that moves as one coherent mass."""
    peak_velocity_30: AmountOrName | None = None
    """The fastest movement of a permanent landslide in 30 years, in cm a year."""
    peak_velocity_100: AmountOrName | None = None
    peak_velocity_300: AmountOrName | None = None

    @property
    def further(self) -> dict[str, str | float]:
        return {name: getattr(self, name) for name in FURTHER if getattr(self, name) is not None}


class MapSpec(IntensityValues):
    """One scenario's intensities: a file of polygons, a grid, or a column of the buildings."""

    file: str | None = None
    column: str | None = None
    nodata: Number | None = None
    """A grid's value for no data, if the file does not tag it."""
    outside: Literal["unknown", "none"] = "unknown"
    """What arrives beyond a grid's edge."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.column is None):
            raise ValueError(tr('give either file = "…" or column = "…", or write "none"'))
        return self


class LayerSpec(IntensityValues):
    """One polygon layer that holds all sources and return periods."""

    file: str
    sources: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """Take only these sources."""
    return_period: Positive | None = None
    """For rows that have none. Of a permanent landslide: the years after which its damage recurs."""


@dataclass(frozen=True)
class LayerScenario:
    """One return period of a layer. `rest` holds the sources that a measure's layer leaves as they are."""

    layer: LayerSpec
    return_period: float
    rest: "MapRef | None" = None


@dataclass(frozen=True)
class Lowest:
    """The lowest of several measures' maps at each place. `among` are all that any measure gives for the scenario."""

    maps: tuple["MapRef", ...]
    among: tuple["MapRef", ...]


@dataclass(frozen=True)
class BySource:
    """Several measures' maps, of which some give only certain sources. Each source takes the lowest that gives it.

    `overruled` holds, for each map, the sources that a stated combination gives in its place.
    """

    maps: tuple["MapRef", ...]
    overruled: tuple[frozenset[str], ...]


@dataclass(frozen=True)
class Simulated:
    """One scenario of a flow model in some `state`: in one class of friction, or in all."""

    state: Hashable
    return_period: float
    friction: int | None = None


def given_sources(ref: "MapRef") -> tuple[str, ...] | None:
    """The sources that a measure's map is limited to."""
    return ref.layer.sources if isinstance(ref, LayerScenario) and ref.rest else None


MapRef = MapSpec | LayerScenario | Lowest | BySource | Simulated | Literal["none"]


def members_of(ref: MapRef) -> tuple[MapRef, ...]:
    return ref.maps if isinstance(ref, Lowest) else (ref,)


def _map(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, LayerScenario | Lowest | BySource):
        return value
    if isinstance(value, str):
        return "none" if value.strip().lower() == "none" else handler({"file": value})
    return handler(value)


# Once loaded, a `Map` is any `MapRef`.
Map = Annotated[MapSpec, WrapValidator(_map, json_schema_input_type=str | MapSpec)]
Layer = Annotated[LayerSpec, short_for(LayerSpec, "file")]
