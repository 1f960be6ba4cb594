"""What a planner asks of OCSD, each beside what the simulator shows to be true."""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.backtest.cases import GROWTH, WAIT_TARGET_S, Case
from benchmarks.backtest.matching import match_charges, read_true_events
from ocsd_spark.cli import main
from ocsd_spark.model.summary import Summary

# Plans are small, so that queues remain once they are built: one that ends all waiting is easy to forecast.
_VEHICLES_PER_NEW_STATION = 30
_VEHICLES_PER_NEW_POINT = 10
# For questions on today's network alone, which `ocsd plan` scores beside any plan.
_QUICKEST_PLAN = {"new_stations": 1, "new_points": 1, "placement": "top", "assignment": "average"}


class Pair(NamedTuple):
    measure: str
    said: float
    true: float


class Answer(NamedTuple):
    summary: Summary
    plan_csv: Path


def ocsd(*arguments: object) -> None:
    with redirect_stdout(sys.stderr):
        status = main([str(argument) for argument in arguments])
    if status:
        raise RuntimeError(f"ocsd {arguments[0]} ended with status {status}")


def charges(case: Case) -> list[Pair]:
    true, found = read_true_events(case.folder), pd.read_parquet(case.results / "events.parquet")
    pairs = match_charges(true, found)
    whole = true.index[~true["cut_off"]]
    return [
        Pair("Charges found", int(whole.isin(pairs["true"]).sum()), len(whole)),
        Pair("Found charges that are true", pairs["found"].nunique(), len(found)),
    ]


def energy(case: Case) -> list[Pair]:
    true, found = read_true_events(case.folder), pd.read_parquet(case.results / "events.parquet")
    said_kwh, true_kwh = (events["energy_kwh"][~events["cut_off"]].mean() for events in (found, true))
    return [Pair("Energy of a charge with no `soc`, kWh", said_kwh, true_kwh)]


def today(case: Case) -> list[Pair]:
    return _today(case, _ask(case, "today", _QUICKEST_PLAN).summary)


def plan(case: Case) -> list[Pair]:
    new_points = max(case.size.vehicles // _VEHICLES_PER_NEW_POINT, 1)
    answer = _ask(case, "plan", {"new_stations": _new_stations(case), "new_points": new_points})
    said, built = answer.summary, case.run_on("built-plan", answer.plan_csv)
    pairs = [
        *_today(case, said),
        Pair("The plan's idle time, s", said.plan.idle_s, built.idle_s),
        Pair("The plan's drive, s", said.plan.seeking_s, built.seeking_s),
        Pair("The plan's wait, s", said.plan.waiting_s, built.waiting_s),
    ]
    if said.held_out:
        pairs.append(
            Pair("The plan's idle time on held-out days, s", said.held_out.plan.idle_s, built.idle_s)
        )
    return pairs


def target(case: Case) -> list[Pair]:
    answer = _ask(case, "target", {"new_stations": _new_stations(case), "max_wait_s": WAIT_TARGET_S})
    built = case.run_on("built-target", answer.plan_csv)
    return [Pair("A wait target, s", WAIT_TARGET_S, built.waiting_s)]


def purchase(case: Case) -> list[Pair]:
    """The city's own budget and types of charger."""
    answer = _ask(case, "purchase")
    said, built = answer.summary, case.run_on("built-purchase", answer.plan_csv)
    return [
        *_today(case, said),
        Pair("The plan's lost time, s", said.plan.lost_s, built.lost_s),
        Pair("The plan's idle time, s", said.plan.idle_s, built.idle_s),
        Pair("The plan's drive, s", said.plan.seeking_s, built.seeking_s),
        Pair("The plan's wait, s", said.plan.waiting_s, built.waiting_s),
    ]


def growth(case: Case) -> list[Pair]:
    said = _ask(case, "growth", _QUICKEST_PLAN, f"demand.growth={GROWTH}").summary
    return [Pair("The whole fleet's wait, s", said.today.waiting_s, case.run_on("whole").waiting_s)]


QUESTIONS: dict[str, Callable[[Case], list[Pair]]] = {
    question.__name__: question for question in (charges, energy, today, plan, target, purchase, growth)
}


def _new_stations(case: Case) -> int:
    return max(case.size.vehicles // _VEHICLES_PER_NEW_STATION, 1)


def _today(case: Case, said: Summary) -> list[Pair]:
    true = read_true_events(case.folder).query("not cut_off")
    return [
        Pair("Today's wait, s", said.today.waiting_s, true["wait_s"].mean()),
        Pair("Today's drive, s", said.today.seeking_s, true["drive_s"].mean()),
    ]


def _ask(case: Case, question: str, terms: dict[str, object] | None = None, *settings: str) -> Answer:
    """Run `ocsd plan`, with these terms in place of the `[plan]` that ends the city's file."""
    text = (case.folder / "city.toml").read_text()
    if terms:
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in terms.items())
        text = f"{text.partition('[plan]')[0]}[plan]\n{keys}"
    city = case.folder / f"{question}.toml"
    city.write_text(text)
    scenario = f"{case.kind}-{question}"
    overrides = [f"--set={setting}" for setting in settings]
    ocsd("plan", city, "--out", case.results.parent, "--scenario", scenario, "--force", *overrides)
    folder = case.results / "scenarios" / scenario
    return Answer(Summary.model_validate_json((folder / "summary.json").read_bytes()), folder / "plan.csv")
