"""The processes, and the Swiss intensity class of a physical intensity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from couloir.arrays import Floats, Ints
from couloir.files.defaults import shipped_table
from couloir.language import tr

NONE, LOW, MEDIUM, HIGH = range(4)
CLASS_NAMES = ("none", "low", "medium", "high")
UNKNOWN_REGIME, STATIC, DYNAMIC = range(3)

# How many of each unit make one of the process's own.
_UNITS = {
    "kJ": {"kJ": 1.0, "J": 1000.0, "MJ": 0.001},
    "kPa": {"kPa": 1.0, "kN/m2": 1.0, "Pa": 1000.0},
    "m": {"m": 1.0, "cm": 100.0, "mm": 1000.0},
    "cm/year": {"cm/year": 1.0, "mm/year": 10.0, "m/year": 0.01},
    "cm": {"cm": 1.0, "mm": 10.0},
    "class": {},
}

# A grid's single precision can leave a value that lies on a boundary this share off it, once converted or multiplied.
_ROUNDING = 3e-7

# ASTRA 89001, ch. 3.4 and fig. 3.16.
_FAST_FLOW_M_S = 1.0
_HIGH_DEPOSIT_M = 1.0
_DIFFERENTIAL_CM_PER_10_M = (2.0, 10.0)
_DEEP_SLIDE_M, _DEEP_SLIDE_FASTEST_CM_YEAR = 30.0, 20.0
_PEAK_CM_YEAR = {  # low to medium, medium to high, low to high
    "peak_velocity_30": (30.0, 20.0, 50.0),
    "peak_velocity_100": (50.0, 40.0, 70.0),
    "peak_velocity_300": (60.0, 50.0, 80.0),
}

_FURTHER = {
    "flood": ("velocity",),
    "dynamic_flood": ("velocity",),
    "debris_flow": ("velocity",),
    "shallow_landslide": ("deposit",),
    "mudflow": ("deposit",),
    "permanent_landslide": ("differential", *_PEAK_CM_YEAR, "sliding_depth"),
}


@dataclass(frozen=True)
class Process:
    """`unit` is that of the main quantity: energy, pressure, depth, thickness or sliding velocity.

    `season` is `winter`, `summer` or `year`. `weather` says that one spell of weather can trigger several sources.
    """

    name: str
    unit: str
    medium_from: float
    high_from: float
    danger_by: str
    season: str
    weather: bool
    source: str

    @property
    def label(self) -> str:
        return tr(_LABELS[self.name])

    @property
    def units(self) -> Mapping[str, float]:
        return _UNITS[self.unit]

    @property
    def further(self) -> tuple[str, ...]:
        """The quantities beside the main one that bear on the class."""
        return _FURTHER.get(self.name, ())

    @property
    def needs_velocity(self) -> bool:
        return "velocity" in self.further

    @property
    def permanent(self) -> bool:
        return self.name == "permanent_landslide"


_ROWS = shipped_table("couloir.hazard", "processes.csv")
_LABELS = {row["process"]: row["label"] for row in _ROWS}
PROCESSES = {
    row["process"]: Process(
        row["process"],
        row["unit"],
        float(row["medium_from"] or "nan"),
        float(row["high_from"] or "nan"),
        row["danger_by"],
        row["season"],
        row["weather"] == "yes",
        row["source"],
    )
    for row in _ROWS
}


def classify(process: Process, value: Floats, further: Mapping[str, Floats]) -> Ints:
    """The class, 0–3, of the main quantity in the process's unit. Zero and NaN are not reached.

    A value on a boundary belongs to the higher class, except a sliding velocity of 2 cm a year.
    """
    reached = value > 0
    if process.name in ("flood", "dynamic_flood"):
        value = np.fmax(value, value * further["velocity"])
    medium_from, high_from = (each * (1 - _ROUNDING) for each in (process.medium_from, process.high_from))
    level = LOW + (value >= medium_from).astype(np.int8) + (value >= high_from)
    if process.name == "debris_flow":
        level = np.where(further["velocity"] >= _FAST_FLOW_M_S, level, MEDIUM)
    elif process.name == "bank_erosion":
        level = np.where(level == HIGH, HIGH, NONE)
    elif process.permanent:
        level = _sliding_class(np.where(value <= process.medium_from * (1 + _ROUNDING), LOW, level), value, further)
    if "deposit" in further:
        level = np.where(further["deposit"] >= _HIGH_DEPOSIT_M, HIGH, level)
        reached |= further["deposit"] > 0
    return np.where(reached, level, NONE).astype(np.int8)


def regime(value: Floats, further: Mapping[str, Floats]) -> Ints:
    """Whether water stands or flows: dynamic above 1 m/s."""
    if "velocity" not in further:
        return np.full(value.shape, UNKNOWN_REGIME, dtype=np.int8)
    return np.where(further["velocity"] > _FAST_FLOW_M_S, DYNAMIC, STATIC).astype(np.int8)


def _sliding_class(by_velocity: Ints, velocity: Floats, further: Mapping[str, Floats]) -> Ints:
    """Differential movement and acceleration each raise the class, and great depth lowers it."""
    nothing = np.zeros_like(velocity)
    differential = further.get("differential", nothing)
    shift = (differential >= _DIFFERENTIAL_CM_PER_10_M[0]).astype(int) + (differential > _DIFFERENTIAL_CM_PER_10_M[1])
    acceleration = np.zeros_like(shift)
    for name, (low_to_medium, medium_to_high, low_to_high) in _PEAK_CM_YEAR.items():
        peak = further.get(name, nothing)
        from_low = (peak > low_to_medium).astype(int) + (peak > low_to_high)
        acceleration = np.maximum(acceleration, np.where(by_velocity == LOW, from_low, peak > medium_to_high))
    slow = velocity <= _DEEP_SLIDE_FASTEST_CM_YEAR * (1 + _ROUNDING)
    deep = slow & (further.get("sliding_depth", nothing) >= _DEEP_SLIDE_M)
    return np.clip(by_velocity + shift + acceleration - deep, LOW, HIGH)
