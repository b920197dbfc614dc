"""Which vulnerability law holds for an object: the project's own, or else the published one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from couloir.arrays import Floats, Ints, Records, rows_by
from couloir.exposure.roads import RAILWAY, STRUCTURES
from couloir.findings import InputError, listing
from couloir.hazard.hits import grades
from couloir.hazard.processes import CLASS_NAMES, DYNAMIC, STATIC, UNKNOWN_REGIME, Process
from couloir.language import tr
from couloir.project.schema import Vulnerability
from couloir.project.values import key_text
from couloir.vulnerability.laws import ClassTable, Frame, Law, LowestLaw, Points, default_law, default_types

QUANTITIES = ("damage", "lethality")
_FLOODS = {STATIC: "static_flood", DYNAMIC: "dynamic_flood"}


@dataclass(frozen=True)
class LawInUse:
    """`own` says that the project gives it; `published` is the default that it replaces, if there is one."""

    process: str
    type: str
    quantity: str
    law: Law
    own: bool
    published: ClassTable | None
    reason: str | None


class ClassUse(NamedTuple):
    """Shares by class, of which the lowest holds, and what they are used for."""

    process: str
    type: str
    quantity: str
    tables: tuple[ClassTable, ...]


# Gives the shares at these grades of intensity, in the place of the tables.
Vary = Callable[[ClassUse, Ints], Floats]


@dataclass(frozen=True)
class Laws:
    """The vulnerability to one process, with the project's overrides by process and type."""

    process: Process
    overrides: Mapping[str, Mapping[str, Vulnerability]]
    vary: Vary | None = None

    def find(self, kind: str, quantity: str, regime: int = UNKNOWN_REGIME) -> LawInUse | None:
        specific = _FLOODS.get(regime, "flood") if self.process.name == "flood" else self.process.name
        published = default_law(specific, kind, quantity)
        for table in (specific, *["flood"] * specific.endswith("_flood")):
            entry = self.overrides.get(table, {}).get(kind)
            if entry and (law := getattr(entry, quantity)):
                return LawInUse(table, kind, quantity, law, True, published, entry.reason)
        return LawInUse(specific, kind, quantity, published, False, published, None) if published else None

    def in_use(self, kind: str, quantity: str) -> list[LawInUse]:
        regimes = list(_FLOODS) if self.process.name == "flood" else [UNKNOWN_REGIME]
        return list(dict.fromkeys(filter(None, (self.find(kind, quantity, regime) for regime in regimes))))

    def require(self, kinds: Iterable[str], file: str) -> None:
        missing = {kind: [each for each in QUANTITIES if not self.in_use(kind, each)] for kind in sorted(kinds)}
        if missing := {kind: quantities for kind, quantities in missing.items() if quantities}:
            raise self._unknown(missing, file)

    def shares(self, quantity: str, hits: Records, kinds: tuple[Ints, Sequence[str]], file: str) -> Floats:
        """`damage` or `lethality` at each hit. `kinds` holds each hit's type code, and the types."""
        kind, shares, grade = kinds[0], np.zeros(len(hits)), grades(hits)
        group = kind * 3 + hits["regime"] * (self.process.name == "flood")
        for rows in rows_by(group.astype(np.min_scalar_type(3 * len(kinds[1])))):  # small integers sort fastest
            name, regime = kinds[1][kind[rows[0]]], int(group[rows[0]] % 3)
            if (found := self.find(name, quantity, regime)) is None:
                raise self._unknown({name: [quantity]}, file)
            shares[rows] = own = self._apply(found.law, found, hits, rows, grade[rows])
            if (unknown := np.isnan(own)).any():
                raise self._unknown({name: [quantity]}, file, CLASS_NAMES[hits["level"][rows][unknown][0]])
        return shares

    def _apply(self, law: Law, use: LawInUse, hits: Records, rows: Ints, grade: Ints) -> Floats:
        """Single fields are taken of the rows, since copying whole records takes longer than any law."""
        tables = law.laws if isinstance(law, LowestLaw) else (law,)
        if self.vary and all(isinstance(each, ClassTable) for each in tables):
            return self.vary(ClassUse(self.process.name, use.type, use.quantity, tables), grade)  # type: ignore[arg-type]
        if isinstance(law, LowestLaw):
            return np.minimum.reduce([self._apply(each, use, hits, rows, grade) for each in law.laws])
        if isinstance(law, ClassTable):
            return law(grade)
        key = key_text(("vulnerability", use.process, use.type, use.quantity))
        value = hits["value"][rows]
        if isinstance(law, Frame):
            if "diameter" not in (hits.dtype.names or ()):
                raise InputError(
                    tr(
                        "{key} is a frame, which needs each block's size and direction. It serves for the buildings "
                        "under simulated rockfall, and neither for intensity maps nor for risk.map: give that a "
                        "vulnerability.",
                        key=key,
                    )
                )
            return law(value, hits["diameter"][rows], hits["sine"][rows])
        unit = law.unit or self.process.unit
        if unit not in self.process.units:
            if known := listing(self.process.units):
                raise InputError(
                    tr(
                        "{key}: the curve is in {unit}, and {process} is measured in {known}.",
                        key=key,
                        unit=unit,
                        process=self.process.label,
                        known=known,
                    )
                )
            raise InputError(
                tr(
                    "{key}: the curve is in {unit}, and {process} is measured in classes only.",
                    key=key,
                    unit=unit,
                    process=self.process.label,
                )
            )
        if np.isnan(value).any():
            raise InputError(
                tr(
                    "{key} is a curve, which needs physical intensities, and a map gives only classes. Give every map "
                    'in {unit}, with unit = "{unit}", or give three shares by class.',
                    key=key,
                    unit=unit,
                )
            )
        return law(value * self.process.units[unit])

    def _unknown(self, missing: Mapping[str, Sequence[str]], file: str, level: str = "") -> InputError:
        name = self.process.name
        lines = "".join(
            f"\n    [{key_text(('vulnerability', name, kind))}]"
            + "".join(f"\n    {quantity} = [low, medium, high]" for quantity in quantities)
            for kind, quantities in list(missing.items())[:10]
        )
        if (known := default_types(name)) and not missing.keys() & {*STRUCTURES, RAILWAY, "rest_area", "depot"}:
            line = f'types = {{ {key_text([next(iter(missing))])} = "{known[0]}" }}'
            advice = tr(
                "Translate to {names} with {line}, or add your own shares, from 0 to 1:",
                names=listing(known),
                line=line,
            )
        elif name == "flood":
            advice = tr(
                'Published values need to know the flow: use process = "static_flood" or "dynamic_flood", or add your '
                "own shares, from 0 to 1:"
            )
        else:
            advice = tr("Add your own shares, from 0 to 1:")
        kinds = listing(missing, 40)
        if level:
            fault = tr(
                "no source gives the vulnerability to {process} at {level} intensity of the type {kinds}.",
                process=self.process.label,
                level=tr(level),
                kinds=kinds,
            )
        else:
            fault = tr(
                "no source gives the vulnerability to {process} of the type {kinds}.",
                process=self.process.label,
                kinds=kinds,
            )
        return InputError(f"{file}: {fault} {advice}{lines}")


def falling_laws(overrides: Mapping[str, Mapping[str, Vulnerability]]) -> Iterator[str]:
    """The keys of the laws that give less at a higher intensity."""
    for process, entries in overrides.items():
        for kind, entry in entries.items():
            for quantity in QUANTITIES:
                law = getattr(entry, quantity)
                if isinstance(law, ClassTable | Points) and list(law.shares) != sorted(law.shares):
                    yield key_text(("vulnerability", process, kind, quantity))
