"""A queue's total wait as a function of its points, replayed once and remembered.

Under the nearest policy a queue depends on its catchment alone, so a changed site costs the replay of a
few neighbours and not of the city.
"""

from collections import deque
from functools import cached_property

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints, compiled
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.queues import waits_in_order

_HELD_EVENTS = 4_000_000
# What a call from Python costs, in events replayed.
_CALL_WORK = 1_000


@compiled
def _nearest(reach_s: Floats, columns: Ints, owner: Ints, seeking_s: Floats) -> None:
    for queue in range(len(columns)):
        drive_s = reach_s[columns[queue]]
        for row in range(len(owner)):
            if drive_s[row] < seeking_s[row]:
                seeking_s[row] = drive_s[row]
                owner[row] = queue


@compiled
def _line_up(
    events: Ints,
    start_s: Floats,
    row: Ints,
    charge_s: Floats,
    drive_s: Floats,
    arrivals: Floats,
    charges: Floats,
) -> None:
    """An insertion sort, since events in order of start are nearly in order of arrival."""
    for seen in range(len(events)):
        event, slot = events[seen], seen
        arrival_s = start_s[event] + drive_s[row[event]]
        while slot > 0 and arrivals[slot - 1] > arrival_s:
            arrivals[slot], charges[slot] = arrivals[slot - 1], charges[slot - 1]
            slot -= 1
        arrivals[slot], charges[slot] = arrival_s, charge_s[event]


class Curve:
    """One queue with one catchment."""

    def __init__(self, source: "Catchments", column: int, rows: Ints, load: float) -> None:
        self._source, self._column, self._rows = source, column, rows
        self.load = load
        self._known: dict[int, tuple[float, int]] = {}
        self._enough = np.inf if len(rows) else 0
        self.line: tuple[Floats, Floats] | None = None

    def at(self, points: int) -> tuple[float, int]:
        """The total wait, and how many events wait longer than the target."""
        if points >= self._enough:
            return 0.0, 0
        if points not in self._known:
            if self.line is None:
                self.line = self._source.line_up(self, self._column, self._rows)
            self._known[points] = self._source.replay(*self.line, points)
            if not self._known[points][0]:
                self._enough = points
        return self._known[points]

    def cost(self, points: int, late_weight: float) -> float:
        """The last term is tiny. It has points that save no wait follow the load."""
        waiting_s, late = self.at(points)
        return waiting_s + late_weight * late + 1e-3 * self.load**2 / points


class Catchments:
    """One demand, split among any open cells. Rows are cells with demand, and columns cells with sites."""

    def __init__(self, travel_s: Floats, cells: Ints, demand: Demand, late_s: float | None) -> None:
        self.demand, self._late_s = demand, late_s
        rows, self.row = np.unique(demand.cell, return_inverse=True)
        self.reach_s = np.ascontiguousarray(travel_s.T[np.ix_(cells, rows)])
        self.events = np.bincount(self.row).astype(float)
        self._load = np.bincount(self.row, demand.charge_s) / demand.duration_s
        self._events_of = np.split(np.argsort(self.row, kind="stable"), np.cumsum(np.bincount(self.row))[:-1])
        # Two sums of random whole numbers, exact in doubles, tell catchments apart.
        self._salts = np.random.default_rng(0).integers(1, 2**38, (2, len(rows))).astype(float)
        self._curves: dict[tuple[int, float, float], Curve] = {}
        self._held: deque[tuple[Curve, int]] = deque()
        self._held_events = 0
        self.work = 0

    @cached_property
    def peak(self) -> int:
        """The most vehicles that would charge at once, were there no drive and no wait."""
        ends_s = np.sort(self.demand.start_s + self.demand.charge_s)
        return int((np.arange(1, len(ends_s) + 1) - np.searchsorted(ends_s, self.demand.start_s)).max())

    def split(self, columns: Ints) -> tuple[float, list[Curve]]:
        """The total seeking time, and a curve for each of the sorted columns."""
        owner, seeking_s = np.zeros(len(self.events), np.int64), np.full(len(self.events), np.inf)
        _nearest(self.reach_s, columns, owner, seeking_s)
        self.work += len(columns) * (len(owner) // 10 + 300)
        marks = (np.bincount(owner, salt, len(columns)).tolist() for salt in self._salts)
        curves = []
        for queue, key in enumerate(zip(columns.tolist(), *marks, strict=True)):
            if key not in self._curves:
                rows = np.flatnonzero(owner == queue)
                self._curves[key] = Curve(self, key[0], rows, float(self._load[rows].sum()))
            curves.append(self._curves[key])
        return float((seeking_s * self.events).sum()), curves

    def line_up(self, curve: Curve, column: int, rows: Ints) -> tuple[Floats, Floats]:
        """A catchment's arrivals and charges, in order. The oldest lines are let go, to bound the memory."""
        events = np.sort(np.concatenate([self._events_of[row] for row in rows.tolist()]))
        line = np.empty(len(events)), np.empty(len(events))
        _line_up(events, self.demand.start_s, self.row, self.demand.charge_s, self.reach_s[column], *line)
        self.work += 2 * len(events) + 3 * _CALL_WORK
        while self._held_events > max(_HELD_EVENTS, len(self.demand)):
            oldest, size = self._held.popleft()
            oldest.line, self._held_events = None, self._held_events - size
        self._held.append((curve, len(events)))
        self._held_events += len(events)
        return line

    def replay(self, arrival_s: Floats, charge_s: Floats, points: int) -> tuple[float, int]:
        waiting_s = waits_in_order(arrival_s, charge_s, points)
        self.work += len(waiting_s) + _CALL_WORK
        late = 0 if self._late_s is None else int(np.count_nonzero(waiting_s > self._late_s))
        return float(waiting_s.sum()), late
