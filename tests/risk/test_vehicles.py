"""The four ways to count a vehicle in the way: Nicolet's thesis, tables 4.1 and 4.2."""

import numpy as np
import pytest
from sites import box, line, said, total

from couloir.risk.vehicles import exposed_length, swept_length, vehicles_hit

METHODS = ["vehicle", "event", "both", "frontal"]
CLIFF = """
[hazard.cliff]
process = "rockfall"
spatial_probability = 0.01
event_length = 1
event_speed = 100
intensity.10 = "zone.gpkg"
[vulnerability.rockfall]
road = { damage = [0, 0, 0], lethality = [0.5, 0.5, 0.5] }
railway = { damage = [0, 0, 0], lethality = [0.5, 0.5, 0.5] }
[roads]
file = "roads.gpkg"
"""
CAR = "defaults = { traffic = 5000, speed = 80, value = 0, closure_cost = 0, jam_hours = 0, collision_probability = 0 }"
TRAIN = """
defaults = { type = "railway", traffic = 30, speed = 150, value = 0, closure_cost = 0, collision_probability = 0 }
defaults_by_type.railway = { occupancy = 175, vehicle_length = 200, vehicle_width = 2 }
"""


@pytest.fixture(autouse=True)
def zone(site):
    site.layer("zone.gpkg", [box(450, -50, 550, 50)], intensity=["medium"])
    site.roads(*[line((0, 10 * n), (1000, 10 * n)) for n in range(4)], impact_method=METHODS)


@pytest.mark.parametrize(
    ("traffic", "speed", "length", "expected"),
    [
        (5000, 80, 4.5, [1.172e-2, 2.604e-3, 1.432e-2, 2.057e-2]),
        (30, 150, 200, [1.667e-3, 8.333e-6, 1.675e-3, 1.7125e-3]),
    ],
)
def test_the_published_numbers_of_vehicles_hit(traffic, speed, length, expected):
    exposed = exposed_length(np.array(METHODS), 1, length, swept_length(1, 100, 2, speed))
    assert vehicles_hit(traffic, speed, exposed) == pytest.approx(expected, rel=3e-4)


def test_the_published_risks_for_cars(site):
    assert list(site.run(CLIFF + CAR).objects["deaths"]) == pytest.approx(
        [1.03e-3, 2.29e-4, 1.26e-3, 1.81e-3], rel=2e-3
    )


def test_the_published_risks_for_trains_which_leave_out_the_margin(site):
    deaths = site.run(CLIFF + TRAIN + "occupant_margin = 0").objects["deaths"]
    assert list(deaths) == pytest.approx([7.29e-5, 7.29e-5, 7.33e-5, 7.49e-5], rel=7e-4)


def test_a_railway_counts_both_lengths_and_valdorisks_margin_by_default(site):
    site.roads(line((0, 0), (1000, 0)))
    train = site.run(CLIFF + TRAIN).objects.iloc[0]
    assert train["deaths"] == pytest.approx(0.1 * 1.675e-3 * 175 * 5 / 200 * 0.5)
    assert train["individual_risk"] == pytest.approx(0.1 * 4 * 5 / (24_000 * 150) * 0.5)


def test_a_train_takes_none_of_the_defaults_for_cars(site):
    site.roads(line((0, 0), (1000, 0)), type=["Bahn"])
    bare = "defaults = { traffic = 30, speed = 150, value = 0, closure_cost = 0 }"
    message = site.refusal(CLIFF + bare)
    assert all(f"Give the {name}" in message for name in ("occupancy", "vehicle_length", "collision_probability"))
    assert "[vulnerability.rockfall.railway]" in site.refusal(CLIFF.replace("railway = ", "# ") + TRAIN)


def test_for_an_event_narrower_than_a_car_the_result_with_both_is_stated(site):
    site.roads(line((0, 0), (1000, 0)))
    both = site.run(CLIFF + CAR.replace(" }", ', impact_method = "both" }'))
    assert f"would be {total(both):,.0f} instead of 1,146" in said(site.run(CLIFF + CAR), "warning")
    assert "narrower" not in said(both) + said(site.run(CLIFF.replace("0.01", "0.05") + CAR))


def test_the_frontal_method_needs_the_events_length_and_speed(site):
    assert "(id r3). Its method is frontal" in site.refusal(CLIFF.replace("event_speed = 100", "") + CAR)
