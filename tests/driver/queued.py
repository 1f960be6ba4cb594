"""Made-up stays and marks whose truth is known, and results folders that hold them. No Spark."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from ocsd_spark.config import parse_city
from ocsd_spark.demand.find import Reduced
from ocsd_spark.model import reduced, tables
from ocsd_spark.pipeline.demand.recipe import LogReading
from ocsd_spark.pipeline.demand.write import work_out

MONDAY = pd.Timestamp("2024-03-04", tz="UTC")
DAY = 86400
LON, LAT = 10.015, 50.005


def at(seconds):
    return MONDAY + pd.to_timedelta(np.round(np.asarray(seconds, float), 3), unit="s").round("us")


def seconds(times):
    return (times - MONDAY).dt.total_seconds().to_numpy()


def city_of(lines="", folder="/nowhere"):
    text = f'name = "town"\ntraces.path = "traces.csv"\nstations.path = "stations.csv"\n{lines}'
    return parse_city(text, folder=str(folder))


def served(arrivals, charges, points):
    """The waits, by trying every point for every car."""
    free_at, waits = [0.0] * points, np.zeros(len(arrivals))
    for car in np.argsort(arrivals, kind="stable"):
        point = min(range(points), key=free_at.__getitem__)
        waits[car] = max(free_at[point] - arrivals[car], 0)
        free_at[point] = arrivals[car] + waits[car] + charges[car]
    return waits


def true_queues(points=(2, 4, 8), busy=0.7, others=0.0, minutes=(40, 110), days=14, seed=0):
    """One row per car at stations S0, S1, ..., with a daily peak. `others` is their share of the load."""
    random, stations = np.random.default_rng(seed), []
    for number, count in enumerate(points):
        times = random.uniform(
            0, days * DAY, round(1.4 * busy * count * days * DAY / (np.mean(minutes) * 60))
        )
        arrival = np.sort(
            times[random.uniform(0, 1.4, len(times)) < 1 + 0.4 * np.sin(times / DAY * 2 * np.pi)]
        )
        charge = random.uniform(*minutes, len(arrival)) * 60
        cars = {"arrival": arrival, "wait": served(arrival, charge, count), "charge": charge}
        stations.append(pd.DataFrame(cars).assign(station_id=f"S{number}"))
    cars = pd.concat(stations, ignore_index=True)
    return cars.assign(is_fleet=random.random(len(cars)) >= others, vehicle=[f"v{n}" for n in cars.index])


def stays_of(rows):
    """STAYS from a frame with `arrival` and `stay` in seconds, and any columns of STAYS."""
    rows = pd.DataFrame(rows).reset_index(drop=True)
    arrival, stay = rows["arrival"].to_numpy(float), rows["stay"].to_numpy(float).round(1)
    stays = tables.empty(reduced.STAYS).reindex(rows.index)
    stays = stays.assign(**{field.name: False for field in reduced.STAYS if field.type == "bool"})
    stays = stays.assign(
        vehicle=[f"v{n}" for n in rows.index], station_id="S0", lon=LON, lat=LAT, stay_s=stay
    )
    stays = stays.assign(arrived_at=at(arrival), left_at=at(arrival + stay))
    stays = stays.assign(drop_off_at=at(arrival - 300), drop_off_lon=10.025, drop_off_lat=LAT)
    stays = stays.assign(approach_at=at(arrival - 240), approach_lon=10.005, approach_lat=LAT)
    return stays.assign(**{name: rows[name] for name in rows if name in stays})


def seen(cars, interval_s=30):
    """The fleet's stays, with each end as far off as a tracker's interval leaves it."""
    fleet, random = cars[cars["is_fleet"]], np.random.default_rng(1)
    early, late = random.uniform(-interval_s / 2, interval_s / 2, (2, len(fleet)))
    return stays_of(
        fleet.assign(arrival=fleet["arrival"] + early, stay=fleet["wait"] + fleet["charge"] + late - early)
    )


def log_of(cars, shift_s=0):
    """SESSIONS, to the minute."""
    start = cars["arrival"] + cars["wait"] + shift_s
    times = {
        "started_at": at((start / 60).round() * 60),
        "ended_at": at(((start + cars["charge"]) / 60).round() * 60),
    }
    log = pd.DataFrame({"station_id": cars["station_id"].to_numpy(), **times, "kwh": np.nan})
    if "kwh" in cars:
        log["kwh"] = cars["kwh"].to_numpy(float)
    return log.sort_values("started_at", ignore_index=True)


def marks_of(rows):
    """MARKS from (vehicle, seconds, km driven, seconds of pause), and perhaps the kind."""
    full = [(*row, "drop_off")[:5] for row in rows]
    marks = pd.DataFrame(full, columns=["vehicle", "at", "driven_m", "pause_s", "kind"])
    marks = marks.assign(at=at(marks["at"]), driven_m=marks["driven_m"] * 1000.0, lon=10.025, lat=LAT)
    return marks[reduced.MARKS.names]


def stations_of(points, kw=np.nan):
    ids = [f"S{number}" for number in range(len(points))]
    lon = [LON + 0.01 * number for number in range(len(points))]
    listed = pd.DataFrame({"id": ids, "name": ids, "lon": lon, "lat": LAT, "points": points, "kw": kw})
    return listed.assign(cell=np.arange(len(points)) + 1, max_points=np.nan, max_kw=np.nan)


def days_of(count):
    days = [date(2024, 3, 4) + timedelta(days=number) for number in range(count)]
    return pd.DataFrame({"day": days, "fixes": 999, "hours": 24, "covered": True})


def demand_of(stays=None, points=(1,), lines="", *, kw=np.nan, log=None, marks=None, days=14):
    """What `extract` would find."""
    given = Reduced(
        stations=stations_of(points, kw),
        stays=tables.empty(reduced.STAYS) if stays is None else stays,
        marks=lambda: [marks],
        sessions=log,
        days=days_of(days),
        cell_of=lambda rows: pd.Series(0, index=rows.index, dtype="Int64"),
    )
    return work_out(city_of(lines), given, LogReading(), None)


def codes(found):
    return {notice.code for notice in found.notices}


def text_of(found, code):
    return next(notice.text for notice in found.notices if notice.code == code)
