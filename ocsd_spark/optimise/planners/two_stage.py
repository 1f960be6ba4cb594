"""The paper's way: choose sites for the least seeking time, and then share the points among them."""

from dataclasses import dataclass, replace

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.single import Round
from ocsd_spark.optimise.placement import Placement, place_stations
from ocsd_spark.optimise.planners import points
from ocsd_spark.optimise.planners.feasibility import (
    check_points_for,
    check_room,
    check_station_count,
    simplest_network,
)
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.queueing.scoring import least_lost
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method, Solution, Terms


@dataclass(frozen=True)
class Placed:
    """The new sites of a placement, as yet without points."""

    is_built: Flags
    timed_out: bool = False
    lower_bound_s: float | None = None
    proved: bool = False
    lp_bound_s: float | None = None


def place(
    problem: Problem, events: Events, terms: Terms, method: Method, penalty_s: Floats | None = None
) -> Placed:
    """By `exact`, `lp-rounding`, `top` or `random`, for sites of one type.

    `penalty_s` is added to the drive to each queue.
    """
    sites, queues = problem.sites, problem.queues(method.policy)
    check_station_count(sites, terms)
    free = (terms.new_stations or 0) - int(sites.required.sum())
    certain = sites.serving | sites.required
    empty = _best_in_each(queues, sites.optional & ~sites.is_new)
    # Stations with no point count as existing, provided that there are points enough to give each one.
    can_revive = empty.sum() <= terms.point_limit - (terms.new_stations or 0)
    standing = certain | empty if can_revive else certain
    if not (standing.any() or (free and sites.buildable.any())):
        return Placed(sites.required.copy())
    medians = _Medians(queues, events, method, penalty_s)
    found = medians.solve(standing, free)
    is_built = sites.required | _best_in_each(
        queues, sites.buildable & np.isin(queues.of_site, found.new_sites)
    )
    # Where candidates share queues there may be fewer queues than stations to build.
    unplaced = free - len(medians.offered(standing))
    spare = np.flatnonzero(sites.buildable & ~is_built)
    is_built[spare[np.argsort(-sites.room[spare], kind="stable")][: max(unplaced, 0)]] = True
    # Any of the stations with no point may yet get one, so the bound must allow for them all.
    relaxed = found if can_revive or not empty.any() else medians.solve(certain | empty, free)
    lower_bound_s, lp_bound_s = medians.seeking_s(relaxed.lower_bound_s), medians.seeking_s(found.lp_bound_s)
    return Placed(is_built, found.timed_out, lower_bound_s, found.proved, lp_bound_s)


class _Medians:
    """The p-median problem of some events. Its rows are their origins, and its columns are queues."""

    def __init__(self, queues: Queues, events: Events, method: Method, penalty_s: Floats | None) -> None:
        self._queues, self._events, self._method = queues, events, method
        self._origins = queues.origins(events)
        self._penalty_s = np.zeros(len(queues)) if penalty_s is None else penalty_s

    def offered(self, standing: Flags) -> Ints:
        of_site = self._queues.of_site
        return np.setdiff1d(of_site[self._queues.sites.buildable], of_site[standing])

    def solve(self, standing: Flags, new_stations: int) -> Placement:
        """The result's `new_sites` are queues."""
        queues, method = self._queues, self._method
        fixed, offered = np.unique(queues.of_site[standing]), self.offered(standing)
        among = np.union1d(fixed, offered)
        reach_s = np.ascontiguousarray(queues.reach_s(self._origins, among).T) + self._penalty_s[among]
        in_own_cell = np.minimum(np.searchsorted(queues.node[among], self._origins.node), len(among) - 1)
        has_own = queues.node[among[in_own_cell]] == self._origins.node
        found = place_stations(
            reach_s,
            np.bincount(self._origins.of_event, self._events.pace),
            min(new_stations, len(offered)),
            np.searchsorted(among, fixed).tolist(),
            method.placement,
            method.time_limit_s,
            demand_sites=np.where(has_own, in_own_cell, reach_s.argmin(axis=1)),
            seed=method.seed,
        )
        return replace(found, new_sites=among[found.new_sites].tolist())

    def seeking_s(self, mean_reach_s: float | None) -> float | None:
        """The mean drive in a replay that a mean reach stands for. None where reach counts charging too."""
        if mean_reach_s is None or self._queues.slower_s.any():
            return None
        detour_s = self._queues.detour_s(self._events).mean()
        return max(float(mean_reach_s * self._events.pace.mean() + detour_s), 0.0)


def _best_in_each(queues: Queues, chosen: Flags) -> Flags:
    """Of the chosen sites of each queue, the one with the most room, and then the cheapest."""
    order = np.lexsort((queues.sites.cost, -queues.sites.room))
    order = order[chosen[order]]
    best = np.zeros(len(chosen), bool)
    best[order[np.unique(queues.of_site[order], return_index=True)[1]]] = True
    return best


def assign(problem: Problem, events: Events, is_built: Flags, terms: Terms, method: Method) -> Solution:
    """Share `terms.new_points` among today's stations and the built ones, by `method.assignment`."""
    sites = problem.sites
    chosen = replace(sites.only(is_built), required=is_built)
    problem = replace(problem, sites=chosen)
    fixed = Terms(int(is_built.sum()), terms.new_points, key=terms.key)
    check_points_for(int(is_built.sum()), fixed)
    check_room(int(chosen.room.sum()), fixed, "the chosen sites, with today's stations,")
    simplest_network(chosen, fixed)
    if method.assignment != "replay":
        return Solution(_by_rule(problem, events, fixed.fewest_points, method))
    ruled = _by_rule(problem, events, fixed.fewest_points, replace(method, assignment="proportional"))
    plan = Round(problem, events, fixed, method).plan([chosen.optional & (ruled > 0)])
    return replace(plan, added=least_lost(problem, [plan.added, ruled], events, method.policy))


def _by_rule(problem: Problem, events: Events, total: int, method: Method) -> Ints:
    """A station that the rule leaves empty serves nobody, so its load moves and the rule runs again."""
    sites, queues = problem.sites, problem.queues(method.policy)
    random = np.random.default_rng([method.seed, 0, 0, 3])
    members = sites.serving | sites.optional
    while True:
        is_open = queues.total(members) > 0
        existing, least, most = (
            queues.total(members, values)[is_open]
            for values in (sites.points, sites.required.astype(np.int64), sites.room)
        )
        added = np.zeros(len(queues), np.int64)
        if method.assignment == "average":
            added[is_open] = points.evenly(least, most, total, random)
        elif method.assignment == "random":
            added[is_open] = points.at_random(least, most, total, random)
        else:
            load = _load(queues, is_open, events, method)[is_open]
            added[is_open] = points.in_proportion(load, existing, least, most, total)
        has_points = queues.existing + added > 0
        if has_points[is_open].all():
            return queues.spread(sites.required, added, among=members)
        members &= has_points[queues.of_site]


def _load(queues: Queues, is_open: Flags, events: Events, method: Method) -> Floats:
    """With other users. For `rush-hour`, in each queue's own busiest slot, averaged over days (eq. 10)."""
    queue, others = queues.choose(events, is_open), events.others
    fleet_s = points.busy_s_by_slot(queue, events.clock_s, queues.charge_s(events, queue), len(queues))
    others_s = points.busy_s_by_slot(
        queues.of_site[others.site], others.clock_s, others.charge_s, len(queues)
    )
    if method.assignment == "rush-hour":
        return (fleet_s + others_s).max(axis=1) * points.SLOTS / events.duration_s
    return (fleet_s + others_s).sum(axis=1) / events.duration_s
