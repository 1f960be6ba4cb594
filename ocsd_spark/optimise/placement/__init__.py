"""Choose sites that keep the mean seeking time low: a p-median with the existing stations fixed open."""

import numbers
import time
from collections.abc import Iterable

from numpy.typing import ArrayLike

from ocsd_spark.optimise.placement.baselines import place_randomly, place_top
from ocsd_spark.optimise.placement.exact.solve import place_exactly, warm_up
from ocsd_spark.optimise.placement.lp.rounding import place_by_rounding
from ocsd_spark.optimise.placement.problem import Placement, PlacementError, checked_problem

__all__ = ["METHODS", "Placement", "PlacementError", "place_stations", "warm_up"]

METHODS = ("exact", "lp-rounding", "top", "random")


def place_stations(
    travel_s: ArrayLike,
    demand: ArrayLike,
    new_stations: int,
    existing: Iterable[int] = (),
    method: str = "exact",
    time_limit_s: float = 60,
    *,
    eligible: ArrayLike | None = None,
    demand_sites: ArrayLike | None = None,
    seed: int = 0,
) -> Placement:
    """Open `new_stations` sites beside the `existing` ones, which are column indices.

    `travel_s` has a row per demand cell and a column per site, and need not be square or symmetric;
    infinity means that there is no way. `demand` has a weight per row. `eligible` says for each column
    whether it may take a new station. `demand_sites` is the column of each row's own cell, which `top` and
    `lp-rounding` ask about: by default the diagonal of a square matrix, and otherwise the nearest column.

    Every method but `lp-rounding` opens exactly `new_stations` sites. The same arguments give the same
    sites, unless the result says `timed_out`.
    """
    started = time.monotonic()
    if method not in METHODS:
        raise PlacementError(
            f"method is {method!r}, but must be one of {', '.join(METHODS)}.\n"
            "joint and time-varying need the events' times, so they run through `ocsd plan`."
        )
    if not (isinstance(time_limit_s, numbers.Real) and time_limit_s > 0):
        raise PlacementError(f"time_limit_s is {time_limit_s!r}, but must be a number above 0.")
    if not (isinstance(seed, numbers.Integral) and seed >= 0):
        raise PlacementError(f"seed is {seed!r}, but must be a whole number, 0 or more.")
    problem = checked_problem(travel_s, demand, new_stations, existing, eligible, demand_sites)
    if method == "top":
        return place_top(problem)
    if method == "random":
        return place_randomly(problem, seed)
    if method == "lp-rounding":
        return place_by_rounding(problem, started + time_limit_s)
    return place_exactly(problem, started + time_limit_s, seed)
