"""The paper's way: choose sites for the least seeking time, and then share the points among them."""

from dataclasses import dataclass, replace

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.single import Round
from ocsd_spark.optimise.placement import place_stations
from ocsd_spark.optimise.planners import points
from ocsd_spark.optimise.planners.feasibility import (
    check_points_for,
    check_room,
    check_station_count,
    simplest_network,
)
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import least_idle
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Method, Plan, Terms


@dataclass(frozen=True)
class Placed:
    """The new sites of a placement, as yet without points."""

    is_built: Flags
    timed_out: bool = False
    lower_bound_s: float | None = None
    proved: bool = False
    lp_bound_s: float | None = None


def place(
    problem: Problem, demand: Demand, terms: Terms, method: Method, penalty_s: Floats | None = None
) -> Placed:
    """By `exact`, `lp-rounding`, `top` or `random`. `penalty_s` is added to the drive to each cell."""
    sites = problem.sites
    check_station_count(sites, terms)
    free = (terms.new_stations or 0) - int(sites.required.sum())
    fixed = np.unique(sites.cell[sites.serving | sites.required | _revived(sites, terms)])
    offered = sites.buildable & ~np.isin(sites.cell, fixed)
    cells = np.union1d(fixed, sites.cell[offered])
    count = min(free, len(cells) - len(fixed))
    if not (count or len(fixed)):
        return Placed(sites.required.copy())
    rows, events = np.unique(demand.cell, return_counts=True)
    travel_s = problem.travel.seconds[np.ix_(rows, cells)]
    own = np.minimum(np.searchsorted(cells, rows), len(cells) - 1)
    found = place_stations(
        travel_s if penalty_s is None else travel_s + penalty_s[cells],
        events,
        count,
        np.searchsorted(cells, fixed).tolist(),
        method.placement,
        method.time_limit_s,
        demand_sites=np.where(cells[own] == rows, own, travel_s.argmin(axis=1)),
        seed=method.seed,
    )
    is_built = sites.required | _best_in_each(sites, offered & np.isin(sites.cell, cells[found.sites]))
    # Where candidates share cells there may be fewer cells than stations to build.
    spare = np.flatnonzero(sites.buildable & ~is_built)
    is_built[spare[np.argsort(-sites.room[spare], kind="stable")][: free - count]] = True
    return Placed(is_built, found.timed_out, found.lower_bound_s, found.proved, found.lp_bound_s)


def _revived(sites: Sites, terms: Terms) -> Flags:
    """Stations with no point count as existing, provided that there are points enough to give each one."""
    empty = _best_in_each(sites, sites.optional & ~sites.is_new)
    spare = np.inf if terms.new_points is None else terms.new_points - (terms.new_stations or 0)
    return empty & (empty.sum() <= spare)


def _best_in_each(sites: Sites, chosen: Flags) -> Flags:
    """Of the chosen sites of each cell, the one with the most room, and then the cheapest."""
    order = np.lexsort((sites.cost, -sites.room))
    order = order[chosen[order]]
    best = np.zeros(len(sites), bool)
    best[order[np.unique(sites.cell[order], return_index=True)[1]]] = True
    return best


def assign(problem: Problem, demand: Demand, is_built: Flags, terms: Terms, method: Method) -> Plan:
    """Share `terms.new_points` among today's stations and the built ones, by `method.assignment`."""
    sites = problem.sites
    chosen = replace(sites, room=np.where(sites.is_new & ~is_built, 0, sites.room), required=is_built)
    problem = replace(problem, sites=chosen)
    fixed = Terms(int(is_built.sum()), terms.new_points, key=terms.key)
    check_points_for(int(is_built.sum()), fixed)
    check_room(int(chosen.room.sum()), fixed, "the chosen sites, with today's stations,")
    simplest_network(chosen, fixed)
    if method.assignment != "replay":
        return Plan(_by_rule(problem, demand, fixed.fewest_points, method))
    ruled = _by_rule(problem, demand, fixed.fewest_points, replace(method, assignment="proportional"))
    plan = Round(problem, demand, fixed, method).plan([chosen.optional & (ruled > 0)])
    return replace(plan, added=least_idle(problem, [plan.added, ruled], demand, method.policy))


def _by_rule(problem: Problem, demand: Demand, total: int, method: Method) -> Ints:
    """A station that the rule leaves empty serves nobody, so its load moves and the rule runs again."""
    sites, random = problem.sites, np.random.default_rng([method.seed, 0, 0, 3])
    members = sites.serving | sites.optional
    while True:
        cells, queue = np.unique(sites.cell[members], return_inverse=True)
        existing, least, most = (
            np.bincount(queue, values[members]).astype(np.int64)
            for values in (sites.points, sites.required, sites.room)
        )
        if method.assignment in ("average", "random"):
            added = (points.evenly if method.assignment == "average" else points.at_random)(
                least, most, total, random
            )
        else:
            load = _load(
                problem.travel.seconds[:, cells].argmin(axis=1)[demand.cell], len(cells), demand, method
            )
            added = points.in_proportion(load, existing, least, most, total)
        if (existing + added).all():
            return sites.spread(sites.required, cells, added, among=members)
        members &= np.isin(sites.cell, cells[existing + added > 0])


def _load(queue: Ints, queues: int, demand: Demand, method: Method) -> Floats:
    if method.assignment == "rush-hour":
        return points.rush_hour_load(demand, queue, queues)
    return np.bincount(queue, demand.charge_s, queues) / demand.duration_s
