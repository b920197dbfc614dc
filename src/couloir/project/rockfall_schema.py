"""How a project describes rockfall to simulate."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictInt, WrapValidator, model_validator

from couloir import limits
from couloir.hazard.rockfall.constants import SMOOTH_ROLLING_FRICTION, SOIL_TYPES
from couloir.language import tr
from couloir.project.values import (
    Amount,
    AmountOrName,
    Atom,
    Number,
    Positive,
    Section,
    amount,
    positive,
    require_keys,
    share,
    short_for,
    text_or,
)

_LAW_KEYS = {
    "gpd": ({"threshold", "scale", "shape", "maximum"}, set()),
    "power": ({"threshold", "exponent", "maximum"}, set()),
    "classes": ({"volumes", "shares"}, set()),
    "fragmentation": ({"shares", "block_volumes", "blocks"}, {"volumes"}),
}


def _soil_type(value: object) -> float:
    if amount(value) not in range(len(SOIL_TYPES)):
        kinds = ", ".join(f"{row['soil_type']} ({tr(row['name'])})" for row in SOIL_TYPES)
        raise ValueError(tr("a soil type is {kinds}", kinds=kinds))
    return amount(value)


def _capacity(value: object) -> float:
    return math.inf if value in ("unlimited", math.inf) else amount(value)


def _friction(value: float) -> float:
    if not 0.05 <= value <= 3:
        raise ValueError(tr("the rolling friction is a tangent, from 0.05 to 3"))
    return value


def _volume(value: Any, handler: Any) -> Any:
    if isinstance(value, dict | VolumeLaw):
        return handler(value)
    return handler({"law": "classes", "volumes": [positive(value)], "shares": [1]})


SoilType = Annotated[float, PlainValidator(_soil_type, json_schema_input_type=int)]
Friction = Annotated[Positive, AfterValidator(_friction)]
Count = Annotated[StrictInt, Field(ge=0)]


class RockSources(Atom):
    """Where blocks start. With both keys, the steep cells within the file's areas."""

    slope_above: Annotated[Positive, Field(lt=90)] | None = None
    """In degrees."""
    file: str | None = None
    """Polygons, lines, points, or a grid of relative rates or of susceptibilities."""
    geology: str | None = None
    """Instead of both: polygons or a grid of geological units, in each of which the cliffs are found on their own."""
    layer: str | None = None
    field: str | None = None
    """The column of the geological units."""

    @property
    def automatic(self) -> bool:
        return self.slope_above is None and self.file is None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.geology and not self.automatic) or (self.field and not self.geology):
            raise ValueError(
                tr("geology finds the sources itself, so it takes layer and field, and no file or slope_above")
            )
        return self


class Rate(Atom):
    per_year: Positive | None = None
    """Events a year from all the sources together."""
    per_hectare: Positive | None = None
    """Events a year from each hectare of true cliff surface."""

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.per_year is None) == (self.per_hectare is None):
            raise ValueError(tr("give either per_year or per_hectare"))
        return self


