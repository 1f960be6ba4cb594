"""Which origins each queue could win.

A search never closes a queue that has points already, so each origin has a home among those, and another
queue matters to it only if it beats that home. Most don't, which makes the lists below short.
"""

from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints, compiled_in_place
from ocsd_spark.optimise.queueing.network import Origins, Queues

# The pairs of a queue and an origin that are compared at once, which bounds the memory.
_PAIRS_AT_ONCE = 2_000_000


class Reach(NamedTuple):
    """From an origin, a queue's reach is `drive_s[row[queue], column[origin]] + slower_s[queue]`."""

    drive_s: Floats
    row: Ints
    column: Ints
    slower_s: Floats
    home: Ints
    """Per origin, the queue that it takes while no other opens."""
    home_s: Floats
    """Its reach. Infinite where no queue has points, and `home` then means nothing."""
    bounds: Ints
    winnable: np.ndarray
    """The origins that would leave their home for queue q are `winnable[bounds[q] : bounds[q + 1]]`."""


def reach_of(queues: Queues, origins: Origins) -> Reach:
    home, home_s = np.zeros(len(origins.node), np.int64), np.full(len(origins.node), np.inf)
    for among in _pieces(np.flatnonzero(queues.existing), origins):
        reach_s = queues.reach_s(origins, among)
        is_better = reach_s.min(axis=0) < home_s
        home[is_better], home_s[is_better] = (
            among[reach_s.argmin(axis=0)][is_better],
            reach_s.min(axis=0)[is_better],
        )
    counts, winnable = np.zeros(len(queues), np.int64), [np.zeros(0, np.int32)]
    for among in _pieces(np.flatnonzero(queues.existing == 0), origins):
        reach_s = queues.reach_s(origins, among)
        # Of equals, a driver takes the queue in the lowest cell.
        wins = (reach_s < home_s) | ((reach_s == home_s) & (among[:, None] < home))
        counts[among] = wins.sum(axis=1)
        winnable.append(np.nonzero(wins)[1].astype(np.int32))
    targets, row = np.unique(queues.node, return_inverse=True)
    sources, column = np.unique(origins.node, return_inverse=True)
    drive_s = np.ascontiguousarray(queues.travel_s.T[np.ix_(targets, sources)])
    bounds = np.concatenate([[0], np.cumsum(counts)])
    return Reach(drive_s, row, column, queues.slower_s, home, home_s, bounds, np.concatenate(winnable))


def _pieces(queues: Ints, origins: Origins) -> list[Ints]:
    size = max(_PAIRS_AT_ONCE // len(origins.node), 1)
    return [queues[first : first + size] for first in range(0, len(queues), size)]


@compiled_in_place
def share_out(reach: Reach, open_queues: Ints, owner: Ints, best_s: Floats) -> None:
    """Move each origin's `owner` from its home to the first best of the queues. `best_s` starts infinite."""
    drive_s, row, column, slower_s, _, _, bounds, winnable = reach
    for queue in open_queues:
        for listed in range(bounds[queue], bounds[queue + 1]):
            origin = winnable[listed]
            reach_s = drive_s[row[queue], column[origin]] + slower_s[queue]
            if reach_s < best_s[origin]:
                owner[origin], best_s[origin] = queue, reach_s
