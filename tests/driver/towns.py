"""Small made-up extractions for the planner's tests, with no Spark behind them."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ocsd_spark import store
from ocsd_spark.config import parse_city
from ocsd_spark.grid import Grid
from ocsd_spark.model import tables
from ocsd_spark.model.energy import Car
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.optimise.setup.travel import travel_times
from ocsd_spark.pipeline.plan import plan_city
from ocsd_spark.progress import Progress
from tests.driver import naive

SIDE = 0.01
# It takes all that a point gives, up to 200 kW and until it is full, so a charge's time goes with 1 / kW.
STEADY_CAR = Car(1000, 200, ((0, 1), (1, 1)))
MONDAY = pd.Timestamp("2024-03-04", tz="UTC")


def centre(col, row=0):
    return round(10 + (col + 0.5) * SIDE, 6), round(50 + (row + 0.5) * SIDE, 6)


def graph_of(cols, rows=1, step_s=100.0, outside=(), seed=None):
    """Neighbours along a row or column are `step_s` apart, or with a seed up to half as much again."""
    grid = Grid(10, 50, round(10 + cols * SIDE, 6), round(50 + rows * SIDE, 6), SIDE)
    cell = np.arange(cols * rows)
    row, col = np.divmod(cell, cols)
    lon, lat = np.array([centre(*at) for at in zip(col, row, strict=True)]).T
    inside = ~np.isin(cell, outside)
    cells = pd.DataFrame({"cell": cell, "col": col, "row": row, "lon": lon, "lat": lat, "in_gscc": inside})
    cells = cells.assign(fixes=9, visit_s=step_s, road_level=3, eligible=inside, site_lon=lon, site_lat=lat)
    beside = (abs(col[:, None] - col) + abs(row[:, None] - row) == 1) & inside & inside[:, None]
    source, target = np.nonzero(beside)
    slowness = 1 if seed is None else np.random.default_rng(seed).uniform(1, 1.5, len(source))
    links = pd.DataFrame({"from_cell": source, "to_cell": target, "mean_s": step_s * slowness, "count": 5})
    return TravelGraph(grid, cells, links)


def town(graph, events, stations=(), days=None, timezone="UTC"):
    """`events` are (cell, seconds after MONDAY, charge_s), and `stations` (id, cell, points)."""
    cell, start_s, charge_s = np.array(events, float).reshape(-1, 3).T
    position = graph.cells.set_index("cell")[["lon", "lat"]]
    started = MONDAY + pd.to_timedelta(start_s.round(6), unit="s").round("us")
    found = position.loc[cell.astype(int)].reset_index()
    found = found.assign(
        vehicle=[f"v{n % 97}" for n in range(len(found))], started_at=started, charge_s=charge_s
    )
    found = found.assign(charge_started_at=started, station_id=None, estimated=False, cut_off=False)
    listed = pd.DataFrame(list(stations), columns=["id", "cell", "points"]).astype(
        {"cell": int, "points": int}
    )
    listed = listed.assign(name=listed["id"]).join(position, on="cell")
    days = range(int(start_s.max(initial=0) // 86400) + 1) if days is None else days
    calendar = pd.DataFrame({"day": [date(2024, 3, 4) + timedelta(days=n) for n in days]})
    calendar = calendar.assign(fixes=999, hours=24, covered=True)
    box = [graph.grid.west, graph.grid.south, graph.grid.east, graph.grid.north]
    summary = {
        "format_version": 2,
        "name": "town",
        "timezone": timezone,
        "simulated": True,
        "stations": {
            "count": len(listed),
            "points": int(listed["points"].sum()),
            "outside_area": 0,
            "notes": [],
        },
        "records": {"read": 999, "kept": 999, "dropped": {}},
        "days": {"covered": len(calendar), "uncovered": 0}
        | {"first": str(calendar["day"].min()), "last": str(calendar["day"].max())},
        "grid": {"side_deg": SIDE, "bbox": box}
        | dict.fromkeys(["cells", "gscc_cells", "eligible_cells"], len(graph.cells)),
        "events": {"count": len(found), "source": "stays"}
        | dict.fromkeys(["estimated", "cut_off", "ranks", "outside_area"], 0),
        "warnings": [],
        "seconds": {},
    }
    return Extraction(graph, found, listed, calendar, timezone, summary)


def busy_town(cols=6, rows=4, days=6, per_day=60, stations=(("A", 0, 2), ("B", 15, 2)), seed=0):
    """Uneven demand with a noon and a night peak."""
    random, count = np.random.default_rng(seed), days * per_day
    weight = random.gamma(0.8, size=cols * rows)
    hour = (
        np.where(random.random(count) < 0.5, random.normal(12, 2.5, count), random.normal(3, 3, count)) % 24
    )
    events = np.column_stack(
        [
            random.choice(cols * rows, count, p=weight / weight.sum()),
            (random.integers(days, size=count) * 24 + hour) * 3600,
            random.uniform(1800, 6000, count),
        ]
    )
    return town(graph_of(cols, rows, seed=seed), events, stations, range(days))


def at(seconds):
    return MONDAY + pd.to_timedelta(np.round(np.asarray(seconds, float), 3), unit="s").round("us")


def seen_at(made, station_id, drive_s, others=()):
    """The town's events with the station that each used and its drive there, queued as they really would be.

    `others` are (station id, seconds after MONDAY of the arrival, charge_s).
    """
    start_s = (made.events["started_at"] - MONDAY).dt.total_seconds()
    fleet = pd.DataFrame({"station_id": station_id, "arrival_s": start_s + drive_s})
    visitors = pd.DataFrame(list(others), columns=["station_id", "arrival_s", "charge_s"])
    parts = [visitors] if len(visitors) else []
    cars = pd.concat([*parts, fleet.assign(charge_s=made.events["charge_s"])], ignore_index=True)
    cars = cars.assign(arrived_at=at(cars["arrival_s"]), wait_s=0.0)
    points = made.stations.set_index("id")["points_in_use"]
    for station, line in cars.groupby("station_id"):
        arrival_s = line["arrival_s"].round(3).tolist()
        cars.loc[line.index, "wait_s"] = naive.waits(
            arrival_s, line["charge_s"].tolist(), points[station] or 99
        )
    visitors, fleet = cars[: len(visitors)], cars[len(visitors) :].reset_index(drop=True)
    events = made.events.assign(**fleet[["station_id", "arrived_at", "wait_s"]])
    events = events.assign(charge_started_at=at(fleet["arrival_s"] + fleet["wait_s"]))
    visitors = visitors.assign(energy_kwh=np.nan, from_soc=np.nan, to_soc=np.nan, kind="logged")
    observed = {"seeking_s": float(np.mean(drive_s)), "waiting_s": float(fleet["wait_s"].mean())}
    return replace(
        made,
        events=events,
        other_users=visitors.sort_values("arrival_s")[tables.OTHER_USERS.names],
        summary=made.summary | {"observed": observed},
    )


def with_habits(made, others=0, seed=0):
    """Drivers who mostly take the nearest station that has points, by a drive that is not quite C's."""
    random, stations = np.random.default_rng(seed), made.stations[made.stations["points"] > 0]
    travel_s = travel_times(made.graph).seconds[np.ix_(made.events["cell"], stations["cell"])]
    used = (travel_s * random.uniform(0.5, 2, travel_s.shape)).argmin(axis=1)
    drive_s = (travel_s[np.arange(len(used)), used] * random.uniform(0.6, 1.6, len(used))).round()
    visitors = zip(
        random.choice(stations["id"], others),
        random.uniform(0, 86_400 * len(made.days), others).round(),
        random.uniform(900, 5400, others).round(),
        strict=True,
    )
    return seen_at(made, stations["id"].to_numpy()[used], drive_s, visitors)


