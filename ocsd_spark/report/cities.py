"""Several cities side by side."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from ocsd_spark.model.summary import Summary
from ocsd_spark.report.contents import PlanSummary, as_plan_summary, as_summary, vehicles_of
from ocsd_spark.report.forecast import QuotedTimes, forecast_of
from ocsd_spark.report.privacy import scrub
from ocsd_spark.report.rendering import asset, render

_NETWORKS = ("today", "plan")
# New columns go at the end, for those who read the file by position.
_COLUMNS = {
    **dict.fromkeys(["name", "status", "simulated", "demand_source"], "object"),
    **dict.fromkeys(["vehicles", "days", "records", "events", "stations", "points"], "Int64"),
    **dict.fromkeys(["new_stations", "new_points"], "Int64"),
    "growth": "Float64",
    **dict.fromkeys(["held_out", "today_overloaded", "plan_overloaded"], "object"),
    **{f"{when}_{time}_s": "Float64" for when in _NETWORKS for time in ("seeking", "waiting", "idle")},
    **dict.fromkeys(["gain_s", "gain_low_s", "gain_high_s", "hours_saved_per_day"], "Float64"),
    "warnings": "Int64",
    "error": "object",
    **dict.fromkeys(["input", "policy", "measure"], "object"),
    **{f"{when}_{time}_s": "Float64" for when in _NETWORKS for time in ("charging", "lost")},
    "cost": "Float64",
}


def cities_table(
    summaries: Mapping[str, Summary | Mapping[str, Any]], failures: Mapping[str, str]
) -> pd.DataFrame:
    """A row per city. One that has only been extracted passes its `extract.json`."""
    rows = {name: _row(as_summary(summary)) for name, summary in summaries.items()}
    for name, fault in failures.items():
        # Only the first line: the rest may quote the user's rows.
        rows[name] = {"status": "failed", "error": scrub(fault.strip().split("\n")[0])}
    table = pd.DataFrame([{"name": name} | row for name, row in sorted(rows.items())], columns=list(_COLUMNS))
    return table.astype(_COLUMNS).round(2)


def cities_page(table: pd.DataFrame, with_report: Collection[str]) -> str:
    # A table that an earlier version made lacks some columns.
    table = table.reindex(columns=list(_COLUMNS)).astype(_COLUMNS)
    counts_charging = table["measure"] == "lost"
    for when in _NETWORKS:
        table[f"{when}_total_s"] = table[f"{when}_lost_s"].where(counts_charging, table[f"{when}_idle_s"])
        table[f"{when}_charging_s"] = table[f"{when}_charging_s"].where(counts_charging)
    return render(
        "cities.html",
        scripts=[asset("tables.js")],
        cities=table.astype(object).where(table.notna(), None).to_dict("records"),
        with_report=with_report,
        longest_s=max([1, *table["today_total_s"].dropna(), *table["plan_total_s"].dropna()]),
    )


def _row(summary: Summary) -> dict[str, Any]:
    inputs = {
        "status": "planned" if summary.plan else "extracted",
        "simulated": summary.simulated,
        "input": "trips" if summary.trips else "traces",
        "demand_source": summary.events.source,
        "vehicles": vehicles_of(summary),
        "days": summary.days.covered,
        "records": summary.records.read,
        "events": summary.events.count,
        "stations": summary.stations.count,
        "points": summary.stations.points,
        "warnings": len(summary.warnings),
    }
    return inputs | _plan_columns(as_plan_summary(summary)) if summary.plan else inputs


def _plan_columns(summary: PlanSummary) -> dict[str, Any]:
    forecast = forecast_of(summary)
    row = {
        "new_stations": summary.plan.new_stations,
        "new_points": summary.plan.new_points,
        "cost": summary.plan.cost,
        "growth": summary.demand.growth,
        "policy": summary.plan.policy,
        "measure": forecast.measure,
        "held_out": forecast.is_held_out,
        **_time_columns("plan", forecast.plan),
    }
    if forecast.today:
        row |= _time_columns("today", forecast.today)
    if saving := forecast.whole_saving:
        row["gain_s"], row["hours_saved_per_day"] = saving.seconds, saving.hours_a_day
        row["gain_low_s"], row["gain_high_s"] = saving.interval_s or (None, None)
    return row


def _time_columns(when: str, times: QuotedTimes) -> dict[str, Any]:
    columns = {f"{when}_{name}": seconds for name, seconds in vars(times).items()}
    return columns | {f"{when}_overloaded": times.is_overloaded}
