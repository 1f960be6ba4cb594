"""How long a queue waits by its load and points, learnt by replaying random shares of the events."""

import math

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.queueing.demand import DAY_S, Demand
from ocsd_spark.optimise.queueing.queues import waits_in_order

SLOTS = 12
BINS = 1024
_SMALLEST_LOAD = 0.02
_LEVEL_RATIO = 1.6
_EVENTS_PER_LEVEL = 12_000
_FLOOR_S = 1e-3
# Points beyond the load, in standard deviations of the number charging.
_MARGINS = np.arange(-2, 5.1, 0.5)
_SHARES = np.array([0, 0.03, 0.1, 0.25, 0.4, 0.55, 0.65, 0.75, 0.85, 0.92])


def daily_profiles(demand: Demand, group: Ints, groups: int) -> Floats:
    """The mean number charging in each slot of the day, for each group of events."""
    busy_s = np.zeros(groups * SLOTS)
    for part in (0.125, 0.375, 0.625, 0.875):
        slot = ((demand.clock_s + part * demand.charge_s) * SLOTS // DAY_S).astype(np.int64) % SLOTS
        busy_s += np.bincount(group * SLOTS + slot, demand.charge_s / 4, len(busy_s))
    return busy_s.reshape(groups, SLOTS) * SLOTS / demand.duration_s


def peak_load(profile: Floats) -> Floats:
    """A mean over the day that leans toward the rush hours, since those make the queues."""
    return np.sqrt(np.sqrt((profile**4).mean(axis=-1)))


def wait_table(demand: Demand, top_load: float) -> Floats:
    """The total wait at `table[bin, points]`, where bins are even in the square root of the peak load."""
    random = np.random.default_rng(0)
    count = max(1, math.ceil(math.log(max(top_load / _SMALLEST_LOAD, 1), _LEVEL_RATIO)))
    splits = np.unique(np.rint(np.minimum(_LEVEL_RATIO ** np.arange(count + 1), len(demand))).astype(int))
    draw = random.permutation(len(demand))
    levels = [_level(demand, draw, int(parts), top_load) for parts in splits[::-1]]
    roots = np.linspace(0, math.sqrt(top_load), BINS)
    point_roots = np.sqrt(np.arange(math.ceil((roots[-1] + 3) ** 2) + 1))
    positions = np.interp(np.log(roots + 1e-9), np.log([root for root, _, _ in levels]), range(len(levels)))
    logs = np.zeros((BINS, len(point_roots)))
    for number, (_, margins, level_logs) in enumerate(levels):
        weight = 1 - abs(positions - number)
        rows = weight > 0
        logs[rows] += weight[rows, None] * np.interp(
            2 * (point_roots - roots[rows, None]), margins, level_logs
        )
    return np.maximum(np.exp(logs) - _FLOOR_S, 0) * (len(demand) * roots[:, None] ** 2 / top_load)


def _level(demand: Demand, draw: Ints, parts: int, top_load: float) -> tuple[float, Floats, Floats]:
    """For one of so many equal parts: the root of its load, margins, and the log of the mean wait at each."""
    root = math.sqrt(top_load / parts)
    tried = np.unique(np.rint([*np.maximum(root + _MARGINS / 2, 0) ** 2, *(_SHARES * root**2)]).clip(1))
    used = min(parts, math.ceil(_EVENTS_PER_LEVEL * parts / len(demand)))
    part = draw % parts
    events = np.flatnonzero(part < used)[: 4 * _EVENTS_PER_LEVEL]
    events = events[np.argsort(part[events], kind="stable")]
    # The parts follow one another through one queue, far enough apart for it to clear.
    apart_s = np.ptp(demand.start_s) + np.bincount(part[events], demand.charge_s[events]).max()
    arrival_s, charge_s = demand.start_s[events] + part[events] * apart_s, demand.charge_s[events]
    means_s = [waits_in_order(arrival_s, charge_s, int(points)).mean() for points in tried]
    return root, 2 * (np.sqrt(tried) - root), np.log(np.array([*means_s[:-1], 0]) + _FLOOR_S)
