"""Make one plan, check it, score it and write its files."""

from dataclasses import dataclass

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.city import check_folder_name
from ocsd_spark.errors import InputError
from ocsd_spark.optimise.evaluation import checker
from ocsd_spark.optimise.evaluation.held_out import FEWEST_DAYS, HeldOut, hold_out
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import Replayed, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.pipeline.demand import current_extraction
from ocsd_spark.pipeline.plan import summary as plan_summary
from ocsd_spark.pipeline.plan import tables as plan_tables
from ocsd_spark.pipeline.plan.choice import Choice, Chooser
from ocsd_spark.pipeline.plan.inputs import read_inputs
from ocsd_spark.pipeline.plan.summary import Figures
from ocsd_spark.pipeline.plan.terms import check_plan
from ocsd_spark.progress import Progress
from ocsd_spark.report.terminal.plan import overload_statement
from ocsd_spark.spreadsheet import csv_bytes
from ocsd_spark.store import Draft
from ocsd_spark.store.results import plan_folder


@dataclass(frozen=True)
class _Result:
    problem: Problem
    chooser: Chooser
    choice: Choice
    demands: list[Demand]
    today: Replayed | None
    planned: Replayed
    held: HeldOut | None


def plan_city(city: City, draft: Draft, progress: Progress, scenario: str | None = None) -> None:
    """Write the main plan, or with `scenario` a what-if beside it."""
    check_plan(city)
    _check_scenario(scenario)
    with progress.step("travel times"):
        extraction = current_extraction(city, draft, progress)
        problem, ground, given = read_inputs(city, extraction, progress)
    chooser = Chooser(city, problem, given)
    with progress.step("plan"):
        demands = chooser.demands(problem.demand)
        choice = chooser.choose(demands)
        _verify(city, problem, ground, choice, demands, progress)
    with progress.step("held-out days"):
        held = _hold_out(problem, chooser, progress)
    with progress.step("replay"):
        today = score(problem, None, demands[-1], city.plan.policy) if problem.sites.serving.any() else None
        planned = score(problem, choice.plan.added, demands[-1], city.plan.policy)
        result = _Result(problem, chooser, choice, demands, today, planned, held)
        stations = _write_tables(city, draft, plan_folder(scenario), result)
        figures = _figures(city, result, float(stations["peak_kw"].sum()))
    _warn(figures, progress)
    summary = extraction.summary | figures
    summary |= {
        "scenario": scenario,
        "warnings": list(dict.fromkeys([*summary["warnings"], *progress.warnings])),
        "seconds": summary["seconds"] | progress.seconds,
        "settings": city.model_dump(mode="json"),
    }
    draft.write_json(plan_folder(scenario) + "summary.json", summary)


def _check_scenario(scenario: str | None) -> None:
    try:
        if scenario is not None:
            check_folder_name(scenario)
    except ValueError as fault:
        raise InputError(f"--scenario {scenario!r} {fault}.") from None


def _verify(
    city: City,
    problem: Problem,
    ground: checker.Ground,
    choice: Choice,
    demands: list[Demand],
    progress: Progress,
) -> None:
    """The user's own plan is scored whatever it breaks. One of ours that breaks a term is never written."""
    tables = [plan_tables.station_rows(problem, added) for added in choice.plans]
    if city.plan.from_file:
        faults = checker.broken_site_terms(tables[0], city.plan, ground)
        cost = plan_summary.size_figures(problem, city.plan, choice.plan.added)["cost"]
        if city.plan.budget is not None and (cost or 0) > city.plan.budget:
            faults.append(f"it costs {cost:,.2f}, above the budget of {city.plan.budget:,.2f}")
    else:
        faults = checker.broken_terms(tables, city.plan, ground)
    for added, demand in zip(choice.plans, demands, strict=True) if city.plan.max_wait_s is not None else ():
        faults += checker.missed_wait(_arrivals(score(problem, added, demand, city.plan.policy)), city.plan)
    listed = "; ".join(faults[:10]) + (f"; and {len(faults) - 10} more" if len(faults) > 10 else "")
    if faults and not city.plan.from_file:
        raise RuntimeError(f"The plan breaks its terms, which is a fault in OCSD: {listed}.")
    if faults:
        progress.warn(f"The plan in plan.from_file breaks the terms: {listed}.")


def _arrivals(fared: Replayed) -> pd.DataFrame:
    arrival_s, charge_s = fared.demand.start_s + fared.seeking_s, fared.demand.charge_s
    return pd.DataFrame(
        {
            "queue": fared.queue,
            "points": fared.points[fared.queue],
            "arrival_s": arrival_s,
            "charge_s": charge_s,
        }
    )


def _hold_out(problem: Problem, chooser: Chooser, progress: Progress) -> HeldOut | None:
    try:
        held = hold_out(problem, chooser.refit, chooser.method, chooser.growths[-1])
    except InputError as refusal:
        progress.warn(
            f"The plan is not tested on other days, since part of the days allows no plan: {refusal}"
        )
        return None
    if held is None:
        progress.warn(
            "The plan is scored only on the days that it was made from, which flatters it. A test on other "
            f"days needs events spread over {FEWEST_DAYS} covered days, and the data cover "
            f"{len(problem.demand.days)}."
        )
    return held


