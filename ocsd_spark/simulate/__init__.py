"""A made-up city with an electric taxi fleet, whose true charges are known."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ocsd_spark.config.city import check_folder_name
from ocsd_spark.errors import InputError
from ocsd_spark.progress import Progress
from ocsd_spark.simulate import folder
from ocsd_spark.simulate.drivers import DAY_S, Charge, Driver
from ocsd_spark.simulate.layouts import LAYOUTS, PAPER_VEHICLES, Frame, to_degrees
from ocsd_spark.simulate.stations import MAX_STATIONS, list_stations, station_id
from ocsd_spark.simulate.town import Town, build_town
from ocsd_spark.simulate.tracker import track

__all__ = ["FORMATS", "LAYOUTS", "Simulation", "simulate_city"]

FORMATS = ("csv", "parquet")
_LIMITS = {"vehicles": (1, 50_000), "days": (1, 3_660), "seed": (0, 2**63 - 1), "interval_s": (1, 240)}
_BATCH_FIXES = 1_200_000
_BATCH_VEHICLES = 1_000


@dataclass(frozen=True)
class Simulation:
    """What `simulate_city` wrote."""

    config: Path
    rows: int
    events: int
    stations: int
    points: int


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
) -> Simulation:
    """Write traces, stations, roads, `city.toml` and `true_events.csv` into the folder `out`.

    The same arguments give the same files. `interval_s` and `format` change only the traces: the city
    and its true events stay the same.
    """
    _check_numbers(vehicles=vehicles, days=days, seed=seed, interval_s=interval_s)
    _check_names(layout, format, name)
    out, progress = Path(out), progress or Progress(name)
    folder.claim(out)
    town_rng, tracker_rng = np.random.default_rng(seed).spawn(2)
    frame = Frame.for_fleet(LAYOUTS[layout], vehicles)
    size = vehicles / PAPER_VEHICLES
    station_count = min(max(round(25 * size**0.6), 3), MAX_STATIONS)

    with progress.step("lay out the city"):
        town = build_town(LAYOUTS[layout], frame, station_count, town_rng)
        (out / "roads.geojson").write_text(json.dumps(town.roads.geojson()))
    drivers = [Driver(vehicle, town, seed, days * DAY_S) for vehicle in range(vehicles)]
    daily_rows: list[int] = []
    with progress.step("drive the fleet", lambda: f"({len(daily_rows)} of {days} days)"):
        for day in range(days):
            batches = _report_day(drivers, day, town, interval_s, tracker_rng)
            daily_rows.append(folder.write_day(out, day, batches, format))

    charges = _charges_of(drivers)
    _true_events(charges, town).to_csv(out / "true_events.csv", index=False, date_format="%Y-%m-%dT%H:%M:%SZ")
    stations = list_stations(town, charges, days * DAY_S, town_rng)
    stations.to_csv(out / "stations.csv", index=False)
    folder.write_config(
        out,
        name,
        layout=layout,
        vehicles=vehicles,
        days=days,
        seed=seed,
        interval_s=interval_s,
        format=format,
        bbox=frame.bbox,
        new_stations=station_count,
        new_points=max(round(200 * size), station_count),
    )
    points = int(stations["points"].sum())
    return Simulation(out / "city.toml", sum(daily_rows), len(charges), len(stations), points)


def _check_numbers(**values: float) -> None:
    for key, value in values.items():
        low, high = _LIMITS[key]
        if not low <= value <= high:
            raise InputError(f"{key} is {value}, but the simulator takes {low} to {high:,}.\nChange it.")


def _check_names(layout: str, format: str, name: str) -> None:
    for key, value, known in (("layout", layout, list(LAYOUTS)), ("format", format, list(FORMATS))):
        if value not in known:
            raise InputError(f"{key} is {value!r}, which the simulator lacks.\nUse {', '.join(known)}.")
    try:
        check_folder_name(name)
    except ValueError as error:
        raise InputError(f"name is {name!r}: it {error}.") from None


def _vehicle_id(vehicle: int) -> str:
    return f"EV{vehicle + 1:04d}"


def _report_day(
    drivers: list[Driver], day: int, town: Town, interval_s: float, rng: np.random.Generator
) -> Iterator[list[pa.Array]]:
    """The day's columns, for so few vehicles at a time that memory doesn't grow with the fleet."""
    step = min(int(_BATCH_FIXES * interval_s / DAY_S), _BATCH_VEHICLES)
    for first in range(0, len(drivers), step):
        batch = drivers[first : first + step]
        rows = track([driver.legs_until((day + 1) * DAY_S) for driver in batch], day, town, interval_s, rng)
        yield [
            pa.array([_vehicle_id(driver.vehicle) for driver in batch]).take(rows.vehicle),
            folder.instants(rows.at_s),
            *(pa.array(degrees, from_pandas=True) for degrees in rows.lon_lat.T),
            pa.array(rows.occupied.astype(np.int8)),
        ]


def _charges_of(drivers: list[Driver]) -> pd.DataFrame:
    charges = pd.DataFrame([each for driver in drivers for each in driver.charges], columns=Charge._fields)
    return charges.astype(Charge.__annotations__).sort_values(["started_s", "vehicle"], ignore_index=True)


def _true_events(charges: pd.DataFrame, town: Town) -> pd.DataFrame:
    lon, lat = to_degrees(town.roads.xy_km[charges["node"]]).T
    return pd.DataFrame(
        {
            "vehicle": charges["vehicle"].map(_vehicle_id),
            "started_at": folder.instants(charges["started_s"]).to_pandas(),
            "lon": lon,
            "lat": lat,
            "charge_started_at": folder.instants(charges["arrived_s"]).to_pandas(),
            "charge_s": charges["charge_s"].round().astype(int),
            "station_id": charges["station"].map(station_id),
        }
    )
