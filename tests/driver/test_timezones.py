from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.times import check_zone_letters, choose_spellings, parse_instants
from ocsd_spark.timezones import offsets, to_local, to_utc, zone

ZONES = ["America/Vancouver", "America/Coyhaique", "Africa/Casablanca", "Australia/Lord_Howe", "Asia/Gaza"]


@given(st.sampled_from(ZONES), st.integers(0, 10**6), st.integers(-7200, 7200))
def test_around_every_change_of_the_clocks_the_table_agrees_with_zoneinfo(name, change, after_s):
    changes_s = offsets(name).changes_s
    moment = datetime.fromtimestamp(changes_s[change % len(changes_s)] + after_s, UTC)
    clock = moment.astimezone(zone(name)).replace(tzinfo=None, fold=0)
    assert to_local(pd.Series([moment]), name)[0] == clock
    # An hour later on the clocks may be an hour that was skipped.
    for shown in (clock, clock + pd.Timedelta(hours=1)):
        assert to_utc(pd.Series([shown]), name)[0] == shown.replace(tzinfo=zone(name)).astimezone(UTC)


@pytest.mark.parametrize(
    ("text", "form", "timezone"),
    [
        ("Jul 4, 2025 09:30:15 AM PDT", None, "UTC"),
        ("Jul 4, 2025 09:30:15 AM PDT", "%b %d, %Y %I:%M:%S %p %Z", "Asia/Tokyo"),
        ("Fri Jul 04 18:30:15 CEST 2025", None, "UTC"),
        ("Fri Jul 04 2025 18:30:15 GMT+0200 (Central European Summer Time)", None, "UTC"),
        ("2025-07-05 00:30:15 CST", None, "Asia/Shanghai"),
        ("2025-07-04 10:30:15 CST", None, "America/Regina"),
        ("2025-07-04 22:00:15", None, "Asia/Kolkata"),
        ("2025-07-04T13:00:15-0330", None, "Asia/Kolkata"),
        ("1751646615", None, "Asia/Kolkata"),
    ],
)
def test_a_zone_s_letters_or_offset_give_the_instant(text, form, timezone):
    found = parse_instants([text, ""], choose_spellings([text], form), timezone)
    assert found[0] == datetime(2025, 7, 4, 16, 30, 15, tzinfo=UTC) and pd.isna(found[1])


def test_letters_with_several_meanings_need_their_zone():
    texts = ["2025-07-04 10:30:15 CST"]
    with pytest.raises(InputError, match=r"CST.*\n.*traces\.timezone"):
        check_zone_letters(texts, choose_spellings(texts, None), "Europe/Paris", "traces")
