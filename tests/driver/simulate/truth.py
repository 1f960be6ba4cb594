"""Read what the simulator wrote."""

import pandas as pd

FIRST_MIDNIGHT = pd.Timestamp("2024-03-03T14:00Z")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read_events(folder, name="true_events.csv"):
    events = pd.read_csv(folder / name)
    for column in events.columns[events.columns.str.endswith("_at")]:
        events[column] = pd.to_datetime(events[column], utc=True)
    return events.assign(ended_at=events.charge_started_at + pd.to_timedelta(events.charge_s, "s"))
