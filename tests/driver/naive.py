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


def fare(travel_s, points_by_cell, demand):
    """The seeking times and the waits, with each driver at the nearest station."""
    cells = sorted(cell for cell, points in points_by_cell.items() if points)
    lines, seeking, waiting = {cell: ([], []) for cell in cells}, [], []
    for start, origin, charge in zip(
        demand.start_s.tolist(), demand.cell.tolist(), demand.charge_s.tolist(), strict=True
    ):
        drive, cell = min((travel_s[origin][cell], cell) for cell in cells)
        seeking.append(drive)
        lines[cell][0].append(start + drive)
        lines[cell][1].append(charge)
    for cell, line in lines.items():
        waiting += waits(*line, points_by_cell[cell])
    return seeking, waiting


def times(problem, added, demand=None):
    """The mean idle time and the waits of a plan."""
    by_cell = {}
    for cell, points in zip(
        problem.sites.cell.tolist(), (problem.sites.points + added).tolist(), strict=True
    ):
        by_cell[cell] = by_cell.get(cell, 0) + points
    seeking, waiting = fare(problem.travel.seconds.tolist(), by_cell, demand or problem.demand)
    return (sum(seeking) + sum(waiting)) / len(seeking), waiting


def every_plan(sites, points):
    """Every way to add exactly so many points within the caps, with the required sites built."""
    for chosen in itertools.combinations_with_replacement(range(len(sites)), points):
        added = [chosen.count(site) for site in range(len(sites))]
        if (added <= sites.room).all() and (added >= sites.required).all() and (sites.points + added).any():
            yield added


def stations(sites, added):
    return sum(bool(new and points) for new, points in zip(sites.is_new, added, strict=True))


def cost(sites, added, point_cost):
    return sum(price for price, points in zip(sites.cost, added, strict=True) if points) + point_cost * sum(
        added
    )
