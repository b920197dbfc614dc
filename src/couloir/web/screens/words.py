"""The project file's words, as the forms show them."""

from couloir.decision.costs import MEASURE_TYPES
from couloir.hazard.processes import CLASS_NAMES, PROCESSES
from couloir.hazard.rockfall.constants import SOIL_TYPES
from couloir.language import tr
from couloir.project.rules import BASELINE
from couloir.report.style import variant_label
from couloir.report.terms import term, type_label

BUILDING_TYPES, ROAD_TYPES = (
    ("house", "apartment_building", "garage"),
    ("road", "motorway", "expressway", "ramp", "railway"),
)


def building_label(kind: str) -> str:
    """A file's word can be spelled as a published type's translation is, and still be another type."""
    return type_label(kind) if kind in BUILDING_TYPES else tr("{name} (own type)", name=type_label(kind))


def measure_types() -> dict[str, str]:
    return {name: type_label(name) for name in MEASURE_TYPES}


def processes() -> dict[str, str]:
    return {name: each.label for name, each in PROCESSES.items()}


def classes() -> dict[str, str]:
    return {name: term(name) for name in CLASS_NAMES}


def soil_types() -> dict[int, str]:
    return {number: f"{number} {tr(row['name'])}" for number, row in enumerate(SOIL_TYPES)}


def label_of_name(name: str) -> str:
    """Of a variant, as summary.json names it."""
    return variant_label(() if name == BASELINE else tuple(name.split("+")))
