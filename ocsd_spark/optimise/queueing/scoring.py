"""Replay events on a whole network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.queues import soonest_queues, waits_in_order
from ocsd_spark.optimise.setup.problem import Problem


@dataclass(frozen=True)
class Replayed:
    """How each event of `demand` fared. A queue is a cell that has points."""

    demand: Demand
    cells: Ints
    points: Ints
    queue: Ints
    """Per event, an index into `cells` and `points`."""
    seeking_s: Floats
    waiting_s: Floats

    @property
    def idle_s(self) -> Floats:
        return self.seeking_s + self.waiting_s

    def means(self) -> dict[str, float]:
        """`seeking_s`, `waiting_s` and `idle_s` per event."""
        seeking_s, waiting_s = float(self.seeking_s.mean()), float(self.waiting_s.mean())
        return {"seeking_s": seeking_s, "waiting_s": waiting_s, "idle_s": seeking_s + waiting_s}

    @cached_property
    def load(self) -> Floats:
        """Per queue, the mean number of points that its events keep busy."""
        return np.bincount(self.queue, self.demand.charge_s, len(self.cells)) / self.demand.duration_s

    @property
    def overloaded(self) -> Flags:
        return self.load >= self.points


def score(problem: Problem, added: Ints | None, demand: Demand, policy: str = "nearest") -> Replayed:
    """Replay a plan's network, or with None today's. It must have a point somewhere."""
    cells, points = problem.sites.queues(np.zeros(len(problem.sites), np.int64) if added is None else added)
    return replay_network(problem.travel.seconds, cells, points, demand, policy)


def least_idle(problem: Problem, plans: list[Ints], demand: Demand, policy: str) -> Ints:
    """The first of the best plans."""
    return min(plans, key=lambda added: score(problem, added, demand, policy).idle_s.sum())


def replay_network(travel_s: Floats, cells: Ints, points: Ints, demand: Demand, policy: str) -> Replayed:
    """Of equally near stations a driver takes the one in the lowest cell."""
    if not len(cells):
        raise ValueError("A network with no point can't be replayed.")
    to_queues_s = travel_s[:, cells]
    if policy == "soonest":
        queue = soonest_queues(demand.start_s, demand.charge_s, demand.cell, to_queues_s, points)
    else:
        queue = to_queues_s.argmin(axis=1)[demand.cell]
    seeking_s = to_queues_s[demand.cell, queue]
    arrival_s = demand.start_s + seeking_s
    waiting_s = np.empty(len(demand))
    # The narrowest type has NumPy sort by radix.
    by_queue = np.argsort(queue.astype(np.min_scalar_type(len(cells))), kind="stable")
    ends = np.cumsum(np.bincount(queue, minlength=len(cells)))
    for events, count in zip(np.split(by_queue, ends[:-1]), points.tolist(), strict=True):
        events = events[np.argsort(arrival_s[events], kind="stable")]
        waiting_s[events] = waits_in_order(arrival_s[events], demand.charge_s[events], count)
    return Replayed(demand, cells, points, queue, seeking_s, waiting_s)
