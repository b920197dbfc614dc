"""A variant is the project with the patches of its measures.

Project and patches are spelled out as flat tables from key to value, with one entry for each scenario. Applying a
patch is then an update, and two measures conflict exactly where they share a key.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

from couloir import limits
from couloir.decision.choice import Variant
from couloir.exposure.columns import OWN
from couloir.findings import Findings, InputError, listing
from couloir.hazard.layers import RESIDUAL
from couloir.language import tr
from couloir.project.loading import Key
from couloir.project.map_schema import BySource, LayerScenario, LayerSpec, Lowest, MapRef, given_sources
from couloir.project.rules import BASELINE, members
from couloir.project.schema import Settings, Site
from couloir.project.values import ALL_EVENTS, Atom, PerScenario, Section, key_text, years_text
from couloir.vulnerability.laws import LowestLaw

Entries = dict[Key, Any]
LayerPeriods = Callable[[str, LayerSpec], Sequence[float]]

# Where measures give different numbers for one of these, their combination is credited with the best, not the product.
_LOWER_WINS = {"spatial_probability", "frequency_factor", "presence_factor", "presence", "occupants", "value", "speed"}


def variant_name(variant: Variant) -> str:
    return "+".join(variant) or BASELINE


def flatten(node: Any, key: Key = ()) -> Entries:
    """The values that were given, by their full key."""
    if isinstance(node, Section) and not isinstance(node, Atom):
        node = {name: value for name, value in node.__dict__.items() if name in node.model_fields_set}
    if not isinstance(node, dict):
        return {key: node}
    return {full: value for name, child in node.items() for full, value in flatten(child, (*key, name)).items()}


def fingerprint(*sections: Any) -> Hashable:
    return tuple(frozenset(flatten(section).items()) for section in sections)


class Variants:
    """`layer_periods` tells the return periods in the layer that a hazard names."""

    def __init__(self, settings: Settings, layer_periods: LayerPeriods, findings: Findings) -> None:
        self._settings, self._layer_periods, self._findings = settings, layer_periods, findings
        self._unreadable: set[str] = set()
        base = self._with_layers(settings, (), {})
        owners: dict[Key, Site] = {("measure", name): each for name, each in settings.measure.items()}
        owners |= {("combination", name): each for name, each in settings.combination.items()}
        owners |= {("outlook", name): each for name, each in settings.outlook.items()}
        patches = {owner: self._with_layers(patch, owner, base) for owner, patch in owners.items()}
        self._periods = {name: _periods(name, base, *patches.values()) for name in settings.hazard}
        self._periods |= {name: [ALL_EVENTS] for name, each in settings.hazard.items() if not each.has_scenarios}
        self._periods |= {name: each.periods for name, each in settings.hazard.items() if each.periods}
        for name, periods in self._periods.items():
            limits.refuse_above(
                limits.SCENARIOS, len(periods), tr("hazard.{name}: scenarios", name=name), tr("Keep fewer.")
            )
        for owner, entries in patches.items():
            for key, value in entries.items():
                if key[0] == "hazard" and len(key) == 3 and (dropped := _dropped(base.get(key), value)):
                    findings.warn(
                        tr(
                            "{key} replaces the project's table as a whole, and so goes without its {names}. To keep "
                            "that, repeat it.",
                            key=key_text((*owner, *key)),
                            names=listing(dropped),
                        )
                    )
        self._base = self._by_scenario(base, ())
        self._patches = {
            frozenset(members(owner[1])): self._by_scenario(entries, owner) for owner, entries in patches.items()
        }

    def allowed(self, variant: Variant) -> bool:
        measures = self._settings.measure
        return not any(other in variant for name in variant if name in measures for other in measures[name].excludes)

    def to_check(self) -> list[Variant]:
        """The variants that between them hold every input: the baseline, each measure, combination and outlook."""
        stated = [
            tuple(name for name in (*self._settings.measure, *self._settings.outlook) if name in names)
            for names in self._patches
        ]
        return [(), *filter(self.allowed, stated)]

    def pairs(self) -> list[Variant]:
        return list(filter(self.allowed, combinations(self._settings.measure, 2)))

    def changes(self, measure: str) -> Entries:
        return self._patches[frozenset([measure])]

    def stating_rate(self, site: Site, name: str) -> list[Site]:
        """Whose sources or buildings a hazard's rate is meant for: the baseline's, or those of each patch with it."""
        key, rate = ("hazard", name, "rate"), site.hazard[name].rate
        if rate == self._base.get(key):
            return [self.site(())]
        return [self.site(each) for each in self.to_check()[1:] if self._patches[frozenset(each)].get(key) == rate]

    def site(self, variant: Variant) -> Site:
        givers: dict[Key, list[frozenset[str]]] = {}
        for names, entries in self._patches.items():
            if names.issubset(variant):
                for key in entries:
                    givers.setdefault(key, []).append(names)
        patched = {key: self._settle(key, names) for key, names in givers.items()}
        tree: dict[str, Any] = {}
        for key, value in (self._base | patched).items():
            if key[0] != "hazard" or key[1] not in self._unreadable:
                table = tree
                for part in key[:-1]:
                    table = table.setdefault(part, {})
                table[key[-1]] = value
        return Site.model_validate(tree)

    def _settle(self, key: Key, givers: list[frozenset[str]]) -> Any:
        """The value of a key that these measures give. A stated combination overrules its members."""
        is_map = key[0] == "hazard" and key[2] == "intensity"
        if is_map and (by_source := _by_source({names: self._patches[names][key] for names in givers})):
            return by_source
        givers = [names for names in givers if not any(names < others for others in givers)]
        values = tuple(dict.fromkeys(self._patches[names][key] for names in givers))
        if len(values) == 1:
            return values[0]
        if is_map:
            among = dict.fromkeys(entries[key] for entries in self._patches.values() if key in entries)
            return "none" if "none" in values else Lowest(values, tuple(among))
        if key[0] == "vulnerability":
            return "; ".join(filter(None, values)) if key[-1] == "reason" else LowestLaw(values, OWN)
        if key == ("terrain", "dem"):
            return values
        if key[1:] == ("leave_out",):
            return tuple(dict.fromkeys(kind for each in values for kind in each))
        if key[-1] == "resists" and all(isinstance(value, float) for value in values):
            return max(values)
        attribute = key[-1] if isinstance(key[-1], str) else key[-2]  # a return period may follow it
        if attribute in _LOWER_WINS and all(isinstance(value, float) for value in values):
            return min(values)
        names = [name for name in self._settings.measure if any(name in each for each in givers)]
        raise InputError(
            tr(
                "The measures {names} give different values for {key}. Say what holds for them together under "
                '[combination."{combination}"], or let one exclude the other.',
                names=listing(names),
                key=key_text(key),
                combination="+".join(names),
            )
        )

    def _with_layers(self, site: Site, owner: Key, base: Entries) -> Entries:
        """The site's entries, with one map for each return period of a layer."""
        entries = {key: value for key, value in flatten(site).items() if key[0] in Site.model_fields}
        for key in list(entries):
            if key[0] == "vulnerability":
                entries.setdefault((*key[:3], "reason"), "")  # a measure does not borrow the project's
            elif key[1:] == ("leave_out",):
                entries[key] = (*base.get(key, ()), *entries[key])
        for name, hazard in site.hazard.items():
            inherited = _periods(name, base)
            if hazard.maps is None:
                continue
            del entries["hazard", name, "maps"]
            try:
                own = self._layer_periods(name, hazard.maps)
            except InputError as error:
                self._findings.problem(*error.problems)
                self._unreadable.add(name)
                continue
            if absent := [years for years in inherited if years not in (*own, *hazard.intensity, RESIDUAL)]:
                self._findings.warn(
                    tr(
                        "{file} has no polygon for {years} years: with {measure}, '{name}' is taken to reach nothing "
                        "then.",
                        file=hazard.maps.file,
                        years=listing(map(years_text, absent)),
                        measure=owner[1],
                        name=name,
                    )
                )
            for years in (*own, *absent):
                key = "hazard", name, "intensity", years
                rest = base.get(key, "none") if owner and hazard.maps.sources else None
                entries.setdefault(key, LayerScenario(hazard.maps, years, rest))
        for name in site.hazard:
            inherited = _periods(name, base)
            if added := [
                years for years in _periods(name, entries) if inherited and years not in (*inherited, RESIDUAL)
            ]:
                self._findings.warn(
                    tr(
                        "{key} adds a scenario of {years} years, which '{name}' does not have without it.",
                        key=key_text(owner),
                        years=listing(map(years_text, added)),
                        name=name,
                    )
                )
        return entries

    def _by_scenario(self, entries: Entries, owner: Key) -> Entries:
        spelled = {}
        for key, value in entries.items():
            if not isinstance(value, PerScenario):
                spelled[key] = value
                continue
            periods = [years for years in self._periods[key[1]] if years != RESIDUAL]
            spelled |= {(*key, years): value.at(years) for years in periods if value.at(years) is not None}
            strangers = [years for years, _ in value.by_period if years not in periods]
            if value.by_period and periods == [ALL_EVENTS]:
                self._findings.problem(
                    tr("{key}: this hazard has no scenarios, so give one value.", key=key_text((*owner, *key)))
                )
            elif strangers and key[1] not in self._unreadable:
                self._findings.problem(
                    tr(
                        "{key}: there is no scenario of {years} years. The hazard has {known}.",
                        key=key_text((*owner, *key)),
                        years=listing(map(years_text, strangers)),
                        known=listing(map(years_text, periods)),
                    )
                )
        return spelled


