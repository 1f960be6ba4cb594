"""A made-up city with an electric taxi fleet, whose true charges and waits are known."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ocsd_spark.progress import Progress
from ocsd_spark.simulate import folder
from ocsd_spark.simulate.charging.building import build, read_plan
from ocsd_spark.simulate.charging.cars import CARS
from ocsd_spark.simulate.clock import DAY_S
from ocsd_spark.simulate.fleet import Fleet
from ocsd_spark.simulate.layouts import LAYOUTS
from ocsd_spark.simulate.options import FORMATS, CityOptions, Options
from ocsd_spark.simulate.stations import todays_network
from ocsd_spark.simulate.tables import lists, truth
from ocsd_spark.simulate.tables.city_file import city_toml
from ocsd_spark.simulate.tables.trips import trip_records
from ocsd_spark.simulate.tracker import report_day

__all__ = ["FORMATS", "LAYOUTS", "Simulation", "simulate_city"]


@dataclass(frozen=True)
class Simulation:
    """What `simulate_city` wrote. Times are true means over the charges that lie wholly within the data."""

    config: Path
    """Not written where the format is `none`."""
    rows: int
    events: int
    stations: int
    points: int
    seeking_s: float = 0.0
    waiting_s: float = 0.0
    charging_s: float = 0.0
    other_use: float = 0.0
    """The share of the listed stations' time that cars outside the fleet take."""

    @property
    def idle_s(self) -> float:
        return self.seeking_s + self.waiting_s

    @property
    def lost_s(self) -> float:
        return self.idle_s + self.charging_s


def simulate_city(
    out: Path,
    *,
    vehicles: int = 40,
    days: int = 8,
    seed: int = 0,
    interval_s: float = 40,
    layout: str = "coast",
    format: str = "csv",
    name: str = "demo",
    progress: Progress | None = None,
    cars: str = "paper",
    busy: float | None = None,
    dodging: float = 0,
    other_cars: float = 0,
    log: bool = True,
    listed: float = 1,
    unlisted: int = 0,
    telematics: bool = False,
    driving: int | None = None,
    plan: Path | str | None = None,
) -> Simulation:
    """Write a city's inputs, its `city.toml` and what truly happened into the folder `out`.

    The arguments are the options of `ocsd simulate`, and the same ones give the same files. `interval_s`,
    `format`, `telematics`, `log` and `listed` change only what is recorded. `days`, `driving`, `dodging`
    and `plan` change what happens, and leave the roads and today's stations as they are.
    """
    city = CityOptions(layout, vehicles, seed, cars, busy, other_cars, unlisted)
    driving = vehicles if driving is None else driving
    options = Options(city, days, driving, dodging, format, interval_s, telematics, log, listed, name)
    plan_rows = [] if plan is None else read_plan(Path(plan), needs_kw=cars == "today")
    out, progress = Path(out), progress or Progress(name)
    building_rng, recording_rng, log_rng = np.random.default_rng([seed, 1]).spawn(3)

    with progress.step("Laying out the city"):
        network = build(todays_network(city), plan_rows, building_rng)
    folder.claim(out)
    daily_rows: list[int] = []
    with progress.step("Driving the fleet", lambda: f"({len(daily_rows)} of {days} days)"):
        fleet = Fleet(network, CARS[cars], driving, dodging, seed)
        for day in range(days):
            daily_rows.append(_record_day(out, fleet, day, options, recording_rng))
    return _write_tables(out, fleet, options, sum(daily_rows), log_rng)


def _record_day(out: Path, fleet: Fleet, day: int, options: Options, rng: np.random.Generator) -> int:
    """Drive through one day, write its file, and count the rows."""
    legs, town = fleet.drive_until((day + 1) * DAY_S), fleet.network.town
    if options.format == "none":
        return 0
    if options.format == "trips":
        return folder.write_trips(out, day, trip_records(legs, day, town, rng))
    batches = report_day(legs, day, town, options.interval_s, rng)
    return folder.write_traces(out, day, batches, options.format, options.telematics)


def _write_tables(
    out: Path, fleet: Fleet, options: Options, rows: int, rng: np.random.Generator
) -> Simulation:
    end_s = options.days * DAY_S
    events, stations = truth.true_events(fleet, end_s), truth.true_stations(fleet.network)
    tables = {
        "true_events.csv": events,
        "true_stations.csv": stations,
        "true_stops.csv": truth.true_stops(fleet, end_s),
        "stations.csv": lists.station_list(stations, options.listed),
    }
    if options.city.other_cars:
        tables["true_other_cars.csv"] = truth.true_other_cars(fleet, end_s)
    if options.has_log:
        parts = [part for part in (events, tables["true_other_cars.csv"]) if len(part)] or [events]
        turns = pd.concat(parts, ignore_index=True)
        tables["sessions.csv"] = lists.session_log(turns, tables["stations.csv"]["id"], options.days, rng)
    for name, table in tables.items():
        table.to_csv(out / name, index=False, date_format="%Y-%m-%dT%H:%M:%SZ")

    listed = stations[stations["is_listed"]]
    other_use = round(float(listed["other_load"].sum() / listed["points"].sum()), 3)
    if options.format != "none":
        (out / "roads.geojson").write_text(json.dumps(fleet.network.town.roads.geojson()))
        (out / "city.toml").write_text(city_toml(options, other_use), encoding="utf-8")
    whole = events[~events["cut_off"].astype(bool)]
    means_s = [float(whole[time].mean()) if len(whole) else 0.0 for time in ("drive_s", "wait_s", "charge_s")]
    seeking_s, waiting_s, charging_s = means_s
    points = int(stations["points"].sum())
    return Simulation(
        out / "city.toml",
        rows,
        len(events),
        len(stations),
        points,
        seeking_s,
        waiting_s,
        charging_s,
        other_use,
    )
