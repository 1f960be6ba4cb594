import numpy as np
import pandas as pd
import pytest

from tests.driver.queued import at, codes, demand_of, seconds, seen, served, stays_of, text_of, true_queues

POINTS = (2, 4, 8)


def found_in(rows, *args, **keys):
    return demand_of(stays_of(pd.DataFrame(rows, columns=["arrival", "stay"])), *args, **keys)


def replayed_waits(found):
    waits = pd.Series(np.nan, found.events.index)
    for station in found.stations.itertuples():
        own = found.events[found.events["station_id"] == station.id]
        cars = pd.concat(
            [own[["arrived_at", "charge_s"]], found.other_users.query("station_id == @station.id")]
        )
        all_waits = served(
            seconds(cars["arrived_at"]) + 1e6, cars["charge_s"].to_numpy(), station.points_in_use
        )
        waits[own.index] = all_waits[: len(own)]
    return waits


def test_a_car_plugs_in_when_the_one_before_it_leaves():
    found = found_in([(1000, 3000), (2000, 5000), (2500, 7500)])
    assert found.events["wait_s"].tolist() == [0, 2000, 4500]
    assert found.events["charge_s"].tolist() == [3000, 3000, 3000]
    assert seconds(found.events["charge_started_at"]).tolist() == [1000, 4000, 7000]
    assert seconds(found.charges["charge_ended_at"]).tolist() == [4000, 7000, 10_000]
    assert (found.observed.seeking_s, found.observed.waiting_s) == (300, 2166.7)


def test_the_limits_apply_to_the_charge_and_not_to_the_stay():
    found = found_in([(0, 8000), (100, 15_900)])
    assert found.events["charge_s"].tolist() == [8000, 8000]


def test_a_stay_that_is_too_long_still_holds_its_point():
    found = found_in([(0, 30_000), (29_000, 4000)])
    assert found.events[["wait_s", "charge_s"]].to_numpy().tolist() == [[1000, 3000]]
    assert found.other_users[["kind", "charge_s"]].to_numpy().tolist() == [["stay", 30_000]]
    assert found.counts.too_long == 1
    assert "demand.max_charge_s" in text_of(found, "stays_too_long")


def test_a_cab_that_spends_its_nights_at_the_gate_holds_no_point():
    cars = true_queues((3,), days=7)
    nights = stays_of({"arrival": np.arange(7) * 86400 + 10_000, "stay": 30_000, "vehicle": "parked"})
    found = demand_of(pd.concat([seen(cars), nights], ignore_index=True), (3,))
    assert (found.stations["points_in_use"].tolist(), found.counts.too_long) == ([3], 7)
    assert not (found.other_users["charge_s"] > 9000).any()
    assert found.observed.waiting_s == pytest.approx(cars["wait"].mean(), rel=0.03)


def test_shorter_charges_at_busy_hours_dont_pass_for_a_missing_point():
    cars = true_queues((3,), days=30)
    cars["charge"] *= 1 - 0.2 * np.sin(cars["arrival"] / 86400 * 2 * np.pi)
    cars["wait"] = served(cars["arrival"].to_numpy(), cars["charge"].to_numpy(), 3)
    assert demand_of(seen(cars), (3,), days=30).stations["points_in_use"].tolist() == [3]


def test_short_stays_are_counted_and_the_key_is_named():
    found = found_in([(0, 1320), (5000, 1320), (9000, 150)])
    assert (found.counts.count, found.counts.too_short, found.observed) == (0, 2, None)
    assert "demand.min_charge_s" in text_of(found, "stays_too_short")


def test_a_few_short_stays_are_no_warning():
    found = found_in([(0, 600), *((5000 * n, 3000) for n in range(1, 6))])
    assert (found.counts.too_short, codes(found)) == (1, set())


def test_a_driver_who_leaves_the_queue_delays_nobody():
    found = found_in([(0, 3000), (100, 400), (200, 5800)])
    assert found.events["wait_s"].tolist() == [0, 2800]
    assert (found.counts.gave_up, found.counts.too_short, len(found.other_users)) == (1, 0, 0)


def test_a_taxi_rank_is_no_charge_and_holds_no_point():
    found = demand_of(stays_of({"arrival": [0, 100], "stay": [3000, 3000], "is_rank": [True, False]}))
    assert (found.counts.ranks, found.events["wait_s"].tolist()) == (1, [0])


