"""Which column of a trace file is which: by the user's word, by its name, or by its values."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ocsd_spark.config.inputs import Traces
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.axes import Box, guess_axes
from ocsd_spark.inputs.values.flags import looks_like_flag
from ocsd_spark.inputs.values.names import TRACE_NAMES, VACANT, fold, given_column, listed, usual_column
from ocsd_spark.inputs.values.numbers import is_blank, split_point
from ocsd_spark.inputs.values.times import is_time, is_time_of_day

FROM_FILE = "@file"
NO_FLAG = "@none"


class MissingColumn(InputError):
    """The file lacks a column that traces need."""


@dataclass
class Roles:
    at: dict[str, int] = field(default_factory=dict)
    """The index of each role that has a column. With no `vehicle`, the id is in the path."""
    guessed: list[str] = field(default_factory=list)
    """Roles that were told from the values alone."""
    yes_means_vacant: bool = False
    packs_clock: bool = False
    """The time of day is a number, such as 80500."""


def header_names(section: Traces) -> set[str]:
    """The folded names by which a header is known."""
    given = {fold(name) for name in section.columns.model_dump().values() if isinstance(name, str)}
    return given.union(*TRACE_NAMES.values())


def vehicle_in_folder(path: str, section: Traces) -> str | None:
    """The id in a folder such as `vehicle=7`, where partitioned exports keep it."""
    names = [section.columns.vehicle] if section.columns.vehicle else TRACE_NAMES["vehicle"]
    folders = {fold(name): value for name, value in re.findall(r"/([^/=]+)=([^/]+)(?=/)", path)}
    return next((folders[fold(str(name))] for name in names if fold(str(name)) in folders), None)


def find_roles(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    path: str,
    section: Traces,
    near: Box | None,
    guess: bool,
) -> Roles:
    """With `guess`, columns under unknown names are told from their values, as they are with no header."""
    width = max([len(header), *map(len, rows)])
    cells = {at: [row[at] for row in rows if at < len(row) and not is_blank(row[at])] for at in range(width)}
    given = section.columns.model_dump(exclude_none=True)
    settled = {
        role
        for role, name in given.items()
        if (role, name) in (("vehicle", FROM_FILE), ("occupied", NO_FLAG))
    }
    if vehicle_in_folder(path, section) and usual_column(header, _vehicle_names(section)) is None:
        settled.add("vehicle")
    roles = Roles()
    for role in (role for role in given if role not in settled):
        try:
            roles.at[role] = given_column(header, width, given[role], f"traces.columns.{role}", path)
        except InputError as error:
            raise MissingColumn(str(error)) from None
    for role, usual in TRACE_NAMES.items():
        if role not in given and (index := usual_column(header, usual, roles.at.values())) is not None:
            roles.at[role] = index
    _drop_spare(roles, cells, given.keys())
    if guess or not header:
        _guess(
            roles, cells, near, must_be_sure=not guess, wants_flag=not given and not header, settled=settled
        )
        settled.add("vehicle")
    _check(roles, header, rows, path, settled)
    roles.yes_means_vacant = fold(dict(enumerate(header)).get(roles.at.get("occupied", -1), "")) in VACANT
    roles.packs_clock = _is_packed_clock(cells[roles.at["time"]], has_date="date" in roles.at)
    return roles


def _is_packed_clock(texts: Sequence[str], has_date: bool) -> bool:
    """Stored as a number, 08:05:00 loses its first zero. One that keeps it, as in 0805, has no seconds."""
    if any(len(text) == 4 and text[0] == "0" for text in texts):
        return False
    return _mostly(texts, lambda text: text.isdigit() and (len(text) <= 6 if has_date else len(text) == 6))


def _vehicle_names(section: Traces) -> Sequence[str]:
    return [str(section.columns.vehicle)] if section.columns.vehicle else TRACE_NAMES["vehicle"]


def _mostly(texts: Sequence[str], test: Callable[[str], bool]) -> bool:
    return sum(map(test, texts)) > len(texts) / 2


def _drop_spare(roles: Roles, cells: dict[int, list[str]], given: Collection[str]) -> None:
    """A file may hold a day beside a whole time stamp, or a geometry beside two coordinates."""
    at = roles.at
    if "date" in at and "time" not in at and "date" not in given:
        at["time"] = at.pop("date")
    elif "date" in at and "time" in at and _mostly(cells[at["time"]], is_time):
        del at["date"]
    if "position" not in at:
        return
    has_points = _mostly(cells[at["position"]], lambda text: bool(split_point(text)[0]))
    uses_position = "position" in given or (has_points and not {"lon", "lat"} <= at.keys())
    for role in ("lon", "lat") if uses_position else ("position",):
        at.pop(role, None)


def _guess(
    roles: Roles,
    cells: dict[int, list[str]],
    near: Box | None,
    must_be_sure: bool,
    wants_flag: bool,
    settled: set[str],
) -> None:
    def free() -> dict[int, list[str]]:
        return {at: texts for at, texts in cells.items() if texts and at not in roles.at.values()}

    def take(role: str, places: Iterable[int]) -> None:
        if role not in roles.at and role not in settled and (index := next(iter(places), None)) is not None:
            roles.at[role] = index
            roles.guessed.append(role)

    if not {"lon", "lat", "position"} & roles.at.keys():
        if (axes := guess_axes(free(), near)) and (axes.is_sure or not must_be_sure):
            take("lon", [axes.lon])
            take("lat", [axes.lat])
        else:
            take("position", (at for at, texts in free().items() if split_point(texts[0])[0]))
    # A phone number or a device's id may pass for a count since 1970, but it doesn't change from row to row.
    stamps = [at for at, texts in free().items() if _mostly(texts, is_time)]
    take("time", sorted(stamps, key=lambda at: (cells[at][0].isdigit(), -len(set(cells[at])))))
    take("time", (at for at, texts in free().items() if _mostly(texts, is_time_of_day)))
    if "time" in roles.at and not _mostly(cells[roles.at["time"]], is_time):
        take(
            "date", (at for at, texts in free().items() if _mostly(texts, lambda day: is_time(f"{day} 1:00")))
        )
    # An id of 0 or 1 looks like a flag, but ids come first.
    take("vehicle", (at for at, texts in free().items() if _could_be_ids(texts, is_first=at == 0)))
    if wants_flag or not must_be_sure:
        flags = [at for at, texts in free().items() if looks_like_flag(texts)]
        take("occupied", sorted(flags, key=lambda at: len(set(cells[at])) == 1))


def _could_be_ids(texts: Sequence[str], is_first: bool) -> bool:
    """Further right, a number is more likely a speed or a heading."""
    is_row_number = len(texts) > 5 and all(a.isdigit() and b == str(int(a) + 1) for a, b in pairwise(texts))
    if is_first:
        return not is_row_number
    return not looks_like_flag(texts) and not _mostly(
        texts, lambda text: bool(re.fullmatch(r"-?\d{0,3}([.,]\d+)?", text))
    )


def _check(
    roles: Roles, header: Sequence[str], rows: Sequence[Sequence[str]], path: str, settled: set[str]
) -> None:
    needed = ["vehicle", "time", *(() if "position" in roles.at else ("lon", "lat"))]
    missing = [role for role in needed if role not in roles.at and role not in settled]
    if not missing:
        return
    seen = (
        f"Its columns are {listed(header)}." if header else f"It has no header, and starts {listed(rows[0])}."
    )
    example = ", ".join(f"{role} = {place}" for place, role in enumerate(missing, start=1))
    hint = f' vehicle = "{FROM_FILE}" takes the id from the file\'s name.' if "vehicle" in missing else ""
    raise MissingColumn(
        f"Can't tell which column of {path} is {' or '.join(missing)}. {seen}\n"
        f"Give header names, or positions from 1, as in traces.columns = {{ {example} }}.{hint}"
    )
