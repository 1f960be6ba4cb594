"""The queues that a plan may have, and which of them a driver takes when no wait is known."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.queueing.events import NO_STATION, Events
from ocsd_spark.optimise.setup.powers import Powers
from ocsd_spark.optimise.setup.sites import Sites

NO_QUEUE = -1


class Origins(NamedTuple):
    """Events in groups that always take the same queue, unless drivers avoid waits."""

    node: Ints
    used: Ints
    """The queue that was really used, or NO_QUEUE where that plays no part."""
    misjudged: Floats
    of_event: Ints


class Queues:
    """Every queue that has points or may get some, in the order of their cells.

    `as_observed`, each of today's stations is a queue and keeps the drivers who really used it, unless a
    new one suits them better. Otherwise a cell's stations are one queue, and any driver may take any queue.
    """

    def __init__(self, travel_s: Floats, sites: Sites, powers: Powers, *, as_observed: bool) -> None:
        self.travel_s, self.sites, self.powers, self.as_observed = travel_s, sites, powers, as_observed
        host, kw = (sites.host, sites.kw) if as_observed else (sites.cell_host, sites.cell_kw)
        in_play = sites.serving | sites.optional
        hosts = np.unique(host[in_play])
        hosts = hosts[np.argsort(sites.node[hosts], kind="stable")]
        of_host = np.full(len(sites), NO_QUEUE)
        of_host[hosts] = np.arange(len(hosts))
        self.of_site = np.where(in_play, of_host[host], NO_QUEUE)
        self.node = sites.node[hosts]
        self.kw = kw[hosts]
        self.power = powers.index(self.kw)
        self.serves_today = sites.serves_today[hosts]
        self.existing = self.total(sites.serving, sites.points)
        self.existing_room = self.total(sites.serving, sites.room)
        usual_s = powers.usual_s[self.power]
        self.slower_s = usual_s - usual_s.min(initial=np.inf)
        """How much longer a usual charge takes at each queue than at the quickest."""

    def __len__(self) -> int:
        return len(self.node)

    @cached_property
    def point_cost(self) -> Floats:
        """Where the stations of a queue differ in price, that of the dearest, so that a budget holds."""
        may_grow = (self.of_site != NO_QUEUE) & (self.sites.room > 0)
        cost = np.zeros(len(self))
        np.maximum.at(cost, self.of_site[may_grow], self.sites.point_cost[may_grow])
        return cost

    def total(self, chosen: Flags | Ints, values: Ints | None = None) -> Ints:
        """For each queue, how many of the chosen sites it has, or the sum of their values."""
        weights = None if values is None else values[chosen]
        return np.bincount(self.of_site[chosen], weights, len(self)).astype(np.int64)

    def points(self, added: Ints) -> Ints:
        """Of each queue, under a plan."""
        return self.existing + self.total(self.of_site != NO_QUEUE, added)

    def spread(
        self, opened: Flags, points: Ints, *, before: Ints | None = None, among: Flags | None = None
    ) -> Ints:
        """Share each queue's new points: one to each opened site, and the rest to the largest with room.

        `before` is what earlier phases added. Sites `among` may take points without having been opened.
        """
        sites = self.sites
        before = np.zeros(len(sites), np.int64) if before is None else before
        added = (opened & sites.optional).astype(np.int64)
        left = points - self.total(added > 0)
        members = np.flatnonzero((added + before > 0) | (sites.serving if among is None else among))
        for site in members[np.argsort(-(sites.points + before)[members], kind="stable")]:
            given = min(left[self.of_site[site]], sites.room[site] - before[site] - added[site])
            added[site] += given
            left[self.of_site[site]] -= given
        return added

    def used_by(self, events: Events) -> Ints:
        """The queue to which each event is tied, or NO_QUEUE."""
        if not self.as_observed:
            return np.full(len(events), NO_QUEUE)
        return np.where(events.used == NO_STATION, NO_QUEUE, self.of_site[events.used])

    def detour_s(self, events: Events) -> Floats:
        return events.detour_s if self.as_observed else np.zeros(len(events))

    def origins(self, events: Events) -> Origins:
        used = self.used_by(events)
        levels, level = np.unique(events.misjudged, return_inverse=True)
        key = (events.node * (len(self) + 1) + used - NO_QUEUE) * len(levels) + level
        _, first, of_event = np.unique(key, return_index=True, return_inverse=True)
        return Origins(events.node[first], used[first], events.misjudged[first], of_event)

    def reach_s(self, origins: Origins, among: Ints) -> Floats:
        """What drivers compare, with a row for each queue `among` and a column per origin.

        That is C plus the queue's `slower_s`, and infinite where they would never go.
        """
        reach_s = np.ascontiguousarray(self.travel_s.T[np.ix_(self.node[among], origins.node)])
        reach_s += self.slower_s[among, None]
        if self.as_observed:
            own_s = self._own_reach_s(origins.node, origins.used, origins.misjudged)
            takes_over = ~self.serves_today[among, None] & (reach_s < own_s)
            reach_s[~takes_over & (origins.used != NO_QUEUE)] = np.inf
            reach_s = np.where(among[:, None] == origins.used, own_s, reach_s)
        return reach_s

    def choose(self, events: Events, is_open: Flags) -> Ints:
        """The queue of each event, by `reach_s`. Of equals, a driver takes the one in the lowest cell."""
        nearest = self.best(is_open)[0][events.node]
        if not self.as_observed:
            return nearest
        used = self.used_by(events)
        chosen = np.where(used == NO_QUEUE, nearest, used)
        if (is_new := is_open & ~self.serves_today).any():
            best_new, best_new_s = self.best(is_new)
            own_s = self._own_reach_s(events.node, used, events.misjudged)
            is_taken_over = (used != NO_QUEUE) & (best_new_s[events.node] < own_s)
            chosen = np.where(is_taken_over, best_new[events.node], chosen)
        return chosen

    def seeking_s(self, events: Events, queue: Ints) -> Floats:
        """As observed, the real drive, which a new station shortens by the difference in C."""
        drive_s = events.pace * self.travel_s[events.node, self.node[queue]]
        return np.maximum(drive_s + events.detour_s, 0.0) if self.as_observed else drive_s

    def charge_s(self, events: Events, queue: Ints) -> Floats:
        return events.charge_s * self.powers.stretch[events.need, self.power[queue]]

    def best(self, chosen: Flags) -> tuple[Ints, Floats]:
        """From each node, the best of the chosen queues, and its reach."""
        among = np.flatnonzero(chosen)
        reach_s = self.travel_s[:, self.node[among]] + self.slower_s[among]
        return among[reach_s.argmin(axis=1)], reach_s.min(axis=1)

    def _own_reach_s(self, node: Ints, used: Ints, misjudged: Floats) -> Floats:
        drive_s = misjudged * self.travel_s[node, self.node[used]]
        return np.where(used == NO_QUEUE, np.inf, drive_s + self.slower_s[used])
