"""The short result of `ocsd evaluate` for the terminal, from the saved files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.report.contents import EvaluatedToday, EvaluationSummary
from ocsd_spark.report.settings import dotted


def evaluation_text(summary: EvaluationSummary | Mapping[str, Any], rows: pd.DataFrame) -> str:
    """The methods at the plan's own size, and the best idle time at every size. On one cell side."""
    figures = EvaluationSummary.model_validate(summary)
    settings = dotted(figures.settings)
    side = min(figures.sides, key=lambda side: abs(side.side_deg - settings["grid.side_deg"]))
    rows = rows[np.isclose(rows["side_deg"], side.side_deg)]
    title = figures.name + (" (simulated)" if figures.simulated else "")
    fleet = "The observed fleet" if figures.growth == 1 else f"{figures.growth:g} times the observed fleet"
    lines = [
        f"{title}: mean seconds per charge on days not planned from, with cells of {side.side_deg:g}°",
        f"{fleet}; drivers take the {figures.policy} station",
        "",
        *_methods(rows, side.today, settings),
        "",
        *_sizes(rows),
    ]
    if rows["overloaded"].any() or (side.today and side.today.overloaded):
        lines += ["", "* A station is overloaded, so the wait grows with the length of the data."]
    return "\n".join([*lines, "Every method, size and cell side is in evaluation.csv."])


def _idle(fared: Mapping[Any, Any]) -> str:
    return f"{fared['idle_s']:>10,.0f}{'*' if fared['overloaded'] else ' '}"


def _methods(rows: pd.DataFrame, today: EvaluatedToday | None, settings: dict[str, Any]) -> list[str]:
    for key in ("new_stations", "new_points"):
        wanted = settings.get(f"plan.{key}", rows[key].median())
        rows = rows[rows[key] == rows[key].iloc[(rows[key] - wanted).abs().argmin()]]
    ranked = rows.sort_values("idle_s", kind="stable").to_dict("records")
    networks = [
        (f"{row['placement']} + {row['assignment']}", f"{row['built_stations']:.3g}", row) for row in ranked
    ]
    if today:
        networks.append(("today", "", dict(today)))
    size = f"K = {ranked[0]['new_stations']}, M = {ranked[0]['new_points']}"
    return [
        f"{size:<30}{'built':>6}{'seeking':>10}{'waiting':>10}{'idle':>10}",
        *(
            f"{name:<30}{built:>6}{fared['seeking_s']:>10,.0f}{fared['waiting_s']:>10,.0f}{_idle(fared)}".rstrip()
            for name, built, fared in networks
        ),
    ]


def _sizes(rows: pd.DataFrame) -> list[str]:
    best = rows.sort_values("idle_s", kind="stable").drop_duplicates(["new_stations", "new_points"])
    cells = {(row["new_stations"], row["new_points"]): _idle(row) for row in best.to_dict("records")}
    stations, points = (sorted(set(rows[key])) for key in ("new_stations", "new_points"))
    lines = ["Idle time of the best method", " " * 8 + "".join(f"{f'M = {total}':>10} " for total in points)]
    for count in stations:
        lines.append(
            f"{f'K = {count}':<8}" + "".join(cells.get((count, total), " " * 11) for total in points)
        )
    return [line.rstrip() for line in lines]
