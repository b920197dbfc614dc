"""The sizes beyond which Couloir refuses, or gives less detail. docs/input.md lists them for users."""

from couloir.findings import InputError

FEATURES = 5_000_000
TEXT_FILE_BYTES = 1_000_000_000
WINDOW_CELLS = 50_000_000
OCCUPANTS = 100_000
SCENARIOS = 200
MEASURES = 40
EXACT_MEASURES = 12

DETAILED_VARIANTS = 32
DETAILED_OBJECT_ROWS = 1_000_000
ZONE_EDGES = 200_000
WORKBOOK_ROWS = 10_000
REPORT_MAP_OBJECTS = 4_000
REPORT_TABLE_ROWS = 200


def refuse_above(limit: int, found: float, what: str, advice: str) -> None:
    if found > limit:
        raise InputError(f"{what}: {found:,.0f}, and the limit is {limit:,}. {advice}")
