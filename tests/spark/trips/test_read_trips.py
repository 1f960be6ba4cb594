"""Every layout, spelling and coordinate system gives the same rows."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from ocsd_spark.config.trips import Trips
from ocsd_spark.inputs.trips.reader import read_trips
from ocsd_spark.inputs.trips.survey import survey_trips
from tests.driver import trip_files as made_up

MADE = made_up.trips(30)
STARTS = (MADE.start + pd.Timedelta(hours=5)).dt.tz_localize("UTC")


def read(spark, path, **keys):
    source = survey_trips(Trips(path=str(path), **keys), None, "America/Chicago", None)
    rows = read_trips(spark, source, str(path.parent / "scratch")).toArrow().to_pandas()
    return (
        rows.sort_values(["to_lat", "from_lon"], ignore_index=True)
        .set_axis(MADE.sort_values("to_lat").index)
        .sort_index()
    )


def assert_are_the_trips(rows, tolerance_deg=1e-9):
    assert rows.vehicle.tolist() == MADE.vehicle.tolist()
    assert rows.started_at.tolist() == STARTS.tolist()
    assert rows[made_up.ENDS].to_numpy() == pytest.approx(MADE[made_up.ENDS], abs=tolerance_deg)


@pytest.mark.parametrize("layout", [made_up.new_york_2013, made_up.mds_2, made_up.mds_1])
def test_layouts_with_positions(spark, tmp_path, layout):
    rows = read(spark, made_up.write(tmp_path, layout, MADE))
    assert_are_the_trips(rows)
    assert rows.distance_m.tolist() == pytest.approx(1000 * MADE.km)
    assert rows.duration_s.tolist() == MADE.seconds.tolist()


def test_a_polyline_gives_the_ends_the_duration_and_the_distance(spark, tmp_path):
    rows = read(spark, made_up.write(tmp_path, made_up.porto, MADE))
    assert_are_the_trips(rows)
    assert rows.duration_s.tolist() == (MADE.seconds // 15 * 15).tolist()
    assert rows.distance_m.tolist() == pytest.approx(1000 * MADE.km / 1.3, rel=0.005, abs=1)


def test_a_spreadsheets_export_in_metres_with_dates_apart(spark, tmp_path):
    to_utm = pyproj.Transformer.from_crs(4326, 32616, always_xy=True).transform
    (x0, y0), (x1, y1) = to_utm(MADE.from_lon, MADE.from_lat), to_utm(MADE.to_lon, MADE.to_lat)
    ends = MADE.end.where(MADE.index > 0, pd.Timestamp("2024-03-15 00:00:01"))
    starts = MADE.start.where(MADE.index > 0, pd.Timestamp("2024-03-14 23:50:00"))
    table = pd.DataFrame({"Taxi": MADE.vehicle, "Date": starts.dt.strftime("%d.%m.%Y"), "Zähler": 1})
    table = table.assign(
        start_time=starts.dt.time, end_time=ends.dt.time, start_x=x0, start_y=y0, end_x=x1, end_y=y1
    )
    table["Distance (km)"] = MADE.km
    table.to_csv(tmp_path / "trips.csv", sep=";", decimal=",", encoding="cp1252", index=False)
    rows = read(spark, tmp_path / "trips.csv", crs="EPSG:32616")
    assert rows[made_up.ENDS].to_numpy() == pytest.approx(MADE[made_up.ENDS], abs=5e-6)
    assert (rows.ended_at - rows.started_at).dt.total_seconds().tolist() == [601, *MADE.seconds[1:]]
    assert np.array_equal(rows.started_at[1:], STARTS[1:])
    assert rows.distance_m.tolist() == pytest.approx(1000 * MADE.km)
