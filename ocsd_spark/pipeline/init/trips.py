"""Tell trip records from fixes, and write the `[trips]` and `[zones]` tables."""

import numpy as np
import shapely

from ocsd_spark.config.trips import Trips, Zones
from ocsd_spark.coordinates import Positions
from ocsd_spark.inputs.tables.files import TableFile
from ocsd_spark.inputs.tables.folder import find_tables
from ocsd_spark.inputs.traces.names import TRACE_NAMES
from ocsd_spark.inputs.trips.columns import FILE_NAME, ZONE_ROLES, find_columns
from ocsd_spark.inputs.trips.ends import ZonesNeeded
from ocsd_spark.inputs.trips.measures import UNIT_WORDS
from ocsd_spark.inputs.trips.names import HEADER_NAMES
from ocsd_spark.inputs.trips.survey import TripSource, survey_trips
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.inputs.values.names import LAT, POSITION, named_columns
from ocsd_spark.inputs.values.numbers import parse_number
from ocsd_spark.inputs.values.times import is_time
from ocsd_spark.model.trips import DETOUR, ENDS
from ocsd_spark.model.wording import counted, number, percent
from ocsd_spark.pipeline.init.toml_lines import Block, Fleet, comment, crs_lines, question, setting, unset

# The two ends of a trip in one city lie within this of each other, on either axis.
_SAME_CITY_DEG = 0.5
_ASKED = ("distance_unit_doubtful", "trip_ends_are_centroids")


def are_trips(section: Trips) -> bool:
    """Whether each row of the largest file holds both ends of a trip."""
    return holds_trips(
        max(find_tables(section, "trips", HEADER_NAMES).files, key=lambda one: one.estimated_rows)
    )


def holds_trips(file: TableFile) -> bool:
    """Whether each of its rows holds both ends of a trip."""
    columns = find_columns(file, Trips.model_construct(path=file.path))
    taken = columns.at.values()
    if named_columns(file.header, [*LAT, *POSITION], taken):
        # Fixes may repeat their trip's ends on every row, beside a position and a time of their own.
        has_own_time = bool(named_columns(file.header, TRACE_NAMES["time"], taken))
        return columns.has_positions and "ended_at" in columns.at and not has_own_time
    return columns.has_ends or columns.at.keys() >= {"started_at", "ended_at"} or _has_two_ends(file)


def _has_two_ends(file: TableFile) -> bool:
    """By the values alone: two columns of times, and two pairs of columns of like but unequal degrees."""
    columns = [[text for text in file.cells(at) if text] for at in range(file.width)]
    times = sum(bool(cells) and all(map(is_time, cells)) for cells in columns)
    degrees = [
        np.array([parse_number(text) for text in file.cells(at)])
        for at, cells in enumerate(columns)
        if cells and np.mean([len(text.replace(",", ".").partition(".")[2]) >= 3 for text in cells]) > 0.5
    ]
    degrees = [values for values in degrees if (np.abs(values) <= 180).mean() > 0.5]
    pairs = sum(
        _are_two_ends(one, other) for place, one in enumerate(degrees) for other in degrees[place + 1 :]
    )
    return times >= 2 and pairs >= 2


def _are_two_ends(one: np.ndarray, other: np.ndarray) -> bool:
    """A fix in a second coordinate system keeps one offset from the first. A trip's other end doesn't."""
    apart = (one - other)[np.isfinite(one - other)]
    return len(apart) > 1 and np.median(np.abs(apart)) < _SAME_CITY_DEG and np.ptp(apart) > 0.002


def look_at_trips(section: Trips, zones: Zones | None, near: Box | None) -> Fleet:
    lines = ["[trips]", *setting("path", section.path)]
    try:
        source = survey_trips(section, zones, None, near)
    except ZonesNeeded as need:
        lines += ["", *_ask_for_zones(f"where are the zones' polygons? A run needs them. {need}")]
        return Fleet(Block(lines, []), np.empty(0), np.empty(0))

    lon, lat = _sampled_ends(source)
    if source.publisher:
        lines += comment(f"The layout is known: {source.publisher.title}.")
    lines += [*_columns(source), *_distances(source), *_times(source)]
    if source.placing.ends != "zones" and not source.publisher and np.isfinite(lon).any():
        lines += crs_lines(np.nanmedian(lon), np.nanmedian(lat), source.files[0].table.path)
    lines += question("which share of all distance is driven with no passenger? The records don't show it.")
    lines += setting("empty_share", section.empty_share)
    if source.names_vehicles:
        lines += comment("If vehicles spend their long breaks at depots, say where: [[lon, lat], ...].")
        lines += unset("depots", [])
    lines += _zones(source, zones)
    return Fleet(Block(lines, _what_was_read(source)), lon, lat, bool(source.files[0].table.header))


