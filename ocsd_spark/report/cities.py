"""Several cities side by side."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from ocsd_spark.report.contents import Figures
from ocsd_spark.report.privacy import scrub
from ocsd_spark.report.rendering import asset, render
from ocsd_spark.report.sections.answer import outcome_of

_COLUMNS = {
    **dict.fromkeys(["name", "status", "simulated", "demand_source"], "object"),
    **dict.fromkeys(["vehicles", "days", "records", "events", "stations", "points"], "Int64"),
    **dict.fromkeys(["new_stations", "new_points"], "Int64"),
    "growth": "Float64",
    **dict.fromkeys(["held_out", "today_overloaded", "plan_overloaded"], "object"),
    **{
        f"{when}_{time}_s": "Float64" for when in ("today", "plan") for time in ("seeking", "waiting", "idle")
    },
    **dict.fromkeys(["gain_s", "gain_low_s", "gain_high_s", "hours_saved_per_day"], "Float64"),
    "warnings": "Int64",
    "error": "object",
}


def cities_table(summaries: dict[str, Figures], failures: dict[str, str]) -> pd.DataFrame:
    """A row per city. One that has only been extracted passes its `extract.json`."""
    rows = {name: _inputs(summary) | _outcome(summary) for name, summary in summaries.items()}
    # Only the first line of a fault: the rest may quote the user's rows.
    rows |= {
        name: {"status": "failed", "error": scrub(text.strip().split("\n")[0])}
        for name, text in failures.items()
    }
    table = pd.DataFrame([{"name": name} | row for name, row in sorted(rows.items())], columns=list(_COLUMNS))
    return table.astype(_COLUMNS).round(2)


def cities_page(table: pd.DataFrame, with_report: Collection[str]) -> str:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    longest_s = max([1, *table["today_idle_s"].dropna(), *table["plan_idle_s"].dropna()])
    return render(
        "cities.html", scripts=[asset("tables.js")], cities=rows, with_report=with_report, longest_s=longest_s
    )


def _inputs(summary: Figures) -> dict[str, Any]:
    return {
        "status": "planned" if "plan" in summary else "extracted",
        "simulated": summary["simulated"],
        "demand_source": summary["events"]["source"],
        "vehicles": summary["traces"]["vehicles"],
        "days": summary["days"]["covered"],
        "records": summary["records"]["read"],
        "events": summary["events"]["count"],
        "stations": summary["stations"]["count"],
        "points": summary["stations"]["points"],
        "warnings": len(summary["warnings"]),
    }


def _outcome(summary: Figures) -> dict[str, Any]:
    if "plan" not in summary:
        return {}
    outcome = outcome_of(summary)
    row = {key: summary["plan"][key] for key in ("new_stations", "new_points")} | {
        "held_out": outcome.is_held_out
    }
    row["growth"] = summary["demand"]["growth"]
    for network, times in (("today", outcome.today), ("plan", outcome.plan)):
        if times:
            row |= {f"{network}_{key}": value for key, value in times.items()}
            row[f"{network}_overloaded"] = times["idle_s"] is None
    if outcome.saved_s is not None and not outcome.is_drive_only:
        row |= {"gain_s": outcome.saved_s, "hours_saved_per_day": outcome.hours_a_day(outcome.saved_s)}
        row |= dict(zip(("gain_low_s", "gain_high_s"), outcome.interval_s or (), strict=False))
    return row
