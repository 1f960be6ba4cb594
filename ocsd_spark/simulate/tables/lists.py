"""What the stations' operator publishes: a list, which may be wrong, and a log of sessions."""

import numpy as np
import pandas as pd

from ocsd_spark.simulate.clock import DAY_S
from ocsd_spark.simulate.folder import FIRST_MIDNIGHT
from ocsd_spark.simulate.layouts import TIMEZONE
from ocsd_spark.timezones import to_local

# The points' clocks are set by hand, and a driver takes a moment to plug in and to drive off.
_CLOCK_ERROR_S = 20
_MAX_FUMBLING_S = 30


def station_list(true_stations: pd.DataFrame, listed: float) -> pd.DataFrame:
    """Today's points are given as the share `listed` of the true ones, and a plan's as they are."""
    stations = true_stations[true_stations["is_listed"]]
    todays = stations["points"] - stations["new_points"]
    given = np.where(todays > 0, np.maximum(np.floor(todays * listed + 0.5), 1), 0).astype(int)
    stations = stations.assign(points=given + stations["new_points"])
    return stations[["id", "name", "lon", "lat", "points", "kw"]].dropna(axis="columns", how="all")


def session_log(turns: pd.DataFrame, ids: pd.Series, days: int, rng: np.random.Generator) -> pd.DataFrame:
    """Every session at the stations `ids` that overlaps the data, in local time. It names no car."""
    data_end = FIRST_MIDNIGHT + pd.Timedelta(seconds=days * DAY_S)
    turns = turns[turns["station_id"].isin(ids) & (turns["charge_started_at"] < data_end)]
    clock_s = turns["station_id"].map(dict(zip(ids, rng.normal(0, _CLOCK_ERROR_S, len(ids)), strict=True)))
    late_s, early_s = rng.uniform(0, _MAX_FUMBLING_S, (2, len(turns)))

    def local(after_s: pd.Series) -> pd.Series:
        at = turns["charge_started_at"] + pd.to_timedelta(after_s.astype(float).round(), unit="s")
        return to_local(at, TIMEZONE).dt.strftime("%Y-%m-%d %H:%M:%S")

    log = pd.DataFrame(
        {
            "station": turns["station_id"],
            "start": local(clock_s + late_s),
            "end": local(clock_s + turns["charge_s"] - early_s),
            "kwh": turns["energy_kwh"],
        }
    )
    return log.sort_values(["start", "station"], kind="stable")
