"""Check a plan's table against the planner's terms. It shares no code with the solvers, on purpose."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pandas as pd
import shapely

from ocsd_spark.config.planning import Charger, Phase, Plan

_SAME_PLACE_DEG = 1e-7


@dataclass(frozen=True)
class Givens:
    """The user's own tables and types of charger, as they were read."""

    stations: pd.DataFrame
    candidates: pd.DataFrame | None = None
    excluded: shapely.Geometry | None = None
    eligible_cells: frozenset[int] | None = None
    chargers: Sequence[Charger] = ()


def broken_terms(phases: list[pd.DataFrame], plan: Plan, givens: Givens) -> list[str]:
    """`phases` has the rows of `plan.csv` as they stand after each phase, or just the one table."""
    limits = plan.phases or [
        Phase(new_stations=plan.new_stations, new_points=plan.new_points, budget=plan.budget)
    ]
    faults, before = broken_site_terms(phases[-1], plan, givens), phases[0].iloc[:0]
    faults += _type_faults(phases[-1], givens.chargers)
    for rows, limit in zip(phases, limits, strict=True):
        faults += _existing_faults(rows, givens.stations)
        faults += _size_faults(before, rows, limit, plan, givens)
        before = rows
    return faults


def broken_site_terms(rows: pd.DataFrame, plan: Plan, givens: Givens) -> list[str]:
    """The terms on single stations: places, caps, power and required sites."""
    faults = [] if rows["id"].is_unique else ["two stations have one id"]
    for row in rows.itertuples():
        faults += [f"{row.id} {fault}" for fault in _row_faults(row, plan, givens)]
    if givens.candidates is not None and "required" in givens.candidates:
        new = rows[rows["status"] == "new"]
        for wanted in givens.candidates[givens.candidates["required"].eq(True)].itertuples():
            if _at(new, wanted).empty:
                faults.append(f"{wanted.id} is required and not built")
    return faults


