"""Stations of mixed power, unlisted ones, and trip records."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.config import parse_city
from ocsd_spark.coordinates import distance_m
from ocsd_spark.errors import InputError
from ocsd_spark.simulate import simulate_city
from tests.driver.simulate.truth import FIRST_MIDNIGHT, read_events

CITY = {"vehicles": 20, "days": 7, "cars": "today", "unlisted": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return simulate_city(tmp_path_factory.mktemp("today"), **CITY, format="trips").config.parent


@pytest.fixture(scope="module")
def trips(folder):
    days = [pd.read_csv(path, parse_dates=["started_at", "ended_at"]) for path in folder.glob("trips/*.csv")]
    return pd.concat(days, ignore_index=True)


def charges(folder):
    events = read_events(folder).merge(
        pd.read_csv(folder / "true_stations.csv")[["id", "kw"]], left_on="station_id", right_on="id"
    )
    return events.assign(mean_kw=events.energy_kwh / events.charge_s * 3600)


def test_the_city_file_describes_the_trips_the_car_and_the_chargers(folder):
    city = parse_city((folder / "city.toml").read_text(), folder=str(folder))
    assert city.traces is None and city.trips.path.endswith("trips/fares-*.csv")
    assert [charger.kw for charger in city.chargers] == [50, 150, 350]
    assert city.vehicle.battery_kwh == 64 and city.plan.budget > 0


def test_the_point_limits_a_slow_charge_and_the_car_a_fast_one(folder):
    mean_kw = charges(folder).groupby("kw").mean_kw
    assert 40 < mean_kw.median()[50] <= mean_kw.max()[50] < 50
    assert 70 < mean_kw.median()[350] <= mean_kw.max()[350] < 140


def test_a_battery_takes_less_as_it_fills(folder):
    fast = charges(folder).query("kw >= 150")
    assert fast.mean_kw[fast.to_soc > 0.92].mean() < 0.85 * fast.mean_kw[fast.to_soc < 0.8].mean()


def test_an_unlisted_station_is_used_and_not_listed(folder):
    assert set(charges(folder).station_id) - set(pd.read_csv(folder / "stations.csv").id) == {"U01"}


def test_a_built_station_has_the_plans_power(folder, tmp_path):
    place = read_events(folder).iloc[0]
    plan = tmp_path / "plan.csv"
    plan.write_text(f"id,status,lon,lat,new_points,kw\nN1,new,{place.lon},{place.lat},4,80\n")
    simulate_city(tmp_path, **CITY, format="none", plan=plan)
    assert 60 < charges(tmp_path).query("id == 'N1'").mean_kw.max() < 80
    plan.write_text(plan.read_text().replace(",80", ",80000"))
    with pytest.raises(InputError, match="kw is '80000'"):
        simulate_city(tmp_path, **CITY, format="none", plan=plan)


def test_each_search_begins_where_and_when_a_trip_record_ends(folder, trips):
    events = read_events(folder).sort_values("started_at")
    events = events[events.started_at > FIRST_MIDNIGHT + pd.Timedelta(hours=2)]
    ends = trips.assign(at=(trips.ended_at - pd.Timedelta(hours=10)).dt.tz_localize("UTC")).sort_values("at")
    paired = pd.merge_asof(events, ends, left_on="started_at", right_on="at", by="vehicle")
    is_then = paired.started_at_x - paired["at"] <= pd.Timedelta(seconds=1)
    is_there = distance_m(paired.lon, paired.lat, paired.to_lon, paired.to_lat) < 100
    assert (is_then & is_there).mean() > 0.97


def test_trip_records_have_road_distances_and_a_few_faults(trips):
    detour = 1000 * trips.distance_km / distance_m(trips.from_lon, trips.from_lat, trips.to_lon, trips.to_lat)
    assert 1.1 < np.nanmedian(detour) < 1.6
    faults = [trips.to_lon.isna(), trips.to_lon == 0, trips.ended_at == trips.started_at, trips.duplicated()]
    assert all(0 < fault.mean() < 0.01 for fault in faults)


def test_fares_are_slower_in_the_rush_hour_of_a_working_day(trips):
    kmh = trips.distance_km / (trips.ended_at - trips.started_at).dt.total_seconds() * 3600
    usual_kmh = kmh.groupby([trips.started_at.dt.weekday < 5, trips.started_at.dt.hour]).median()
    assert usual_kmh[True, 8] < 0.8 * min(usual_kmh[True, 2], usual_kmh[False, 8])
