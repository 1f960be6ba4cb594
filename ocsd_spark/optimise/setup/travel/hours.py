"""The factor by which the hour of the day stretches every drive."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocsd_spark.model.travel import TravelGraph
from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.timezones import ahead_of_utc_s

HOURS = 24
# The hours of a working day, then those of a weekend day.
SLOTS = 2 * HOURS
# Counted from Monday. 1 January 1970 was a Thursday.
_SATURDAY, _WEEKDAY_OF_EPOCH = 5, 3
# An hour's median counts for as much as what is assumed of it once it has this many trips. Trips scatter
# by about 0.3 in log time and hours by about 0.1, and (1.25 * 0.3 / 0.1) ** 2 is about 15.
_TRIPS_OF_EVEN_TRUST = 15


def slot_of(epoch_s: ArrayLike, timezone: str) -> Ints:
    utc_s = np.floor(np.asarray(epoch_s, dtype=float)).astype(np.int64)
    day, hour = np.divmod((utc_s + ahead_of_utc_s(utc_s, timezone)) // 3600, HOURS)
    is_weekend = (day + _WEEKDAY_OF_EPOCH) % 7 >= _SATURDAY
    return np.where(is_weekend, HOURS + hour, hour)


def hour_factor(graph: TravelGraph, epoch_s: ArrayLike) -> Floats:
    """What C is multiplied by, for a drive that starts at each of these times. 1 with no fit in use."""
    times_s, fit = np.asarray(epoch_s, dtype=float), graph.fit_in_use
    if fit is None:
        return np.ones(times_s.shape)
    factor, is_known = np.full(times_s.shape, np.nan), np.isfinite(times_s)
    factor[is_known] = fit.hour_factors[slot_of(times_s[is_known], graph.timezone)]
    return factor


def fit_hour_factors(slot: Ints, ratio: Floats) -> Floats:
    """The median `ratio` of real to modelled time in each slot, shrunk toward 1 where trips are few."""
    by_slot = pd.Series(np.log(ratio)).groupby(slot)
    trips = by_slot.size().reindex(range(SLOTS), fill_value=0).to_numpy(float)
    median = by_slot.median().reindex(range(SLOTS), fill_value=0.0).to_numpy(float)
    return np.asarray(np.exp(median * trips / (trips + _TRIPS_OF_EVEN_TRUST)))
