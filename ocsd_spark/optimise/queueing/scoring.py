"""Replay events on a whole network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.queueing.queues import Arrivals, Drivers, Options, network_waits, soonest_queues
from ocsd_spark.optimise.setup.problem import Problem


@dataclass(frozen=True)
class Spent:
    """The time that each event spent on its way to a full battery."""

    seeking_s: Floats
    waiting_s: Floats
    charge_s: Floats

    @property
    def idle_s(self) -> Floats:
        return self.seeking_s + self.waiting_s

    @property
    def lost_s(self) -> Floats:
        return self.idle_s + self.charge_s


@dataclass(frozen=True)
class Replayed(Spent):
    """How `events` fared on a network."""

    events: Events
    queues: Queues
    points: Ints
    """Of each of `queues`. One with none is closed."""
    queue: Ints
    """Where each event went."""
    others: Arrivals
    others_waiting_s: Floats

    @cached_property
    def load(self) -> Floats:
        """Per queue, the mean number of points that are busy, with other users too."""
        busy_s = np.bincount(self.queue, self.charge_s, len(self.queues))
        others_s = np.bincount(self.others.queue, self.others.charge_s, len(self.queues))
        return (busy_s + others_s) / self.events.duration_s

    @property
    def overloaded(self) -> Flags:
        return (self.points > 0) & (self.load >= self.points)


def score(problem: Problem, added: Ints | None, events: Events, policy: str = "nearest") -> Replayed:
    """Replay a plan's network, or with None today's. It must have a point somewhere."""
    queues = problem.queues(policy)
    return replay_network(queues, queues.existing if added is None else queues.points(added), events, policy)


def least_lost(problem: Problem, plans: list[Ints], events: Events, policy: str) -> Ints:
    """The first of the plans that lose drivers the least time."""
    return min(plans, key=lambda added: score(problem, added, events, policy).lost_s.sum())


def replay_network(queues: Queues, points: Ints, events: Events, policy: str) -> Replayed:
    if not points.any():
        raise ValueError("A network with no point can't be replayed.")
    others = Arrivals(queues.of_site[events.others.site], events.others.arrival_s, events.others.charge_s)
    if policy == "soonest":
        queue = _soonest(queues, points, events, others)
    else:
        queue = queues.choose(events, points > 0)
    seeking_s, charge_s = queues.seeking_s(events, queue), queues.charge_s(events, queue)
    fleet = Arrivals(queue, events.start_s + seeking_s, charge_s)
    # Of two that arrive together, the other user is served first.
    everyone = Arrivals(*(np.concatenate(pair) for pair in zip(others, fleet, strict=True)))
    others_waiting_s, waiting_s = np.split(network_waits(everyone, points), [len(events.others)])
    return Replayed(seeking_s, waiting_s, charge_s, events, queues, points, queue, others, others_waiting_s)


def _soonest(queues: Queues, points: Ints, events: Events, others: Arrivals) -> Ints:
    among = np.flatnonzero(points)
    drive_s = np.ascontiguousarray(queues.travel_s[:, queues.node[among]])
    options = Options(drive_s, queues.slower_s[among], queues.power[among], queues.powers.stretch)
    drivers = Drivers(events.start_s, events.node, events.pace, events.charge_s, events.need)
    others = others._replace(queue=np.searchsorted(among, others.queue))
    return among[soonest_queues(drivers, options, others, points[among])]
