"""First come, first served. Each queue keeps a heap of the times at which its points fall free."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ocsd_spark.optimise.arrays import Floats, Ints, compiled_in_place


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


@compiled_in_place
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


@compiled_in_place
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


class Points(NamedTuple):
    """The heaps of several queues, end to end. That of queue q is `free_at[bounds[q] : bounds[q + 1]]`."""

    bounds: Ints
    free_at: Floats

    @classmethod
    def all_free(cls, points: Ints, charges: int) -> "Points":
        """No queue needs more points than there are charges, however many it has."""
        bounds = np.concatenate([[0], np.cumsum(np.minimum(points, charges + 1))])
        return cls(bounds, np.full(bounds[-1], -np.inf))


class Arrivals(NamedTuple):
    queue: Ints
    arrival_s: Floats
    charge_s: Floats


@compiled_in_place
def _serve_network(arrivals: Arrivals, order: Ints, points: Points, waiting_s: Floats) -> None:
    queues, arrival_s, charge_s = arrivals
    bounds, free_at = points
    for charge in order:
        first, end = bounds[queues[charge]], bounds[queues[charge] + 1]
        start_s = max(arrival_s[charge], free_at[first])
        waiting_s[charge] = start_s - arrival_s[charge]
        _occupy(free_at, first, end - first, start_s + charge_s[charge])


def network_waits(arrivals: Arrivals, points: Ints) -> Floats:
    """The wait of each arrival, in the order given. Every queue that one goes to must have a point."""
    order = np.argsort(arrivals.arrival_s, kind="stable")
    waiting_s = np.empty(len(order))
    _serve_network(arrivals, order, Points.all_free(points, len(order)), waiting_s)
    return waiting_s


class Drivers(NamedTuple):
    """The columns of `Events` that a choice of station depends on."""

    start_s: Floats
    node: Ints
    pace: Floats
    charge_s: Floats
    need: Ints


class Options(NamedTuple):
    """The open queues, as drivers see them."""

    drive_s: Floats
    """A row per node, and a column per queue."""
    slower_s: Floats
    """How much longer a usual charge takes at each queue than at the quickest."""
    power: Ints
    stretch: Floats


@compiled_in_place
def _book(
    drivers: Drivers, options: Options, best_first: Ints, others: Arrivals, points: Points, chosen: Ints
) -> None:
    starts_s, nodes, paces, charges_s, needs = drivers
    drive_s, slower_s, power, stretch = options
    other_queue, other_arrival_s, other_charge_s = others
    bounds, free_at = points
    other = 0
    for event in range(len(chosen)):
        start_s, node, pace = starts_s[event], nodes[event], paces[event]
        while other < len(other_queue) and other_arrival_s[other] <= start_s:
            first, end = bounds[other_queue[other]], bounds[other_queue[other] + 1]
            until_s = max(other_arrival_s[other], free_at[first]) + other_charge_s[other]
            _occupy(free_at, first, end - first, until_s)
            other += 1
        best, best_s, best_plugged_s = 0, np.inf, np.inf
        for rank in range(best_first.shape[1]):
            queue = best_first[node, rank]
            # Neither this queue nor any after it can do better, even with no wait.
            if start_s + min(pace, 1.0) * (drive_s[node, queue] + slower_s[queue]) >= best_s:
                break
            plugged_s = max(start_s + pace * drive_s[node, queue], free_at[bounds[queue]])
            if plugged_s + slower_s[queue] < best_s:
                best, best_s, best_plugged_s = queue, plugged_s + slower_s[queue], plugged_s
        chosen[event] = best
        until_s = best_plugged_s + charges_s[event] * stretch[needs[event], power[best]]
        _occupy(free_at, bounds[best], bounds[best + 1] - bounds[best], until_s)


def soonest_queues(drivers: Drivers, options: Options, others: Arrivals, points: Ints) -> Ints:
    """For each driver, in order of start, the queue with the least drive, wait and usual charge.

    A driver knows where everyone who set out earlier went, and which other users have arrived by then.
    """
    best_first = np.argsort(options.drive_s + options.slower_s, axis=1, kind="stable")
    chosen = np.empty(len(drivers.start_s), np.int64)
    heaps = Points.all_free(points, len(chosen) + len(others.queue))
    _book(drivers, options, best_first, others, heaps, chosen)
    return chosen
