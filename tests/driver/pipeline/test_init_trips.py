"""`init` tells trip records from fixes, and writes a file that reads them."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.cli import main
from ocsd_spark.config import parse_city
from ocsd_spark.config.trips import Trips
from ocsd_spark.pipeline.extract.trips import prepare_trips
from ocsd_spark.pipeline.init.trips import are_trips
from tests.driver import trip_files as made_up

MADE = made_up.trips(120)


def init(capsys, *arguments):
    assert main(["init", *map(str, arguments)]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("layout", "ends"),
    [
        (made_up.new_york_2013, "positions"),
        (made_up.high_volume, "zones"),
        (made_up.chicago_taxi, "zones"),
        (made_up.mds_2, "positions"),
        (made_up.porto, "polyline"),
    ],
)
def test_what_init_prints_needs_no_edit(tmp_path, capsys, layout, ends):
    zones = ["--zones", made_up.write_zones(tmp_path / "zones.geojson")] if ends == "zones" else []
    (tmp_path / "stations.csv").write_text("id,lon,lat,points\nA,-87.66,41.84,2\n")
    text = init(
        capsys, made_up.write(tmp_path, layout, MADE), "--stations", tmp_path / "stations.csv", *zones
    )
    city = parse_city(text, folder=str(tmp_path))
    source = prepare_trips(city).trips
    assert (city.traces, city.timezone, city.demand_source) == (None, "America/Chicago", "battery")
    assert (source.placing.ends, source.notices) == (ends, [])
    west, south, east, north = city.bbox
    assert MADE.to_lon.between(west, east).all() and MADE.to_lat.between(south, north).all()


@pytest.mark.parametrize("layout", [made_up.yellow, made_up.chicago_taxi])
def test_init_asks_for_the_zones_that_it_lacks(tmp_path, capsys, layout):
    text = init(capsys, made_up.write(tmp_path, layout, MADE))
    assert "QUESTION: where are the zones' polygons?" in text
    assert "trips" in tomllib.loads(text)


def test_init_asks_about_a_unit_that_it_guessed(tmp_path, capsys):
    text = init(capsys, made_up.write(tmp_path, made_up.plain, MADE.assign(km=MADE.km / made_up.MILE_KM)))
    assert "QUESTION: are the distances in miles?" in text
    assert tomllib.loads(text)["trips"]["distance_unit"] == "mi"


def fixes():
    return pd.DataFrame({"vehicle": "a", "time": MADE.start, "lon": MADE.from_lon, "lat": MADE.from_lat})


@pytest.mark.parametrize(
    ("table", "has_header", "holds_trips"),
    [
        (made_up.plain(MADE), False, True),
        (made_up.plain(MADE).set_axis(["a", "t0", "t1", "x0", "y0", "x1", "y1", "d"], axis=1), True, True),
        (fixes(), True, False),
        (fixes(), False, False),
        (fixes().assign(route=np.arange(120) % 7), True, False),
        (fixes().join(made_up.plain(MADE).drop(columns="vehicle")), True, False),
        (fixes().assign(received=MADE.end, x=MADE.from_lon + 0.005, y=MADE.from_lat - 0.003), False, False),
    ],
)
def test_trips_are_told_from_fixes(tmp_path, table, has_header, holds_trips):
    table.to_csv(tmp_path / "rows.csv", index=False, header=has_header)
    assert are_trips(Trips(path=str(tmp_path / "rows.csv"))) == holds_trips
