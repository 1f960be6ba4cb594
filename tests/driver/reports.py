"""Whole results folders for the report's tests: a made-up extraction, planned by the real planner."""

import json
import re
from dataclasses import replace
from html import unescape

import pandas as pd

from ocsd_spark import store
from ocsd_spark.model import tables
from ocsd_spark.pipeline.report import report_city
from ocsd_spark.progress import Progress
from tests.driver import towns

SIZE = "plan.new_stations=3\nplan.new_points=9\n"
ROOMY = (("A", 0, 4), ("B", 15, 5))
HOSTILE = '<img src=x onerror=alert(1)></script><a href="https://example.org">=1+1</a>'
CHINESE = "深圳湾充电站"


def extract(folder, *, stations=ROOMY, days=6, source="stays", roads=True, town=None, **overrides):
    town = town or towns.busy_town(stations=stations, days=days)
    names = town.stations["name"].replace({"A": HOSTILE, "B": CHINESE})
    events, cells = town.events.assign(vehicle="PLATE-" + town.events["vehicle"]), town.graph.cells
    dropped = {"unreadable": 11, "bad_position": 0, "duplicate": 23, "jump": 5}
    summary = town.summary | {
        "extraction_id": "first",
        "records": {"read": 50_039, "kept": 50_000, "dropped": dropped, "outside_area": 0},
        "traces": {"vehicles": 97, "has_passenger_flag": True, "median_interval_s": 40}
        | {"files": 1, "silences": 7, "silent_share": 0.02, "distance_km": 9e4, "notes": []},
        "days": {"covered": days, "uncovered": 0, "first": "2024-03-04", "last": f"2024-03-{3 + days:02d}"},
        "grid": town.summary["grid"] | dict.fromkeys(["cells", "gscc_cells", "eligible_cells"], len(cells)),
        "stations": {"count": len(names), "points": town.stations["points"].sum()}
        | {"outside_area": 0, "notes": []},
        "events": town.summary["events"] | {"source": source, "estimated": 3, "cut_off": 1, "ranks": 4},
        "fares": {
            "count": 900,
            "median_error": 0.24,
            "median_bias": -0.03,
            "fitted_days": 3,
            "checked_days": 3,
        },
        "versions": {"ocsd": "0.1.0"},
    }
    stations = town.stations.assign(name=names)
    towns.save(replace(town, events=events, stations=stations, summary=summary | overrides), folder)
    lines = cells.groupby("row")[["lon", "lat"]].agg(list).assign(level=3)
    with store.update(folder) as draft:
        # As `ocsd extract` does. It holds no plan.
        draft.write_json("summary.json", summary | overrides)
        draft.write_table("map_roads.parquet", lines if roads else lines[:0], tables.MAP_ROADS)
        draft.write_table("map_traffic.parquet", cells, tables.MAP_TRAFFIC)
    return folder


def planned(folder, lines=SIZE, **extraction):
    towns.plan(extract(folder, **extraction), lines)
    return folder


def add_evaluation(folder, idle_s, extraction_id="first", lines=""):
    """`idle_s` is the default method's by (K, M), None if overloaded. A baseline takes twice as long."""
    rows = [
        (towns.SIDE, *size, *method, factor * (seconds or 9e4), seconds is None)
        for size, seconds in idle_s.items()
        for method, factor in ((("joint", "replay"), 1), (("top", "average"), 2))
    ]
    columns = ["side_deg", "new_stations", "new_points", "placement", "assignment", "idle_s", "overloaded"]
    with store.update(folder) as draft:
        draft.write_bytes("evaluation.csv", pd.DataFrame(rows, columns=columns).to_csv(index=False).encode())
        city = towns.city_of(folder, lines)
        made_with = {"growth": city.demand.growth, "settings": city.model_dump(mode="json")}
        draft.write_json("evaluation.json", {"extraction_id": extraction_id, "warnings": [], **made_with})


def report(folder, lines=""):
    with store.update(folder) as draft:
        report_city(towns.city_of(folder, lines), draft, Progress("town"))
    return (folder / "report.html").read_text(encoding="utf-8")


def visible_text(page):
    body = page[page.index("<main>") : page.index("</main>")]
    words = re.sub(r"<[^>]*>", " ", re.sub(r"(?s)<script.*?</script>", "", body))
    return " ".join(unescape(words).split())


def charts_of(page):
    return [json.loads(figure) for figure in re.findall(r"data-figure='(.*?)'", page)]


def map_of(page):
    return json.loads(re.search(r'id="map-data">(.*?)</script>', page)[1])
