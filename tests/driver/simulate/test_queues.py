"""Queues, other cars, wrong lists and built plans, judged from the files alone."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.cli import main
from ocsd_spark.config import parse_city
from ocsd_spark.errors import InputError
from ocsd_spark.simulate import simulate_city
from ocsd_spark.simulate.charging.cars import Fill
from ocsd_spark.simulate.charging.other_cars import OtherCar
from ocsd_spark.simulate.charging.queues import Queue
from tests.driver.simulate.truth import FIRST_MIDNIGHT, contents, read_events

CITY = {"vehicles": 20, "days": 10, "busy": 0.8, "other_cars": 0.4, "format": "none"}
HEADER = "id,status,lon,lat,new_points\n"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return simulate_city(tmp_path_factory.mktemp("today"), **CITY)


def table(made, name):
    return pd.read_csv(made.config.parent / name)


def all_cars(made):
    folder = made.config.parent
    return pd.concat([read_events(folder), read_events(folder, "true_other_cars.csv")], ignore_index=True)


def assert_first_come_first_served(made):
    """By counting the cars on charge at each instant, which takes no queue to work out."""
    points = table(made, "true_stations.csv").set_index("id").points
    for station, cars in all_cars(made).groupby("station_id"):
        cars = cars.sort_values(["arrived_at", "charge_started_at"])
        assert cars.charge_started_at.is_monotonic_increasing
        for car in cars[cars.arrived_at > FIRST_MIDNIGHT].itertuples():
            at = car.charge_started_at
            assert ((cars.charge_started_at <= at) & (at < cars.ended_at)).sum() <= points[station]
            if car.wait_s:
                assert ((cars.charge_started_at < at) & (at <= cars.ended_at)).sum() == points[station]


def test_a_taxi_waits_for_another_car_that_came_just_before_it():
    fill = Fill(100, 0.2, 0.8, 30)
    queue = Queue(1, iter([OtherCar(5, fill), OtherCar(20, fill)]))
    turns = [queue.join(at_s, fill) for at_s in (0, 10)]
    assert [(turn.first_in_line_s, turn.plugged_s) for turn in turns] == [(0, 0), (100, 200)]
    assert queue.wait_s(30) == 370


def test_nobody_jumps_the_queue_or_waits_beside_a_free_point(today):
    assert today.waiting_s > 600
    assert_first_come_first_served(today)


def test_other_cars_take_their_share_and_stations_are_about_as_busy_as_asked(today):
    cars, stations = all_cars(today), table(today, "true_stations.csv").set_index("id")
    others_s = cars.charge_s[cars.vehicle.isna()].sum()
    assert others_s / cars.charge_s.sum() == pytest.approx(0.4, abs=0.08)
    assert others_s / (10 * 86_400 * stations.points.sum()) == pytest.approx(today.other_use, rel=0.15)
    load = cars.groupby("station_id").charge_s.sum() / (10 * 86_400)
    assert (load < 0.9 * stations.points).all() and (load > 0.7 * (stations.points - 1)).all()


def test_the_log_has_every_session_to_within_a_clocks_error(today):
    cars = all_cars(today)
    cars = cars[cars.charge_started_at < FIRST_MIDNIGHT + pd.Timedelta(days=10)]
    true = cars.sort_values(["station_id", "charge_started_at"])
    log = table(today, "sessions.csv").sort_values(["station", "start"])
    assert log.station.tolist() == true.station_id.tolist()
    late = pd.to_datetime(log.start + "+10:00", utc=True).array - true.charge_started_at.array
    assert pd.Timedelta(0) < abs(late).max() < pd.Timedelta(minutes=2)
    assert log.kwh.sum() == pytest.approx(true.energy_kwh.sum())


def test_with_no_log_the_city_file_gives_the_share_of_others(today, tmp_path):
    made = simulate_city(tmp_path, **CITY | {"days": 1, "format": "parquet", "log": False})
    city = parse_city(made.config.read_text(), folder=str(tmp_path))
    assert (city.sessions, city.stations.other_use) == (None, today.other_use)
    assert not (tmp_path / "sessions.csv").exists()


def test_a_wrong_list_changes_nothing_that_happens(today, tmp_path):
    made = simulate_city(tmp_path, **CITY, listed=0.5)
    assert table(made, "true_events.csv").equals(table(today, "true_events.csv"))
    assert table(made, "stations.csv").points.tolist() == [
        (points + 1) // 2 for points in table(today, "stations.csv").points
    ]


def test_drivers_who_dodge_drive_further_and_wait_less(today, tmp_path):
    made = simulate_city(tmp_path, **CITY, dodging=1)
    assert made.seeking_s > 1.1 * today.seeking_s
    assert made.waiting_s < 0.8 * today.waiting_s
    assert_first_come_first_served(made)


def test_a_part_of_the_fleet_drives_in_the_same_city(today, tmp_path):
    made = simulate_city(tmp_path, **CITY, driving=7)
    assert table(made, "true_stations.csv").equals(table(today, "true_stations.csv"))
    assert table(made, "true_events.csv").vehicle.nunique() == 7


def test_a_plan_that_adds_nothing_changes_nothing(today, tmp_path):
    table(today, "stations.csv").assign(status="existing", new_points=0).to_csv(tmp_path / "plan.csv")
    simulate_city(tmp_path / "built", **CITY, plan=tmp_path / "plan.csv")
    assert contents(tmp_path / "built") == contents(today.config.parent)


def test_a_built_plan_adds_its_points_and_draws_the_drivers_nearby(today, tmp_path, capsys):
    stations, events = table(today, "stations.csv"), table(today, "true_events.csv")
    far = events.loc[events.drive_s.sort_values().index[-len(events) // 10]]
    (tmp_path / "plan.csv").write_text(
        f"{HEADER}S02,existing,{stations.lon[1]},{stations.lat[1]},2\nN1,new,{far.lon},{far.lat},3\n"
    )
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in CITY.items()]
    assert main(["simulate", "--out", str(tmp_path), "--plan", str(tmp_path / "plan.csv"), *flags]) == 0
    assert "truly drove" in capsys.readouterr().out

    made = simulate_city(tmp_path / "again", **CITY, plan=tmp_path / "plan.csv")
    built = table(made, "true_events.csv")
    assert built.equals(pd.read_csv(tmp_path / "true_events.csv"))
    assert table(made, "stations.csv").points.tolist() == [*(stations.points + 2 * (stations.id == "S02")), 3]
    is_near = np.hypot(built.lon - far.lon, built.lat - far.lat) < 0.012
    assert (built.station_id[is_near] == "N1").mean() > 0.9
    assert made.idle_s < 0.8 * today.idle_s
    assert_first_come_first_served(made)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;status;lon;lat;new_points\n", "no column id"),
        (HEADER + "N1,new,114.05,22.55,2\n", "line 2: the station is .* km from any street"),
        (HEADER + "S01,existing,150.4,22.9,2\n", "no station 'S01' at that place"),
        (HEADER + "S01,new,150.3,22.45,2\n", "blank or taken"),
        (HEADER + "N1,new,150.3,22.45,-1\n", "new_points is '-1'"),
        (HEADER + "N1,new,150.3,22.45,1.5\n", "whole number"),
        (HEADER + "N1,new,150.3\n", "new_points is ''"),
        (HEADER + "N1,planned,150.3,22.45,1\n", "status is 'planned'"),
        (None, "Can't read the plan"),
    ],
)
def test_a_plan_that_cannot_be_built_is_refused_and_nothing_is_lost(today, tmp_path, text, message):
    if text:
        (tmp_path / "plan.csv").write_text(text)
    before = contents(today.config.parent)
    with pytest.raises(InputError, match=message):
        simulate_city(today.config.parent, **CITY, plan=tmp_path / "plan.csv")
    assert contents(today.config.parent) == before
