"""Times as a notebook holds them."""

from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Floats
from ocsd_spark.timezones import to_utc

# The year 5138. A larger number counts milliseconds or less, and would give the wrong hour.
_MAX_EPOCH_S = 1e11


def epoch_seconds(at: Any, timezone: str) -> Floats:
    """Seconds since 1970, in the shape of `at`; NaN for a missing time. Times with no zone are local."""
    values = at if isinstance(at, pd.Series | pd.Index) else np.asarray(at)
    if pd.api.types.is_numeric_dtype(values.dtype):
        seconds = np.asarray(values, dtype=float)
        if (np.abs(seconds) > _MAX_EPOCH_S).any():
            raise InputError(
                f"`at` holds the number {np.nanmax(np.abs(seconds)):g}, too large for seconds since 1970.\n"
                "Give seconds, or times."
            )
        return seconds
    flat = values.ravel() if isinstance(values, np.ndarray) else values
    try:
        if pd.api.types.is_datetime64_any_dtype(flat.dtype):
            seconds = _of_index(pd.DatetimeIndex(flat), timezone)
        else:
            seconds = _of_objects(flat.tolist(), timezone)
    except (TypeError, ValueError) as error:
        raise InputError(f'`at` takes times such as "2024-03-14 08:30": {error}') from None
    return seconds.reshape(values.shape)


def _of_objects(values: list[Any], timezone: str) -> Floats:
    """Texts and datetimes, of which each may have its own offset or none."""
    stamps = pd.Series([pd.Timestamp(value) for value in values], dtype=object)
    is_local = np.array([stamp.tzinfo is None for stamp in stamps], dtype=bool)
    seconds = np.empty(len(stamps))
    seconds[is_local] = _of_index(pd.DatetimeIndex(stamps[is_local]), timezone)
    seconds[~is_local] = [stamp.timestamp() for stamp in stamps[~is_local]]
    return seconds


def _of_index(times: pd.DatetimeIndex, timezone: str) -> Floats:
    if times.tz is None:
        times = pd.DatetimeIndex(to_utc(pd.Series(times), timezone))
    return np.asarray((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1), dtype=float)
