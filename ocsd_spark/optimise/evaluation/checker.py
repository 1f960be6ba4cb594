"""Check a plan's table against the planner's terms. It shares no code with the solvers, on purpose."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import shapely

from ocsd_spark.config.planning import Phase, Plan

_SAME_PLACE_DEG = 1e-7


@dataclass(frozen=True)
class Ground:
    """The user's own tables, as they were read."""

    stations: pd.DataFrame
    candidates: pd.DataFrame | None = None
    excluded: shapely.Geometry | None = None
    eligible_cells: frozenset[int] | None = None


def broken_terms(phases: list[pd.DataFrame], plan: Plan, ground: Ground) -> list[str]:
    """`phases` has the rows of `plan.csv` as they stand after each phase, or just the one table."""
    limits = plan.phases or [
        Phase(new_stations=plan.new_stations, new_points=plan.new_points, budget=plan.budget)
    ]
    faults, before = broken_site_terms(phases[-1], plan, ground), phases[0].iloc[:0]
    for rows, limit in zip(phases, limits, strict=True):
        faults += _existing_faults(rows, ground.stations)
        faults += _size_faults(before, rows, limit, plan, ground)
        before = rows
    return faults


def broken_site_terms(rows: pd.DataFrame, plan: Plan, ground: Ground) -> list[str]:
    """The terms on single stations: places, caps and required sites."""
    faults = [] if rows["id"].is_unique else ["two stations have one id"]
    for row in rows.itertuples():
        faults += [f"{row.id} {fault}" for fault in _row_faults(row, plan, ground)]
    if ground.candidates is not None and "required" in ground.candidates:
        new = rows[rows["status"] == "new"]
        for wanted in ground.candidates[ground.candidates["required"].eq(True)].itertuples():
            if _at(new, wanted).empty:
                faults.append(f"{wanted.id} is required and not built")
    return faults


def _at(table: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    return table[((table["lon"] - row.lon).abs() + (table["lat"] - row.lat).abs()) < _SAME_PLACE_DEG]


def _candidate_of(row: pd.Series, ground: Ground) -> dict[str, float] | None:
    """The filled fields of the candidate that a new station stands at."""
    if ground.candidates is None or row.status != "new":
        return None
    here = _at(ground.candidates, row)
    for same in (here["id"] == row.id, here["id"] == row.id.rpartition("-")[0], here["id"].notna()):
        if same.any():
            return here[same].iloc[0].dropna().to_dict()
    return None


def _row_faults(row: pd.Series, plan: Plan, ground: Ground) -> Iterator[str]:
    candidate = _candidate_of(row, ground)
    if row.new_points != int(row.new_points) or row.new_points < (row.status == "new"):
        yield f"gets {row.new_points} points"
    if row.status == "new" and ground.candidates is not None:
        if candidate is None:
            yield "stands at no candidate"
    elif row.status == "new" and ground.eligible_cells is not None and row.cell not in ground.eligible_cells:
        yield "stands in a cell that can't take a station"
    if not row.new_points:
        return
    cap = min(plan.max_points or math.inf, (candidate or {}).get("max_points", math.inf))
    if row.existing_points + row.new_points > cap:
        yield f"has {row.existing_points + row.new_points} points, above its cap of {cap:g}"
    if ground.excluded is not None and ground.excluded.intersects(shapely.Point(row.lon, row.lat)):
        yield "gets points in an excluded area"


def _existing_faults(rows: pd.DataFrame, stations: pd.DataFrame) -> Iterator[str]:
    kept = rows[rows["status"] == "existing"]
    if sorted(zip(kept["id"], kept["existing_points"], strict=True)) != sorted(
        zip(stations["id"], stations["points"], strict=True)
    ):
        yield "today's stations are not all there with their points"


def _size_faults(
    before: pd.DataFrame, rows: pd.DataFrame, limit: Phase, plan: Plan, ground: Ground
) -> Iterator[str]:
    added = rows.set_index("id")["new_points"].sub(before.set_index("id")["new_points"], fill_value=0)
    opened = rows[(rows["status"] == "new") & ~rows["id"].isin(before["id"])]
    points, is_sized = int(added.sum()), plan.max_wait_s is not None and limit.budget is None
    if plan.phases and limit.new_points is not None:
        is_sized = False
    if (added < 0).any():
        yield f"{added.idxmin()} loses points"
    builds_all = plan.build_all or is_sized or plan.placement not in ("joint", "lp-rounding")
    if (
        limit.new_stations is not None
        and not builds_all * limit.new_stations <= len(opened) <= limit.new_stations
    ):
        yield f"{len(opened)} stations are built, and new_stations is {limit.new_stations}"
    uses_all = limit.budget is None and not is_sized
    if limit.new_points is not None and not uses_all * limit.new_points <= points <= limit.new_points:
        yield f"{points} points are added, and new_points is {limit.new_points}"
    if limit.budget is not None:
        prices = [
            (_candidate_of(row, ground) or {}).get("cost", plan.station_cost) for row in opened.itertuples()
        ]
        cost = math.fsum(price or 0 for price in prices) + points * (plan.point_cost or 0)
        if cost > limit.budget * (1 + 1e-9):
            yield f"the cost of {cost:,.2f} is above the budget of {limit.budget:,.2f}"


def missed_wait(arrivals: pd.DataFrame, plan: Plan) -> list[str]:
    """Queue the `arrivals` afresh. Their columns are `queue`, `points`, `arrival_s` and `charge_s`."""
    if plan.max_wait_s is None:
        return []
    waits = []
    for _, line in arrivals.sort_values("arrival_s", kind="stable").groupby("queue"):
        free_at = [-math.inf] * min(int(line["points"].iloc[0]), len(line))
        for arrival_s, charge_s in zip(line["arrival_s"].tolist(), line["charge_s"].tolist(), strict=True):
            start_s = max(arrival_s, free_at[0])
            heapq.heapreplace(free_at, start_s + charge_s)
            waits.append(start_s - arrival_s)
    if plan.wait_quantile is None:
        reached_s = math.fsum(waits) / len(waits)
    else:
        reached_s = sorted(waits)[max(math.ceil(round(plan.wait_quantile * len(waits), 9)) - 1, 0)]
    if reached_s > plan.max_wait_s * (1 + 1e-6):
        return [f"the wait is {reached_s:,.1f} s, above the target of {plan.max_wait_s:g} s"]
    return []
