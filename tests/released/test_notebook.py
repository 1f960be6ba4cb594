"""The notebook example of docs/extraction.md, as it stood at 2d562ee."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from tests.spark.drives import Drive, degrees

STATION, FAR = (0, 0), (0, 3000)


def test_the_released_notebook_example_finds_a_charge(spark):
    drive = Drive("cab", FAR, occupied=1).to((0, 1500), 3, occupied=1).to(STATION, 5).stand(40).to(FAR, 10)
    table = pd.DataFrame(drive.rows(), columns=["vehicle", "at", "lon", "lat", "occupied"])
    table["at"] = pd.to_datetime(table["at"], utc=True).dt.as_unit("us")
    table["occupied"] = table["occupied"] == 1
    names = {
        "rows": spark.createDataFrame(pa.Table.from_pandas(table)),
        "stations": pd.DataFrame([("A", *degrees(*STATION))], columns=["id", "lon", "lat"]),
    }
    exec((Path(__file__).parent / "notebook_example.txt").read_text(), names)
    # Fixes a minute apart show a stay's length only to within that.
    expected = ("cab", "A", pytest.approx(2400, abs=60))
    assert [tuple(row) for row in names["found"].select("vehicle", "station_id", "charge_s").collect()] == [
        expected
    ]
    assert names["travel"].count() > 0
    names["fixes"].unpersist()