def _at(table: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    return table[((table["lon"] - row.lon).abs() + (table["lat"] - row.lat).abs()) < _SAME_PLACE_DEG]


def _candidate_of(row: pd.Series, givens: Givens) -> dict[str, Any] | None:
    """The filled fields of the candidate that a new station stands at."""
    if givens.candidates is None or row.status != "new":
        return None
    here = _at(givens.candidates, row)
    for same in (here["id"] == row.id, here["id"] == row.id.rpartition("-")[0], here["id"].notna()):
        if same.any():
            return here[same].iloc[0].dropna().to_dict()
    return None


def _station_of(row: pd.Series, givens: Givens) -> dict[str, Any]:
    """The filled fields of an existing station."""
    same = givens.stations[givens.stations["id"] == row.id]
    return same.iloc[0].dropna().to_dict() if len(same) else {}


def _type_faults(rows: pd.DataFrame, chargers: Sequence[Charger]) -> Iterator[str]:
    new = rows[rows["status"] == "new"]
    for row in new.itertuples() if chargers else ():
        if not any(math.isclose(row.kw, each.kw) for each in chargers):
            yield f"{row.id} has points of {row.kw:g} kW, which is no type on offer"


def _row_faults(row: pd.Series, plan: Plan, givens: Givens) -> Iterator[str]:
    candidate = _candidate_of(row, givens)
    if row.new_points != int(row.new_points) or row.new_points < (row.status == "new"):
        yield f"gets {row.new_points} points"
    if row.status == "new" and givens.candidates is not None:
        if candidate is None:
            yield "stands at no candidate"
    elif row.status == "new" and givens.eligible_cells is not None and row.cell not in givens.eligible_cells:
        yield "stands in a cell that can't take a station"
    if not row.new_points:
        return
    own = (candidate or {}) if row.status == "new" else _station_of(row, givens)
    points = row.existing_points + row.new_points
    cap = min(plan.max_points or math.inf, own.get("max_points", math.inf))
    if points > cap:
        yield f"has {points} points, above its cap of {cap:g}"
    max_kw = min(plan.max_kw or math.inf, own.get("max_kw", math.inf))
    if points * row.kw > max_kw * (1 + 1e-6):
        yield f"has {points * row.kw:g} kW, above its limit of {max_kw:g} kW"
    if row.status != "new" and not plan.expand_existing:
        yield "gets points although plan.expand_existing is false"
    if row.status != "new" and not math.isclose(row.kw, own.get("kw_in_use", row.kw)):
        yield f"gets points of {row.kw:g} kW beside its own of {own['kw_in_use']:g} kW"
    if givens.excluded is not None and givens.excluded.intersects(shapely.Point(row.lon, row.lat)):
        yield "gets points in an excluded area"


def _existing_faults(rows: pd.DataFrame, stations: pd.DataFrame) -> Iterator[str]:
    kept = rows[rows["status"] == "existing"]
    if sorted(zip(kept["id"], kept["existing_points"], strict=True)) != sorted(
        zip(stations["id"], stations["points"], strict=True)
    ):
        yield "today's stations are not all there with their points"


def _size_faults(
    before: pd.DataFrame, rows: pd.DataFrame, limit: Phase, plan: Plan, givens: Givens
) -> Iterator[str]:
    added = rows.set_index("id")["new_points"].sub(before.set_index("id")["new_points"], fill_value=0)
    opened = rows[(rows["status"] == "new") & ~rows["id"].isin(before["id"])]
    points, is_sized = int(added.sum()), plan.max_wait_s is not None and limit.budget is None
    if plan.phases and limit.new_points is not None:
        is_sized = False
    if (added < 0).any():
        yield f"{added.idxmin()} loses points"
    builds_all = plan.build_all or is_sized or plan.placement not in ("joint", "lp-rounding")
    if _misses(len(opened), limit.new_stations, exactly=builds_all):
        yield f"{len(opened)} stations are built, and new_stations is {limit.new_stations}"
    if _misses(points, limit.new_points, exactly=limit.budget is None and not is_sized):
        yield f"{points} points are added, and new_points is {limit.new_points}"
    yield from overspending(before, rows, limit.budget, plan, givens)


def _misses(count: int, limit: int | None, *, exactly: bool) -> bool:
    if limit is None:
        return False
    return count != limit if exactly else count > limit


def overspending(
    before: pd.DataFrame, rows: pd.DataFrame, budget: float | None, plan: Plan, givens: Givens
) -> list[str]:
    """Price afresh what `rows` have over those `before`."""
    if budget is None:
        return []
    stood, bills = dict(zip(before["id"], before["new_points"], strict=True)), []
    for row in rows.itertuples():
        if row.status == "new" and row.id not in stood:
            bills.append((_candidate_of(row, givens) or {}).get("cost", plan.station_cost or 0))
        each = _point_price(row.kw, plan, givens.chargers) + row.kw * (plan.kw_cost or 0)
        bills.append((row.new_points - stood.get(row.id, 0)) * each)
    if (cost := math.fsum(bills)) > budget * (1 + 1e-9):
        return [f"the cost of {cost:,.2f} is above the budget of {budget:,.2f}"]
    return []


def _point_price(kw: float, plan: Plan, chargers: Sequence[Charger]) -> float:
    """That of the type nearest in power; of two, the more powerful; of two as powerful, the cheaper."""
    usual = plan.point_cost or 0
    offers = [(abs(each.kw - kw), -each.kw, usual if each.cost is None else each.cost) for each in chargers]
    return min(offers)[2] if offers else usual


def missed_wait(arrivals: pd.DataFrame, plan: Plan) -> list[str]:
    """Queue the `arrivals` afresh. They have `queue`, `points`, `arrival_s`, `charge_s` and `is_fleet`."""
    if plan.max_wait_s is None:
        return []
    waits = []
    for _, line in arrivals.sort_values("arrival_s", kind="stable").groupby("queue"):
        free_at = [-math.inf] * min(int(line["points"].iloc[0]), len(line))
        columns = (line[name].tolist() for name in ("arrival_s", "charge_s", "is_fleet"))
        for arrival_s, charge_s, is_fleet in zip(*columns, strict=True):
            start_s = max(arrival_s, free_at[0])
            heapq.heapreplace(free_at, start_s + charge_s)
            if is_fleet:
                waits.append(start_s - arrival_s)
    if plan.wait_quantile is None:
        reached_s = math.fsum(waits) / len(waits)
    else:
        # The wait of rank q (n - 1), counted from 0 and rounded up.
        reached_s = sorted(waits)[math.ceil(Fraction(str(plan.wait_quantile)) * (len(waits) - 1))]
    if reached_s > plan.max_wait_s * (1 + 1e-6):
        return [f"the wait is {reached_s:,.1f} s, above the target of {plan.max_wait_s:g} s"]
    return []
