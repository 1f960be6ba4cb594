"""The paper's rules for sharing points among queues. Each starts from `least` and stays within `most`."""

import heapq

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.queueing.days import DAY_S

SLOTS = 6


def slot_of(clock_s: Floats) -> Ints:
    """Which of the six 4-hour slots of the local day each time is in."""
    return (clock_s * SLOTS // DAY_S).astype(np.int64) % SLOTS


def busy_s_by_slot(queue: Ints, clock_s: Floats, charge_s: Floats, queues: int) -> Floats:
    """For each queue and slot, the total length of the charges that are sought in it."""
    busy_s = np.bincount(queue * SLOTS + slot_of(clock_s), charge_s, queues * SLOTS)
    return busy_s.astype(float).reshape(queues, SLOTS)


def in_proportion(load: Floats, existing: Ints, least: Ints, most: Ints, total: int) -> Ints:
    """Theorem 2 in whole numbers: each point goes to the queue with the highest utilisation."""
    added, loads, before = least.tolist(), load.tolist(), existing.tolist()

    def urgency(queue: int) -> tuple[float, float, int, int]:
        points = before[queue] + added[queue]
        return -loads[queue] / max(points, 1e-9), -loads[queue], points, queue

    waiting = sorted(urgency(queue) for queue in np.flatnonzero(least < most).tolist())
    for _ in range(total - sum(added)):
        queue = heapq.heappop(waiting)[-1]
        added[queue] += 1
        if added[queue] < most[queue]:
            heapq.heappush(waiting, urgency(queue))
    return np.array(added, np.int64)


def evenly(least: Ints, most: Ints, total: int, random: np.random.Generator) -> Ints:
    """The paper's Aver.: the same number of new points everywhere, and the remainder to random queues."""
    nearly_equal = 1 + 1e-9 * random.random(len(least))
    return in_proportion(nearly_equal, np.zeros_like(least), least, most, total)


def at_random(least: Ints, most: Ints, total: int, random: np.random.Generator) -> Ints:
    """The paper's Rand-PA: each point goes to a queue drawn from those with room."""
    added = least.copy()
    while left := total - int(added.sum()):
        drawn = random.choice(np.flatnonzero(added < most), left)
        added = np.minimum(added + np.bincount(drawn, minlength=len(added)), most)
    return added
