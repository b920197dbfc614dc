"""The sizes beyond which Couloir refuses, or gives less detail. docs/input.md lists them for users."""

from couloir.findings import InputError

FEATURES = 5_000_000
TEXT_FILE_BYTES = 1_000_000_000
WINDOW_CELLS = 50_000_000
OCCUPANTS = 100_000
SCENARIOS = 200
MEASURES = 40
EXACT_MEASURES = 12
SIMULATED_MEASURES = 6
TERRAIN_CELLS = 16_000_000
REGION_CELLS = 2_000_000_000
GEOLOGICAL_UNITS = 100
HOLE_CELLS = 250_000
REACHED_CELLS = 2_000_000
BLOCKS = 2_000_000_000
BLOCK_M3 = 10_000
FRAGMENTS = 2_000
LEGS = 100_000
KEPT_IMPACTS = 500_000

DETAILED_VARIANTS = 32
DETAILED_SIMULATED_VARIANTS = 10
DETAILED_OBJECT_ROWS = 1_000_000
ZONE_EDGES = 200_000
WORKBOOK_ROWS = 10_000
REPORT_MAP_OBJECTS = 4_000
REPORT_TABLE_ROWS = 200


def refuse_above(limit: int, found: float, what: str, advice: str) -> None:
    if found > limit:
        raise InputError(f"{what}: {found:,.0f}, and the limit is {limit:,}. {advice}")
