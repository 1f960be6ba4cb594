"""One station's first-come-first-served queue, read backward from departures and forward from charges."""

from heapq import heapreplace
from typing import NamedTuple

import numpy as np

from ocsd_spark.demand.seconds import Flags, Floats

# A car that a log shows plugging in this soon after a point fell free was the one waiting for it.
_HANDOVER_S = 90.0


class Cars(NamedTuple):
    """Those that came to one station, in any order."""

    arrival_s: Floats
    start_s: Floats
    """When it plugged in, where a log or telematics say; else NaN."""
    end_s: Floats
    """When it gave up its point, or left without one."""

    @property
    def is_known(self) -> Flags:
        return ~np.isnan(self.start_s)


def turn_s(cars: Cars, points: int) -> Floats:
    """For each car, the first time from its arrival on at which those ahead of it had left a point free.

    The heap holds the latest departures, one for each point. A car whose turn comes after its own end
    never plugged in, and changes nothing. Cars with a known start take their point then, whatever the order.
    """
    arrivals, starts, ends = (times.tolist() for times in cars)
    known, unknown = np.flatnonzero(cars.is_known), np.flatnonzero(~cars.is_known)
    to_plug = known[np.argsort(cars.start_s[known], kind="stable")].tolist()[::-1]
    free_at = [-np.inf] * min(points, len(arrivals))
    turns = [0.0] * len(arrivals)

    def serve(car: int) -> None:
        turns[car] = max(arrivals[car], free_at[0])
        if ends[car] > free_at[0]:
            heapreplace(free_at, ends[car])

    def is_ahead(plugged: int, car: int) -> bool:
        if free_at[0] > arrivals[car]:
            return bool(starts[plugged] <= free_at[0] + _HANDOVER_S)
        return bool(starts[plugged] <= arrivals[car])

    for car in unknown[np.lexsort((cars.end_s[unknown], cars.arrival_s[unknown]))].tolist():
        while to_plug and is_ahead(to_plug[-1], car):
            serve(to_plug.pop())
        serve(car)
    while to_plug:
        serve(to_plug.pop())
    return np.array(turns)


def replayed_waits_s(arrival_s: Floats, charge_s: Floats, points: int) -> Floats:
    """The wait of each car, in the order given."""
    order = np.argsort(arrival_s, kind="stable")
    free_at = [-np.inf] * min(points, len(order))
    starts = []
    for arrived, lasting in zip(arrival_s[order].tolist(), charge_s[order].tolist(), strict=True):
        start = arrived if arrived > free_at[0] else free_at[0]
        heapreplace(free_at, start + lasting)
        starts.append(start)
    waits_s = np.empty(len(order))
    waits_s[order] = np.array(starts) - arrival_s[order]
    return waits_s


def present_on_arrival(start_s: Floats, end_s: Floats) -> np.ndarray:
    """How many of these stretches of time are running as each begins, itself included."""
    begun = np.searchsorted(np.sort(start_s), start_s, side="right")
    return begun - np.searchsorted(np.sort(end_s), start_s, side="right")
