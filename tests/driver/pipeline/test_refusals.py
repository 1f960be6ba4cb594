"""`extract` stops on a census that can't be a fleet's, and passes on the reader's advice."""

from types import SimpleNamespace

import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.pipeline.extract.refusals import require_a_fleet

TRACES = SimpleNamespace(vehicle_advice=lambda: "Try asset_id.", flag_advice=lambda: "Try hired.")


def census(ids, **changes):
    usual = {"fixes": 500, "jump": 1, "impossible_steps": 2, "watched_s": 20_000, "occupied_s": 9_000}
    return pd.DataFrame(usual | changes, index=range(ids))


@pytest.mark.parametrize(
    "vehicles",
    [census(3), census(1, fixes=1, jump=0, impossible_steps=0), census(100, fixes=[1] * 90 + [500] * 10)],
    ids=["usual", "one fix", "many stray ids"],
)
def test_these_can_be_fleets(vehicles):
    assert require_a_fleet(vehicles, TRACES) is None


@pytest.mark.parametrize(
    ("vehicles", "said"),
    [
        (census(540, fixes=1, jump=0, impossible_steps=0), "540 vehicle ids for 540 fixes.*asset_id"),
        (census(1, fixes=300, jump=240, impossible_steps=200), "No car could drive 81%.*asset_id"),
        (census(3, occupied_s=19_900), "a passenger 99.5% of the time.*hired"),
    ],
)
def test_these_cannot(vehicles, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        require_a_fleet(vehicles, TRACES)