def _sampled_ends(source: TripSource) -> Positions:
    """Ends in zones are spread over their boxes, or the study area would stop at the zones' middles."""
    ends = np.vstack([source.sample[[f"{end}lon", f"{end}lat"]].to_numpy(float) for end in ENDS])
    zones = source.placing.zones
    if zones is not None and source.placing.ends == "zones":
        end, zone = shapely.STRtree(zones.shapes).query(shapely.points(ends), "intersects")
        boxes = shapely.bounds(zones.shapes[zone])
        ends[end] = np.random.default_rng(0).uniform(boxes[:, :2], boxes[:, 2:])
    return ends[:, 0], ends[:, 1]


def _columns(source: TripSource) -> list[str]:
    first = source.files[0]
    header = first.table.header
    named: dict[str, str | int] = {
        role: header[at] if header and header[at] and header.count(header[at]) == 1 else at + 1
        for role, at in first.columns.at.items()
        # Once named, zones would win over exact positions.
        if role not in ZONE_ROLES or source.placing.ends == "zones"
    }
    if source.section.columns.vehicle == FILE_NAME:
        named["vehicle"] = FILE_NAME
    are_alike = all(file.table.header == header for file in source.files)
    lines = setting("columns", named) if are_alike else unset("columns", named)
    if not source.names_vehicles:
        said = "No column names the vehicle, so each drop-off gets a chance of a charge, by its distance."
        lines += comment(said if source.publisher else f"{said} If one does, add it as `vehicle`.")
    return lines


def _distances(source: TripSource) -> list[str]:
    unit = source.unit
    if unit is None and source.placing.ends == "polyline":
        return comment("Each trip's distance is the length of its polyline.")
    if unit is None:
        return comment(f"The trips have no distances, so each is {DETOUR} times the straight line.")
    if not unit.is_guess and not unit.notices:
        return setting("distance_unit", unit.name)
    doubts = " ".join(notice.text for notice in unit.notices) or "That is told from their values alone."
    return question(f"are the distances in {UNIT_WORDS[unit.name]}? {doubts}") + setting(
        "distance_unit", unit.name
    )


def _times(source: TripSource) -> list[str]:
    lines = []
    if source.time_step_s:
        lines += comment(
            f"The times are rounded to {number(source.time_step_s)} s, and are spread over that."
        )
        lines += setting("time_step_s", source.time_step_s)
    if source.placing.ends == "polyline" and not source.has("ended_at") and not source.has("duration_s"):
        if not source.publisher:
            lines += question("how many seconds lie between two points of a polyline?")
        lines += setting("polyline_step_s", source.section.polyline_step_s)
    return lines


def _zones(source: TripSource, zones: Zones | None) -> list[str]:
    if zones and source.placing.zones:
        field = source.placing.zones.field
        lines = ["", "[zones]", *setting("path", zones.path)]
        return lines + (setting("id", field) if field else [])
    if source.placing.ends != "centroids":
        return []
    which = f" They are {source.publisher.zones}." if source.publisher and source.publisher.zones else ""
    asked = (
        "where are the zones' polygons? The positions are only the middles of zones, and without the "
        f"polygons demand and new stations bunch at them.{which} Give `ocsd init` --zones, or fill this in."
    )
    return ["", *_ask_for_zones(asked)]


def _ask_for_zones(asked: str) -> list[str]:
    return [*question(asked), "# [zones]", *unset("path", "zones.geojson")]


def _what_was_read(source: TripSource) -> list[str]:
    sample, rows = source.sample, source.estimated_rows
    vehicles, starts = sample["vehicle"][sample["vehicle"] != ""].nunique(), sample["started_at"].dropna()
    sampled = counted(len(sample), "trip") + (f" of {counted(vehicles, 'vehicle')}" if vehicles else "")
    read = [
        f"Trip records: {counted(len(source.files), 'file')} with about {number(rows)} rows.",
        f"A sample holds {sampled}, from {starts.min():%Y-%m-%d} to {starts.max():%Y-%m-%d}.",
    ]
    if unplaced := float(sample["straight_m"].isna().mean()):
        read.append(f"Of those, {percent(unplaced)} have an end with no known place, and will be dropped.")
    # The others have become questions.
    doubts = [notice.text for notice in source.notices if notice.code not in _ASKED]
    return [*read, *source.notes, *doubts]
