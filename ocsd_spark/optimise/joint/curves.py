"""A queue's total wait as a function of its points, replayed once and remembered.

Unless drivers avoid waits, a queue depends on its catchment alone, so a changed site costs the replay of a
few neighbours and not of the city.
"""

from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints, compiled_in_place
from ocsd_spark.optimise.joint.reach import reach_of, share_out
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.queueing.queues import waits_in_order

# The events whose lines are kept at once, at 16 bytes each.
_HELD_EVENTS = 4_000_000
# What a call from Python costs, in events replayed.
_CALL_WORK = 1_000
# Splitting the origins costs this much for each open queue, and one more for so many origins.
_QUEUE_WORK, _ORIGINS_PER_WORK = 300, 10
# Far below any wait that matters. It has the points that save no wait follow the load.
_CROWDING_S = 1e-3

# One event's fields side by side, as a catchment's events lie far apart in memory.
_TRIP = np.dtype(
    [(name, np.float64) for name in ("start_s", "pace", "detour_s", "charge_s")]
    + [(name, np.int32) for name in ("node", "need")]
)


@compiled_in_place
def _line_up(
    trips: np.ndarray, chosen: Ints, drive_s: Floats, stretch: Floats, arrivals_s: Floats, charges_s: Floats
) -> float:
    """Fill in the arrivals and charges in order, and return `Line.unqueued_s`.

    An insertion sort, since events in order of start are nearly in order of arrival.
    """
    unqueued_s = 0.0
    for seen in range(len(chosen)):
        trip, slot = trips[chosen[seen]], seen
        seeking_s = max(trip.pace * drive_s[trip.node] + trip.detour_s, 0.0)
        arrival_s, charge_s = trip.start_s + seeking_s, trip.charge_s * stretch[trip.need]
        unqueued_s += seeking_s + (charge_s - trip.charge_s)
        while slot > 0 and arrivals_s[slot - 1] > arrival_s:
            arrivals_s[slot], charges_s[slot] = arrivals_s[slot - 1], charges_s[slot - 1]
            slot -= 1
        arrivals_s[slot], charges_s[slot] = arrival_s, charge_s
    return unqueued_s


class Line(NamedTuple):
    """Everyone who comes to one queue, in order of arrival."""

    arrival_s: Floats
    charge_s: Floats
    others: Ints
    """The places in it of other users."""
    unqueued_s: float
    """The fleet's drives, and what its charges take longer here than they did when seen or modelled."""


class Curve:
    """One queue with one catchment."""

    def __init__(self, source: "Catchments", queue: int, origins: Ints, load: float) -> None:
        self._source, self._queue, self._origins = source, queue, origins
        self.load = load
        self._known: dict[int, tuple[float, int]] = {}
        self._enough = np.inf if len(origins) else 0
        self.line: Line | None = None

    @cached_property
    def unqueued_s(self) -> float:
        return self._lined_up().unqueued_s if len(self._origins) else 0.0

    def at(self, points: int) -> tuple[float, int]:
        """The fleet's total wait, and how many of its events wait longer than the target."""
        if points >= self._enough:
            return 0.0, 0
        if points not in self._known:
            self._known[points] = self._source.replay(self._lined_up(), points)
            if not self._known[points][0]:
                self._enough = points
        return self._known[points]

    def cost(self, points: int, late_weight: float) -> float:
        waiting_s, late = self.at(points)
        return waiting_s + late_weight * late + _CROWDING_S * self.load**2 / points

    def _lined_up(self) -> Line:
        if self.line is None:
            self.line = self._source.line_up(self, self._queue, self._origins)
        return self.line


