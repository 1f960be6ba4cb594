"""The tables that `plan` writes: stations, phases, catchments and the replay."""

from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.queueing.scoring import Replayed
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH


def station_rows(problem: Problem, added: Ints) -> pd.DataFrame:
    """Today's stations and the built ones, indexed by site."""
    sites = problem.sites
    rows = problem.places[["id", "name", "lon", "lat", "cell"]].assign(
        existing_points=sites.points, new_points=added
    )
    rows.insert(2, "status", np.where(sites.is_new, "new", "existing"))
    return rows[~sites.is_new | (added > 0)]


def lead_sites(problem: Problem, added: Ints | int, fared: Replayed) -> Ints:
    """For each queue, the largest of the stations that share it."""
    by_size = np.argsort(-(problem.sites.points + added), kind="stable")
    cells, first = np.unique(problem.sites.cell[by_size], return_index=True)
    return by_size[first[np.searchsorted(cells, fared.cells)]]


def station_table(
    problem: Problem, plans: list[Ints], fared: Replayed, point_kw: float, phased: bool
) -> pd.DataFrame:
    """The rows of `plan.csv`."""
    rows = station_rows(problem, plans[-1])
    points, cell = rows["existing_points"] + rows["new_points"], problem.sites.cell[rows.index]
    queue = _queue_figures(fared).reindex(np.where(points > 0, cell, OUT_OF_REACH)).set_axis(rows.index)
    share = points / queue["points"]
    opened_in = pd.Series(1 + (np.array(plans) == 0).sum(axis=0), dtype="Int64")
    return rows.assign(
        charges_per_day=(queue["charges_per_day"] * share).fillna(0).round(2),
        utilisation=(queue["load"] / queue["points"]).round(4),
        mean_wait_s=queue["mean_wait_s"].round(1),
        p95_wait_s=queue["p95_wait_s"].round(1),
        busiest_hour=queue["busiest_hour"].astype("Int64"),
        overloaded=queue["load"] >= queue["points"],
        in_gscc=cell != OUT_OF_REACH,
        # Vehicles may pick any station of a shared queue, so each must be ready for all of them.
        peak_kw=np.minimum(queue["most_charging"].fillna(0), points) * point_kw,
        installed_kw=points * point_kw,
        phase=opened_in.where(problem.sites.is_new & phased),
    )


def _arrival_hour(fared: Replayed) -> Ints:
    return ((fared.demand.clock_s + fared.seeking_s) // 3600 % 24).astype(np.int64)


def _queue_figures(fared: Replayed) -> pd.DataFrame:
    """Indexed by the queue's cell."""
    demand, hour = fared.demand, _arrival_hour(fared)
    # A moment later, so that a vehicle which takes over a point doesn't overlap with the one that left it.
    plugged_s = demand.start_s + fared.idle_s
    plugged_s, left_s = plugged_s + 1e-3, plugged_s + demand.charge_s
    figures = {}
    for queue, events in pd.Series(fared.queue).groupby(fared.queue).indices.items():
        gone = np.searchsorted(np.sort(left_s[events]), np.sort(plugged_s[events]))
        figures[fared.cells[queue]] = (
            len(events) * 86_400 / demand.duration_s,
            fared.waiting_s[events].mean(),
            np.quantile(fared.waiting_s[events], 0.95),
            np.bincount(hour[events]).argmax(),
            (np.arange(1, len(events) + 1) - gone).max(),
        )
    names = ["charges_per_day", "mean_wait_s", "p95_wait_s", "busiest_hour", "most_charging"]
    table = pd.DataFrame.from_dict(figures, orient="index", columns=names).reindex(fared.cells)
    return table.assign(points=fared.points, load=fared.load)


def feature_collection(stations: pd.DataFrame) -> dict[str, Any]:
    table = stations.assign(points=stations["existing_points"] + stations["new_points"])
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
            "properties": row,
        }
        for row in rows
    ]
    return {"type": "FeatureCollection", "features": features}


def phase_table(problem: Problem, plans: list[Ints]) -> pd.DataFrame:
    tables = []
    for phase, (added, more) in enumerate(zip(plans, np.diff(plans, axis=0, prepend=0), strict=True), 1):
        rows = station_rows(problem, added)
        points = rows["existing_points"] + rows["new_points"]
        tables.append(rows.assign(phase=phase, points=points, added_points=more[rows.index]))
    return pd.concat(tables)[["phase", "id", "points", "added_points", "name", "lon", "lat"]]


def catchment_table(problem: Problem, added: Ints, today: Replayed | None, planned: Replayed) -> pd.DataFrame:
    cells = problem.travel.cells
    table = pd.DataFrame({"cell": cells, "events": np.bincount(planned.demand.cell, minlength=len(cells))})
    for network, points, fared in (("today", 0, today), ("plan", added, planned)):
        station, seeking_s = pd.array([None] * len(cells), "string"), np.full(len(cells), np.nan)
        if fared is not None:
            travel_s = problem.travel.seconds[:, fared.cells]
            nearest = lead_sites(problem, points, fared)[travel_s.argmin(axis=1)]
            station, seeking_s = (
                pd.array(problem.places["id"].to_numpy()[nearest], "string"),
                travel_s.min(axis=1),
            )
        table[f"{network}_station"], table[f"{network}_seeking_s"] = station, seeking_s
    return table


def replay_table(problem: Problem, added: Ints, today: Replayed | None, planned: Replayed) -> pd.DataFrame:
    """Its text columns are categories, which keeps millions of events small."""
    tables = [
        pd.DataFrame(
            {
                "network": pd.Categorical.from_codes(
                    np.full(len(fared.queue), code, np.int8), ["today", "plan"]
                ),
                "station_id": pd.Categorical.from_codes(
                    lead_sites(problem, points, fared)[fared.queue], problem.places["id"]
                ),
                "seeking_s": fared.seeking_s,
                "waiting_s": fared.waiting_s,
                "charge_s": fared.demand.charge_s,
                "hour": _arrival_hour(fared).astype(np.int8),
            }
        )
        for code, (points, fared) in enumerate(((np.zeros_like(added), today), (added, planned)))
        if fared is not None
    ]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(station_id=table["station_id"].cat.remove_unused_categories())
