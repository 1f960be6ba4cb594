"""How long a queue waits by its load and points, learnt by replaying random shares of the events.

A queue of peak load a with c points has the margin m = 2 (√c - √a). That is about (c - a) / √a: its spare
points, in standard deviations of the number of cars that want one. At one margin the mean wait changes only
slowly with the load. So it is replayed for a few loads, the levels, and for each at a few margins, and

    total wait(a, c) = events(a) * exp(L(a, m)),

where L is the log of the replayed mean wait: linear in m within a level, and in log a between levels.
"""

import math
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.queueing.days import DAY_S
from ocsd_spark.optimise.queueing.queues import waits_in_order

# Two hours each: about as fine as a peak that charges of an hour or so can make.
SLOTS = 12
# The table's rows. They are even in √a, as the margin is.
BINS = 1024
# Below this load nobody waits.
_SMALLEST_LOAD = 0.02
# From one level's load to the next. It gives about 20 levels.
_LEVEL_RATIO = 1.6
# The events replayed per level. Small shares are repeated up to the first, and large ones cut to the second.
_FEWEST_EVENTS, _MOST_EVENTS = 12_000, 48_000
# Added to a wait so that none has a log of minus infinity.
_FLOOR_S = 1e-3
# The margins tried. At the last nobody waits, and the table's columns reach a little beyond it.
_MARGINS = np.arange(-2, 5.1, 0.5)
_WIDEST_MARGIN = 6
# Points as a share of the load, tried as well: a large queue is overloaded long before its margin is -2.
_OVERLOADS = np.array([0, 0.03, 0.1, 0.25, 0.4, 0.55, 0.65, 0.75, 0.85, 0.92])
# A charge is counted at the middle of each of its quarters.
_QUARTERS = (0.125, 0.375, 0.625, 0.875)


class _Level(NamedTuple):
    load: float
    margins: Floats
    log_wait: Floats
    """L at each of the margins."""


def daily_profiles(clock_s: Floats, charge_s: Floats, group: Ints, groups: int, duration_s: float) -> Floats:
    """The mean number charging in each slot of the day, for each group of charges."""
    busy_s = np.zeros(groups * SLOTS)
    for part in _QUARTERS:
        slot = ((clock_s + part * charge_s) * SLOTS // DAY_S).astype(np.int64) % SLOTS
        busy_s += np.bincount(group * SLOTS + slot, charge_s / len(_QUARTERS), len(busy_s))
    return busy_s.reshape(groups, SLOTS) * SLOTS / duration_s


def peak_load(profile: Floats) -> Floats:
    """The fourth root of the mean fourth power: it leans toward the rush hours, which make the queues."""
    return np.sqrt(np.sqrt((profile**4).mean(axis=-1)))


def wait_table(start_s: Floats, charge_s: Floats, fleet_load: float, top_load: float) -> Floats:
    """The total wait at `table[bin, points]`, for peak loads up to `top_load`.

    `fleet_load` is the peak load of all these events in one queue.
    """
    levels = _levels(start_s, charge_s, fleet_load)
    load_roots = np.linspace(0, math.sqrt(top_load), BINS)
    point_roots = np.sqrt(np.arange(math.ceil((load_roots[-1] + _WIDEST_MARGIN / 2) ** 2) + 1))
    margins = 2 * (point_roots - load_roots[:, None])
    loads = np.maximum(load_roots**2, 1e-18)
    # Where each row lies among the levels: 2.25 is a quarter of the way from the third to the fourth.
    positions = np.interp(np.log(loads), np.log([level.load for level in levels]), range(len(levels)))
    log_wait = np.zeros(margins.shape)
    for number, level in enumerate(levels):
        weight = 1 - abs(positions - number)
        rows = weight > 0
        log_wait[rows] += weight[rows, None] * np.interp(margins[rows], level.margins, level.log_wait)
    events = len(start_s) * loads / fleet_load
    return np.maximum(np.exp(log_wait) - _FLOOR_S, 0) * events[:, None]


def _levels(start_s: Floats, charge_s: Floats, fleet_load: float) -> list[_Level]:
    """From the smallest load up to that of all events."""
    steps = max(1, math.ceil(math.log(max(fleet_load / _SMALLEST_LOAD, 1), _LEVEL_RATIO)))
    splits = np.unique(np.rint(np.minimum(_LEVEL_RATIO ** np.arange(steps + 1), len(start_s))).astype(int))
    draw = np.random.default_rng(0).permutation(len(start_s))
    return [_level(*_shares(start_s, charge_s, draw, parts), fleet_load / parts) for parts in splits[::-1]]


def _shares(start_s: Floats, charge_s: Floats, draw: Ints, parts: int) -> tuple[Floats, Floats]:
    """The arrivals and charges of some of so many equal random shares of the events.

    They follow one another through one queue, far enough apart for it to clear.
    """
    share = draw % parts
    used = min(parts, math.ceil(_FEWEST_EVENTS * parts / len(start_s)))
    events = np.flatnonzero(share < used)[:_MOST_EVENTS]
    events = events[np.argsort(share[events], kind="stable")]
    apart_s = np.ptp(start_s) + np.bincount(share[events], charge_s[events]).max()
    return start_s[events] + share[events] * apart_s, charge_s[events]


def _level(arrival_s: Floats, charge_s: Floats, load: float) -> _Level:
    at_margins = np.maximum(math.sqrt(load) + _MARGINS / 2, 0) ** 2
    points = np.unique(np.rint([*at_margins, *(_OVERLOADS * load)]).clip(1))
    means_s = [waits_in_order(arrival_s, charge_s, int(count)).mean() for count in points[:-1]]
    return _Level(load, 2 * (np.sqrt(points) - math.sqrt(load)), np.log(np.array([*means_s, 0]) + _FLOOR_S))
