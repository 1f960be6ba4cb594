"""Line a session log's clock up with the traces', and tell whether it holds the fleet's sessions at all.

Each stay is paired with every session at its station that is near in time and short enough to be its charge.
The fleet's own sessions all lie the same time from their stays, so they show as a spike among those lags.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ocsd_spark.demand.seconds import HOUR_S, Floats, pairs_between

# A zone mistaken for UTC, or for its opposite, is off by no more than this.
_FURTHEST_S = 26 * HOUR_S
# Zones differ by whole quarters of an hour.
_ZONE_STEP_S = 900.0
# A stay's ends are known to a sampling interval, and a log's to a minute.
_NOISE_S = 90.0
_BIN_S = 30.0
# The level of chance pairs is read from this far on either side of the spike.
_AROUND_S = HOUR_S
# There are a few hundred lags at which chance could make a spike.
_CHANCE = 3e-5
# A spike holds at least this share of the stays.
_LEAST_SHARE = 0.3
# Enough stays to see any spike, and few enough that their pairs take a few megabytes.
_MOST_STAYS = 200


class Lags(NamedTuple):
    """For each pair of a stay and a session, how much later the stay began and ended."""

    start_s: Floats
    end_s: Floats
    stays: int


def lags_of(stays: pd.DataFrame, sessions: pd.DataFrame) -> Lags:
    """At one station. `stays` has `arrival_s` and `leave_s`, and `sessions` has `start_s` and `end_s`."""
    sample = stays.iloc[:: 1 + len(stays) // _MOST_STAYS]
    arrival_s, leave_s = sample["arrival_s"].to_numpy(), sample["leave_s"].to_numpy()
    start_s, end_s = sessions["start_s"].to_numpy(), sessions["end_s"].to_numpy()
    stay, session = pairs_between(end_s, leave_s - _FURTHEST_S, leave_s + _FURTHEST_S)
    start_lag_s, end_lag_s = arrival_s[stay] - start_s[session], leave_s[stay] - end_s[session]
    fits = start_lag_s <= end_lag_s + 2 * _NOISE_S
    return Lags(start_lag_s[fits], end_lag_s[fits], len(sample))


def pooled(lags: list[Lags]) -> Lags:
    starts, ends, counts = zip(*lags, strict=True)
    return Lags(np.concatenate(starts), np.concatenate(ends), sum(counts))


def find_shift_s(lags: Lags) -> float | None:
    """What to add to the log's times; None where no lag stands out from chance."""
    spike_s = _spike_s(lags)
    if spike_s is None:
        return None
    is_near = np.minimum(abs(lags.start_s - spike_s), abs(lags.end_s - spike_s)) <= _NOISE_S
    # A session lies inside its stay, so the shift is between the lags of the starts and those of the ends.
    highest_s = float(np.median(lags.end_s[is_near]))
    lowest_s = min(float(np.quantile(lags.start_s[is_near], 0.8)), highest_s)
    whole_zones_s = round(highest_s / _ZONE_STEP_S) * _ZONE_STEP_S
    for round_s in (0.0, whole_zones_s):
        if lowest_s - _NOISE_S / 2 <= round_s <= highest_s + _NOISE_S / 2:
            return round_s
    return float(round(highest_s if abs(highest_s - spike_s) <= _NOISE_S else lowest_s))


def _spike_s(lags: Lags) -> float | None:
    # A car that didn't wait has the same lag at both ends, and counts once.
    differs = abs(lags.start_s - lags.end_s) > 2 * _NOISE_S
    edges_s = np.arange(-_FURTHEST_S, _FURTHEST_S + _BIN_S, _BIN_S)
    counts = np.histogram(np.concatenate([lags.end_s, lags.start_s[differs]]), edges_s)[0]
    width, around = round(2 * _NOISE_S / _BIN_S), round(2 * _AROUND_S / _BIN_S)
    near = np.convolve(counts, np.ones(width), "same")
    by_chance = (np.convolve(counts, np.ones(around), "same") - near + 1) * width / (around - width)
    excess = near - by_chance
    is_spike = (excess >= _LEAST_SHARE * lags.stays) & (near > 0)
    is_spike[is_spike] = special.pdtrc(near[is_spike] - 1, by_chance[is_spike]) < _CHANCE
    if not is_spike.any():
        return None
    # A fleet with a fixed timetable has spikes a day apart too, so the clock gets the benefit of the doubt.
    weight = np.where(abs(edges_s[:-1]) <= _NOISE_S, 1.5, 1.0)
    return float(edges_s[np.argmax(np.where(is_spike, excess * weight, 0))])
