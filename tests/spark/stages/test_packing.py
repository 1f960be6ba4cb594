"""The cached form of the steps against values worked out in pandas, on seeded traces with awkward rows."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ocsd_spark.config.extraction import Cleaning, Demand
from ocsd_spark.limits import MAX_GRID_CELLS
from ocsd_spark.stages import clean, packing, steps

FIXES = 400


def trace(vehicle, random):
    """Gaps run from a microsecond to decades, and no step is a jump."""
    gap_us = random.choice(
        [1, 999_999, 30_000_000, 7_200_000_001, 10**15], FIXES, p=[0.1, 0.2, 0.6, 0.09, 0.01]
    )
    walk = random.normal(0, 0.001, (2, FIXES)).clip(-0.002, 0.002).cumsum(axis=1)
    cells = random.choice([-1, 0, 1, MAX_GRID_CELLS - 1], FIXES)
    return pd.DataFrame(
        {
            "vehicle": vehicle,
            "at_us": gap_us.cumsum() - 10**14,
            "lon": walk[0] - 179.5,
            "lat": walk[1] - 33.9,
            "occupied": np.arange(FIXES) % 10 >= 6,
            "cell": pd.Series(cells, dtype="Int32").where(cells >= 0),
        }
    )


@pytest.fixture(scope="module")
def traces():
    random = np.random.default_rng(0)
    return pd.concat([trace(vehicle, random) for vehicle in "ab"], ignore_index=True)


@pytest.fixture(scope="module")
def unpacked(spark, traces):
    unusable = traces[:4].assign(lon=[1e300, -1e300, np.inf, 0.0], lat=[5.0, 1e18, -np.inf, 0.0])
    given = pd.concat([traces, unusable, traces[10:13]])
    rows = spark.createDataFrame(pa.Table.from_pandas(given, preserve_index=False))
    rows = rows.selectExpr("* EXCEPT (at_us)", "timestamp_micros(at_us) AS at")
    packed = packing.pack(steps.relate(clean.clean_rows(rows, Cleaning()), Cleaning()))
    table = packing.unpack(packed, Demand()).toArrow().to_pandas(types_mapper=pd.ArrowDtype)
    return table.sort_values(["vehicle", "at_us"])


@pytest.fixture(scope="module")
def fixes(unpacked):
    return unpacked[unpacked.drop_reason.isna()].reset_index(drop=True)


def test_times_positions_and_cells_are_exact(fixes, traces):
    for name in ("at_us", "lon", "lat", "occupied", "cell"):
        assert fixes[name].tolist() == traces[name].tolist(), name
    times = traces.astype({"at_us": "Int64"}).groupby("vehicle").at_us
    assert fixes.gap_us.tolist() == times.diff().tolist()
    assert fixes.next_gap_us.tolist() == (-times.diff(-1)).tolist()


def test_the_ways_to_the_neighbours_are_good_to_a_centimetre(fixes, traces):
    back = -traces.groupby("vehicle")[["lon", "lat"]].diff()
    step_m = np.hypot(back.lon * np.cos(np.radians(traces.lat + back.lat / 2)), back.lat) * 111_195.07
    found = fixes[["back_lon", "back_lat", "step_m", "next_step_m", "odometer_m"]].astype(float)
    np.testing.assert_allclose(found[["back_lon", "back_lat"]], back, atol=1e-7, rtol=0)
    np.testing.assert_allclose(found.step_m, step_m, atol=0.01, rtol=0)
    np.testing.assert_allclose(found.next_step_m, step_m.groupby(traces.vehicle).shift(-1), atol=0.01, rtol=0)
    np.testing.assert_allclose(found.odometer_m, step_m.fillna(0).groupby(traces.vehicle).cumsum(), atol=0.01)


def test_each_fix_knows_its_number_and_the_fares_so_far(fixes):
    place = np.tile(np.arange(FIXES), 2)
    assert fixes.number.tolist() == (place + 1).tolist()
    assert fixes.fares.tolist() == ((place + 4) // 10).tolist()
    assert fixes.precedes_fare.tolist() == (place % 10 == 5).tolist()
    assert fixes.is_pick_up.tolist() == (place % 10 == 6).tolist()
    assert fixes.is_drop_off.tolist() == ((place % 10 == 0) & (place > 0)).tolist()


def test_the_last_fix_counts_the_duplicates(fixes):
    last = fixes.dropna(subset="read_number")
    assert last[["vehicle", "read_number", "distinct_number"]].to_numpy().tolist() == [
        ["a", FIXES + 3, FIXES],
        ["b", FIXES, FIXES],
    ]


def test_positions_that_no_number_holds_are_counted_and_raise_nothing(unpacked):
    assert unpacked.drop_reason.dropna().tolist() == ["bad_position"] * 4
