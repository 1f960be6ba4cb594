"""Check `demand.growth` on real arrivals: a third of a log's users, grown three times, against the whole log.

    python -m benchmarks.growth dundee-2018.csv

Takes Dundee City Council's log, and prints how often each number of its rapid chargers is busy.
"""

import argparse

import numpy as np
import pandas as pd

from ocsd_spark.optimise.queueing.days import DAY_S, Days
from ocsd_spark.optimise.queueing.events import NO_STATION, Events, OtherUsers

# A rapid charge that is logged as longer than this was never closed.
LONGEST_S = 3 * 3600
BUSY_COUNTS = np.arange(9)


def rapid_sessions(path: str) -> pd.DataFrame:
    """`user`, `start_s` in local time from the first midnight, `charge_s` and `day`."""
    log = pd.read_csv(path)
    start, end = (
        pd.to_datetime(log[f"{side} Date"] + " " + log[f"{side} Time"], format="%d/%m/%Y %H:%M")
        for side in ("Start", "End")
    )
    sessions = pd.DataFrame(
        {"user": log["User ID"], "start": start, "charge_s": (end - start).dt.total_seconds()}
    )
    is_usable = log["Model"].str.contains("Rapid|Raption") & sessions["charge_s"].between(1, LONGEST_S)
    sessions = sessions[is_usable].dropna().sort_values("start")
    start_s = (sessions["start"] - sessions["start"].min().normalize()).dt.total_seconds()
    return sessions.assign(start_s=start_s, day=(start_s // DAY_S).astype(int))


def as_events(sessions: pd.DataFrame, dates: pd.DatetimeIndex) -> Events:
    count, day_count = len(sessions), len(dates)
    zeros, start_s = np.zeros(count, np.int64), sessions["start_s"].to_numpy()
    return Events(
        start_s=start_s,
        clock_s=start_s % DAY_S,
        node=zeros,
        pace=np.ones(count),
        charge_s=sessions["charge_s"].to_numpy(),
        need=zeros,
        used=np.full(count, NO_STATION),
        detour_s=np.zeros(count),
        misjudged=np.ones(count),
        vehicle_day=sessions.groupby(["user", "day"]).ngroup().to_numpy(),
        day=sessions["day"].to_numpy(),
        record=np.arange(count),
        days=Days.seen_for(
            np.arange(day_count) * float(DAY_S), np.asarray(dates.dayofweek >= 5), np.full(day_count, 24)
        ),
        others=OtherUsers.none(),
    )


def busy_shares(events: Events) -> np.ndarray:
    """The share of minutes in which each of `BUSY_COUNTS` is busy. The last includes all higher counts."""
    minutes_s = np.arange(30, events.duration_s, 60)
    started = np.searchsorted(np.sort(events.start_s), minutes_s)
    ended = np.searchsorted(np.sort(events.start_s + events.charge_s), minutes_s)
    return np.bincount(np.minimum(started - ended, BUSY_COUNTS[-1]), minlength=len(BUSY_COUNTS)) / len(
        minutes_s
    )


def compare(path: str, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """The whole log's shares, and a row for each third that was grown. A draw cuts the users in three."""
    sessions = rapid_sessions(path)
    dates = pd.date_range(sessions["start"].min().normalize(), periods=sessions["day"].max() + 1)
    users, grown = sessions["user"].unique(), []
    for draw in range(draws):
        for third in np.array_split(np.random.default_rng(draw).permutation(users), 3):
            events = as_events(sessions[sessions["user"].isin(third)], dates)
            grown.append(busy_shares(events.grown(3, seed=draw)))
    return busy_shares(as_events(sessions, dates)), np.array(grown)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log")
    parser.add_argument("--draws", type=int, default=10)
    arguments = parser.parse_args()
    whole, grown = compare(arguments.log, arguments.draws)
    print("| Points busy | " + " | ".join(map(str, BUSY_COUNTS)) + " or more | Mean |")
    print("|---" + "|--:" * (len(BUSY_COUNTS) + 1) + "|")
    for name, shares in (
        ("The whole log", whole),
        (f"A third, grown: mean of {len(grown)}", grown.mean(axis=0)),
    ):
        print(
            f"| {name} | "
            + " | ".join(f"{share:.1%}" for share in shares)
            + f" | {shares @ BUSY_COUNTS:.2f} |"
        )
    means = grown @ BUSY_COUNTS
    print(f"\nSingle thirds keep {means.min():.2f} to {means.max():.2f} points busy on average.")


if __name__ == "__main__":
    main()
