"""Make a plan by any pair of methods."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.model.wording import money
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.joint.single import Round
from ocsd_spark.optimise.planners.feasibility import (
    CAPS,
    at_least,
    check_points_for,
    check_station_count,
    simplest_network,
)
from ocsd_spark.optimise.planners.time_varying import place_time_varying
from ocsd_spark.optimise.planners.two_stage import Placed, assign, place
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import least_lost, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Method, Solution, Terms

# Beyond this many pairs of an origin and a site, the two-stage plans take longer than the search.
_MOST_PAIRS_FOR_STARTS = 2_000_000


def fit_plan(
    problem: Problem,
    events: Events,
    terms: Terms,
    method: Method,
    *,
    placed: Placed | None = None,
    start: Solution | None = None,
) -> Solution:
    """`placed` are sites that were chosen already, and `start` is one more plan for `joint` to start from."""
    if method.placement == "joint" and placed is None:
        plan = search_plan(problem, events, terms, method, start)
        if method.assignment == "replay":
            return plan
        placed = Placed(problem.sites.built(plan.added), plan.timed_out, plan.lower_bound_s)
        terms = replace(terms, new_points=int(plan.added.sum()))
    elif placed is None:
        check_station_count(problem.sites, terms)
        if method.placement != "lp-rounding":
            check_points_for(terms.most_stations, terms)
        simplest_network(problem.sites, terms)
        placed = (place_time_varying if method.placement == "time-varying" else place)(
            problem, events, terms, method
        )
    plan = assign(problem, events, placed.is_built, terms, method)
    return Solution(
        plan.added, plan.timed_out or placed.timed_out, placed.lower_bound_s, placed.proved, placed.lp_bound_s
    )


def search_plan(
    problem: Problem,
    events: Events,
    terms: Terms,
    method: Method,
    start: Solution | None = None,
    *,
    strict: bool = True,
) -> Solution:
    """`joint` with `replay`. On its own days it never loses drivers more time than a two-stage plan.

    Unless `strict`, a wait target that can't be met gives the plan that comes nearest.
    """
    sites = problem.sites
    simplest_network(sites, terms)
    placements = _two_stage_sites(problem, events, terms, method)
    starts = [placed.is_built for placed in placements]
    if start is not None:
        is_open = sites.optional & (start.added > 0)
        is_missing = sites.required & ~sites.at_places_of(is_open) & sites.one_per_place(sites.point_cost)
        starts.append(is_open | is_missing)
    plan = Round(problem, events, terms, method).plan(starts)
    if terms.max_wait_s is not None:
        plan = _held_to_target(problem, events, terms, method, plan, strict)
    elif terms.budget is None:
        rivals = [plan.added]
        for is_built in starts[: len(placements)]:
            if is_built.sum() >= terms.fewest_stations:
                with suppress(InputError):  # These sites need more points than there are, or hold fewer.
                    rule = replace(method, assignment="proportional")
                    rivals.append(assign(problem, events, is_built, terms, rule).added)
        plan = replace(plan, added=least_lost(problem, rivals, events, method.policy))
    timed_out = plan.timed_out or any(placed.timed_out for placed in placements)
    has_bound = bool(placements) and not sites.single_types
    return Solution(plan.added, timed_out, placements[0].lower_bound_s if has_bound else None)


def _two_stage_sites(problem: Problem, events: Events, terms: Terms, method: Method) -> list[Placed]:
    """With several types, for the quickest. The search then tries the same places with the others."""
    sites = problem.sites
    pairs = len(problem.queues(method.policy).origins(events).node) * len(np.unique(sites.node))
    if terms.new_stations is None or terms.budget is not None or pairs > _MOST_PAIRS_FOR_STARTS:
        return []
    if sites.single_types:
        problem = replace(problem, sites=sites.only(sites.single_types[-1]))
    names = ["exact"] if terms.fewest_stations else ["exact", "lp-rounding"]
    return [place(problem, events, terms, replace(method, placement=name)) for name in names]


def _held_to_target(
    problem: Problem, events: Events, terms: Terms, method: Method, plan: Solution, strict: bool
) -> Solution:
    """The target is promised for the observed days, so before it is refused they are searched alone."""

    def is_good(plan: Solution) -> bool:
        within = terms.new_points is None or plan.added.sum() <= terms.new_points
        return bool(within) and terms.is_met_by(score(problem, plan.added, events, method.policy).waiting_s)

    if is_good(plan) or not strict:
        return plan
    observed = Round(problem, events, terms, replace(method, resample=False))
    again = observed.plan([problem.sites.optional & (plan.added > 0)])
    if is_good(again):
        return replace(again, timed_out=again.timed_out or plan.timed_out)
    is_open = problem.sites.optional & (again.added > 0)
    reached_s = terms.wait_reached_s(score(problem, again.added, events, method.policy).waiting_s)
    if terms.sizes_for_wait and reached_s <= (terms.max_wait_s or 0):
        raise InputError(
            f"plan.max_wait_s = {terms.max_wait_s:g} takes {again.added.sum()} new points, but "
            f"{terms.key}.new_points allows {terms.new_points}.\n"
            f"Raise it to {again.added.sum()}, or leave it out."
        )
    raise InputError(_missed(problem, terms, reached_s, observed.fewest_points(is_open)))


def _missed(problem: Problem, terms: Terms, reached_s: float, enough: Ints | None) -> str:
    """`enough` is a plan that meets the target at the same sites, if there is one."""
    wait = "mean wait" if terms.wait_quantile is None else f"{terms.wait_quantile:g} quantile of the wait"
    points = None if enough is None else int(enough.sum())
    cost = 0.0 if enough is None else float(problem.sites.costs(enough).sum())
    if points is not None and terms.budget is not None and cost > terms.budget:
        limit = f"{terms.key}.budget = {money(terms.budget)}"
        remedy = f"raise the budget to {at_least(cost)}, for {points} points"
    elif points is not None:
        limit, remedy = f"{terms.key}.new_points = {terms.new_points}", f"raise the points to {points}"
    else:
        limit = CAPS
        remedy = "allow more stations or more points at each"
    # A little above what was reached, since another search may not come quite as near.
    return (
        f"plan.max_wait_s is {terms.max_wait_s:g}, but within {limit} the lowest {wait} found is "
        f"{reached_s:,.1f} s.\nRaise plan.max_wait_s to {math.ceil(1.03 * reached_s)}, or {remedy}."
    )
