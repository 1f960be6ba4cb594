import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ocsd_spark.config import parse_city
from ocsd_spark.coordinates import distance_m
from ocsd_spark.errors import InputError
from ocsd_spark.simulate import LAYOUTS, simulate_city

MINUTE = pd.Timedelta(minutes=1)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read_events(folder):
    events = pd.read_csv(folder / "true_events.csv")
    for column in ("started_at", "charge_started_at"):
        events[column] = pd.to_datetime(events[column], utc=True)
    return events.assign(ended_at=events.charge_started_at + pd.to_timedelta(events.charge_s, "s"))


class Fleet:
    def __init__(self, folder):
        self.written = simulate_city(folder, vehicles=20, days=5)
        self.city = parse_city(self.written.config.read_text(), folder=str(folder))
        self.rows = pd.concat(map(pd.read_csv, sorted(folder.glob("traces/*.csv"))), ignore_index=True)
        self.rows["time"] = pd.to_datetime(self.rows.time).dt.tz_localize(self.city.timezone)
        west, south, east, north = self.city.bbox
        is_inside = self.rows.lon.between(west, east) & self.rows.lat.between(south, north)
        self.fixes = self.rows[is_inside].dropna().drop_duplicates(["vehicle", "time"])
        self.traces = {name: fixes.set_index("time") for name, fixes in self.fixes.groupby("vehicle")}
        self.stations = pd.read_csv(folder / "stations.csv", index_col="id")
        self.events = read_events(folder)
        self.roads = json.loads((folder / "roads.geojson").read_text())["features"]

    def from_station_m(self, fixes, station_id):
        return distance_m(fixes.lon, fixes.lat, *self.stations.loc[station_id, ["lon", "lat"]])

    def long_stops(self):
        """Still for over half an hour, found without the simulator's or the product's help."""
        stops = []
        for vehicle, trace in self.traces.items():
            moved = distance_m(trace.lon, trace.lat, trace.lon.shift(), trace.lat.shift()) > 130
            starts = np.flatnonzero(np.r_[True, moved[1:], True])
            first, last = starts[:-1], starts[1:] - 1
            is_long = trace.index[last] - trace.index[first] > 33 * MINUTE
            for start, end in zip(first[is_long], last[is_long], strict=True):
                middle = trace.iloc[(start + end) // 2]
                away_m = distance_m(middle.lon, middle.lat, self.stations.lon, self.stations.lat)
                stops.append((vehicle, middle.name, trace.index[end], away_m.min()))
        return pd.DataFrame(stops, columns=["vehicle", "middle", "end", "from_station_m"])


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    return Fleet(tmp_path_factory.mktemp("fleet"))


def test_the_city_file_is_valid_and_says_that_it_is_simulated(fleet):
    assert fleet.city.simulated
    assert fleet.city.plan.new_points >= fleet.city.plan.new_stations > 0
    assert (fleet.written.rows, fleet.written.events) == (len(fleet.rows), len(fleet.events))


def test_a_vehicle_day_is_as_large_as_in_the_paper(fleet):
    assert len(fleet.rows) / 100 == pytest.approx(23_967_501 / 490 / 30, rel=0.08)
    assert len(fleet.events) / 100 == pytest.approx(44_159 / 490 / 30, rel=0.15)


def test_vehicles_keep_to_the_roads_with_some_jitter(fleet):
    roads = shapely.MultiLineString([road["geometry"]["coordinates"] for road in fleet.roads])
    sample = fleet.fixes.sample(500, random_state=0)
    off_m = shapely.distance(roads, shapely.points(sample.lon, sample.lat)) * 111_000
    assert 2 < np.median(off_m) < 15
    assert off_m.max() < 120
    assert {"motorway", "primary", "residential"} <= {road["properties"]["highway"] for road in fleet.roads}


def test_a_true_charge_is_a_vacant_stay_at_its_station(fleet):
    for event in fleet.events.itertuples():
        during = fleet.traces[event.vehicle][event.charge_started_at : event.ended_at - MINUTE / 30]
        assert (fleet.from_station_m(during, event.station_id) < 200).all()
        assert during.occupied.sum() <= 2
    assert fleet.events.charge_s.between(30 * 60, 150 * 60).all()


def test_no_passenger_gets_in_near_a_station_just_after_a_charge(fleet):
    for event in fleet.events.itertuples():
        after = fleet.traces[event.vehicle][event.ended_at : event.ended_at + 10 * MINUTE]
        is_carrying = (after.occupied == 1) & (after.occupied.shift(-1) == 1)
        assert (fleet.from_station_m(after[is_carrying], event.station_id) > 500).all()


def test_seeking_starts_at_a_drop_off(fleet):
    flags = [
        (trace[: event.started_at - MINUTE / 30].iloc[-1], trace[event.started_at + MINUTE / 30 :].iloc[0])
        for event in fleet.events.itertuples()
        for trace in [fleet.traces[event.vehicle]]
    ]
    assert np.mean([before.occupied == 1 and after.occupied == 0 for before, after in flags]) > 0.98


def test_some_trackers_fall_silent_on_charge_and_some_do_not(fleet):
    seen = [
        len(fleet.traces[event.vehicle][event.charge_started_at : event.ended_at]) / (event.charge_s / 40)
        for event in fleet.events.itertuples()
    ]
    assert 0.3 < np.mean(np.array(seen) < 0.15) < 0.8


def test_other_long_stops_are_meals_far_from_stations_or_ranks_that_end_with_a_fare(fleet):
    stops = fleet.long_stops()
    paired = stops.reset_index().merge(fleet.events, on="vehicle")
    charges = paired.loc[paired.middle.between(paired.charge_started_at, paired.ended_at), "index"]
    others = stops.drop(charges)
    ranks = others[others.from_station_m < 200]
    assert len(ranks) > 10
    assert (others.drop(ranks.index).from_station_m > 500).sum() == len(others) - len(ranks) > 10
    for rank in ranks.itertuples():
        assert fleet.traces[rank.vehicle][rank.end :].occupied.iloc[:3].any()


def test_every_kind_of_dirty_row_is_there_but_rare(fleet):
    rows = fleet.rows
    far_m = distance_m(rows.lon, rows.lat, *fleet.city.bbox[:2])
    kinds = [
        rows.time.isna(),
        rows.lon.isna(),
        rows.lon == 0,
        rows.duplicated(),
        (far_m > 6e4) & (far_m < 1e6),
    ]
    assert all(0 < kind.mean() < 0.005 for kind in kinds)


def test_the_day_has_peaks_and_some_vehicles_rest_at_night(fleet):
    hour = fleet.fixes.time.dt.hour
    carrying = fleet.fixes.occupied.groupby(hour).sum()
    assert carrying[18] > 2 * carrying[4]
    assert fleet.fixes.vehicle[hour == 3].nunique() < 20


def test_today_no_station_is_overloaded_or_the_whole_network_idle(fleet):
    load = fleet.events.groupby("station_id").charge_s.sum() / (5 * 86_400)
    assert (load / fleet.stations.points).max() < 0.75
    assert load.sum() / fleet.stations.points.sum() > 0.25


def test_the_seed_alone_decides_the_files(tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate_city(tmp_path / folder, vehicles=3, days=1, seed=seed)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert contents(tmp_path / "a")["true_events.csv"] != contents(tmp_path / "c")["true_events.csv"]


def test_interval_and_format_leave_the_truth_alone(tmp_path):
    simulate_city(tmp_path / "a", vehicles=3, days=2)
    simulate_city(tmp_path / "b", vehicles=3, days=2, interval_s=5, format="parquet")
    for name in ("true_events.csv", "stations.csv"):
        assert contents(tmp_path / "a")[name] == contents(tmp_path / "b")[name]
    rows = pd.read_parquet(tmp_path / "b" / "traces")
    assert rows.groupby("vehicle").time.diff().median() == pd.Timedelta(seconds=5)
    assert abs(rows.time.min() - pd.Timestamp("2024-03-03T14:00Z")) < MINUTE


@settings(max_examples=5)
@given(st.sampled_from(list(LAYOUTS)), st.integers(1, 12), st.integers(0, 10**6))
def test_any_small_fleet_has_a_well_defined_truth(tmp_path_factory, layout, vehicles, seed):
    folder = tmp_path_factory.mktemp("any")
    simulate_city(folder, vehicles=vehicles, days=2, seed=seed, layout=layout, interval_s=120)
    events, stations = read_events(folder), pd.read_csv(folder / "stations.csv")
    assert len(events) >= vehicles
    assert (events.charge_started_at - events.started_at).between(0 * MINUTE, 60 * MINUTE).all()
    assert events.ended_at.max() < pd.Timestamp("2024-03-05T14:00Z")
    apart_m = distance_m(
        stations.lon.values[:, None], stations.lat.values[:, None], stations.lon, stations.lat
    )
    assert np.sort(apart_m)[:, 1].min() > 400


def test_a_shorter_run_leaves_no_stale_day_and_keeps_other_files(tmp_path):
    simulate_city(tmp_path, vehicles=2, days=3, format="parquet")
    (tmp_path / "traces" / "mine.csv").write_text("mine")
    simulate_city(tmp_path, vehicles=2, days=1)
    assert sorted(path.name for path in (tmp_path / "traces").iterdir()) == [
        "fleet-2024-03-04.csv",
        "mine.csv",
    ]


def test_a_users_own_station_list_is_not_overwritten(tmp_path):
    (tmp_path / "stations.csv").write_text("mine")
    with pytest.raises(InputError, match=r"stations\.csv exists"):
        simulate_city(tmp_path, vehicles=2, days=1)
    assert contents(tmp_path) == {"stations.csv": b"mine"}


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="another --out"):
        simulate_city(tmp_path / "file")


@pytest.mark.parametrize(
    ("key", "value"),
    [("vehicles", 0), ("days", -1), ("seed", -1), ("interval_s", 0.1), ("layout", "moon"), ("name", "../x")],
)
def test_a_bad_argument_is_named_before_anything_is_written(tmp_path, key, value):
    with pytest.raises(InputError, match=f"{key} is .?{value}"):
        simulate_city(tmp_path / "out", **{key: value})
    assert not (tmp_path / "out").exists()
