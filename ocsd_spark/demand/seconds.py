"""Times as seconds since 1970, in which the sums on demand are done."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ocsd_spark import timezones

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Spans = Floats
"""Stretches of time, in order and apart: one row of a start and an end for each."""

HOUR_S = 3600.0
DAY_S = 86400.0


def epoch_s(times: pd.Series) -> Floats:
    """NaN for a missing time."""
    micros = times.to_numpy("datetime64[us]")
    return np.where(np.isnat(micros), np.nan, micros.astype(np.int64) / 1e6)


def as_times(seconds: ArrayLike) -> pd.api.extensions.ExtensionArray:
    """In UTC, and missing for NaN."""
    micros = np.rint(np.asarray(seconds, float) * 1e6).astype("datetime64[us]")
    return pd.DatetimeIndex(micros, tz="UTC").array


def covered_spans(days: pd.DataFrame, timezone: str) -> Spans:
    """The runs of covered days, from midnight to midnight."""
    dates = np.sort(np.array(days["day"][days["covered"].to_numpy(bool)].tolist(), "datetime64[D]"))
    firsts, lasts = dates[~np.isin(dates - 1, dates)], dates[~np.isin(dates + 1, dates)]
    edges = (pd.Series(edge.astype("datetime64[us]")) for edge in (firsts, lasts + 1))
    return np.column_stack([epoch_s(timezones.to_utc(edge, timezone)) for edge in edges])


def length_s(spans: Spans) -> float:
    return float(np.sum(spans[:, 1] - spans[:, 0]))


def time_within_s(spans: Spans, until_s: Floats) -> Floats:
    """How much of the spans lies before each time."""
    if not len(spans):
        return np.zeros(np.shape(until_s))
    lengths_s = spans[:, 1] - spans[:, 0]
    passed_s = np.cumsum(lengths_s)
    return np.interp(until_s, spans.ravel(), np.column_stack([passed_s - lengths_s, passed_s]).ravel())


def is_within(spans: Spans, at_s: Floats) -> Flags:
    return np.searchsorted(spans.ravel(), at_s, side="right") % 2 == 1


def common_spans(some: Spans, others: Spans) -> Spans:
    starts_s, ends_s = np.maximum.outer(some[:, 0], others[:, 0]), np.minimum.outer(some[:, 1], others[:, 1])
    return np.column_stack([starts_s[starts_s < ends_s], ends_s[starts_s < ends_s]])


def pairs_between(values: Floats, lowest: Floats, highest: Floats) -> tuple[Ints, Ints]:
    """Every pair of a range and a value in it, as two arrays of positions. The values come in any order."""
    order = np.argsort(values, kind="stable")
    first = np.searchsorted(values[order], lowest, side="left")
    counts = np.maximum(np.searchsorted(values[order], highest, side="right") - first, 0)
    ranges = np.repeat(np.arange(len(lowest)), counts)
    steps = np.arange(len(ranges)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranges, order[first[ranges] + steps]
