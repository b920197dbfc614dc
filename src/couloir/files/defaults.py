"""The tables of default values that ship with Couloir. Each row names its source."""

import csv
from functools import cache
from importlib.resources import files


@cache
def shipped_table(package: str, name: str) -> tuple[dict[str, str], ...]:
    with (files(package) / "data" / name).open(encoding="utf-8") as file:
        return tuple(csv.DictReader(file))
