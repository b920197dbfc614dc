"""The kinds of value that a project file holds, and what is said of a wrong one."""

import json
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    WithJsonSchema,
    WrapValidator,
)

from couloir.exposure.columns import OWN
from couloir.files.text import fold
from couloir.findings import suggestion
from couloir.hazard.processes import CLASS_NAMES, PROCESSES
from couloir.language import later, tr
from couloir.risk.road_losses import CARRIAGEWAY
from couloir.stats.distributions import Uncertain
from couloir.vulnerability.laws import CURVES, ClassTable, Frame, Law, Points

T = TypeVar("T")
ALL_EVENTS = 0.0  # stands for a return period in the values of a hazard of events, which has no scenarios
LARGEST = 1e15


class Section(BaseModel):
    """A table of the project file. A patch changes it key by key."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


class Atom(Section):
    """A table that a patch replaces as a whole."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


def number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= LARGEST:
        raise ValueError(tr("this must be a plain number, with no quotation marks"))
    return value if isinstance(value, Uncertain) else float(value)


def amount(value: object) -> float:
    if number(value) < 0:
        raise ValueError(tr("this cannot be negative"))
    return number(value)


def positive(value: object) -> float:
    if number(value) <= 0:
        raise ValueError(tr("this must be above zero"))
    return number(value)


def share(value: object) -> float:
    if not 0 <= number(value) <= 1:
        raise ValueError(tr("this is a share, from 0 to 1: write 0.3 for 30 %"))
    return number(value)


def one_of(known: Collection[str], refusal: str) -> Callable[[str], str]:
    """`refusal` is a message with the field {word}."""

    def check(word: str) -> str:
        if word not in known:
            raise ValueError(f"{tr(refusal, word=word)} {suggestion(str(word), known)}")
        return word

    return check


def by_return_period(table: object) -> object:
    """The table with its keys as years."""
    if not isinstance(table, dict):
        raise ValueError(tr("give this by return period, as { 30 = …, 100 = … }"))
    by_years = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and all(str(part).isdigit() for part in value):
            raise ValueError(
                tr(
                    'put a return period with decimals in quotation marks: "{key}.{decimals}"',
                    key=key,
                    decimals=next(iter(value)),
                )
            )
        try:
            years = key if isinstance(key, float) else positive(float(key))
        except ValueError:
            raise ValueError(tr("'{key}' is not a return period: a number of years above zero", key=key)) from None
        if years in by_years:
            raise ValueError(tr("the return period {years} is given twice", years=f"{years:g}"))
        by_years[years] = value
    return dict(sorted(by_years.items()))


@dataclass(frozen=True)
class PerScenario:
    """A value for all scenarios, or one for each of some return periods."""

    everywhere: Any = None
    by_period: tuple[tuple[float, Any], ...] = ()

    def at(self, return_period: float) -> Any:
        return dict(self.by_period).get(return_period, self.everywhere)


def value_at(given: PerScenario | None, return_period: float, otherwise: T) -> T:
    value = given.at(return_period) if given else None
    return otherwise if value is None else value


def _per_scenario(check: Callable[[Any], Any]) -> Callable[[object], PerScenario]:
    def validate(value: object) -> PerScenario:
        if not isinstance(value, dict):
            return PerScenario(check(value))
        by_years: Any = by_return_period(value)
        return PerScenario(None, tuple((years, check(each)) for years, each in by_years.items()))

    return validate


def _spatial_probability(value: object) -> float:
    """A share, or the rockfall rule: k × block diameter / width of the swept zone."""
    if not isinstance(value, dict):
        return share(value)
    if set(value) != {"k", "block_diameter", "zone_width"}:
        raise ValueError(tr("give a share, or { k = …, block_diameter = …, zone_width = … } with lengths in metres"))
    return min(1.0, positive(value["k"]) * positive(value["block_diameter"]) / positive(value["zone_width"]))


def _spatial_probabilities(value: object) -> PerScenario:
    if isinstance(value, dict) and value.keys() & {"k", "block_diameter", "zone_width"}:
        return PerScenario(_spatial_probability(value))
    return _per_scenario(_spatial_probability)(value)


def _source_count(value: object) -> float | str:
    if value == "auto":
        return "auto"
    if isinstance(value, str) or number(value) < 1:
        raise ValueError(tr('this is a number from 1, or "auto"'))
    return number(value)


_NO_CURVE = {
    "damage": later("'{word}' is not a published curve of damage."),
    "lethality": later("'{word}' is not a published curve of lethality."),
}


def _law(quantity: str) -> Callable[[object], Law]:
    curves = {name: curve for (name, kind), curve in CURVES.items() if kind == quantity}

    def validate(value: object) -> Law:
        if isinstance(value, Law):
            return value
        if quantity == "damage" and isinstance(value, dict) and "frame" in value:
            return _frame(value)
        if isinstance(value, str):
            return curves[one_of(curves, _NO_CURVE[quantity])(value)]
        if isinstance(value, list) and len(value) == 3:
            return ClassTable(tuple(map(share, value)), OWN)
        if isinstance(value, dict) and "points" in value and set(value) <= {"points", "unit"}:
            return _points(value)
        raise ValueError(
            tr("give three shares [low, medium, high], the name of a curve, or { points = [[intensity, share], …] }")
        )

    return validate


