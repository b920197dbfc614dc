"""The intensity classes of ASTRA 89001, ch. 3."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from couloir.hazard.processes import CLASS_NAMES, PROCESSES, classify


def name_of(process, value, **further):
    further = {name: np.array([each], dtype=float) for name, each in further.items()}
    return CLASS_NAMES[classify(PROCESSES[process], np.array([value], dtype=float), further)[0]]


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("rockfall", {0: "none", np.nan: "none", 29.9: "low", 30: "medium", 299.9: "medium", 300: "high"}),
        ("ice_fall", {1: "low", 30: "medium", 300: "high"}),
        ("rock_avalanche", {0: "none", 0.1: "high"}),
        ("avalanche", {2.9: "low", 3: "medium", 29.9: "medium", 30: "high"}),
        ("static_flood", {0.49: "low", 0.5: "medium", 2: "high"}),
        ("shallow_landslide", {0.49: "low", 0.5: "medium", 2: "high"}),
        ("permanent_landslide", {0: "none", 2: "low", 2.1: "medium", 9.9: "medium", 10: "high"}),
        ("bank_erosion", {1.9: "none", 2: "high"}),
    ],
)
def test_a_boundary_belongs_to_the_higher_class_unless_the_table_says_otherwise(process, expected):
    assert {value: name_of(process, value) for value in expected} == expected


@pytest.mark.parametrize(
    ("process", "value", "further", "expected"),
    [
        ("flood", 0.4, {"velocity": 1}, "low"),
        ("flood", 0.4, {"velocity": 2}, "medium"),
        ("dynamic_flood", 1, {"velocity": 2}, "high"),
        ("flood", 2, {"velocity": 0.1}, "high"),
        ("debris_flow", 0.1, {"velocity": 5}, "medium"),
        ("debris_flow", 3, {"velocity": 0.9}, "medium"),
        ("debris_flow", 1, {"velocity": 1}, "high"),
        ("debris_flow", 0, {"velocity": 1}, "none"),
        ("mudflow", 0.6, {"deposit": 0.9}, "medium"),
        ("mudflow", 0.3, {"deposit": 1}, "high"),
        ("permanent_landslide", 1, {"differential": 1.9}, "low"),
        ("permanent_landslide", 1, {"differential": 10}, "medium"),
        ("permanent_landslide", 1, {"differential": 11}, "high"),
        ("permanent_landslide", 1, {"peak_velocity_30": 31}, "medium"),
        ("permanent_landslide", 1, {"peak_velocity_100": 71}, "high"),
        ("permanent_landslide", 5, {"peak_velocity_300": 49}, "medium"),
        ("permanent_landslide", 5, {"peak_velocity_300": 51}, "high"),
        ("permanent_landslide", 20, {"sliding_depth": 35}, "medium"),
        ("permanent_landslide", 21, {"sliding_depth": 35}, "high"),
        ("permanent_landslide", 1, {"sliding_depth": 35}, "low"),
    ],
)
def test_further_quantities_move_the_class(process, value, further, expected):
    assert name_of(process, value, **further) == expected


@given(st.sampled_from([name for name in PROCESSES if PROCESSES[name].units]), st.lists(st.floats(0, 500), min_size=2))
def test_more_intensity_never_gives_a_lower_class(name, values):
    further = {"velocity": np.full(len(values), 1.5)} if PROCESSES[name].needs_velocity else {}
    assert (np.diff(classify(PROCESSES[name], np.sort(values), further)) >= 0).all()


@pytest.mark.parametrize(
    ("process", "stored", "unit", "further", "expected"),
    [
        ("rockfall", 0.03, "MJ", {}, "medium"),
        ("flood", 0.16, "m", {"velocity": 12.5}, "high"),
        ("permanent_landslide", 0.2, "m/year", {"sliding_depth": 35}, "medium"),
    ],
)
def test_single_precision_moves_no_value_across_its_boundary(process, stored, unit, further, expected):
    assert name_of(process, float(np.float32(stored)) / PROCESSES[process].units[unit], **further) == expected
