"""The tables that `plan` writes: stations, load, phases, catchments and the replay."""

from typing import Any

import numpy as np
import pandas as pd

from ocsd_spark.demand.load import StationLoad
from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.queueing.days import DAY_S
from ocsd_spark.optimise.queueing.network import NO_QUEUE
from ocsd_spark.optimise.queueing.scoring import Replayed, Spent
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import quantile_s
from ocsd_spark.pipeline.plan.network import ScoredNetwork, lead_places

# The values of `network` in replay.parquet. `observed` is what the traces show, and `recorded` is today's
# network replayed on those same events, where the fleet that is planned for is of another size.
NETWORKS = ["today", "plan", "observed", "recorded"]


def station_rows(problem: Problem, added: Ints) -> pd.DataFrame:
    """Today's stations and the built ones, indexed by site."""
    sites = problem.sites
    listed = np.flatnonzero(~sites.is_new | (added > 0))
    places = problem.places.iloc[sites.place[listed]].set_axis(listed)
    rows = places[["id", "name", "lon", "lat", "cell"]].assign(
        existing_points=places["points"], new_points=added[listed], kw=sites.kw[listed]
    )
    rows.insert(2, "status", np.where(sites.is_new[listed], "new", "existing"))
    return rows


def station_table(
    planned: ScoredNetwork, plans: list[Ints], load: StationLoad, *, is_phased: bool, is_priced: bool
) -> pd.DataFrame:
    """The rows of `plan.csv`. Stations that share a queue share its charges by their points."""
    problem, sites = planned.problem, planned.problem.sites
    rows = station_rows(problem, planned.added)
    kw, site = rows.pop("kw"), rows.index.to_numpy()
    points = sites.points[site] + planned.added[site]
    figures = _queue_figures(planned.fared).join(load.totals)
    queue = figures.reindex(_queue_of(planned, site)).set_axis(site)
    share = _share_of_queue(planned, site)
    opened_in = pd.Series(1 + (np.array(plans) == 0).sum(axis=0), dtype="Int64")
    names = np.array([each.name for each in problem.siting.types], object)
    charger = pd.Series(names[problem.siting.nearest_type(kw.to_numpy())], site)
    return rows.assign(
        charges_per_day=(queue["charges_per_day"] * share).fillna(0).round(2),
        utilisation=(queue["load"] / queue["points"]).round(4),
        mean_wait_s=queue["mean_wait_s"].round(1),
        p95_wait_s=queue["p95_wait_s"].round(1),
        busiest_hour=queue["busiest_hour"].astype("Int64"),
        overloaded=queue["load"] >= queue["points"],
        in_gscc=sites.in_reach[site],
        # Vehicles may pick any station of a shared queue, so each must be ready for all of them.
        peak_kw=np.minimum(queue["peak_kw"].fillna(0), points * kw).round(1),
        installed_kw=points * kw,
        phase=opened_in.where(sites.is_new & is_phased),
        points_in_use=sites.today[site],
        kw=kw,
        kwh_per_day=(queue["kwh_per_day"] * share).fillna(0).round(1),
        charger=charger.where(rows["new_points"] > 0),
        cost=sites.costs(planned.added)[site] if is_priced else np.nan,
    )


def load_table(planned: ScoredNetwork, load: StationLoad) -> pd.DataFrame:
    """The rows of `load.csv`: every local hour of every row of `plan.csv`."""
    ids = station_rows(planned.problem, planned.added)["id"]
    site = ids.index.to_numpy()
    wanted = pd.MultiIndex.from_product([_queue_of(planned, site), range(24)])
    of_queues = load.hourly.set_index(["station", "hour"]).reindex(wanted, fill_value=0.0)
    share = _share_of_queue(planned, site).repeat(24)
    return pd.DataFrame(
        {
            "id": ids.to_numpy().repeat(24),
            "hour": np.tile(np.arange(24), len(ids)),
            **{name: (of_queues[name].to_numpy() * share).round(2) for name in ("mean_kw", "p95_kw")},
        }
    )