def with_power(made, kw=50.0, car=STEADY_CAR):
    """Today's stations have `kw`, one or one each. Each charge took its time at its station's, or at 50."""
    stations = made.stations.assign(kw=kw, kw_in_use=kw)
    kw_of = stations.set_index("id")["kw"].astype(float)

    def charged(charges):
        point_kw = charges["station_id"].map(kw_of).astype(float).fillna(50.0)
        to_soc = car.soc_after(0.1, charges["charge_s"].to_numpy(float), point_kw.to_numpy())
        return charges.assign(
            kw=point_kw, from_soc=0.1, to_soc=to_soc, energy_kwh=(to_soc - 0.1) * car.battery_kwh
        )

    figures = {"battery_kwh": car.battery_kwh, "max_kw": car.max_kw, "curve": car.curve}
    counts = made.summary["events"] | {"car": figures | {"usual_kw": 50.0, "assumed_stations": 0}}
    return replace(
        made,
        stations=stations,
        events=charged(made.events),
        other_users=charged(made.other_users),
        car=car,
        summary=made.summary | {"events": counts},
    )


def modelled(made):
    """The same events, as if a battery model had raised them."""
    return replace(made, summary=made.summary | {"events": made.summary["events"] | {"source": "battery"}})


def save(extraction, folder):
    with store.update(folder) as draft:
        draft.write_json("extract.json", extraction.summary)
        draft.write_table("events.parquet", extraction.events, tables.EVENTS)
        draft.write_table("stations.parquet", extraction.stations, tables.STATIONS)
        draft.write_table("other_users.parquet", extraction.other_users, tables.OTHER_USERS)
        draft.write_table("days.parquet", extraction.days, tables.DAYS)
        draft.write_table("cells.parquet", extraction.graph.cells, tables.CELLS)
        draft.write_table("transitions.parquet", extraction.graph.transitions, tables.TRANSITIONS)
    return folder


def city_of(folder, lines):
    text = f'name = "town"\ntraces.path = "traces.csv"\n{lines}'
    return parse_city(text, folder=str(folder), overrides=["plan.effort=0.1"])


def plan(folder, lines, scenario=None):
    """Run `plan` on a saved town with these lines of configuration, and give the summary and the stations."""
    with store.update(folder) as draft:
        plan_city(city_of(folder, lines), draft, Progress("town"), scenario)
    inner = folder / "scenarios" / scenario if scenario else folder
    rows = pd.read_csv(inner / "plan.csv", dtype={"id": str})
    return store.Results(inner).read_json("summary.json"), rows
