"""Which of the charges that OCSD found are which of the true ones."""

from pathlib import Path

import pandas as pd


def read_true_events(folder: Path) -> pd.DataFrame:
    return pd.read_csv(
        folder / "true_events.csv", parse_dates=["started_at", "arrived_at", "charge_started_at"]
    )


def match_charges(true: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The index labels, `true` and `found`, of charges of one vehicle at one station that are the same.

    They must be plugged in together for half of the longer one, so a charge taken with a wait as long as
    itself isn't found. Where the data cut a stay off, half of the shorter one will do.
    """
    pairs = _spans(true, "true").merge(_spans(found, "found"), on=["vehicle", "station_id"])
    together = pairs[["end_x", "end_y"]].min(axis=1) - pairs[["start_x", "start_y"]].max(axis=1)
    lengths = pairs[["charge_s_x", "charge_s_y"]]
    needed_s = lengths.max(axis=1).where(~pairs["cut_off_x"], lengths.min(axis=1)) / 2
    return pairs.loc[together.dt.total_seconds() >= needed_s, ["true", "found"]]


def _spans(events: pd.DataFrame, label: str) -> pd.DataFrame:
    start = pd.to_datetime(events["charge_started_at"], utc=True).dt.as_unit("ns")
    end = start + pd.to_timedelta(events["charge_s"], unit="s")
    spans = events[["vehicle", "station_id", "charge_s", "cut_off"]].assign(start=start, end=end)
    return spans.reset_index(names=label)
