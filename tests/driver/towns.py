"""Small made-up extractions for the planner's tests, with no Spark behind them."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from ocsd_spark import store
from ocsd_spark.config import parse_city
from ocsd_spark.grid import Grid
from ocsd_spark.model import tables
from ocsd_spark.model.tables import Extraction, TravelGraph
from ocsd_spark.pipeline.plan import plan_city
from ocsd_spark.progress import Progress

SIDE = 0.01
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
    at = graph.cells.set_index("cell")[["lon", "lat"]]
    started = MONDAY + pd.to_timedelta(start_s.round(6), unit="s").round("us")
    found = at.loc[cell.astype(int)].reset_index()
    found = found.assign(
        vehicle=[f"v{n % 97}" for n in range(len(found))], started_at=started, charge_s=charge_s
    )
    found = found.assign(charge_started_at=started, station_id=None, estimated=False, cut_off=False)
    listed = pd.DataFrame(list(stations), columns=["id", "cell", "points"]).astype(
        {"cell": int, "points": int}
    )
    listed = listed.assign(name=listed["id"]).join(at, on="cell")
    days = range(int(start_s.max(initial=0) // 86400) + 1) if days is None else days
    calendar = pd.DataFrame({"day": [date(2024, 3, 4) + timedelta(days=n) for n in days]})
    calendar = calendar.assign(fixes=999, hours=24, covered=True)
    box = [graph.grid.west, graph.grid.south, graph.grid.east, graph.grid.north]
    summary = {
        "format_version": 1,
        "name": "town",
        "timezone": timezone,
        "simulated": True,
        "grid": {"side_deg": SIDE, "bbox": box},
        "events": {"count": len(found), "source": "stays"},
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


def save(extraction, folder):
    with store.update(folder) as draft:
        draft.write_json("extract.json", extraction.summary)
        draft.write_table("events.parquet", extraction.events, tables.EVENTS)
        draft.write_table("stations.parquet", extraction.stations, tables.STATIONS)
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
