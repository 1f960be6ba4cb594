"""The whole file: the city, its fleet, stations and roads, a car and a charger, and a first plan."""

import re
import tomllib
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

import numpy as np

from ocsd_spark.config import City, parse_city
from ocsd_spark.config.places import Stations
from ocsd_spark.config.trips import Trips
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.tables.folder import Tables
from ocsd_spark.inputs.traces.survey import find_trace_tables
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.pipeline.init import starting_points
from ocsd_spark.pipeline.init.given import with_given
from ocsd_spark.pipeline.init.place import count_squares, zone_on_land
from ocsd_spark.pipeline.init.stations import labelled_box, look_at_roads, look_at_sessions, look_at_stations
from ocsd_spark.pipeline.init.toml_lines import Block, Fleet, comment, obstacle, question, setting
from ocsd_spark.pipeline.init.traces import look_at_traces
from ocsd_spark.pipeline.init.trips import are_trips, holds_trips, look_at_trips
from ocsd_spark.stages.area import bulk_box

ACCOUNT_HEADING = "# What was read:"


class NothingRead(InputError):
    """No file of the fleet could be opened as a table. `text` is the city's file all the same."""

    def __init__(self, cause: InputError, text: str) -> None:
        super().__init__(str(cause))
        self.text = text


def init_city(
    traces: list[str],
    stations: str | None,
    roads: str | None,
    *,
    zones: str | None = None,
    sessions: str | None = None,
    overrides: Sequence[str] = (),
) -> str:
    """The text of a `city.toml`, from traces or trip records. `overrides` are as `--set` takes them.

    Its paths are absolute, so that it works from any folder.
    """
    paths = {"stations": stations, "roads": roads, "zones": zones, "sessions": sessions}
    tables = {key: path for key, path in paths.items() if path}
    named = {override.partition(".")[0].strip() for override in overrides}
    city = _as_given("trips" if zones or named & {"trips", "zones"} else "traces", traces, tables, overrides)
    near = city.bbox or (labelled_box(city.stations) if city.stations else None)
    if city.trips:
        return _of_trips(city, city.trips, near)
    try:
        found = find_trace_tables(city.trace_keys)
    except InputError as error:
        raise NothingRead(error, _text(city, _unread("traces", error))) from None
    if "traces" not in named and _hold_trips(found):
        city = _as_given("trips", traces, tables, overrides)
    if city.trips:
        return _of_trips(city, city.trips, near)
    return _text(city, look_at_traces(found, city.trace_keys, _given_zone(city), near))


def _as_given(source: str, fleet: list[str], paths: dict[str, str], overrides: Sequence[str]) -> City:
    """The user's arguments alone, checked as a city's file would be. `source` is `traces` or `trips`."""
    tables = {source: fleet[0] if len(fleet) == 1 else fleet, **paths}
    lines = setting("name", _name(fleet[0]))
    lines += [line for key, path in tables.items() for line in setting(f"{key}.path", path)]
    return parse_city("\n".join(lines), overrides=overrides, origin="The command")


def _hold_trips(found: Tables) -> bool:
    largest = max(found.files, key=lambda file: (bool(file.layout.header), file.estimated_rows))
    try:
        # As traces, a document's routes were opened into a row for each position.
        if largest.piece.made_from == "json":
            return are_trips(Trips(path=largest.info.path))
        return holds_trips(largest)
    except InputError:
        return False


def _of_trips(city: City, trips: Trips, near: Box | None) -> str:
    try:
        fleet = look_at_trips(trips, city.zones, near)
    except InputError as error:
        fleet = _unread("trips", error)
    return _text(city, fleet)


def _unread(key: str, error: InputError) -> Fleet:
    return Fleet(_stopped(key, error), np.empty(0), np.empty(0), has_labelled_axes=False)


def _stopped(key: str, error: InputError) -> Block:
    return Block([f"[{key}]", *obstacle(error)], [f"The {key} can't be read yet."])


def _name(path: str) -> str:
    fixed, *wild = re.split(r"[*?\[{]", path)
    parts = PurePosixPath(fixed + "_" if wild else fixed).parts
    stems = (re.sub(r"[\W_]+", "-", part.partition(".")[0]).strip("-")[:60] for part in reversed(parts))
    return next(filter(None, stems), "city")


def _given_zone(city: City) -> str | None:
    return city.timezone if "timezone" in city.model_fields_set else None


def _text(city: City, fleet: Fleet) -> str:
    squares = count_squares(fleet.lon, fleet.lat)
    box = city.bbox or (bulk_box(squares) if len(squares) else None)
    zone = _given_zone(city) or zone_on_land(fleet.lon, fleet.lat)
    blocks = [
        Block(_top(city, zone, box), []),
        fleet.block,
        *_places(city, box, zone or "UTC", fleet.has_labelled_axes),
        *(Block(lines, []) for lines in starting_points.tables(city, len(squares))),
    ]
    lines = [line for block in blocks for line in (*block.lines, "")]
    lines = with_given(lines, city.model_dump(exclude_unset=True, exclude_none=True))
    account = [line for block in blocks for sentence in block.read for line in comment(sentence)]
    return "\n".join([*lines, ACCOUNT_HEADING, *account]) + "\n"


def _top(city: City, zone: str | None, box: Box | None) -> list[str]:
    lines = [
        *comment(
            "Written by `ocsd init` from a sample of the files. Answer each QUESTION, here or by giving"
        ),
        *comment("`ocsd init` the key with --set, and then run:"),
        "#   ocsd run city.toml --out results",
        "",
        *setting("name", city.name),
    ]
    use = "It is that of time stamps without an offset, and of hours in the report."
    if zone:
        lines += question(f"is this the time zone? The positions lie in it. {use}") + setting(
            "timezone", zone
        )
    else:
        lines += question(f"which time zone? No sampled position on land shows it. {use}")
        lines += setting("timezone", "UTC")
    if box:
        lines += comment("The study area: west, south, east, north.") + setting("bbox", list(box))
    return lines


def _places(city: City, box: Box | None, timezone: str, fleet_is_labelled: bool) -> list[Block]:
    stations, sessions, roads, blocks = city.stations, city.sessions, city.roads, []
    if stations:
        blocks.append(_or_question("stations", lambda: look_at_stations(stations, box, fleet_is_labelled)))
    if stations and sessions:
        printed = _as_printed(stations, blocks[0])
        blocks.append(_or_question("sessions", lambda: look_at_sessions(sessions, printed, timezone, box)))
    if roads:
        blocks.append(_or_question("roads", lambda: look_at_roads(roads, box)))
    return blocks


def _as_printed(stations: Stations, block: Block) -> Stations:
    lines = with_given(block.lines, {"stations": stations.model_dump(exclude_unset=True, exclude_none=True)})
    return Stations.model_validate(tomllib.loads("\n".join(lines))["stations"])


def _or_question(key: str, look: Callable[[], Block]) -> Block:
    try:
        return look()
    except InputError as error:
        return _stopped(key, error)
