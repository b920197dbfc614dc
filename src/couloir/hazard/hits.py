"""Hits: which source reaches which object, and how hard, in one scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from couloir.arrays import Bools, Floats, Ints, Records, group_starts, sum_before
from couloir.findings import InputError, all_of
from couloir.hazard.processes import HIGH, Process, classify, regime
from couloir.language import tr

HIT = np.dtype(
    [
        ("source", np.int32),
        ("object", np.int32),
        ("level", np.int8),  # the intensity class, 1–3
        ("half", np.int8),  # −1 or 1 where an expert puts it half a class lower or higher
        ("regime", np.int8),  # of a flood
        ("value", np.float64),  # the main quantity in the process's unit; NaN where only the class is known
        ("share", np.float64),  # the probability of this hit, given the scenario
    ]
)


@dataclass(frozen=True)
class Overlay:
    """A map laid over objects.

    `patchy` marks the objects under which the intensity may vary; `covered` those that lie wholly on the map.
    """

    hits: Records
    patchy: Bools
    covered: Bools


def from_classes(process: Process, level: Ints) -> Records:
    hits = np.zeros(len(level), dtype=HIT)
    hits["level"] = np.where(level > 0, HIGH, 0) if process.name == "rock_avalanche" else level
    hits["value"], hits["share"] = np.nan, 1.0
    return hits


def from_values(process: Process, value: Floats, further: Mapping[str, Floats]) -> Records:
    hits = from_classes(process, classify(process, value, further))
    hits["value"], hits["regime"] = np.nan_to_num(value), regime(value, further)
    return hits


def grades(hits: Records) -> Ints:
    """From 0 for very low to 6 for very high, in steps of half a class; −1 for none."""
    return 2 * hits["level"].astype(int) - 1 + hits["half"]


def severity(hits: Records) -> Floats:
    """A number that orders hits: by class, then flowing before standing water, then by physical intensity."""
    value = np.nan_to_num(hits["value"])
    return 4.0 * hits["level"] + 0.5 * hits["half"] + hits["regime"] + value / (1 + value)


def worst_first(hits: Records, *keys: Ints) -> Ints:
    """The order of the hits by these keys, the worst first within each group."""
    return np.lexsort((-severity(hits), *reversed(keys)))


def worst(hits: Records) -> Records:
    """For each source and object, the worst hit.

    Hits of exclusive sub-scenarios follow it, until their shares have reached 1.
    """
    hits = hits[worst_first(hits, hits["source"], hits["object"])]
    return capped_shares(hits, group_starts(hits["source"], hits["object"]))


def capped_shares(hits: Records, starts: Bools) -> Records:
    """Cut the shares of sorted hits so that no group's add up to more than 1."""
    if (hits["share"] == 1).all():
        return hits[starts]
    room = np.round(1 - sum_before(hits["share"], starts), 9)
    hits = hits.copy()
    hits["share"] = np.minimum(hits["share"], room)
    return hits[hits["share"] > 0]


def mildest(hits: Records, place: Ints, names: Sequence[str]) -> Records:
    """Of the hits that the named maps have on numbered places, the mildest at each place that all of them reach."""
    refuse_subscenarios(hits, names)
    order = worst_first(hits, hits["source"], place)
    starts = np.flatnonzero(group_starts(hits["source"][order], place[order]))
    return hits[order[starts[np.diff(starts, append=len(hits)) == len(names)] + len(names) - 1]]


def refuse_subscenarios(hits: Records, names: Sequence[str]) -> None:
    if (hits["share"] < 1).any():
        raise InputError(
            tr(
                "{names}: maps with sub-scenarios cannot be combined place by place. Give maps for the combination "
                'under [combination."a+b"], or let the measures exclude each other.',
                names=all_of(names),
            )
        )
