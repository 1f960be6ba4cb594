"""Work out the local days, and the sampling interval, from the census of times."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd

from ocsd_spark import timezones
from ocsd_spark.config import City
from ocsd_spark.stages.census import QUARTER_S

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def weighted_median(values: pd.Series, weights: pd.Series) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def local_days(quarters: pd.DataFrame, city: City) -> pd.DataFrame:
    """The days table. A usual day is that of the median fix, so stray dates can't define it."""
    zone = timezones.zone(city.timezone)
    fixes: dict[date, int] = defaultdict(int)
    hours: dict[date, set[tuple[int, int]]] = defaultdict(set)
    for quarter, count in zip(quarters.quarter, quarters.fixes, strict=True):
        try:
            local = (_EPOCH + timedelta(seconds=int(quarter) * QUARTER_S)).astimezone(zone)
        except OverflowError:
            local = datetime.max if quarter > 0 else datetime.min
        fixes[local.date()] += count
        hours[local.date()].add((local.hour, local.fold))
    days = pd.DataFrame(
        [(day, fixes[day], len(hours[day])) for day in sorted(fixes)], columns=["day", "fixes", "hours"]
    )
    return days.assign(
        covered=days.fixes >= city.cleaning.covered_day_share * weighted_median(days.fixes, days.fixes)
    )