def _by_source(maps: Mapping[frozenset[str], MapRef]) -> BySource | None:
    """None unless the measures' maps must be joined source by source. A combination overrules only what it lists."""
    parts: dict[tuple[MapRef, frozenset[str]], None] = {}
    for names, ref in maps.items():
        above = [given_sources(other) or () for others, other in maps.items() if names < others]
        if all(above):
            parts[ref, frozenset().union(*above)] = None
    if len(parts) < 2 or ("none", frozenset()) in parts or not any(given_sources(ref) for ref, _ in parts):
        return None
    return BySource(*zip(*parts, strict=True))


def _dropped(given: Any, patch: Any) -> list[str]:
    """The parameters of a table that a patch of the same law does not repeat. A file's own keys are none."""
    if (
        not isinstance(given, Atom)
        or not isinstance(patch, Atom)
        or getattr(given, "law", 0) != getattr(patch, "law", 0)
    ):
        return []
    lost = given.model_fields_set - patch.model_fields_set - {"nodata", "per_year", "per_hectare"}
    return [
        name
        for name, value in given
        if name in lost and isinstance(value, int | float | tuple) and value != getattr(patch, name)
    ]


def _periods(hazard: str, *tables: Mapping[Key, Any]) -> list[float]:
    return sorted({key[3] for entries in tables for key in entries if key[:3] == ("hazard", hazard, "intensity")})
