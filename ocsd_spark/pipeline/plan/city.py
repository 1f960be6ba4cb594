"""Make one plan, check it, score it and write its files."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.city import check_folder_name
from ocsd_spark.demand.load import StationLoad
from ocsd_spark.errors import InputError
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary import PlanFigures, Summary
from ocsd_spark.model.tables import Extraction
from ocsd_spark.optimise.evaluation.held_out import FEWEST_DAYS, HeldOut, hold_out
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import Replayed, score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.pipeline.demand import current_extraction
from ocsd_spark.pipeline.plan import judgement, summary, tables
from ocsd_spark.pipeline.plan.choice import Choice, Chooser
from ocsd_spark.pipeline.plan.inputs import read_inputs
from ocsd_spark.pipeline.plan.network import ScoredNetwork
from ocsd_spark.pipeline.plan.notices import growth_notices, result_notices
from ocsd_spark.pipeline.plan.terms import check_plan, is_priced, policies_of
from ocsd_spark.pipeline.plan.verify import verify
from ocsd_spark.progress import Progress
from ocsd_spark.spreadsheet import csv_bytes
from ocsd_spark.store import FORMAT_VERSION, Draft
from ocsd_spark.store.results import plan_folder


def plan_city(city: City, draft: Draft, progress: Progress, scenario: str | None = None) -> None:
    """Write the main plan, or with `scenario` a what-if beside it."""
    check_plan(city)
    _check_scenario(scenario)
    extraction = current_extraction(city, draft, progress)
    with progress.step("Laying out the sites"):
        problem, givens, given = read_inputs(city, extraction, progress, kept=draft)
    policy = policies_of(city, extraction)[0]
    chooser = Chooser(city, problem, policy, given)
    with progress.step("Making the plan"):
        periods = chooser.periods(problem.events)
        choice = chooser.choose(periods)
        replays = [score(problem, *phase, policy) for phase in zip(choice.plans, periods, strict=True)]
        verify(city.plan, problem, givens, choice.plans, replays, progress)
    with progress.step("Testing it on held-out days"):
        held = _hold_out(problem, chooser, progress)
    with progress.step("Scoring the plan"):
        result = _Result(city, extraction, problem, chooser, choice, replays, held)
        _write_tables(draft, plan_folder(scenario), result)
        figures = _figures(result)
    for notice in (
        *growth_notices(problem.events, max(chooser.growths), held),
        *result_notices(city, figures),
    ):
        progress.warn(notice)
    draft.write_json(
        plan_folder(scenario) + "summary.json", _signed(figures, city, scenario, progress).as_json()
    )


def _check_scenario(scenario: str | None) -> None:
    try:
        if scenario is not None:
            check_folder_name(scenario)
    except ValueError as fault:
        raise InputError(f"--scenario {scenario!r} {fault}.") from None


def _hold_out(problem: Problem, chooser: Chooser, progress: Progress) -> HeldOut | None:
    try:
        held = hold_out(problem, chooser.refit, chooser.method, chooser.growths[-1])
    except InputError as refusal:
        text = f"The plan is not tested on other days, since part of the days allows no plan: {refusal}"
        progress.warn(Notice("no_held_out", text))
        return None
    if held is None:
        text = (
            "The plan is scored only on the days that it was made from, which flatters it. A test on other "
            f"days needs charges spread over {FEWEST_DAYS} covered days, and the data cover "
            f"{len(problem.events.days)}."
        )
        progress.warn(Notice("no_held_out", text))
    return held


@dataclass(frozen=True)
class _Result:
    city: City
    extraction: Extraction
    problem: Problem
    chooser: Chooser
    choice: Choice
    replays: list[Replayed]
    """Of each phase's network on that phase's events."""
    held: HeldOut | None

    @cached_property
    def planned(self) -> ScoredNetwork:
        return ScoredNetwork(self.problem, self.choice.plan.added, self.replays[-1])

    @cached_property
    def today(self) -> ScoredNetwork | None:
        return self.today_with(self.planned.fared.events)

    def today_with(self, events: Events) -> ScoredNetwork | None:
        if not self.problem.sites.serving.any():
            return None
        fared = score(self.problem, None, events, self.chooser.method.policy)
        return ScoredNetwork(self.problem, np.zeros_like(self.planned.added), fared)

    @cached_property
    def load(self) -> StationLoad:
        return self.planned.grid_load(self.extraction)

    @cached_property
    def is_priced(self) -> bool:
        return is_priced(self.city) or bool(self.problem.sites.cost.any())

    @cached_property
    def stations(self) -> pd.DataFrame:
        is_phased = self.choice.roll_out is not None
        return tables.station_table(
            self.planned, self.choice.plans, self.load, is_phased=is_phased, is_priced=self.is_priced
        )


def _write_tables(draft: Draft, folder: str, result: _Result) -> None:
    problem, today, planned = result.problem, result.today, result.planned
    draft.write_bytes(folder + "plan.csv", csv_bytes(result.stations))
    draft.write_json(folder + "plan.geojson", tables.feature_collection(result.stations))
    draft.write_bytes(folder + "load.csv", csv_bytes(tables.load_table(planned, result.load)))
    draft.write_table(folder + "catchments.parquet", tables.catchment_table(today, planned))
    networks = {"today": today, "plan": planned}
    if result.chooser.growths[-1] != 1 and result.extraction.figures.events.source == "stays":
        networks["recorded"] = result.today_with(problem.events)
    replay = tables.replay_table({name: network for name, network in networks.items() if network})
    draft.write_table(folder + "replay.parquet", replay)
    if result.choice.roll_out:
        draft.write_bytes(folder + "phases.csv", csv_bytes(tables.phase_table(problem, result.choice.plans)))
    else:
        draft.remove(folder + "phases.csv")


def _figures(result: _Result) -> Summary:
    """The extraction's summary with the plan's figures."""
    problem, extraction, today, growths = (
        result.problem,
        result.extraction,
        result.today,
        result.chooser.growths,
    )
    events, method = result.planned.fared.events, result.chooser.method
    held_out = phases = None
    if result.held:
        refitted = not result.city.plan.from_file
        held_out = summary.held_out_figures(problem, result.held, events, method.seed, refitted=refitted)
    if roll_out := result.choice.roll_out:
        phases = summary.phase_figures(
            problem, roll_out, result.replays, growths, method.policy, is_priced=result.is_priced
        )
    figures = {
        "demand": summary.demand_figures(problem, events, growths[-1], has_power=extraction.car is not None),
        "today": summary.network_figures(today, today.grid_load(extraction)) if today else None,
        "plan": _plan_figures(result),
        "held_out": held_out,
        "phases": phases,
        "roll_out": summary.roll_out_figures(phases, result.replays) if phases else None,
    }
    return extraction.figures.model_copy(update=figures)


def _plan_figures(result: _Result) -> PlanFigures:
    problem, planned, choice, keys = result.problem, result.planned, result.choice, result.city.plan
    method, terms = result.chooser.method, result.chooser.terms[-1]
    asked = [each.new_stations for each in result.chooser.terms]
    policies = judgement.policy_figures(
        result.today, planned, policies_of(result.city, result.extraction), terms
    )
    all_stations = None
    if choice.all_stations is not None:
        all_stations = judgement.all_stations_figures(planned, choice.all_stations, method.policy)
    return PlanFigures(
        **summary.size_figures(problem, planned.added, 0 * planned.added, is_priced=result.is_priced),
        **dict(summary.network_figures(planned, result.load)),
        asked_stations=None if keys.from_file or None in asked else sum(filter(None, asked)),
        placement="from_file" if keys.from_file else keys.placement,
        assignment="from_file" if keys.from_file else keys.assignment,
        policy=method.policy,
        aim="lost" if summary.powers_differ(problem) else "idle",
        all_stations=all_stations,
        wait_target=judgement.wait_target_figures(planned, result.held, terms),
        solver=judgement.solver_figures(planned, choice.plan, method, timed_out=result.chooser.timed_out),
        peak_kw=float(result.stations["peak_kw"].sum()),
        costs=judgement.costs_of(planned) if result.is_priced else None,
        purchases=judgement.purchases_in(result.stations),
        policies=policies,
        split_verdicts=judgement.split_verdicts(policies, terms),
    )


def _signed(figures: Summary, city: City, scenario: str | None, progress: Progress) -> Summary:
    """With what this run was asked, what it warned of, and how long it took."""
    notices = list({notice.text: notice for notice in (*figures.all_notices, *progress.notices)}.values())
    return figures.model_copy(
        update={
            "format_version": FORMAT_VERSION,
            "scenario": scenario,
            "warnings": [notice.text for notice in notices],
            "notices": notices,
            "seconds": figures.seconds | progress.seconds,
            "settings": city.model_dump(mode="json"),
        }
    )
