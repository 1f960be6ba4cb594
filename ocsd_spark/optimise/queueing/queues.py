"""First come, first served. Each queue keeps a heap of the times at which its points fall free."""

import numpy as np
from numpy.typing import ArrayLike

from ocsd_spark.optimise.arrays import Floats, Ints, compiled


def replay(arrival_s: ArrayLike, charge_s: ArrayLike, points: int) -> Floats:
    """The wait of each event at one station, in the order given. Equal arrivals are served in that order."""
    arrivals, charges = np.asarray(arrival_s, dtype=float), np.asarray(charge_s, dtype=float)
    if arrivals.ndim != 1 or arrivals.shape != charges.shape:
        raise ValueError(
            f"arrival_s and charge_s need one value per event, but have shapes {arrivals.shape} and "
            f"{charges.shape}."
        )
    if not (np.isfinite(arrivals).all() and np.isfinite(charges).all() and (charges >= 0).all()):
        raise ValueError("arrival_s and charge_s must be finite, and charge_s must not be negative.")
    if not (points >= 1 and float(points).is_integer()):
        raise ValueError(f"points is {points}, but a queue needs a whole number of points, 1 or more.")
    order = np.argsort(arrivals, kind="stable")
    waiting_s = np.empty(len(order))
    waiting_s[order] = waits_in_order(arrivals[order], charges[order], min(int(points), len(order) + 1))
    return waiting_s


@compiled
def _occupy(free_at: Floats, first: np.int64, points: int, until_s: float) -> None:
    """Give away the earliest free point of the heap at `free_at[first : first + points]`."""
    slot, child = 0, 1
    while child < points:
        if child + 1 < points:
            child += int(free_at[first + child + 1] < free_at[first + child])
        if until_s <= free_at[first + child]:
            break
        free_at[first + slot] = free_at[first + child]
        slot, child = child, 2 * child + 1
    free_at[first + slot] = until_s


@compiled
def _serve(arrival_s: Floats, charge_s: Floats, free_at: Floats, waiting_s: Floats) -> None:
    first = np.int64(0)  # A literal 0 would have Numba compile the heap a second time.
    for event in range(len(arrival_s)):
        start_s = max(arrival_s[event], free_at[0])
        waiting_s[event] = start_s - arrival_s[event]
        _occupy(free_at, first, len(free_at), start_s + charge_s[event])


def waits_in_order(arrival_s: Floats, charge_s: Floats, points: int) -> Floats:
    """`replay` for events that are sorted by arrival already, without its checks."""
    waiting_s = np.zeros(len(arrival_s))
    if points < len(arrival_s):
        _serve(arrival_s, charge_s, np.full(points, -np.inf), waiting_s)
    return waiting_s


@compiled
def _book(
    start_s: Floats,
    charge_s: Floats,
    cell: Ints,
    travel_s: Floats,
    by_travel: Ints,
    bounds: Ints,
    free_at: Floats,
    chosen: Ints,
) -> None:
    for event in range(len(start_s)):
        best, best_s = 0, np.inf
        for rank in range(by_travel.shape[1]):
            queue = by_travel[cell[event], rank]
            arrival_s = start_s[event] + travel_s[cell[event], queue]
            if arrival_s >= best_s:
                break
            plugged_in_s = max(arrival_s, free_at[bounds[queue]])
            if plugged_in_s < best_s:
                best, best_s = queue, plugged_in_s
        chosen[event] = best
        _occupy(free_at, bounds[best], bounds[best + 1] - bounds[best], best_s + charge_s[event])


def soonest_queues(start_s: Floats, charge_s: Floats, cell: Ints, travel_s: Floats, points: Ints) -> Ints:
    """The queue with the least travel plus wait for each event, sorted by start.

    A driver knows where everyone who set out earlier went, and nothing of those who set out later.
    `travel_s` has a row per cell and a column per queue.
    """
    bounds = np.concatenate([[0], np.cumsum(np.minimum(points, len(start_s) + 1))])
    travel_s = np.ascontiguousarray(travel_s)
    by_travel = np.argsort(travel_s, axis=1, kind="stable")
    chosen = np.empty(len(start_s), np.int64)
    _book(start_s, charge_s, cell, travel_s, by_travel, bounds, np.full(bounds[-1], -np.inf), chosen)
    return chosen
