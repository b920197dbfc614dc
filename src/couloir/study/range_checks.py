"""Ranges of road that a variant would move, merge or overrule without a word."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np
import shapely

from couloir.decision.choice import Variant
from couloir.exposure.roads import Roads
from couloir.findings import InputError, listing
from couloir.language import tr
from couloir.project.object_schema import RoadRange
from couloir.project.patches import variant_name
from couloir.project.rules import members
from couloir.project.values import key_text
from couloir.study.inputs import Inputs

_ENDS = ("from_m", "to_m")
_PLACE = ("route", *_ENDS)
_MOVED_M = 1.0
# The ranges that each measure, combination or outlook of a variant states.
_Stated = Mapping[frozenset[str], Mapping[str, RoadRange]]


def check_ranges(inputs: Inputs) -> None:
    settings, variants = inputs.settings, inputs.variants
    patches = {
        members(name): patch.roads
        for name, patch in (settings.measure | settings.combination | settings.outlook).items()
        if patch.roads
    }
    if not settings.roads or not any(each.ranges for each in (settings.roads, *patches.values())):
        return
    for variant in dict.fromkeys([*variants.to_check(), *variants.pairs()]):
        stated = {names: patch.ranges for names, patch in patches.items() if names.issubset(variant)}
        if stated and (len(variant) == 1 or len(stated) > 1 or frozenset(variant) in stated):
            with inputs.findings.collecting():
                if len(variant) == 2:
                    _refuse_merged(inputs, variant, stated)
                    _doubt_overlaps(inputs, variant, stated)
                _refuse_moved(inputs, variant, stated)


def _ranges(inputs: Inputs, variant: Variant) -> Mapping[str, RoadRange]:
    section = inputs.variants.site(variant).roads
    return section.ranges if section else {}


def _roads(inputs: Inputs, variant: Variant) -> Roads:
    section = inputs.variants.site(variant).roads
    assert section
    roads = inputs.read_objects("road", section)
    assert isinstance(roads, Roads)
    return roads


def _refuse_merged(inputs: Inputs, pair: Variant, stated: _Stated) -> None:
    """Two measures' ranges of one name become one, so they must mean the same part of the road."""
    first, second = (stated.get(frozenset([name]), {}) for name in pair)
    for name in first:
        if name not in second or name in _ranges(inputs, ()) or name in stated.get(frozenset(pair), {}):
            continue
        if any(getattr(first[name], key) != getattr(second[name], key) for key in _PLACE):
            raise InputError(
                tr(
                    "The measures {names} mean different parts of the road by {key}. Give each range a name of "
                    "its own.",
                    names=listing(pair),
                    key=key_text(("roads", "ranges", name)),
                )
            )


def _doubt_overlaps(inputs: Inputs, pair: Variant, stated: _Stated) -> None:
    if frozenset(pair) in stated:
        return
    ranges, (first, second) = _ranges(inputs, pair), (stated[frozenset([name])] for name in pair)
    for names in product(first, second):
        one, other = (ranges[name] for name in names)
        start = max(-math.inf if each.from_m is None else each.from_m for each in (one, other))
        end = min(math.inf if each.to_m is None else each.to_m for each in (one, other))
        shared = (first[names[0]].model_fields_set & second[names[1]].model_fields_set) - {*_PLACE, "speed"}
        differing = sorted(key for key in shared if getattr(one, key) != getattr(other, key))
        if differing and one.route == other.route and start < end:
            earlier, later = (key_text(("roads", "ranges", name)) for name in ranges if name in names)
            inputs.findings.warn(
                tr(
                    "With {variant}, {later} overlaps {earlier}. Its {names} holds there, only because it comes later "
                    "in the project.",
                    variant=variant_name(pair),
                    later=later,
                    earlier=earlier,
                    names=listing(differing),
                )
            )


def _refuse_moved(inputs: Inputs, variant: Variant, stated: _Stated) -> None:
    """A chainage is meant on the roads of whoever states it. Another measure may change the route before it."""
    network = _roads(inputs, variant).network
    for (name, each), end in product(_ranges(inputs, variant).items(), _ENDS):
        stating = [
            names for names, own in stated.items() if name in own and own[name].model_fields_set & {"route", end}
        ]
        meant = tuple(member for member in variant if any(member in names for names in stating))
        if (metres := getattr(each, end)) is None or meant == variant:
            continue
        if (before := _roads(inputs, meant).network) is network:
            continue
        points = []
        for own in (before, network):
            route = own.route_names.index(each.route or "")
            chainage = own.chainage[own.route == route]
            points.append(own.points_at(np.array([route]), np.clip([metres], chainage.min(), chainage.max()))[0])
        if (distance := shapely.distance(*points)) > _MOVED_M:
            table = (
                "combination" if len(variant) > 1 else "outlook" if variant[0] in inputs.settings.outlook else "measure"
            )
            raise InputError(
                tr(
                    "With {variant}, the chainage of '{route}' changes, and {key} would move by {distance:,.0f} m. "
                    "Give its from_m and to_m under [{table}].",
                    variant=variant_name(variant),
                    route=each.route,
                    key=key_text(("roads", "ranges", name)),
                    distance=distance,
                    table=key_text((table, variant_name(variant), "roads", "ranges", name)),
                )
            )
