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
from tests.driver.simulate.truth import FIRST_MIDNIGHT, contents, read_events

MINUTE = pd.Timedelta(minutes=1)


class Fleet:
    def __init__(self, folder):
        self.written = simulate_city(folder, vehicles=20, days=5, telematics=True)
        self.city = parse_city(self.written.config.read_text(), folder=str(folder))
        self.rows = pd.concat(map(pd.read_csv, sorted(folder.glob("traces/*.csv"))), ignore_index=True)
        self.rows["time"] = pd.to_datetime(self.rows.time).dt.tz_localize(self.city.timezone)
        west, south, east, north = self.city.bbox
        is_inside = self.rows.lon.between(west, east) & self.rows.lat.between(south, north)
        self.fixes = self.rows[is_inside].dropna().drop_duplicates(["vehicle", "time"])
        self.traces = {name: fixes.set_index("time") for name, fixes in self.fixes.groupby("vehicle")}
        self.stations = pd.read_csv(folder / "stations.csv", index_col="id")
        self.events = read_events(folder)
        self.whole = self.events[~self.events.cut_off]
        self.stops = pd.read_csv(folder / "true_stops.csv", parse_dates=["started_at", "ended_at"])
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
    assert np.quantile(off_m, 0.99) < 120
    assert {"motorway", "primary", "residential"} <= {road["properties"]["highway"] for road in fleet.roads}


def test_a_true_charge_is_a_vacant_stay_at_its_station(fleet):
    for event in fleet.whole.itertuples():
        during = fleet.traces[event.vehicle][event.charge_started_at : event.ended_at - MINUTE / 30]
        assert (fleet.from_station_m(during, event.station_id) > 200).sum() <= 5
        assert during.occupied.sum() <= 2


def test_drivers_wait_away_from_the_bay_and_move_up(fleet):
    moved_m = []
    for event in fleet.whole[fleet.whole.wait_s > 600].itertuples():
        trace = fleet.traces[event.vehicle][["lon", "lat"]]
        waiting = trace[event.arrived_at + MINUTE / 2 : event.arrived_at + 3 * MINUTE].median()
        moved_m.append(distance_m(*waiting, *trace[event.charge_started_at : event.ended_at].median()))
    assert 25 < np.nanmedian(moved_m) < 130
    assert np.nanmax(moved_m) > 70


def test_some_passengers_get_in_near_a_station_just_after_a_charge(fleet):
    is_near = []
    for event in fleet.whole.itertuples():
        after = fleet.traces[event.vehicle][event.ended_at : event.ended_at + 10 * MINUTE]
        is_carrying = (after.occupied == 1) & (after.occupied.shift(-1) == 1)
        is_near.append((fleet.from_station_m(after[is_carrying], event.station_id) < 500).any())
    assert 0.02 < np.mean(is_near) < 0.3


def test_stays_run_across_both_ends_of_the_data(fleet):
    begun_before = fleet.events.arrived_at < FIRST_MIDNIGHT
    ended_after = fleet.events.ended_at > FIRST_MIDNIGHT + pd.Timedelta(days=5)
    assert begun_before.any() and ended_after.any()
    assert (fleet.events.cut_off == (begun_before | ended_after)).all()


def test_the_telematics_columns_show_each_charge(fleet):
    for event in fleet.whole.itertuples():
        trace = fleet.traces[event.vehicle]
        during = trace[event.charge_started_at + MINUTE / 30 : event.ended_at - MINUTE / 30]
        done = (during.index - event.charge_started_at).total_seconds() / event.charge_s
        assert during.charging.all()
        assert np.allclose(during.soc / 100, event.from_soc + done * (1 - event.from_soc), atol=0.011)
        assert not trace[event.started_at : event.charge_started_at - MINUTE / 30].charging.any()


def test_seeking_starts_at_a_drop_off(fleet):
    flags = [
        (trace[: event.started_at - MINUTE / 30].iloc[-1], trace[event.started_at + MINUTE / 30 :].iloc[0])
        for event in fleet.whole[fleet.whole.started_at > FIRST_MIDNIGHT + 20 * MINUTE].itertuples()
        for trace in [fleet.traces[event.vehicle]]
    ]
    assert np.mean([before.occupied == 1 and after.occupied == 0 for before, after in flags]) > 0.98


def test_some_trackers_fall_silent_on_charge_and_some_do_not(fleet):
    seen = [
        len(fleet.traces[event.vehicle][event.charge_started_at : event.ended_at]) / (event.charge_s / 40)
        for event in fleet.whole.itertuples()
    ]
    assert 0.3 < np.mean(np.array(seen) < 0.15) < 0.8


def test_every_long_stop_in_the_traces_is_a_true_charge_or_a_true_stop(fleet):
    seen = fleet.long_stops()
    true = pd.concat([fleet.events.assign(kind="charge", started_at=fleet.events.arrived_at), fleet.stops])
    paired = seen.reset_index().merge(true, on="vehicle")
    paired = paired[paired.middle.between(paired.started_at - MINUTE, paired.ended_at + MINUTE)]
    assert paired["index"].nunique() == len(seen)
    ranks, meals = (paired[paired.kind == kind] for kind in ("rank", "meal"))
    assert len(ranks) > 10 and (ranks.from_station_m < 200).mean() > 0.9
    assert len(meals) > 10 and (meals.from_station_m > 200).mean() > 0.9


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
    assert ((events.arrived_at - events.started_at).dt.total_seconds() == events.drive_s).all()
    assert ((events.charge_started_at - events.arrived_at).dt.total_seconds() == events.wait_s).all()
    assert events.arrived_at.max() < FIRST_MIDNIGHT + pd.Timedelta(days=2)
    assert events.ended_at.min() > FIRST_MIDNIGHT
    lon, lat = stations.lon.to_numpy(), stations.lat.to_numpy()
    assert np.sort(distance_m(lon[:, None], lat[:, None], lon, lat))[:, 1].min() > 400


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
    [
        *(
            ("vehicles", 0),
            ("days", -1),
            ("days", 1.5),
            ("seed", -1),
            ("interval_s", 0.1),
            ("layout", "moon"),
        ),
        *(("name", "../x"), ("cars", "steam"), ("busy", 85), ("dodging", -1), ("other_cars", 1)),
        *(("listed", 0), ("unlisted", 99), ("driving", 41), ("busy", float("nan"))),
    ],
)
def test_a_bad_argument_is_named_before_anything_is_written(tmp_path, key, value):
    with pytest.raises(InputError, match=f"{key} is .?{value}"):
        simulate_city(tmp_path / "out", **{key: value})
    assert not (tmp_path / "out").exists()
