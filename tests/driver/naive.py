"""A slow, plain replay and an exhaustive search, to check the planner against."""

import itertools
import math


def waits(arrivals, charges, points):
    free_at, result = [-math.inf] * points, [0.0] * len(arrivals)
    for event in sorted(range(len(arrivals)), key=lambda event: arrivals[event]):
        point = free_at.index(min(free_at))
        start = max(free_at[point], arrivals[event])
        free_at[point], result[event] = start + charges[event], start - arrivals[event]
    return result


def _queues(problem, added, policy):
    """The points and the power of each queue, by its name, and the name of each site's queue."""
    sites, name_of, points, kw_points = problem.sites, {}, {}, {}
    today = sorted((site for site in range(len(sites)) if sites.today[site]), key=lambda n: -sites.today[n])
    for site in range(len(sites)):
        node, kw = int(sites.node[site]), float(sites.kw[site])
        alike = [other for other in today if sites.node[other] == node and sites.kw[other] == kw]
        if not (sites.points[site] + added[site]) or node < 0:
            continue
        if not alike:
            name = (node, "new", kw)
        elif policy == "observed":
            name = (node, "existing", site if sites.today[site] else alike[0])
        else:
            name = (node, "existing", 0)
        name_of[site] = name
        points[name] = points.get(name, 0) + int(sites.points[site] + added[site])
        kw_points.setdefault(name, []).extend([kw] * int(sites.today[site] if alike else 1))
    return points, {name: sum(each) / len(each) for name, each in kw_points.items()}, name_of


def fare(problem, added, events, policy):
    """The seeking time, the wait and the charge of each event, under `nearest` or `observed`.

    Where powers differ, the car is one whose charge takes a time that goes with 1 / kW.
    """
    points, kw, name_of = _queues(problem, added, policy)
    travel_s, has_power = problem.travel.seconds.tolist(), problem.powers.usual_s.any()

    def charges(some, name):
        if not has_power:
            return some.charge_s.tolist()
        return (problem.records["energy_kwh"].to_numpy()[some.record] / kw[name] * 3600).tolist()

    charge_at = {name: charges(events, name) for name in points}
    usual = {name: sum(charges(problem.events, name)) / len(problem.events) for name in points}
    lines = {name: [] for name in points}
    for site, arrival, charge in zip(
        events.others.site, events.others.arrival_s, events.others.charge_s, strict=True
    ):
        lines[name_of[site]].append((None, arrival, charge))
    seeking, charging = [], []
    for event, node in enumerate(events.node.tolist()):
        reach = {
            name: travel_s[node][name[0]] + (usual[name] - min(usual.values())) for name in sorted(points)
        }
        used = name_of.get(events.used[event]) if policy == "observed" else None
        options = [name for name in reach if not used or (name[1] == "new" and reach[name] < reach[used])]
        chosen = min(options, key=reach.get, default=used)
        drive = events.pace[event] * travel_s[node][chosen[0]]
        if used:
            really = problem.records["seeking_s"].iloc[events.record[event]]
            drive = max(really + drive - events.pace[event] * travel_s[node][used[0]], 0)
        seeking.append(drive)
        charging.append(charge_at[chosen][event])
        lines[chosen].append((event, events.start_s[event] + drive, charging[-1]))
    waiting = {}
    for name, line in lines.items():
        found = waits([car[1] for car in line], [car[2] for car in line], points[name])
        waiting |= dict(zip((car[0] for car in line), found, strict=True))
    return seeking, [waiting[event] for event in range(len(events))], charging


def times(problem, added, events=None, policy="nearest"):
    """The mean idle time and the waits of a plan."""
    seeking, waiting, _ = fare(problem, added, events or problem.events, policy)
    return (sum(seeking) + sum(waiting)) / len(seeking), waiting


def lost_s(problem, added, events=None, policy="nearest"):
    events = events or problem.events
    return sum(map(sum, fare(problem, added, events, policy))) / len(events)


def every_plan(sites, points):
    """Every way to add exactly so many points within the caps, one type a place, the required built."""
    required = set(sites.place[sites.required].tolist())
    for chosen in itertools.combinations_with_replacement(range(len(sites)), points):
        added, places = [chosen.count(site) for site in range(len(sites))], {sites.place[n] for n in chosen}
        fits = (added <= sites.room).all() and len(places) == len(set(chosen)) and required <= places
        if fits and (sites.points + added).any():
            yield added


def stations(sites, added):
    return sum(bool(new and points) for new, points in zip(sites.is_new, added, strict=True))


def cost(sites, added):
    return sum(
        sites.cost[site] + points * sites.point_cost[site] for site, points in enumerate(added) if points
    )
