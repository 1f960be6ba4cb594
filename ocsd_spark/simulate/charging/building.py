"""Build a `plan.csv` in the made-up city that it was made for."""

import csv
import io
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ocsd_spark.errors import InputError
from ocsd_spark.simulate.charging.network import Network, Station
from ocsd_spark.simulate.layouts import to_km

_COLUMNS = ("id", "status", "lon", "lat", "new_points")
# A cell's diagonal: a plan may stand anywhere in a cell that holds a street.
_MAX_FROM_STREET_KM = 1.5
_SAME_PLACE_KM = 0.2
_MAX_POINTS = 100_000
_SAME_CITY = "Give the --vehicles, --seed, --layout and --cars of the city that the plan was made for."


@dataclass(frozen=True)
class PlanRow:
    where: str
    """The file and line, for messages."""
    id: str
    name: str
    is_new: bool
    lon: float
    lat: float
    new_points: int
    kw: float

    @property
    def xy_km(self) -> tuple[float, float]:
        return to_km(self.lon, self.lat)


def read_plan(path: Path, needs_kw: bool) -> list[PlanRow]:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        reader = csv.DictReader(io.StringIO(text), restval="")
        header = reader.fieldnames or []
        lines = [(f"{path}, line {reader.line_num}", fields) for fields in reader]
    except (OSError, csv.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Can't read the plan {path}: {reason}.\nGive --plan a plan.csv.") from None
    if missing := [column for column in _COLUMNS if column not in header]:
        raise InputError(
            f"{path} has no column {missing[0]}.\n"
            f"Give --plan a plan.csv, with commas between {', '.join(_COLUMNS)}."
        )
    return [_plan_row(where, fields, needs_kw) for where, fields in lines]


def build(today: Network, plan: list[PlanRow], rng: np.random.Generator) -> Network:
    """Today's stations keep their true points and their power, and gain the plan's `new_points`."""
    _check_ids(today, plan)
    stations = {station.id: station for station in today.stations}
    for row in plan:
        if not row.is_new:
            stations[row.id] = _expanded(stations.get(row.id), row)
    new = [row for row in plan if row.is_new and row.new_points]
    if not new:
        return Network(today.town, tuple(stations.values()))

    roads = today.town.roads
    bays_km = np.array([row.xy_km for row in new])
    away_km, nearest = KDTree(roads.xy_km[roads.street_nodes]).query(bays_km)
    if away_km.max() > _MAX_FROM_STREET_KM:
        raise InputError(
            f"{new[away_km.argmax()].where}: the station is {away_km.max():,.1f} km from any street, and "
            f"may be {_MAX_FROM_STREET_KM} km at most.\n{_SAME_CITY}"
        )
    town, yards = today.town.with_yards(roads.street_nodes[nearest], bays_km, rng)
    for row, yard in zip(new, yards, strict=True):
        stations[row.id] = Station(
            row.id, row.name, row.lon, row.lat, yard, row.kw, points=row.new_points, new_points=row.new_points
        )
    return Network(town, tuple(stations.values()))


def _plan_row(where: str, fields: dict[str, str], needs_kw: bool) -> PlanRow:
    def number(column: str, low: float, high: float) -> float:
        text = fields.get(column, "")
        try:
            if low <= float(text) <= high:
                return float(text)
        except ValueError:
            pass
        raise InputError(f"{where}: {column} is {text!r}, not a number from {low} to {high:,}.\nCorrect it.")

    if fields["status"] not in ("existing", "new"):
        raise InputError(f"{where}: status is {fields['status']!r}.\nUse existing or new.")
    is_new = fields["status"] == "new"
    new_points = number("new_points", 0, _MAX_POINTS)
    if not new_points.is_integer():
        raise InputError(f"{where}: new_points is {new_points}.\nUse a whole number.")
    kw = number("kw", 3, 2_000) if needs_kw and is_new and new_points else math.nan
    lon, lat = number("lon", -180, 180), number("lat", -90, 90)
    name = fields.get("name") or fields["id"]
    return PlanRow(where, fields["id"], name, is_new, lon, lat, int(new_points), kw)


def _check_ids(today: Network, plan: list[PlanRow]) -> None:
    todays = {station.id for station in today.stations}
    seen: set[str] = set()
    for row in plan:
        if not row.id or row.id in seen or (row.is_new and row.id in todays):
            raise InputError(f"{row.where}: id is {row.id!r}, which is blank or taken.\nUse another id.")
        seen.add(row.id)


def _expanded(station: Station | None, row: PlanRow) -> Station:
    if station is None or math.dist(to_km(station.lon, station.lat), row.xy_km) > _SAME_PLACE_KM:
        raise InputError(f"{row.where}: this city has no station {row.id!r} at that place.\n{_SAME_CITY}")
    return replace(station, points=station.points + row.new_points, new_points=row.new_points)
