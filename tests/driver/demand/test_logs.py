import pandas as pd
import pytest

from ocsd_spark.demand.stays import timed
from ocsd_spark.demand.waits.matching import match_log
from tests.driver.queued import (
    DAY,
    MONDAY,
    at,
    codes,
    demand_of,
    log_of,
    marks_of,
    seconds,
    seen,
    stays_of,
    true_queues,
)

POINTS = (2, 4, 8)


@pytest.fixture(scope="module")
def cars():
    return true_queues(POINTS, others=0.4)


def sessions(*rows):
    """From (start, length, kWh) at S0."""
    return log_of(pd.DataFrame(rows, columns=["arrival", "charge", "kwh"]).assign(wait=0, station_id="S0"))


def wait_ratio(found, cars):
    return found.observed.waiting_s / cars["wait"][cars["is_fleet"]].mean()


def test_a_session_that_ends_with_a_stay_is_its_charge_and_the_rest_are_others():
    log = sessions((0, 1800, 9), (1800, 1200, 11), (3000, 2400, 31.5))
    found = demand_of(stays_of({"arrival": [600], "stay": [4810]}), log=log, days=1)
    assert found.events[["wait_s", "charge_s", "energy_kwh"]].to_numpy().tolist() == [[2400, 2400, 31.5]]
    # The second plugged in before the taxi, so it must have come before it.
    assert seconds(found.other_users["arrived_at"]) == pytest.approx([0, 600], abs=0.01)
    assert seconds(found.other_users["arrived_at"])[1] < 600
    assert (found.counts.waits, found.counts.other_users.sessions, codes(found)) == ("logged", 2, set())


def test_the_time_to_park_and_plug_in_is_no_wait():
    found = demand_of(stays_of({"arrival": [0], "stay": [1300]}), log=sessions((60, 1200, 9)), days=1)
    assert found.events[["wait_s", "charge_s"]].to_numpy().tolist() == [[0, 1260]]


def test_a_logged_charge_is_no_taxi_rank():
    stays = stays_of({"arrival": [0, 6000], "stay": [3000, 3000], "is_rank": True})
    found = demand_of(stays, log=sessions((0, 3000, 9), (7800, 1200, 9)), days=1)
    assert (found.counts.count, found.counts.ranks, len(found.other_users)) == (1, 1, 1)


def test_a_car_that_stays_on_after_its_charge_doesnt_take_the_next_cars_session():
    stays = stays_of({"arrival": [0], "stay": [5000]})
    found = demand_of(stays, log=sessions((0, 1800, 9), (3600, 1800, 11)), days=1)
    assert found.events[["wait_s", "energy_kwh"]].to_numpy().tolist() == [[0, 9]]
    shown = stays.assign(plugged_at=at([0]), unplugged_at=at([1800]))
    found = demand_of(shown, log=sessions((0, 1800, 9), (3180, 1800, 11)), days=1)
    assert found.events[["wait_s", "energy_kwh"]].to_numpy().tolist() == [[0, 9]]


def test_waits_at_a_free_point_are_reported_as_unexplained():
    found = demand_of(stays_of({"arrival": [0], "stay": [3600]}), log=sessions((1200, 2400, 9)), days=1)
    assert (found.events["wait_s"].tolist(), codes(found)) == ([1200], {"waits_unexplained"})


@pytest.mark.parametrize("shift_s", [0, 420, -8 * 3600, 19_800])
def test_a_log_settles_the_waits_whatever_its_clock(cars, shift_s):
    found = demand_of(seen(cars), (1, 2, 4), log=log_of(cars, shift_s))
    assert wait_ratio(found, cars) == pytest.approx(1, abs=0.03)
    assert tuple(found.stations["points_in_use"]) == POINTS
    assert found.counts.other_users.fleet_sessions >= 0.995 * cars["is_fleet"].sum()
    assert found.counts.other_users.clock_shift_s == pytest.approx(-shift_s, abs=20)
    assert codes(found) == ({"points_raised", "log_clock_shifted"} if shift_s else {"points_raised"})


