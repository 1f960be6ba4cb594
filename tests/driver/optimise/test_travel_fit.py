"""Travel times fitted to the trips of a made-up town whose true times are known."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from ocsd_spark import store
from ocsd_spark.config import parse_city
from ocsd_spark.errors import InputError
from ocsd_spark.model import reduced
from ocsd_spark.optimise.setup.travel import drive_s, hour_factor, network, travel_times
from ocsd_spark.pipeline import travel
from ocsd_spark.progress import Progress
from tests.driver.towns import MONDAY, centre, graph_of, save, town

COLS, ROWS = 8, 5
GRAPH = graph_of(COLS, ROWS, step_s=100.0)
ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]


def true_s(origin, destination):
    """A minute to get going, 150 s a cell, and 200 s more to cross the river after column 3 eastwards."""
    (from_row, from_col), (to_row, to_col) = np.divmod(origin, COLS), np.divmod(destination, COLS)
    crosses = (from_col <= 3) & (to_col > 3)
    return 60 + 150 * (abs(from_col - to_col) + abs(from_row - to_row)) + 200 * crosses


def trips_of(count, seed=0):
    """A week of trips. In Tokyo's hour from 08:00 on working days they take 1.4 times as long."""
    random = np.random.default_rng(seed)
    origin, destination = random.integers(COLS * ROWS, size=(2, count))
    started = MONDAY - pd.Timedelta(hours=9) + pd.to_timedelta(random.integers(7 * 86400, size=count), "s")
    local = started.tz_convert("Asia/Tokyo")
    rush = np.where((local.hour == 8) & (local.dayofweek < 5), 1.4, 1)
    trip_s = (true_s(origin, destination) * rush * random.lognormal(0, 0.05, count)).round()
    at = GRAPH.cells[["lon", "lat"]].to_numpy()
    trips = pd.DataFrame(np.hstack([at[origin], at[destination]]), columns=ENDS)
    ended = started + pd.to_timedelta(trip_s, "s")
    return trips.assign(vehicle=None, started_at=started, ended_at=ended, distance_m=1.0)


def city_with(method=None):
    overrides = [f"grid.travel={method}"] if method else []
    return parse_city('name="t"\ntimezone="Asia/Tokyo"\ntraces.path="t.csv"', folder=".", overrides=overrides)


def extracted(folder, trips, method=None, graphs=(GRAPH,)):
    city, progress = city_with(method), Progress("t")
    save(town(GRAPH, [(0, 0, 600)], days=range(7), timezone="Asia/Tokyo"), folder)
    with store.update(folder) as draft:
        draft.write_table("trips.parquet", trips, reduced.TRIPS)
        written = travel.write_travel(city, draft, list(graphs), progress)
        summary = draft.read_json("extract.json") | {
            "travel": written.figures.as_json(),
            "fares": written.fares and written.fares.as_json(),
            "warnings": progress.warnings,
            "notices": [notice.model_dump() for notice in progress.notices],
            "settings": city.model_dump(mode="json"),
        }
        draft.write_json("extract.json", summary)
    return store.Results(folder).read_extraction()


def codes(extraction):
    return [notice["code"] for notice in extraction.summary["notices"]]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return extracted(tmp_path_factory.mktemp("fitted"), trips_of(12_000))


def test_the_fit_finds_the_true_times_in_both_directions(fitted):
    origin, destination = np.indices((COLS * ROWS, COLS * ROWS))
    error = travel_times(fitted.graph).seconds / true_s(origin, destination) - 1
    assert np.quantile(abs(error[origin != destination]), 0.95) < 0.07
    assert (fitted.summary["travel"]["method"], codes(fitted)) == ("fitted", [])


def test_no_station_is_nearer_than_one_in_the_drivers_own_cell(fitted):
    fit = fitted.graph.fit
    reach_s = np.random.default_rng(0).choice([0.0, 900.0], COLS * ROWS, p=[0.1, 0.9])
    graph = replace(fitted.graph, fit=replace(fit, cells=fit.cells.assign(reach_s=reach_s)))
    seconds = travel_times(graph).seconds
    assert (seconds.diagonal() > 0).all()
    assert seconds.diagonal() == pytest.approx(seconds.min(axis=1))


def test_the_rush_hour_is_local_and_only_on_working_days(fitted):
    times = pd.DatetimeIndex(["2025-06-03 08:30", "2025-06-03 09:00", "2025-06-07 08:30"], tz="Asia/Tokyo")
    factors = hour_factor(fitted.graph, [time.timestamp() for time in times])
    assert factors == pytest.approx([1.4, 1, 1], abs=0.04)


def test_both_methods_are_checked_on_later_days(fitted):
    figures = fitted.summary["travel"]
    assert fitted.summary["fares"] == figures["fitted_check"]
    assert (figures["fitted_check"]["fitted_days"], figures["fitted_check"]["checked_days"]) == (3, 4)
    # Half of a normal spread of 5% lies within 3.4%. Four cells take 660 s, and the paper's C gives 400.
    assert 0.033 < figures["fitted_check"]["median_error"] < 0.05
    assert figures["transitions_check"]["median_bias"] == pytest.approx(400 / 660 - 1, abs=0.05)


