"""From trip records to the tables that plans are made from."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from ocsd_spark.cli import main
from ocsd_spark.config import parse_city
from ocsd_spark.coordinates import distance_m
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.trips.survey import survey_trips
from ocsd_spark.pipeline.extract.trips.rows import sequenced_trips
from ocsd_spark.pipeline.extract.trips.tally import about_period, about_trips, take_tally
from ocsd_spark.pipeline.extract.workspace import Workspace
from ocsd_spark.progress import Progress
from ocsd_spark.stages.trips import sequence
from ocsd_spark.store import Results
from tests.driver import trip_files as made_up

# 0.01 degrees north are 1,112 m, so every trip below spans 4,448 m unless it says otherwise.
DIRTY = """vehicle,started_at,ended_at,from_lon,from_lat,to_lon,to_lat,distance_km
a,2024-03-14 09:00:00,2024-03-14 09:15:00,10,50.04,10,50,
a,2024-03-14 10:12:00,2024-03-14 10:15:00,10,50,10,50.04,6
a,2024-03-14 08:00:00,2024-03-14 08:10:00,10,50,10,50.04,6
a,2024-03-14 08:00:00,2024-03-14 08:10:00,10,50,10,50.04,6
a,2024-03-14 09:10:00,2024-03-14 09:12:00,10,50,10,50.04,0.1
,2024-03-14 08:00:00,2024-03-14 08:10:00,10,50,10,50.04,6
,2024-03-14 08:00:00,2024-03-14 08:10:00,10,50,10,50.04,6
,2024-03-14 08:00:00,2024-03-14 08:20:00,10,50,10,50.04,6
b,soon,2024-03-14 08:10:00,10,50,10,50.04,6
b,2024-03-14 08:00:00,2024-03-14 08:10:00,10,50,,,6
b,2024-03-14 08:01:00,2024-03-14 08:10:00,10,50,NaN,NaN,6
b,2024-03-14 08:02:00,2024-03-14 08:10:00,0,0,10,50.04,6
b,2024-03-14 08:30:00,2024-03-14 08:10:00,10,50,10,50.04,6
b,2024-03-14 08:40:00,2024-03-14 08:40:00,10,50,10,50.04,6
b,2024-03-14 08:50:00,2088-03-14 08:10:00,10,50,10,50.04,6
b,2024-03-14 09:00:00,2024-03-14 09:01:00,10,50,10,50.04,
b,2024-03-14 09:10:00,2024-03-14 09:20:00,10,50,10,50.04,Infinity
"""


@pytest.fixture
def sequenced(spark, tmp_path):
    work = Workspace(spark, Progress("town"))

    def run(lines):
        city = parse_city(f'name = "town"\n{lines}', folder=str(tmp_path))
        source = survey_trips(city.trips, city.zones, city.timezone, None)
        return city, sequenced_trips(work, city, source, None, str(tmp_path / "scratch"))

    with work:
        yield run


def collected(frame, *order):
    return frame.toArrow().to_pandas().sort_values(list(order), ignore_index=True)


def test_each_row_is_kept_or_dropped_for_its_reason_and_marks_follow_the_kept(sequenced, tmp_path):
    (tmp_path / "trips.csv").write_text(DIRTY)
    city, rows = sequenced('trips.path = "trips.csv"\ncleaning.max_unusable_share = 0.6')
    tally = take_tally(rows, city)
    assert (tally.read, tally.kept, tally.vehicles) == (17, 6, 1)
    assert tally.dropped == {
        **dict.fromkeys(["unreadable", "bad_position", "ends_before_start", "no_duration", "too_long"], 1),
        "no_end": 2,
        "unknown_zone": 0,
        "impossible_speed": 2,
        "duplicate": 2,
    }
    assert {"many_trips_dropped", "trips_end_before_start"} <= {notice.code for notice in about_trips(tally)}

    marks = collected(sequence.marks_of(rows, 0.4), "vehicle", "at")
    pauses, marks = marks[marks.kind == "pause"], marks[marks.kind == "drop_off"]
    assert marks["at"].dt.strftime("%H:%M").tolist() == ["08:10", "09:10", "09:12", "10:15", "08:10", "08:20"]
    assert marks.driven_m.tolist() == pytest.approx(
        np.array([6000, 5782, 5782, 6000, 6000, 6000]) / 0.6, rel=1e-3
    )
    # Of the 50 minutes to the next pick-up, two thirds of that trip's 15 are the empty drive.
    # Of the later hour, 536 s go on the 4,448 m back at 30 km/h.
    assert pauses.pause_s.tolist() == [2400, 3064]
    assert pauses["at"].dt.strftime("%H:%M:%S").tolist() == ["08:20:00", "09:20:56"]
    # Each is at the next pick-up. The second follows a drop-off at 50.04.
    assert pauses.lat.tolist() == [50.04, 50]
    assert not marks.pause_s.any() and not pauses.driven_m.any()

    strict = parse_city('name = "town"\ntrips.path = "trips.csv"', folder=str(tmp_path))
    with pytest.raises(InputError, match=r"(?s)Of 17 trips.*2 with no place for one end.*max_unusable_share"):
        take_tally(rows, strict)


def test_a_long_break_is_spent_at_the_depot_with_the_least_detour(sequenced, tmp_path):
    (tmp_path / "trips.csv").write_text(
        "vehicle,started_at,ended_at,from_lon,from_lat,to_lon,to_lat\n"
        "a,2024-03-14 08:00:00,2024-03-14 08:15:00,10,50,10,50.04\n"
        "a,2024-03-14 11:15:00,2024-03-14 11:30:00,10,50.08,10,50.04\n"
        "a,2024-03-14 12:30:00,2024-03-14 12:45:00,10,50.04,10,50\n"
    )
    _, rows = sequenced('trips.path = "trips.csv"\ntrips.depots = [[10, 50.03], [10, 50.07], [11, 50]]')
    pauses = collected(sequence.marks_of(rows, 0.4), "at").query("kind == 'pause'")
    # The first depot is nearer to the drop-off, but the second is on the way: 402 s to it, and 134 s on.
    assert pauses[["lat", "pause_s"]].to_numpy().tolist() == [[50.07, 10_800 - 536], [50.04, 3000]]
    assert pauses["at"].dt.strftime("%H:%M:%S").tolist() == ["08:21:42", "11:40:00"]


def test_rounded_times_and_zones_are_spread_and_unknown_zones_are_counted(sequenced, tmp_path):
    made = made_up.trips(400)
    table = made_up.chicago_ride_hail(made).drop(columns="Trip ID").filter(regex="^(?!.*Centroid)")
    table.loc[:2, "Pickup Community Area"] = 99
    # Without an id, two equal rows may well be two trips.
    pd.concat([table, table[-1:]]).to_csv(tmp_path / "trips.csv", index=False)
    made_up.write_zones(tmp_path / "zones.geojson")
    city, rows = sequenced('trips.path = "trips.csv"\nzones.path = "zones.geojson"')
    tally = take_tally(rows, city)
    assert (tally.kept, tally.dropped["unknown_zone"], tally.unknown_zones) == (398, 3, ["99"])
    assert "unknown_zones" in {notice.code for notice in about_trips(tally)}

    made = pd.concat([made[3:], made[-1:]]).sort_values(["km", "start"], ignore_index=True)
    trips = collected(sequence.trips_of(rows), "distance_m", "started_at")
    is_alone = ~made.km.duplicated(keep=False)
    shift_s = (trips.started_at.dt.tz_localize(None) - made.start.dt.round("15min")).dt.total_seconds()[
        is_alone
    ]
    assert np.quantile(shift_s, [0, 0.25, 0.75, 1]) == pytest.approx([-450, -225, 225, 450], abs=50)
    assert (trips.ended_at - trips.started_at).dt.total_seconds().tolist() == made.seconds.tolist()
    squares = [made_up.square(zone) for zone in made.to_zone]
    assert shapely.contains_xy(squares, trips.to_lon, trips.to_lat)[is_alone].all()
    assert trips.to_lon.nunique() > 300


def test_centroids_are_spread_over_the_zones_that_hold_them(sequenced, tmp_path):
    made = made_up.trips(60).drop_duplicates("km").sort_values("km", ignore_index=True)
    made_up.chicago_taxi(made).filter(regex="^(?!.*(Area|Tract))").to_csv(tmp_path / "trips.csv", index=False)
    made_up.write_zones(tmp_path / "zones.geojson")
    trips = collected(
        sequence.trips_of(sequenced('trips.path = "trips.csv"\nzones.path = "zones.geojson"')[1]),
        "distance_m",
    )
    squares = [made_up.square(zone) for zone in made.from_zone]
    assert shapely.contains_xy(squares, trips.from_lon, trips.from_lat).all()
    assert trips.from_lon.nunique() > 50


def test_few_or_scattered_days_are_warned_of():
    def codes(*offsets):
        days = pd.DataFrame({"day": (pd.Timestamp("2024-03-04") + pd.to_timedelta(offsets, "D")).date})
        return [notice.code for notice in about_period(days.assign(covered=True))]

    assert (codes(0), codes(*range(7)), codes(*range(0, 70, 7))) == (["few_days"], [], ["scattered_days"])


def lakeside(folder, parts):
    """Chicago's layout in a town whose four middle zones are a lake. Zone 1 has two streets, and no more."""
    made = made_up.trips(3600, vehicles=30)
    lake = [6, 7, 10, 11]
    made = made[~made.from_zone.isin(lake) & ~made.to_zone.isin(lake)]
    table = made_up.chicago_taxi(made).sample(frac=1, random_state=parts)
    (folder / "trips").mkdir(parents=True)
    for part in range(parts):
        table[part::parts].to_csv(folder / "trips" / f"{part}.csv", index=False)
    made_up.write_zones(
        folder / "zones.geojson", {zone: made_up.square(zone) for zone in range(1, 17) if zone not in lake}
    )
    streets = [[[-87.705, 41.805], [-87.675, 41.805]], [[-87.695, 41.795], [-87.695, 41.825]]]
    features = [
        {
            "type": "Feature",
            "properties": {"highway": "primary"},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for line in streets
    ]
    (folder / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (folder / "city.toml").write_text(
        'name = "town"\ntrips.path = "trips"\nzones.path = "zones.geojson"\nroads.path = "roads.geojson"\n'
        "plan = { new_stations = 3, new_points = 9, effort = 0.1 }\n"
    )
    return made, shapely.union_all([made_up.square(zone) for zone in lake]).buffer(-1e-6)


def test_a_town_is_planned_from_zones_however_its_rows_are_split(spark, tmp_path):
    made, lake = lakeside(tmp_path / "one", parts=1)
    lakeside(tmp_path / "three", parts=3)
    swapped = "--set=trips.depots=[[41.81, -87.69]]"
    for command, name in (("run", "one"), ("extract", "three")):
        assert (
            main([command, str(tmp_path / name / "city.toml"), "--out", str(tmp_path / name), swapped]) == 0
        )
    one, three = (Results(tmp_path / name / "town") for name in ("one", "three"))
    for name in ("events", "cells", "transitions", "days", "map_traffic", "travel/links"):
        pd.testing.assert_frame_equal(
            *(each.read_table(f"{name}.parquet") for each in (one, three)), check_exact=True
        )

    summary = one.read_json("summary.json")
    assert (summary["records"]["kept"], summary["trips"]["vehicles"]) == (len(made), 30)
    width_km = np.sqrt(distance_m(0, 41.84, 0.02, 41.84) * distance_m(0, 0, 0, 0.02)) / 1000
    assert (summary["trips"]["zones"], summary["trips"]["zone_width_km"]) == (
        12,
        pytest.approx(width_km, abs=0.01),
    )
    # 200 km of range, less a reserve of a fifth, and a little that the last trip overshoots.
    assert summary["events"]["count"] == pytest.approx(made.km.sum() / 0.6 / 165, rel=0.1)
    assert summary["travel"]["method"] == "fitted"
    assert "depots_outside_area" in [notice["code"] for notice in summary["notices"]]

    cells, plan, trips = (
        one.read_table("cells.parquet"),
        pd.read_csv(f"{one.folder}/plan.csv"),
        one.read_table("trips.parquet"),
    )
    assert cells.in_gscc.sum() == 12 * 4 + 2  # Each street runs on into a cell beyond the zones.
    for places in (cells[cells.in_gscc], plan):
        assert not shapely.intersects_xy(lake, places.lon, places.lat).any()
    in_first_zone = trips[shapely.contains_xy(made_up.square(1), trips.to_lon, trips.to_lat)]
    assert len(in_first_zone) > 100
    assert (
        np.isclose(in_first_zone.to_lon, -87.695, rtol=0) | np.isclose(in_first_zone.to_lat, 41.805, rtol=0)
    ).all()
    for piece in one.read_by_vehicle("marks.parquet"):
        assert piece.groupby("vehicle")["at"].is_monotonic_increasing.all()