def test_a_log_in_the_wrong_zone_is_lined_up_on_both_sides_of_a_change_of_the_clocks(cars):
    """Chicago's clocks went forward at 08:00 UTC on the seventh day."""
    start_s = (cars["arrival"] + cars["wait"] + MONDAY.timestamp()).to_numpy()
    behind_s = (6 - (cars["arrival"] > 6 * DAY + 8 * 3600).to_numpy()) * 3600
    log = cars.assign(start_s=start_s - behind_s, end_s=start_s - behind_s + cars["charge"], kwh=1.0)
    matched = match_log(timed(seen(cars)), log, "America/Chicago", is_electric=True)
    assert (matched.sessions["is_fleet"] == cars["is_fleet"]).mean() > 0.97


def test_a_stay_that_a_whole_log_lacks_is_no_charge(cars):
    meals = stays_of({"arrival": [DAY * (n + 1.25) for n in range(12)], "stay": 2000, "vehicle": "meal"})
    found = demand_of(pd.concat([seen(cars), meals], ignore_index=True), POINTS, log=log_of(cars))
    assert (found.counts.not_logged, tuple(found.stations["points_in_use"])) == (12, POINTS)
    assert "meal" not in set(found.events["vehicle"])


def test_stays_that_a_patchy_log_lacks_are_still_charges(cars):
    found = demand_of(seen(cars), POINTS, log=log_of(cars[cars.index % 8 > 0]))
    assert found.counts.not_logged == 0
    assert len(found.events) >= 0.99 * cars["is_fleet"].sum()


def test_a_log_without_the_fleets_own_sessions_still_gives_its_waits(cars):
    found = demand_of(seen(cars), POINTS, log=log_of(cars[~cars["is_fleet"]]))
    assert wait_ratio(found, cars) == pytest.approx(1, abs=0.03)
    assert (found.counts.other_users.fleet_sessions, codes(found)) == (0, {"log_lacks_fleet"})


@pytest.mark.parametrize("missing", [(7, 14), (4, 9)])
def test_other_users_go_on_where_the_log_leaves_days_out(cars, missing):
    is_missing = (cars["arrival"] / DAY).between(*missing)
    found = demand_of(seen(cars), POINTS, log=log_of(cars[~is_missing]))
    assert wait_ratio(found, cars) == pytest.approx(1, abs=0.2)
    assert found.counts.other_users.sessions == pytest.approx((~cars["is_fleet"]).sum(), rel=0.1)
    assert found.counts.other_users.logged_share == pytest.approx(1 - is_missing.mean(), abs=0.05)
    assert codes(found) == {"log_misses_days"}


def test_a_log_of_another_year_gives_the_other_users_habits(cars):
    found = demand_of(seen(cars), POINTS, log=log_of(cars[~cars["is_fleet"]], -364 * DAY))
    assert wait_ratio(found, cars) == pytest.approx(1, abs=0.25)
    assert codes(found) == {"log_of_other_days"}


def test_other_use_fills_in_for_the_stations_that_the_log_lacks(cars):
    found = demand_of(
        seen(cars), POINTS, "stations.other_use = 0.28", log=log_of(cars.query("station_id != 'S1'"))
    )
    kinds = found.other_users.query("kind != 'stay'").groupby("station_id")["kind"].unique().map(list)
    assert kinds.to_dict() == {"S0": ["logged"], "S1": ["assumed"], "S2": ["logged"]}
    assert codes(found) == {"log_misses_stations"}


def test_modelled_demand_meets_the_logs_other_users_and_not_its_own_fleet(cars):
    marks = marks_of([("a", 0, 900, 0)])
    found = demand_of(seen(cars), POINTS, 'demand.source = "battery"', log=log_of(cars), marks=marks)
    assert len(found.other_users) == pytest.approx((~cars["is_fleet"]).sum(), rel=0.02)
    assert (found.counts.count, found.observed) == (1, None)