def test_the_check_does_not_learn_from_the_days_that_it_is_checked_on(tmp_path):
    trips = trips_of(3000)
    is_later = trips.started_at >= pd.Timestamp("2024-03-07", tz="Asia/Tokyo")
    trips.loc[is_later, "ended_at"] += (trips.ended_at - trips.started_at)[is_later]
    assert extracted(tmp_path, trips).summary["fares"]["median_bias"] == pytest.approx(-0.5, abs=0.02)


def test_the_papers_times_are_a_what_if_and_so_is_the_way_back(fitted):
    papers = travel.with_travel_method(city_with("transitions"), fitted)
    assert travel_times(papers.graph).seconds[0, :3].tolist() == [50, 100, 200]
    assert hour_factor(papers.graph, [MONDAY.timestamp() - 1800]).tolist() == [1]
    assert papers.summary["fares"] == fitted.summary["travel"]["transitions_check"]
    assert (codes(papers), len(papers.summary["warnings"])) == (["travel_runs_low"], 1)
    assert travel.with_travel_method(city_with(), papers).summary == fitted.summary


@pytest.mark.parametrize(
    ("count", "method", "used"),
    [
        (0, None, "transitions"),
        (30, "fitted", "transitions"),
        (900, None, "transitions"),
        (900, "fitted", "fitted"),
    ],
)
def test_few_trips_leave_the_papers_times_and_a_warning(tmp_path, count, method, used):
    extracted(tmp_path, trips_of(2000))  # Its fit must not outlive it.
    extraction = extracted(tmp_path, trips_of(count), method)
    is_papers = used == "transitions"
    assert extraction.summary["travel"]["method"] == used
    assert (travel_times(extraction.graph).seconds[0, 1] == 100) == is_papers
    assert ("travel_runs_low" in codes(extraction)) == is_papers


def test_results_with_no_fit_say_so_when_one_is_asked_for():
    asked = travel.with_travel_method(city_with("fitted"), town(GRAPH, [(0, 0, 600)]))
    assert codes(asked) == ["travel_runs_low"]
    assert travel_times(asked.graph).seconds[0, 1] == 100


def test_a_sample_of_many_trips_does_not_depend_on_their_order(tmp_path, monkeypatch):
    monkeypatch.setattr(travel, "_MAX_TRIPS", 1500)
    monkeypatch.setattr("ocsd_spark.store.results._BATCH_ROWS", 700)
    trips = trips_of(8000)
    one, other = (
        extracted(tmp_path / name, rows).graph.fit for name, rows in [("a", trips), ("b", trips[::-1])]
    )
    assert one.trips == 1500
    pd.testing.assert_frame_equal(one.links, other.links, check_exact=True)


def test_drive_s_is_c_times_the_hours_factor(fitted, monkeypatch):
    monkeypatch.setattr(network, "_ENTRIES_AT_ONCE", 100)
    cells, c = GRAPH.cells, travel_times(fitted.graph).seconds
    lon, lat = cells.lon.to_numpy(), cells.lat.to_numpy()
    assert drive_s(fitted.graph, lon[:, None], lat[:, None], lon, lat) == pytest.approx(c)
    in_the_rush = drive_s(fitted.graph, *centre(0), *centre(2), "2024-03-05 08:15")
    assert isinstance(in_the_rush, float)
    assert in_the_rush == pytest.approx(1.4 * 360, rel=0.06)


def test_drive_s_takes_times_however_they_are_held(fitted):
    utc = datetime(2024, 3, 4, 23, 15, tzinfo=UTC)
    local = utc.replace(tzinfo=None) + timedelta(hours=9)
    expected = drive_s(fitted.graph, *centre(0), *centre(2), utc.timestamp())
    for at in (utc, local, np.datetime64(local), pd.Series([utc]), pd.Series([local]), [utc, str(local)]):
        assert drive_s(fitted.graph, *centre(0), *centre(2), at) == pytest.approx(expected)
    assert drive_s(fitted.graph, *centre(0), *centre(2), date(2024, 3, 5)) < 0.8 * expected
    assert np.isnan(drive_s(fitted.graph, *centre(0), *centre(2), [None, utc])).tolist() == [True, False]
    for wrong in ("soon", 1000 * utc.timestamp()):
        with pytest.raises(InputError, match="`at`"):
            drive_s(fitted.graph, *centre(0), *centre(2), wrong)


def test_drive_s_is_nan_outside_the_gscc():
    graph = graph_of(4, outside=[3])
    lon = [centre(2)[0], centre(3)[0], 0, np.nan]
    assert drive_s(graph, *centre(0), lon, centre(0)[1]) == pytest.approx([200, *[np.nan] * 3], nan_ok=True)
    with pytest.raises(InputError, match="one length"):
        drive_s(graph, [1, 2], [1, 2, 3], 1, 1)