def _write_tables(city: City, draft: Draft, folder: str, result: _Result) -> pd.DataFrame:
    problem, choice = result.problem, result.choice
    is_phased = choice.roll_out is not None
    stations = plan_tables.station_table(problem, choice.plans, result.planned, city.plan.point_kw, is_phased)
    draft.write_bytes(folder + "plan.csv", csv_bytes(stations))
    draft.write_json(folder + "plan.geojson", plan_tables.feature_collection(stations))
    networks = problem, choice.plan.added, result.today, result.planned
    draft.write_table(folder + "catchments.parquet", plan_tables.catchment_table(*networks))
    draft.write_table(folder + "replay.parquet", plan_tables.replay_table(*networks))
    if is_phased:
        draft.write_bytes(folder + "phases.csv", csv_bytes(plan_tables.phase_table(problem, choice.plans)))
    else:
        draft.remove(folder + "phases.csv")
    return stations


def _figures(city: City, result: _Result, peak_kw: float) -> Figures:
    problem, demands, roll_out, growths = (
        result.problem,
        result.demands,
        result.choice.roll_out,
        result.chooser.growths,
    )
    today = result.today and plan_summary.network_figures(problem, 0, result.today)
    plan = _plan_figures(city, result) | {"peak_kw": peak_kw}
    held = result.held and plan_summary.held_out_figures(result.held, demands[-1], city.seed)
    if held:
        held["overloaded"] = bool(plan["overloaded"] or (today and today["overloaded"]))
        held["refitted"] = not city.plan.from_file
    phases = roll_out and plan_summary.phase_figures(problem, city.plan, roll_out, demands, growths)
    return {
        "demand": plan_summary.demand_figures(problem, demands[-1], growths[-1]),
        "today": today,
        "plan": plan,
        "held_out": held,
        "phases": phases,
        "roll_out": phases and plan_summary.roll_out_figures(phases, demands),
    }


def _plan_figures(city: City, result: _Result) -> Figures:
    problem, choice, keys = result.problem, result.choice, city.plan
    asked = [terms.new_stations for terms in result.chooser.terms]
    return {
        **plan_summary.size_figures(problem, keys, choice.plan.added),
        **plan_summary.network_figures(problem, choice.plan.added, result.planned),
        "asked_stations": None if keys.from_file or None in asked else sum(filter(None, asked)),
        "placement": "from_file" if keys.from_file else keys.placement,
        "assignment": "from_file" if keys.from_file else keys.assignment,
        "policy": keys.policy,
        "all_stations": _all_stations(result),
        "wait_target": _wait_target(result),
        "solver": _solver(city, result),
    }


def _all_stations(result: _Result) -> Figures | None:
    if result.choice.all_stations is None:
        return None
    means = score(
        result.problem, result.choice.all_stations, result.demands[-1], result.chooser.method.policy
    ).means()
    extra_s = means["idle_s"] - result.planned.means()["idle_s"]
    return {"new_stations": result.chooser.terms[0].new_stations, **means, "extra_idle_s": extra_s}


def _wait_target(result: _Result) -> Figures | None:
    terms = result.chooser.terms[-1]
    if terms.max_wait_s is None:
        return None
    return {
        "max_wait_s": terms.max_wait_s,
        "quantile": terms.wait_quantile,
        "reached_s": terms.wait_reached_s(result.planned.waiting_s),
        "held_out_s": result.held and terms.wait_reached_s(result.held.plan.waiting_s),
    }


def _solver(city: City, result: _Result) -> Figures:
    """A placement's bounds are on the drive to the nearest station, whatever the policy."""
    plan, planned = result.choice.plan, result.planned
    seeking_s = float(result.problem.travel.seconds[:, planned.cells].min(axis=1)[planned.demand.cell].mean())
    gap = None
    if plan.lower_bound_s and city.plan.placement != "joint":
        gap = max(1 - plan.lower_bound_s / seeking_s, 0.0)
    return {
        "timed_out": result.chooser.timed_out,
        "lower_bound_s": plan.lower_bound_s,
        "gap": gap,
        "lp_ratio": seeking_s / plan.lp_bound_s if plan.lp_bound_s else None,
        "proved": bool(plan.proved and (gap or 0) < 1e-6),
    }


def _warn(figures: Figures, progress: Progress) -> None:
    for phase in (figures["phases"] or [])[:-1]:
        if phase["overloaded"]:
            progress.warn(overload_statement(f"Phase {phase['phase']}", phase))
    for name, label in (("plan", "The plan"), ("today", "Today's network")):
        if figures[name] and figures[name]["overloaded"]:
            progress.warn(overload_statement(label, figures[name]))
    if figures["plan"]["solver"]["timed_out"]:
        progress.warn(
            "plan.time_limit_s cut a search short, so a better plan may exist, and another machine may find "
            "another. Raise it."
        )
