"""The short result of `ocsd evaluate` for the terminal, from the saved files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.model.wording import number
from ocsd_spark.report.contents import EvaluatedToday, EvaluationSummary
from ocsd_spark.report.settings import dotted


def evaluation_text(summary: EvaluationSummary | Mapping[str, Any], rows: pd.DataFrame) -> str:
    """The methods at the plan's own size, and the least time lost at every size. On one cell side."""
    figures = EvaluationSummary.model_validate(summary)
    settings = dotted(figures.settings)
    side = min(figures.sides, key=lambda side: abs(side.side_deg - settings["grid.side_deg"]))
    rows = rows[np.isclose(rows["side_deg"], side.side_deg)]
    title = figures.name + (" (simulated)" if figures.simulated else "")
    fleet = "The observed fleet" if figures.growth == 1 else f"{figures.growth:g} times the observed fleet"
    total = "lost" if _charges_differ(rows, side.today) else "idle"
    rows = rows.assign(total_s=rows[f"{total}_s"])
    lines = [
        f"{title}: mean seconds per charge on days not planned from, with cells of {side.side_deg:g}°",
        f"{fleet}; policy {figures.policy}",
        "",
        *_methods(_at_own_size(rows, settings), side.today, total),
        "",
        f"{total.capitalize()} time of the best method",
        *_sizes(rows),
    ]
    if rows["overloaded"].any() or (side.today and side.today.overloaded):
        lines += ["", "* A station is overloaded, so the wait grows with the length of the data."]
    return "\n".join([*lines, "Every method, size and cell side is in evaluation.csv."])


def _charges_differ(rows: pd.DataFrame, today: EvaluatedToday | None) -> bool:
    """Whether a charge takes longer in one network than another, so that idle time doesn't rank them."""
    if "lost_s" not in rows:
        return False
    charging_s = list(rows["lost_s"] - rows["idle_s"])
    if today and today.lost_s is not None:
        charging_s.append(today.lost_s - today.idle_s)
    return max(charging_s) - min(charging_s) >= 1


def _at_own_size(rows: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The rows of the K and M that are nearest to the plan's, or else of the middle ones."""
    for key in ("new_stations", "new_points"):
        wanted = settings.get(f"plan.{key}", rows[key].median())
        nearest = rows[key].iloc[(rows[key] - wanted).abs().argmin()]
        rows = rows[rows[key] == nearest]
    return rows


def _methods(rows: pd.DataFrame, today: EvaluatedToday | None, total: str) -> list[str]:
    size = f"K = {rows['new_stations'].iloc[0]}, M = {rows['new_points'].iloc[0]}"
    lines = [f"{size:<30}{'built':>6}{'seeking':>10}{'waiting':>10}{total:>10}"]
    for row in rows.sort_values("total_s", kind="stable").to_dict("records"):
        lines.append(_line(f"{row['placement']} + {row['assignment']}", f"{row['built_stations']:.3g}", row))
    if today:
        lines.append(_line("today", "", dict(today, total_s=getattr(today, f"{total}_s"))))
    return lines


def _line(name: str, built: str, row: Mapping[Any, Any]) -> str:
    times = f"{number(row['seeking_s']):>10}{number(row['waiting_s']):>10}{_total(row)}"
    return f"{name:<30}{built:>6}{times}".rstrip()


def _total(row: Mapping[Any, Any]) -> str:
    return f"{number(row['total_s']):>10}{'*' if row['overloaded'] else ' '}"


def _sizes(rows: pd.DataFrame) -> list[str]:
    best = rows.sort_values("total_s", kind="stable").drop_duplicates(["new_stations", "new_points"])
    cells = {(row["new_stations"], row["new_points"]): _total(row) for row in best.to_dict("records")}
    stations, points = (sorted(set(rows[key])) for key in ("new_stations", "new_points"))
    lines = [" " * 8 + "".join(f"{f'M = {total}':>10} " for total in points)]
    for count in stations:
        lines.append(
            f"{f'K = {count}':<8}" + "".join(cells.get((count, total), " " * 11) for total in points)
        )
    return [line.rstrip() for line in lines]
