"""The danger map with measures: the unprotected colour stays, under a symbol in the protected colour.

Nicolet (thesis), ch. 6.3.
"""

from dataclasses import dataclass

import shapely

from couloir.decision.choice import Variant
from couloir.decision.costs import MEASURE_TYPES
from couloir.decision.zoning import DANGER_NAMES, areas_of, changes
from couloir.study.results import Study


@dataclass(frozen=True)
class Overprint:
    unprotected: str
    protected: str
    measure: str
    symbol: str
    ground: shapely.MultiPolygon


def overprints(study: Study, variants: list[Variant]) -> dict[Variant, list[Overprint]]:
    """For each of the variants that has a danger map, the ground on which it changes the danger."""
    if () not in study.danger:
        return {}
    variants = [variant for variant in variants if variant and variant in study.danger]
    singles = [(name,) for variant in variants for name in variant if (name,) in study.danger]
    baseline = study.danger[()].overall
    changed = {
        variant: [] if study.danger[variant].overall is baseline else changes(baseline, study.danger[variant].overall)
        for variant in dict.fromkeys([*variants, *singles])
    }
    marks: dict[Variant, list[Overprint]] = {variant: [] for variant in variants}
    for variant in variants:
        # Each place takes the symbol of the first measure that changes it alone; the last takes what remains.
        acting = [name for name in variant if changed.get((name,))]
        acting = acting or [next((name for name in variant if study.inputs.settings.measure[name].hazard), variant[0])]
        for old, new, ground in changed[variant]:
            for name in acting:
                own = ground
                if name != acting[-1]:
                    for _, _, alone in changed[name,]:
                        ground = areas_of(shapely.difference(ground, alone))
                    own = areas_of(shapely.difference(own, ground))
                if not own.is_empty:
                    kind = study.inputs.settings.measure[name].type
                    symbol = MEASURE_TYPES[kind].symbol if kind else "dot"
                    marks[variant].append(Overprint(DANGER_NAMES[old], DANGER_NAMES[new], name, symbol, own))
    return marks
