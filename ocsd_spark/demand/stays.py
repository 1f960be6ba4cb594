"""Which stays are charges, and where the search for each charger began."""

import numpy as np
import pandas as pd

from ocsd_spark.config.demand import Demand
from ocsd_spark.demand.seconds import as_times, epoch_s
from ocsd_spark.model.reduced import STAYS
from ocsd_spark.model.tables import empty

_FLAGS = ("is_rank", "cut_at_start", "cut_at_end", "has_telematics")


def timed(stays: pd.DataFrame) -> pd.DataFrame:
    """STAYS with its times in seconds, and what telematics show.

    `start_s` is when the car plugged in, and NaN where that isn't known. `end_s` is when it gave up its
    point, as far as is known.
    """
    stays = stays.assign(**{name: stays[name].eq(True) if name in stays else False for name in _FLAGS})
    arrival_s = epoch_s(stays["arrived_at"])
    leave_s = arrival_s + stays["stay_s"].to_numpy(float)
    start_s = np.clip(epoch_s(stays["plugged_at"]), arrival_s, leave_s)
    end_s = np.fmin(epoch_s(stays["unplugged_at"]), leave_s)
    # A charge that a single fix shows has no length of its own.
    end_s = np.where(end_s > start_s, end_s, leave_s)
    return stays.assign(
        arrival_s=arrival_s,
        leave_s=leave_s,
        start_s=np.where(end_s > start_s, start_s, np.nan),
        end_s=end_s,
        is_cut=stays["cut_at_start"] | stays["cut_at_end"],
        kwh=np.nan,
    )


def whole_stay_events(stays: pd.DataFrame, demand: Demand) -> pd.DataFrame:
    """The paper's reading: a stay within the limits that is no taxi rank is all charge.

    It keeps the index and the columns of `stays`, a table of STAYS, with `lon` and `lat` those of the event.
    """
    is_charge = ~stays["is_rank"].eq(True) & stays["stay_s"].between(demand.min_charge_s, demand.max_charge_s)
    charges = stays[is_charge]
    return with_search(charges, demand).assign(
        charge_started_at=charges["arrived_at"],
        charge_s=charges["stay_s"],
        cut_off=charges["cut_at_start"].eq(True) | charges["cut_at_end"].eq(True),
    )


def with_search(charges: pd.DataFrame, demand: Demand) -> pd.DataFrame:
    """Adds `started_at` and `estimated`, and moves `lon` and `lat` to where the search began.

    That is the last drop-off, if it is recent and came after the vehicle's charge before.
    """
    arrival_s, drop_off_s = epoch_s(charges["arrived_at"]), epoch_s(charges["drop_off_at"])
    left = pd.DataFrame({"vehicle": charges["vehicle"].to_numpy(), "left_s": epoch_s(charges["left_at"])})
    busy_until_s = left.sort_values("left_s").groupby("vehicle")["left_s"].shift().sort_index().to_numpy()
    is_seen = (arrival_s - drop_off_s <= demand.max_seeking_s) & ~(drop_off_s <= busy_until_s)
    guessed_s = np.fmax(epoch_s(charges["approach_at"]), busy_until_s)
    start_s = np.where(is_seen, drop_off_s, np.where(charges["approach_at"].notna(), guessed_s, arrival_s))
    position = {
        axis: np.where(
            is_seen, charges[f"drop_off_{axis}"], charges[f"approach_{axis}"].fillna(charges[axis])
        )
        for axis in ("lon", "lat")
    }
    return charges.assign(started_at=as_times(np.minimum(start_s, arrival_s)), estimated=~is_seen, **position)


def stays_behind(events: pd.DataFrame) -> pd.DataFrame:
    """STAYS, as far as the events of a format 1 folder show them: each was a whole stay."""
    arrival_s = epoch_s(events["charge_started_at"])
    stays = events[["vehicle", "station_id", "lon", "lat"]].assign(
        arrived_at=events["charge_started_at"],
        left_at=as_times(arrival_s + events["charge_s"].to_numpy(float)),
        stay_s=events["charge_s"],
        cut_at_end=events["cut_off"],
        drop_off_at=events["started_at"].where(~events["estimated"]),
        drop_off_lon=events["lon"],
        drop_off_lat=events["lat"],
        approach_at=events["started_at"],
        approach_lon=events["lon"],
        approach_lat=events["lat"],
    )
    blank = empty(STAYS).reindex(stays.index)
    return blank.assign(**stays).assign(is_rank=False, cut_at_start=False)