class Catchments:
    """One set of events, split among any open queues. A wait over `late_s` misses a target for a quantile."""

    def __init__(self, queues: Queues, events: Events, late_s: float | None) -> None:
        self.queues, self.events, self._late_s = queues, events, late_s
        origins = queues.origins(events)
        self.origin, self.origins = origins.of_event, len(origins.node)
        self.reach = reach_of(queues, origins)
        self.other_queue = queues.of_site[events.others.site]
        self._trips = _trips(queues, events)
        self._events_of = _members(self.origin, self.origins)
        self._others_of = _members(self.other_queue, len(queues))
        self._other_load = (
            np.bincount(self.other_queue, events.others.charge_s, len(queues)) / events.duration_s
        )
        self._load_at: dict[int, Floats] = {}
        # Two sums of random whole numbers, exact in doubles, tell catchments apart.
        self._salts = np.random.default_rng(0).integers(1, 2**38, (2, self.origins)).astype(float)
        self._curves: dict[tuple[int, float, float], Curve] = {}
        self._held: deque[tuple[Curve, int]] = deque()
        self._held_events = 0
        self.work = 0

    @cached_property
    def slowest_power(self) -> int:
        """Of the queues that a plan may open, or with none of all."""
        power = self.queues.power
        return int(min(power[self.queues.existing == 0], default=power.min()))

    @cached_property
    def peak(self) -> int:
        """About the most vehicles that would charge at once, were there no drive and no wait."""
        start_s = self.events.start_s
        ends_s = np.sort(start_s + self.charge_s_at(self.slowest_power))
        fleet = (np.arange(1, len(ends_s) + 1) - np.searchsorted(ends_s, start_s)).max()
        return int(fleet + np.ceil(self._other_load.sum()))

    def charge_s_at(self, power: int) -> Floats:
        return self.events.charge_s * self.queues.powers.stretch[self.events.need, power]

    def split(self, open_queues: Ints) -> list[Curve]:
        """A curve for each of the sorted queues."""
        owner = self.reach.home.copy()
        share_out(self.reach, open_queues, owner, np.full(self.origins, np.inf))
        self.work += len(open_queues) * (self.origins // _ORIGINS_PER_WORK + _QUEUE_WORK)
        marks = (np.bincount(owner, salt, len(self.queues))[open_queues].tolist() for salt in self._salts)
        curves = []
        for key in zip(open_queues.tolist(), *marks, strict=True):
            if key not in self._curves:
                queue, origins = key[0], np.flatnonzero(owner == key[0])
                self._curves[key] = Curve(self, queue, origins, self._load(queue, origins))
            curves.append(self._curves[key])
        return curves

    def _load(self, queue: int, origins: Ints) -> float:
        power = int(self.queues.power[queue])
        if power not in self._load_at:
            self._load_at[power] = np.bincount(self.origin, self.charge_s_at(power)) / self.events.duration_s
        return float(self._load_at[power][origins].sum() + self._other_load[queue])

    def line_up(self, curve: Curve, queue: int, origins: Ints) -> Line:
        queues = self.queues
        chosen = np.sort(np.concatenate([self._events_of[origin] for origin in origins.tolist()]))
        drive_s = np.ascontiguousarray(queues.travel_s[:, queues.node[queue]])
        stretch = np.ascontiguousarray(queues.powers.stretch[:, queues.power[queue]])
        arrival_s, charge_s = np.empty(len(chosen)), np.empty(len(chosen))
        unqueued_s = _line_up(self._trips, chosen, drive_s, stretch, arrival_s, charge_s)
        others = self._others_of[queue]
        ahead_of = np.searchsorted(arrival_s, self.events.others.arrival_s[others])
        if len(others):
            arrival_s = np.insert(arrival_s, ahead_of, self.events.others.arrival_s[others])
            charge_s = np.insert(charge_s, ahead_of, self.events.others.charge_s[others])
        self.work += 2 * len(arrival_s) + 3 * _CALL_WORK
        self._hold(curve, len(arrival_s))
        return Line(arrival_s, charge_s, ahead_of + np.arange(len(others)), unqueued_s)

    def _hold(self, curve: Curve, size: int) -> None:
        """The oldest lines are let go, to bound the memory."""
        while self._held_events > max(_HELD_EVENTS, len(self.events)):
            oldest, freed = self._held.popleft()
            oldest.line, self._held_events = None, self._held_events - freed
        self._held.append((curve, size))
        self._held_events += size

    def replay(self, line: Line, points: int) -> tuple[float, int]:
        waiting_s = waits_in_order(line.arrival_s, line.charge_s, points)
        waiting_s[line.others] = 0.0
        self.work += len(waiting_s) + _CALL_WORK
        late = 0 if self._late_s is None else int(np.count_nonzero(waiting_s > self._late_s))
        return float(waiting_s.sum()), late


def _trips(queues: Queues, events: Events) -> np.ndarray:
    trips = np.empty(len(events), _TRIP)
    for name in ("start_s", "pace", "charge_s", "node", "need"):
        trips[name] = getattr(events, name)
    trips["detour_s"] = queues.detour_s(events)
    return trips


def _members(group: Ints, groups: int) -> list[Ints]:
    """The entries of each group, in order."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=groups))[:-1])
