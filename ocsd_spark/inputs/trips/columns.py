"""Which column of a file of trips holds what."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ocsd_spark.config.trips import Trips
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import UnusableFile
from ocsd_spark.inputs.tables.files import TableFile
from ocsd_spark.inputs.trips.names import LONE_TIME_NAMES, USUAL_NAMES, ZONE_NAMES
from ocsd_spark.inputs.trips.polylines import points_of
from ocsd_spark.inputs.values.names import fold, given_column, listed
from ocsd_spark.inputs.values.numbers import parse_number, split_point
from ocsd_spark.inputs.values.times import is_time_of_day
from ocsd_spark.model.trips import ENDS

NO_COLUMN, FILE_NAME = "@none", "@file"
ZONE_ROLES = ("from_zone", "to_zone")
_AXIS_ROLES = ("from_lon", "from_lat", "to_lon", "to_lat")
_POINT_ROLES = ("from_position", "to_position")
# The ways in which rows give their positions. A file is read in the first that it has whole.
_WAYS = (_AXIS_ROLES, _POINT_ROLES, ("polyline",))
POSITION_ROLES = tuple(role for way in _WAYS for role in way)


@dataclass(frozen=True)
class Columns:
    at: Mapping[str, int]
    """By role, counted from 0. The zones are among them only once `with_zones` has chosen."""
    zone_choices: tuple[tuple[int, int], ...]
    """Each pair of columns that may be the zones of the two ends, the likeliest first."""

    @property
    def has_positions(self) -> bool:
        return any(role in self.at for role in POSITION_ROLES)

    @property
    def has_ends(self) -> bool:
        return self.has_positions or bool(self.zone_choices)

    def with_zones(self, choice: tuple[int, int]) -> "Columns":
        return Columns({**self.at, **dict(zip(ZONE_ROLES, choice, strict=True))}, self.zone_choices)

    def without(self, *roles: str) -> "Columns":
        return Columns({role: at for role, at in self.at.items() if role not in roles}, self.zone_choices)


def find_columns(file: TableFile, section: Trips) -> Columns:
    """Those that the keys name, and for the other roles those with a usual name. Any may be missing."""
    keys = section.columns.model_dump(exclude_none=True)
    if wrong := next((role for role, name in keys.items() if name == FILE_NAME and role != "vehicle"), None):
        raise InputError(f'trips.columns.{wrong} is "@file", which only the vehicle can be. Name a column.')
    given = {
        role: given_column(file.header, file.width, name, f"trips.columns.{role}", file.path)
        for role, name in keys.items()
        if name not in (NO_COLUMN, FILE_NAME)
    }
    if len(set(given.values())) < len(given) - ("end_date" in given):
        raise InputError(f"trips.columns names one column of {file.path} for two roles. Give each its own.")
    free = {fold(name): at for at, name in reversed(list(enumerate(file.header))) if at not in given.values()}
    usual = {role: _first(free, names) for role, names in USUAL_NAMES.items() if role not in keys}
    if "started_at" not in keys and usual["started_at"] is None:
        usual["started_at"] = _first(free, LONE_TIME_NAMES)
    at = {role: index for role, index in usual.items() if index is not None and _suits(file, role, index)}
    at = _with_dates_settled(file, at | given)
    way = _way_of_positions(at, given)
    at = {role: index for role, index in at.items() if role in way or role not in POSITION_ROLES + ZONE_ROLES}
    return Columns(at, tuple(_zone_choices(free, keys, given)))


def _first(free: Mapping[str, int], names: list[str]) -> int | None:
    return next((free[name] for name in names if name in free), None)


def _suits(file: TableFile, role: str, at: int) -> bool:
    """A `route` may be a line's number, and a `pickup_location` an address."""
    if role == "polyline":
        return any(len(points_of(text)) > 1 for text in file.cells(at))
    if role in _POINT_ROLES:
        return any(abs(parse_number(split_point(text)[0])) > 0 for text in file.cells(at))
    return True


def _with_dates_settled(file: TableFile, at: dict[str, int]) -> dict[str, int]:
    """A column of dates is the time itself where there is no other, and is of no use beside a whole one."""
    at = dict(at)
    for time, day in (("started_at", "start_date"), ("ended_at", "end_date")):
        if time not in at and day in at:
            at[time] = at.pop(day)
        elif time in at and not any(map(is_time_of_day, file.cells(at[time]))):
            at.pop(day, None)
        elif time in at and day not in at and "start_date" in at:
            at[day] = at["start_date"]
    return at


def _way_of_positions(at: Mapping[str, int], given: Mapping[str, int]) -> tuple[str, ...]:
    for way in _WAYS:
        if given.keys() & way:
            if missing := [role for role in way if role not in at]:
                raise InputError(
                    f"trips.columns names {min(given.keys() & way)}, but not {' and '.join(missing)}. "
                    "Name them too."
                )
            return way
    return next((way for way in _WAYS if at.keys() >= set(way)), ())


def _zone_choices(
    free: Mapping[str, int], keys: Mapping[str, object], given: Mapping[str, int]
) -> Iterator[tuple[int, int]]:
    if keys.keys() & ZONE_ROLES:
        named = [given[role] for role in ZONE_ROLES if role in given]
        if len(named) == 1:
            raise InputError("trips.columns names only one of from_zone and to_zone. Name both.")
        if named:
            yield named[0], named[1]
        return
    for from_names, to_names in ZONE_NAMES:
        origin, destination = _first(free, from_names), _first(free, to_names)
        if origin is not None and destination is not None:
            yield origin, destination


def require_roles(file: TableFile, columns: Columns) -> None:
    """A file with none of the roles is a stray, such as a lookup table. One with only some is a fault."""
    at = columns.at
    missing = []
    if "started_at" not in at:
        missing.append("the time of the pick-up (started_at)")
    if not at.keys() & {"ended_at", "duration_s", "polyline"}:
        missing.append("the time of the drop-off (ended_at, or duration_s)")
    if not columns.has_ends:
        ends = ", ".join(f"{end}{axis}" for end in ENDS for axis in ("lon", "lat"))
        missing.append(f"the two ends ({ends}; or from_zone and to_zone; or polyline)")
    if not missing:
        return
    if file.header:
        seen = f"Its columns are {listed(file.header)}."
    else:
        seen = f"It has no header, so give positions, counted from 1. A row is {listed(file.rows[0])}."
    message = f"In {file.path}, no column was found for {', or for '.join(missing)}.\n"
    message += f"Name them in trips.columns. {seen}"
    raise UnusableFile(message) if len(missing) == 3 else InputError(message)
