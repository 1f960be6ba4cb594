"""The whole file: the city, its stations and roads, and a first plan."""

import re
from contextlib import suppress
from importlib import resources
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ocsd_spark.config.inputs import Shapes, Stations
from ocsd_spark.coordinates import WGS84, distance_m, is_on_earth
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.roads.files import check_roads
from ocsd_spark.inputs.stations.columns import StationTable
from ocsd_spark.inputs.stations.lists import inspect_stations, read_stations, stations_in
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.inputs.values.axes import Box, is_near
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.wording import counted
from ocsd_spark.pipeline.init.toml_lines import comment, crs_lines, question, setting, unset
from ocsd_spark.pipeline.init.traces import look_at_traces
from ocsd_spark.stages.area import PER_DEGREE, bulk_box

_MOST_NEW_STATIONS = 10
_SQUARES_PER_NEW_STATION = 20
_POINTS_PER_NEW_STATION = 10


def init_city(traces: list[str], stations: str | None, roads: str | None) -> str:
    """The text of a `city.toml`. Its paths are absolute, so that it works from any folder."""
    source, trace_lines = look_at_traces(traces, _stations_box(stations) if stations else None)
    squares = _squares(source)
    box = bulk_box(squares) if len(squares) else None
    blocks = [
        comment("Written by `ocsd init` from a sample of the files. Answer each QUESTION, then run:"),
        ["#   ocsd run city.toml --out results", "", *setting("name", _name(traces[0]))],
        _place(box),
        ["", *trace_lines],
        ["", *_stations(stations, box)] if stations else [],
        ["", *_roads(roads, box)] if roads else [],
        ["", *_demand(has_stations=bool(stations)), "", *_plan(len(squares))],
    ]
    return "\n".join(line for block in blocks for line in block) + "\n"


def _name(path: str) -> str:
    parts = PurePosixPath(re.split(r"[*?\[{]", path)[0] + "_" * bool(re.search(r"[*?\[{]", path))).parts
    stems = (re.sub(r"[\W_]+", "-", part.partition(".")[0]).strip("-")[:60] for part in reversed(parts))
    return next(filter(None, stems), "city")


def _stations_box(path: str) -> Box | None:
    """Where the stations are, if their own columns leave no doubt of it."""
    with suppress(InputError):
        places = read_stations(Stations(path=path)).frame
        (west, east), (south, north) = (np.percentile(places[axis], [2, 98]) for axis in ("lon", "lat"))
        return west, south, east, north
    return None


def _squares(source: TraceSource) -> pd.DataFrame:
    lon, lat = source.sample_positions()
    is_good = is_on_earth(lon, lat)
    corners = np.floor(np.column_stack([lon, lat])[is_good] * PER_DEGREE).astype(int)
    return pd.DataFrame(corners, columns=["x", "y"]).value_counts().rename("fixes").reset_index()


def _place(box: Box | None) -> list[str]:
    asked = "which time zone? It is that of time stamps without an offset, and of hours in the report."
    if box is None:
        return question(asked) + setting("timezone", "UTC")
    zone = _nearest_zone((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)
    return [
        *question(f"{asked} This one is only the nearest on the map."),
        *setting("timezone", zone),
        *comment("The study area, from the bulk of the sampled fixes: west, south, east, north."),
        *setting("bbox", list(box)),
    ]


def _nearest_zone(lon: float, lat: float) -> str:
    """By the city that each zone is named after, which the tz database places to the minute of arc."""
    table = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    zones = re.findall(r"(?m)^\w\w\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t(\S+)", table)

    def degrees(whole: str, minutes: str) -> float:
        return int(whole) + int(whole[0] + minutes) / 60

    return min(zones, key=lambda zone: float(distance_m(lon, lat, degrees(*zone[2:4]), degrees(*zone[:2]))))[
        4
    ]


def _stations(path: str, box: Box | None) -> list[str]:
    section = Stations(path=path)
    lines = ["[stations]", *setting("path", section.path)]
    table = inspect_stations(section, "stations", box, guess=True)
    x, y = table.positions()
    if table.sheet.crs == WGS84 and np.nanmedian(np.append(np.abs(x), 0)) > 360:
        asked = "the positions are not degrees. In which system are they? A run needs the answer."
        return lines + _station_columns(table) + question(asked) + unset("crs", "EPSG:32650")
    if _seem_swapped(x, y, box) and table.sheet.crs == WGS84:
        lines += question(
            "are longitude and latitude swapped in the file? They fit the traces only that way."
        )
        lines += setting("swap_axes", True)
        table.section = section.model_copy(update={"swap_axes": True})
    lines += _station_columns(table)
    table.guessed = []
    found = stations_in(table, near=box)
    places, notes = found.frame, [*found.notes, *found.warnings]
    if box:
        inside = places[places.lon.between(box[0], box[2]) & places.lat.between(box[1], box[3])]
        notes.append(
            f"In the study area: {counted(len(inside), 'station')}, {counted(inside.points.sum(), 'point')}."
        )
    lines += comment(" ".join(notes))
    if table.register or table.can_tell_fast:
        lines += question("do the taxis use only fast points?") + unset("fast_only", True)
    if not table.register and table.sheet.crs == WGS84:
        lines += crs_lines(places.lon.median(), places.lat.median(), section.path)
    return lines


def _seem_swapped(x: np.ndarray, y: np.ndarray, box: Box | None) -> bool:
    if is_on_earth(y, x).sum() > 2 * is_on_earth(x, y).sum():
        return True
    return box is not None and bool(is_near(y, x, box).sum() > 10 * is_near(x, y, box).sum())


def _station_columns(table: StationTable) -> list[str]:
    if table.register:
        return []
    header = list(table.sheet.header)
    named = {
        role: header[at] if header and header[at] and header.count(header[at]) == 1 else at + 1
        for role in ("id", "name", "lon", "lat", "points")
        if (at := table.at.get(role)) is not None
    }
    if not table.guessed:
        # Once set, `points` would win over `fast_only`.
        return unset("columns", named) if table.can_tell_fast or not named else setting("columns", named)
    asked = f"are these the right columns? Told from their values alone: {', '.join(table.guessed)}."
    if "lon" in table.guessed:
        asked += " Check which one is the latitude."
    return comment(f"A row: {listed(table.sheet.rows[0], 12)}") + question(asked) + setting("columns", named)


def _roads(path: str, box: Box | None) -> list[str]:
    section = Shapes(path=path)
    warnings = check_roads(section, box)
    return ["[roads]", *setting("path", section.path), *comment(" ".join(warnings))]


def _demand(has_stations: bool) -> list[str]:
    if not has_stations:
        return [
            "[demand]",
            *comment("With no stations, a virtual battery is driven along each trace."),
            *setting("source", "battery"),
        ]
    asked = (
        'is the fleet electric already? "stays" finds its real charges at the stations. '
        'If it is not, use "battery", which drives a virtual battery along each trace.'
    )
    return ["[demand]", *question(asked), *setting("source", "stays")]


def _plan(squares: int) -> list[str]:
    count = min(_MOST_NEW_STATIONS, max(1, squares // _SQUARES_PER_NEW_STATION))
    lines = ["[plan]", *question("how many stations and points are to be added? These are only a start.")]
    return lines + setting("new_stations", count) + setting("new_points", count * _POINTS_PER_NEW_STATION)
