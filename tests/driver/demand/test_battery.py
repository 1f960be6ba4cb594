import numpy as np
import pandas as pd
import pytest

from ocsd_spark.config.demand import Demand
from ocsd_spark.demand.battery import Driving, raise_events
from ocsd_spark.errors import InputError
from tests.driver.queued import codes, demand_of, marks_of, seconds

BATTERY = 'demand.source = "battery"\n'
# 50 kWh for 250 km, at a level 50 kW: each km takes 14.4 s to put back.
CAR = BATTERY + "[vehicle]\nbattery_kwh = 50\nkwh_per_100km = 20\nmax_kw = 50\ncurve = [[0, 1]]\n"


def modelled(rows, lines=BATTERY, **more):
    return demand_of(marks=marks_of(rows), lines=lines, **more)


def after_a_charge(*rows):
    """The first mark empties the battery, so what follows doesn't depend on the seeded start."""
    return [("a", 0, 900, 0), *(("a", *row) for row in rows)]


def test_the_papers_car_charges_at_the_first_drop_off_with_a_fifth_left():
    events = modelled(after_a_charge((100, 159, 0), (200, 11, 0), (300, 150, 9000), (400, 10.001, 0))).events
    assert seconds(events["started_at"]).tolist() == [0, 200, 400]
    assert events["charge_s"].tolist() == [6300, 6300 * 170 / 200, 5040]
    assert events[["arrived_at", "wait_s", "station_id", "kw", "energy_kwh"]].isna().all(axis=None)


def test_the_papers_car_drives_through_a_pause_and_counts_its_distance():
    events = modelled(after_a_charge((100, 165, 9000, "pause"), (200, 5, 0, "distance"))).events
    assert seconds(events["started_at"]).tolist() == [0, 200]
    assert events["charge_s"][1] == 6300 * 170 / 200


def test_a_pause_is_used_below_half_when_the_charge_fits_in_it():
    found = modelled(
        after_a_charge(
            (100, 70, 9000),  # 52% left
            (200, 30, 1430),  # 40% left, and 100 km take 1,440 s
            (300, 0, 1450, "pause"),
            (400, 160, 600),  # 16% left
        ),
        CAR,
    )
    events = found.events
    assert seconds(events["started_at"]).tolist() == [0, 300, 400]
    assert events["forced"].tolist() == [True, False, True]
    assert events["from_soc"].tolist() == pytest.approx([0, 0.4, 0.16])
    assert events["energy_kwh"].tolist() == pytest.approx([40, 20, 32])
    assert events["charge_s"].tolist() == pytest.approx([2880, 1440, 2304])
    assert (found.counts.forced, found.counts.forced_share, found.counts.range_km) == (2, 0.6667, 250)


def test_a_charge_at_the_reserve_isnt_forced_when_the_driver_was_stopping_anyway():
    assert modelled(after_a_charge((100, 160, 2400)), CAR).events["forced"].tolist() == [True, False]


def test_those_who_charge_at_home_leave_a_long_rest_full():
    rows = after_a_charge((100, 100, 6 * 3600), (30_000, 190, 0), (31_000, 20, 0))
    assert seconds(modelled(rows, CAR + "home_share = 1").events["started_at"]).tolist() == [0, 31_000]
    assert seconds(modelled(rows, CAR).events["started_at"]).tolist() == [0, 100, 30_000]


def test_the_home_share_is_a_share_of_the_fleet():
    found = modelled([(f"v{n}", 0, 900, 8 * 3600) for n in range(1000)], CAR + "home_share = 0.3")
    assert found.counts.home_vehicles == pytest.approx(300, abs=45)
    assert len(found.events) == 1000 - found.counts.home_vehicles


def test_the_energy_charged_is_the_energy_driven():
    random = np.random.default_rng(0)
    rows = [("a", n * 900, random.uniform(1, 12), random.choice([0, 0, 600, 3000])) for n in range(5000)]
    events = modelled(rows, CAR).events
    assert events["energy_kwh"].sum() == pytest.approx(sum(row[2] for row in rows) * 0.2, abs=30)


def test_a_given_range_wins_over_the_cars_and_says_so():
    found = modelled(after_a_charge((100, 76, 0)), "demand.range_km = 125\ndemand.full_charge_s = 99\n" + CAR)
    assert found.events["from_soc"].tolist() == pytest.approx([0, 0.8 - 76 / 125])
    assert {"range_overrides_consumption", "full_charge_unused"} <= codes(found)


def test_power_in_the_list_brings_todays_car_timed_at_the_points_that_matter():
    found = modelled(after_a_charge(), points=(10, 2), kw=[7.0, 150.0])
    assert (found.counts.car.battery_kwh, found.counts.range_km) == (60, 352.9)
    assert found.events[["kw", "to_soc"]].to_numpy().tolist() == [[150, 0.8]]


def test_a_charge_must_end_above_the_reserve():
    with pytest.raises(InputError, match=r"vehicle.charge_to is 0.2 and demand.reserve is 0.2"):
        modelled(after_a_charge(), CAR + "charge_to = 0.2")


def test_rows_with_no_vehicle_raise_events_by_their_distance():
    marks = marks_of([(None, n, 4 if n % 2 else 12, 0) for n in range(40_000)])
    driving = Driving.of(Demand(), seed=0)
    events = raise_events([marks], driving)
    assert len(events) == pytest.approx(40_000 * 8 / 160, rel=0.06)
    assert (seconds(events["started_at"]) % 2 == 0).mean() == pytest.approx(0.75, abs=0.03)
    assert set(events["charge_s"]) == {5040}
    pd.testing.assert_frame_equal(raise_events([marks[9000:], marks[:9000]], driving), events)
    again = raise_events([marks], Driving.of(Demand(), seed=1))
    assert again["started_at"].isin(events["started_at"]).mean() < 0.15


def test_no_marks_give_no_events():
    assert raise_events([], Driving.of(Demand(), 0)).empty
    assert modelled([], CAR).counts.count == 0
