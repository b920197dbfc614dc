"""The keys of `[judgement.NAME]`, and recovery curves. The text under a key is what editors show for it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, PlainValidator, StrictBool, WithJsonSchema, model_validator

from couloir import limits
from couloir.language import tr
from couloir.project.values import Amount, Positive, Section, Share, amount, positive, share
from couloir.risk.leakage import CONSEQUENCE_EDGES, LEAK, RETURN_PERIOD_EDGES
from couloir.risk.recovery import Curve

AXES = ("return_period", "consequence")
REST = "rest"
# Tight, because the branch that is forgotten is often the rare one that holds most of the risk.
SUM_TOLERANCE = 1e-9
_LOWEST_EDGE, _NARROWEST_CLASS = 0.001, 1.01


@dataclass(frozen=True)
class Weights:
    """Classes by the names that the project gives them. A patch replaces them as a whole."""

    by_class: tuple[tuple[str, float], ...]


def _estimate(value: object) -> Weights | float:
    if isinstance(value, Weights):
        return value
    if isinstance(value, str):
        return Weights(((value, 1.0),))
    if isinstance(value, list):
        raise ValueError(tr('give a class such as "5-50", weights such as { 5-50 = 0.7, 50-100 = 0.3 }, or a number'))
    if not isinstance(value, dict):
        return amount(value)
    if any(isinstance(weight, dict) for weight in value.values()):
        raise ValueError(tr('each class takes one weight. Put a class with decimals in quotation marks: "0.5-5"'))
    weights = tuple((name, share(weight)) for name, weight in value.items())
    if abs((total := sum(weight for _, weight in weights)) - 1) > SUM_TOLERANCE:
        raise ValueError(tr("the weights add up to {total:.10g}, and must add up to 1", total=total))
    return Weights(weights)


def _edges(value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple) or not 2 <= len(value) <= limits.JUDGED_CLASSES + 1:
        raise ValueError(
            tr("list the edges of 1 to {limit} classes, such as [1, 10, 100]", limit=limits.JUDGED_CLASSES)
        )
    edges = tuple(map(positive, value))
    if edges[0] < _LOWEST_EDGE or any(high < low * _NARROWEST_CLASS for low, high in pairwise(edges)):
        raise ValueError(
            tr(
                "the edges start at {lowest_edge} or more, and each is at least 1 % above the one before",
                lowest_edge=_LOWEST_EDGE,
            )
        )
    return edges


def recovery_curve(value: object) -> Curve:
    if not (
        isinstance(value, list | tuple)
        and value
        and all(isinstance(point, list | tuple) and len(point) == 2 for point in value)
    ):
        raise ValueError(tr("give pairs of a day and a share of normal activity, such as [[0, 0], [10, 0.6], [30, 1]]"))
    if len(value) > limits.RECOVERY_POINTS:
        raise ValueError(
            tr("it has {count:,} points, and the limit is {limit:,}", count=len(value), limit=limits.RECOVERY_POINTS)
        )
    curve = tuple((amount(day), share(activity)) for day, activity in value)
    if curve[0][0] > 0 or any(later < day for (day, _), (later, _) in pairwise(curve)):
        raise ValueError(tr("the days start at 0, and never go back"))
    return curve


def _full_recovery(value: object) -> Curve:
    if (curve := recovery_curve(value))[-1][1] < 1:
        raise ValueError(tr("the last share must be 1, or the loss would have no end"))
    return curve


_PAIRS = WithJsonSchema({"type": "array", "items": {"type": "array", "minItems": 2, "maxItems": 2}})
Recovery = Annotated[Curve, PlainValidator(recovery_curve), _PAIRS]
FullRecovery = Annotated[Curve, PlainValidator(_full_recovery), _PAIRS]
Estimate = Annotated[
    Weights | float, PlainValidator(_estimate), WithJsonSchema({"type": ["number", "string", "object"]})
]
Chance = Annotated[
    float | str,
    PlainValidator(lambda value: REST if value == REST else share(value)),
    WithJsonSchema({"type": ["number", "string", "object"]}),
]
Edges = Annotated[tuple[float, ...], PlainValidator(_edges), WithJsonSchema({"type": "array", "minItems": 2})]


class Estimates(Section):
    return_period: Estimate | None = None
    """In years: a class such as "5-50", weights such as { 5-50 = 0.7, 50-100 = 0.3 }, or an exact number."""
    consequence: Estimate | None = None
    """The direct loss of one event, in money: a class, "none", weights, or an exact amount."""


class Branch(Estimates):
    """One answer to a question of an event tree."""

    probability: Chance | None = None
    """Given the answers before it. Those of one question add up to 1; one of them may be "rest"."""
    then: str | None = None
    """The next question."""
    interrupts: StrictBool | None = None
    """Whether the indirect loss arises on this path. By default it does unless the consequence is none."""

    @model_validator(mode="after")
    def _filled(self) -> Self:
        if not self.model_fields_set:
            raise ValueError(tr("add probability = …"))
        return self


class Judgement(Estimates):
    """One event, as an expert judges it."""

    description: str | None = None
    """Who judged it, and on what grounds. The report prints it."""
    tree: dict[str, Annotated[dict[str, Branch], Field(min_length=1)]] = Field(default_factory=dict)
    """An event tree: a table for each question, with a line for each answer. It starts at the first."""
    return_period_classes: Edges = RETURN_PERIOD_EDGES
    """The edges of the classes, in years."""
    consequence_classes: Edges = CONSEQUENCE_EDGES
    """The edges of the classes, in money."""
    leak: Share = LEAK
    """The share of each neighbouring class over which a class's triangle reaches. 0 takes the weights as stated."""
    return_period_ranges: dict[str, tuple[Positive, Positive]] = Field(default_factory=dict)
    """By class, the lowest and the highest value that an event put in it may truly have. It replaces the leak."""
    consequence_ranges: dict[str, tuple[Positive, Positive]] = Field(default_factory=dict)
    """The same for consequences."""
    normal_activity: Amount | None = None
    """What the activity that the event interrupts is worth, in money a day."""
    recovery: FullRecovery | None = None
    """Pairs of a day after the event and the share of normal activity, from day 0 until the share is 1."""