def _queue_of(network: ScoredNetwork, site: Ints) -> Ints:
    """NO_QUEUE for a station that has no point."""
    has_points = network.problem.sites.points[site] + network.added[site] > 0
    return np.where(has_points, network.fared.queues.of_site[site], NO_QUEUE)


def _share_of_queue(network: ScoredNetwork, site: Ints) -> Floats:
    queue, points = _queue_of(network, site), network.problem.sites.points[site] + network.added[site]
    return np.where(queue == NO_QUEUE, 0.0, points / np.maximum(network.fared.points[queue], 1))


def _arrival_hour(clock_s: Floats, seeking_s: Floats) -> Ints:
    return ((clock_s + seeking_s) // 3600 % 24).astype(np.int64)


def _queue_figures(fared: Replayed) -> pd.DataFrame:
    hour, figures = _arrival_hour(fared.events.clock_s, fared.seeking_s), {}
    for queue, events in pd.Series(fared.queue).groupby(fared.queue).indices.items():
        figures[queue] = (
            len(events) * DAY_S / fared.events.duration_s,
            fared.waiting_s[events].mean(),
            quantile_s(fared.waiting_s[events], 0.95),
            np.bincount(hour[events]).argmax(),
        )
    names = ["charges_per_day", "mean_wait_s", "p95_wait_s", "busiest_hour"]
    table = pd.DataFrame.from_dict(figures, orient="index", columns=names).reindex(range(len(fared.queues)))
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


def catchment_table(today: ScoredNetwork | None, planned: ScoredNetwork) -> pd.DataFrame:
    """For each cell, the station that a driver takes who minds no queue, and the drive to it."""
    problem = planned.problem
    cells, queues = problem.travel.cells, problem.queues("nearest")
    table = pd.DataFrame(
        {"cell": cells, "events": np.bincount(planned.fared.events.node, minlength=len(cells))}
    )
    for name, network in (("today", today), ("plan", planned)):
        station, seeking_s = pd.array([None] * len(cells), "string"), np.full(len(cells), np.nan)
        if network is not None:
            best = queues.best(queues.points(network.added) > 0)[0]
            station = pd.array(
                problem.places["id"].to_numpy()[lead_places(queues, network.added)[best]], "string"
            )
            seeking_s = queues.travel_s[np.arange(len(cells)), queues.node[best]]
        table[f"{name}_station"], table[f"{name}_seeking_s"] = station, seeking_s
    return table


def replay_table(networks: dict[str, ScoredNetwork]) -> pd.DataFrame:
    """A row per event on each network, and per observed charge. Text is kept small, as categories."""
    problem = networks["plan"].problem
    parts = [
        _replay_rows(problem, name, each.lead_place[each.fared.queue], each.fared.events.clock_s, each.fared)
        for name, each in networks.items()
    ]
    if "today" in networks:
        parts.append(_observed_rows(networks["today"]))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(
        **{name: table[name].cat.remove_unused_categories() for name in ("network", "station_id")}
    )


def _observed_rows(today: ScoredNetwork) -> pd.DataFrame:
    """Each under the name of the queue that its station is part of in the replay."""
    problem = today.problem
    events = problem.events.take(problem.records["place"].to_numpy()[problem.events.record] >= 0)
    records = problem.records.iloc[events.record]
    place = records["place"].to_numpy(np.int64)
    queue = _queue_of(today, place)
    seen = Spent(*(records[name].to_numpy() for name in ("seeking_s", "wait_s", "charge_s")))
    lead = np.where(queue == NO_QUEUE, place, today.lead_place[queue])
    return _replay_rows(problem, "observed", lead, events.clock_s, seen)


def _replay_rows(problem: Problem, network: str, place: Ints, clock_s: Floats, spent: Spent) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "network": pd.Categorical.from_codes(np.full(len(place), NETWORKS.index(network)), NETWORKS),
            "station_id": pd.Categorical.from_codes(place, problem.places["id"]),
            "seeking_s": spent.seeking_s,
            "waiting_s": spent.waiting_s,
            "charge_s": spent.charge_s,
            "hour": _arrival_hour(clock_s, spent.seeking_s).astype(np.int8),
        }
    )
