"""The fares as a regulator holds them: one row per trip, faults and all."""

import numpy as np
import pandas as pd

from ocsd_spark.simulate.clock import DAY_S
from ocsd_spark.simulate.drivers import Doing, Leg
from ocsd_spark.simulate.fleet import vehicle_id
from ocsd_spark.simulate.folder import instants
from ocsd_spark.simulate.layouts import TIMEZONE, to_degrees
from ocsd_spark.simulate.town import Town
from ocsd_spark.timezones import to_local

_JITTER_KM = 0.015
_METER_ERROR = 0.02
_DIRTY_SHARE = 0.002


def trip_records(fleet: list[list[Leg]], day: int, town: Town, rng: np.random.Generator) -> pd.DataFrame:
    """The trips that begin on this day, in order of their start and in local time."""
    fares = [
        (leg[0], leg[1], leg[2], leg[3], vehicle)
        for vehicle, legs in enumerate(fleet)
        for leg in legs
        if leg[4] == Doing.CARRYING and leg[0] >= day * DAY_S
    ]
    table = np.array(sorted(fares)).reshape(-1, 5)
    origin, target, vehicle = table[:, 2:].astype(np.intp).T
    trips = pd.DataFrame({"vehicle": [vehicle_id(each) for each in vehicle]})
    for column, at_s in (("started_at", table[:, 0]), ("ended_at", table[:, 1])):
        trips[column] = to_local(instants(np.floor(at_s)).to_pandas(), TIMEZONE)
    for end, nodes in (("from", origin), ("to", target)):
        xy_km = town.roads.xy_km[nodes] + rng.normal(0, _JITTER_KM, (len(nodes), 2))
        trips[f"{end}_lon"], trips[f"{end}_lat"] = to_degrees(xy_km).T
    metered_km = town.routes.length_km[target, origin] * rng.normal(1, _METER_ERROR, len(trips))
    trips["distance_km"] = metered_km.round(2)
    return _spoil(trips, rng)


def _spoil(trips: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Some trips have no drop-off, one at (0, 0) or no duration, and some are there twice."""
    fault = (rng.random(len(trips)) / _DIRTY_SHARE).astype(np.int64)
    trips.loc[fault == 0, ["to_lon", "to_lat"]] = np.nan
    trips.loc[fault == 1, ["to_lon", "to_lat"]] = 0
    trips["ended_at"] = trips["ended_at"].mask(fault == 2, trips["started_at"])
    return trips.loc[trips.index.repeat(np.where(fault == 3, 2, 1))]