class VolumeLaw(Atom):
    """The volumes of events, in m³."""

    law: Literal["gpd", "power", "classes", "fragmentation"]
    threshold: Positive | None = None
    scale: Positive | None = None
    shape: Number | None = None
    exponent: Positive | None = None
    maximum: Positive | None = None
    """Larger volumes count as this one."""
    volumes: tuple[Positive, ...] = ()
    shares: tuple[Amount, ...] = ()
    """Of each class among the events. Numbers of recorded events serve too."""
    block_volumes: tuple[Positive, ...] = ()
    blocks: tuple[tuple[Count, ...], ...] = ()
    """For each class of events, how many blocks of each of the block_volumes it breaks into."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        require_keys(self, *_LAW_KEYS[self.law])
        if self.threshold and self.maximum and self.maximum <= self.threshold:
            raise ValueError(tr("the maximum must be above the threshold"))
        if self.law in ("classes", "fragmentation") and (
            len(self.shares) != len(self.blocks or self.volumes) or not sum(self.shares)
        ):
            raise ValueError(tr("give one share for each class, and not all zero"))
        if any(len(row) != len(self.block_volumes) or not 0 < sum(row) <= limits.FRAGMENTS for row in self.blocks):
            raise ValueError(
                tr(
                    "each row of blocks has a number for each block volume, and 1 to {limit:,} in all",
                    limit=limits.FRAGMENTS,
                )
            )
        if max(self.maximum or 0, *(self.block_volumes or self.volumes or [0])) > limits.BLOCK_M3:
            raise ValueError(tr("the limit for one block is {limit:,} m³", limit=limits.BLOCK_M3))
        return self


class Soil(Section):
    soil_type: SoilType
    roughness: tuple[Amount, Amount, Amount]


class Ground(Section):
    soil_type: Annotated[float | str, text_or(_soil_type)] | None = None
    """0 (water) to 7 (asphalt), or a grid of them."""
    roughness: tuple[AmountOrName, AmountOrName, AmountOrName] | None = None
    """The heights in metres of the obstacles on 70, 20 and 10 % of the ground, or three grids of them."""
    file: str | None = None
    """Land cover, as polygons or a grid. Where it has data, it replaces the two keys above."""
    layer: str | None = None
    field: str | None = None
    """The polygons' column of categories."""
    classes: dict[str, Soil] = Field(default_factory=dict)
    """The ground of each category."""
    roughness_factor: Amount = 1.0
    """Multiplies every roughness. `couloir fit ground` finds it."""
    rolling_friction: Friction = SMOOTH_ROLLING_FRICTION
    """On smooth ground."""


class Stand(Section):
    """A forest. Each value may name a grid, and a column of the polygons of the same name replaces it."""

    file: str | None = None
    layer: str | None = None
    stems: AmountOrName | None = None
    """Per hectare."""
    diameter: AmountOrName | None = None
    """The stems' mean, in cm."""
    diameter_spread: AmountOrName = 0.0
    """Its standard deviation, in cm."""
    conifer_share: Annotated[float | str, text_or(share)] | None = None


class Barrier(Section):
    """Nets or walls. A column of the lines of the same name replaces a value."""

    file: str | None = None
    layer: str | None = None
    line: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    """Instead of a file: [[x, y], [x, y], …] in the working coordinate system."""
    height: Positive | None = None
    """In metres."""
    capacity: Annotated[float, PlainValidator(_capacity, json_schema_input_type=float | str)] | None = None
    """In kJ, or "unlimited"."""


class EventKeys(Section):
    rate: Rate | None = None
    volume: Annotated[VolumeLaw, WrapValidator(_volume, json_schema_input_type=float | VolumeLaw)] | None = None
    """In m³, or a law."""
    blocks: Annotated[StrictInt, Field(ge=1, le=limits.BLOCKS)] = 100_000
    """How many blocks are simulated."""


class TrajectoryKeys(Section):
    sources: Annotated[RockSources, short_for(RockSources, "file", auto=True)] | None = None
    """The word auto finds the cliffs from the slope angles."""
    fall_height: Annotated[Amount, Field(le=1000)] = 0.0
    """How many metres above the ground a block starts."""
    density: Positive | None = None
    """In kg/m³."""
    ground: Ground = Ground()
    forest: dict[str, Annotated[Stand, short_for(Stand, "file")]] = Field(default_factory=dict)
    """Stands, under names of your choice. Where they overlap, the later holds."""
    barriers: dict[str, Barrier] = Field(default_factory=dict)
    """Under names of your choice."""
    rockyfor3d: str | None = None
    """A folder of Rockyfor3D inputs, which stands in for all that the project does not give."""


class ResultKeys(Section):
    results: str | None = None
    """A folder of Rockyfor3D results."""
    energy: Literal["E_95CI", "E_mean"] = "E_95CI"
    """Which of its grids gives the energy of a hit."""


# A change of one of these takes a new simulation.
SIMULATED_KEYS = (*TrajectoryKeys.model_fields, "volume", "blocks")