def _frame(table: Mapping[str, Any]) -> Frame:
    given = table["frame"]
    if len(table) > 1 or not isinstance(given, dict) or set(given) != {"column_width", "spacing", "columns"}:
        line = "{ frame = { column_width = …, spacing = …, columns = … } }"
        raise ValueError(tr("give {line}, with lengths in metres", line=line))
    width, spacing, columns = (positive(given[key]) for key in ("column_width", "spacing", "columns"))
    if width >= spacing or columns < 2 or columns % 1:
        raise ValueError(tr("a façade has 2 columns or more, and they are narrower than their spacing"))
    return Frame(width, spacing, int(columns))


def _points(table: Mapping[str, Any]) -> Points:
    points = table["points"]
    if not isinstance(points, list) or not points or not all(isinstance(p, list) and len(p) == 2 for p in points):
        raise ValueError(tr("points are pairs: [[intensity, share], …]"))
    intensities = tuple(amount(point[0]) for point in points)
    if list(intensities) != sorted(set(intensities)):
        raise ValueError(tr("the intensities of the points must rise"))
    return Points(intensities, tuple(share(point[1]) for point in points), str(table.get("unit", "")), OWN)


def years_text(return_period: float) -> str:
    return "residual" if math.isinf(return_period) else f"{return_period:.6g}"


def _typed(validate: Callable[[Any], Any], schema: dict[str, Any]) -> tuple[PlainValidator, WithJsonSchema]:
    return PlainValidator(validate), WithJsonSchema(schema)


def _text(value: object) -> object:
    return str(value) if type(value) is int else value


def short_for(table: type[Section], key: str, *, auto: bool = False) -> WrapValidator:
    """Lets a text stand for a table with only this key, and perhaps the word auto for one with none."""

    def validate(value: object, handler: Callable[[object], object]) -> object:
        if auto and value == "auto":
            return handler({})
        return handler({key: value} if isinstance(value, str) or type(value) is int else value)

    return WrapValidator(validate, json_schema_input_type=str | table)


def text_or(check: Callable[[object], float]) -> PlainValidator:
    """A number, or the name of a column or grid."""
    return PlainValidator(
        lambda value: value if isinstance(value, str) else check(value),
        json_schema_input_type=float | str | dict[str, Any],
    )


def rising(numbers: tuple[float, ...]) -> tuple[float, ...]:
    if any(first >= second for first, second in pairwise(numbers)):
        raise ValueError(tr("these must rise"))
    return numbers


def require_keys(table: Any, needed: set[str], optional: set[str]) -> None:
    """Those that the table's `law` takes."""
    if needed <= table.model_fields_set - {"law"} <= needed | optional:
        return
    law, keys, further = table.law, ", ".join(sorted(needed)), ", ".join(sorted(optional))
    if needed and optional:
        raise ValueError(tr("the law {law} needs {keys}, and may take {further}", law=law, keys=keys, further=further))
    if optional:
        raise ValueError(tr("the law {law} needs no key, and may take {further}", law=law, further=further))
    raise ValueError(tr("the law {law} takes exactly {names}", law=law, names=keys))


def by_scenario(check: Callable[[Any], Any]) -> tuple[PlainValidator, WithJsonSchema]:
    """The annotations of a number or word that may differ by return period."""
    return _typed(_per_scenario(check), {"type": ["number", "string", "object"]})


_NUMBER = {"type": ["number", "object"]}  # an object is a distribution
_SHARE = {**_NUMBER, "minimum": 0, "maximum": 1}
_LAW = {"anyOf": [{"type": "array", "items": _SHARE, "minItems": 3, "maxItems": 3}, {"type": ["string", "object"]}]}

Number = Annotated[float, *_typed(number, _NUMBER)]
Amount = Annotated[float, *_typed(amount, {**_NUMBER, "minimum": 0})]
Positive = Annotated[float, *_typed(positive, {**_NUMBER, "exclusiveMinimum": 0})]
Share = Annotated[float, *_typed(share, _SHARE)]
Rising = Annotated[tuple[Number, ...], AfterValidator(rising)]
AmountOrName = Annotated[float | str, text_or(amount)]
ShareByScenario = Annotated[PerScenario, *_typed(_per_scenario(share), _NUMBER)]
FactorByScenario = Annotated[PerScenario, *_typed(_per_scenario(positive), _NUMBER)]
AmountByScenario = Annotated[PerScenario, *_typed(_per_scenario(amount), _NUMBER)]
SourcesByScenario = Annotated[PerScenario, *by_scenario(_source_count)]
CarriagewayByScenario = Annotated[
    PerScenario, *by_scenario(one_of(tuple(CARRIAGEWAY), later("'{word}' is not a part of the carriageway.")))
]
SpatialProbability = Annotated[PerScenario, *_typed(_spatial_probabilities, _NUMBER)]
DamageLaw = Annotated[Law, *_typed(_law("damage"), _LAW)]
LethalityLaw = Annotated[Law, *_typed(_law("lethality"), _LAW)]
ProcessName = Annotated[
    str,
    AfterValidator(one_of(PROCESSES, later("'{word}' is not a process."))),
    WithJsonSchema({"type": "string", "enum": list(PROCESSES)}),
]
ClassName = Annotated[str, AfterValidator(one_of(CLASS_NAMES, later("'{word}' is not an intensity class.")))]
TypeName = Annotated[str, AfterValidator(fold)]
Name = Annotated[str, BeforeValidator(_text)]


def key_text(key: Sequence[Any]) -> str:
    """A key as it is written in TOML."""
    parts = (
        years_text(part) if isinstance(part, float) else str(part)
        for part in key
        if not (isinstance(part, float) and part == ALL_EVENTS)
    )
    return ".".join(
        part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else json.dumps(part, ensure_ascii=False) for part in parts
    )
