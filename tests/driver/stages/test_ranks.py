"""A fare after a stay makes it a rank, unless the other stays at that spot show a charging bay."""

import pandas as pd
import pyarrow as pa

from ocsd_spark.stages.ranks import clear_charges
from tests.spark.drives import clock, degrees

BAY, RANK = (0, 0), (110, 0)


def stay(vehicle, *places, fare=False, boards_in_s=None):
    """Half an hour at each place in turn, from 10:00."""
    ends = [clock("10:00") + pd.Timedelta(minutes=30 * turn) for turn in range(1, len(places) + 1)]
    stands = [
        dict(zip(("lon", "lat"), degrees(*place), strict=True), left_us=end.value // 1000, station_id="A")
        for place, end in zip(places, ends, strict=True)
    ]
    return {
        "vehicle": vehicle,
        **{name: stands[-1][name] for name in ("station_id", "lon", "lat")},
        "arrived_at": clock("10:00"),
        "left_at": ends[-1],
        "stay_s": 1800.0 * len(places),
        "is_rank": fare,
        "boards_in_us": boards_in_s and boards_in_s * 1e6,
        "unseen_us": 0,
        "long_stands": stands,
    }


DOUBTED = [
    stay("fare-round-the-corner", BAY, fare=True),
    stay("boards-in-the-bay", BAY, fare=True, boards_in_s=30),
    stay("sparse-fixes", BAY, fare=True, boards_in_s=120),
    stay("bay-then-rank", BAY, RANK, fare=True, boards_in_s=30),
    stay("rank", RANK, fare=True),
]


def judged(others):
    stays = clear_charges(pa.Table.from_pylist(others + DOUBTED)).set_index("vehicle")
    return stays[~stays.is_rank].stay_s.drop("other", errors="ignore").to_dict()


def test_in_a_known_bay_only_a_passenger_seen_to_get_in_makes_a_rank():
    charges = [stay("other", (number % 20, 0)) for number in range(60)]
    assert judged(charges) == {"fare-round-the-corner": 1800, "sparse-fixes": 1800, "bay-then-rank": 1800}


def test_with_few_stays_every_fare_makes_a_rank():
    assert judged([stay("other", BAY)] * 9) == {}


def test_a_few_stays_are_enough_for_a_vehicle_that_moved_on_to_the_rank():
    assert judged([stay("other", BAY)] * 10) == {"bay-then-rank": 1800}


def test_a_rank_at_which_some_drivers_give_up_is_no_bay():
    assert judged([stay("other", BAY)] * 50 + [stay("other", BAY, fare=True)] * 200) == {}