def test_a_cut_off_stay_is_an_event_if_enough_of_it_was_seen():
    cut = {"cut_at_start": [True, False], "cut_at_end": [False, True]}
    found = demand_of(stays_of({"arrival": [0, 9000], "stay": [600, 2000], **cut}))
    assert (found.counts.count, found.counts.cut_off, found.counts.too_short) == (1, 1, 0)


def test_the_search_starts_at_a_drop_off_only_if_that_is_recent_and_unused():
    stays = stays_of({"arrival": [10_000, 12_100, 20_000], "stay": 2000, "vehicle": "a"})
    events = demand_of(stays.assign(drop_off_at=at([9500, 9500, 16_000]))).events
    assert seconds(events["started_at"]).tolist() == [9500, 12_000, 19_760]
    assert events["estimated"].tolist() == [False, True, True]
    assert events["lon"].tolist() == [10.025, 10.005, 10.005]


def test_the_papers_reading_takes_each_stay_whole():
    found = found_in([(0, 3000), (10, 3000), (20, 3000), (30, 9001)], lines='demand.waits = "none"')
    assert found.events[["wait_s", "charge_s"]].to_numpy().tolist() == [[0, 3000]] * 3
    assert (found.stations["points_in_use"].tolist(), len(found.other_users)) == ([1], 0)


def test_cars_that_charge_side_by_side_raise_the_points():
    found = found_in([(0, 2700), (60, 2700), (120, 2700)])
    assert (found.stations["points_in_use"].tolist(), found.events["wait_s"].tolist()) == ([3], [0, 0, 0])
    assert "S0 (1 listed, 3 in use)" in text_of(found, "points_raised")


def test_a_station_with_no_points_keeps_none_and_says_so():
    found = found_in([(0, 2700), (60, 2700)], points=(0, 2))
    assert (found.stations["points_in_use"].tolist(), found.counts.count) == ([0, 2], 2)
    assert "S0 (up to 2 at once)" in text_of(found, "charges_without_points")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("listed", [POINTS, (1, 2, 4)])
def test_a_queueing_fleets_waits_and_points_are_recovered(listed, seed):
    cars = true_queues(POINTS, seed=seed)
    found = demand_of(seen(cars), listed)
    assert tuple(found.stations["points_in_use"]) == POINTS
    assert ("points_raised" in codes(found)) == (listed != POINTS)
    assert found.observed.waiting_s == pytest.approx(cars["wait"].mean(), rel=0.03)
    assert len(found.events) >= 0.99 * len(cars)
    assert replayed_waits(found).to_numpy() == pytest.approx(found.events["wait_s"], abs=0.1)


def test_a_large_stations_last_points_are_found_too():
    cars = true_queues((30,), busy=0.75)
    assert demand_of(seen(cars), (15,)).stations["points_in_use"].tolist() == [30]


def test_charges_below_the_limit_dont_pass_for_missing_points():
    found = demand_of(seen(true_queues(POINTS, minutes=(14, 38), days=5)), POINTS)
    assert (tuple(found.stations["points_in_use"]), codes(found)) == (POINTS, {"stays_too_short"})


@pytest.mark.parametrize("listed", [POINTS, (1, 2, 4)])
def test_charges_of_a_few_minutes_dont_pass_for_missing_points(listed):
    found = demand_of(seen(true_queues(POINTS, minutes=(3, 40), days=5)), listed, kw=50)
    assert tuple(found.stations["points_in_use"]) == POINTS


def test_other_use_brings_back_the_waits_behind_unseen_cars():
    cars = true_queues(POINTS, busy=0.7, others=0.4)
    true_s = cars["wait"][cars["is_fleet"]].mean()
    assert demand_of(seen(cars), POINTS).observed.waiting_s < true_s / 2
    found = demand_of(seen(cars), POINTS, "stations.other_use = 0.28")
    assert found.observed.waiting_s == pytest.approx(true_s, rel=0.2)
    assert (found.counts.other_users.source, codes(found)) == ("share", set())
    assert found.counts.other_users.share == pytest.approx(0.28, abs=0.02)
    assert replayed_waits(found).to_numpy() == pytest.approx(found.events["wait_s"], abs=0.1)


def test_more_other_use_than_there_is_room_for_is_questioned():
    found = demand_of(seen(true_queues((4,), days=4)), (4,), "stations.other_use = 0.9", days=4)
    assert "stations.other_use is 0.9" in text_of(found, "other_use_too_high")
