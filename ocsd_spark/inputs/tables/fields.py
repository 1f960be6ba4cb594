"""What to read from a table's columns, which count from 0. `of` reads a sampled row as Spark will."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ocsd_spark.coordinates import WGS84, Positions, to_wgs84
from ocsd_spark.inputs.values.flags import FlagMeaning
from ocsd_spark.inputs.values.numbers import parse_number, split_point
from ocsd_spark.inputs.values.times import Spelling

# What databases and data frames write for a missing id.
NO_ID = ("", "NULL", "null", "\\N", "NaN", "nan", "None", "N/A", "#N/A")
# These two are written for both Python and Java. A column of whole numbers turns into floats once it has a
# blank, and a day may be stored as a time stamp.
WHOLE_FLOAT = r"^(-?\d+)[.,]0+$"
MIDNIGHT = r"[ T]0?0:00(:00(\.0+)?)?Z?$"


def cell(row: Sequence[str], at: int) -> str:
    return row[at] if at < len(row) else ""


@dataclass(frozen=True)
class Text:
    at: int

    def of(self, row: Sequence[str]) -> str:
        return cell(row, self.at)


@dataclass(frozen=True)
class Id:
    """Text, so 007 is not 7. But 7.0 is."""

    at: int
    respelt: tuple[tuple[str, str], ...] = ()
    """Pairs of an id and the one that it is read as."""

    def of(self, row: Sequence[str]) -> str:
        text = cell(row, self.at)
        if text in NO_ID:
            return ""
        if self.respelt and not text.isascii():
            return dict(self.respelt).get(text, text)
        return re.sub(WHOLE_FLOAT, r"\1", text) if text.endswith("0") else text


@dataclass(frozen=True)
class Constant:
    """One text for a whole file. It takes no part in comparisons, so that files share a scan."""

    value: str = field(compare=False)

    def of(self, row: Sequence[str]) -> str:
        return self.value


@dataclass(frozen=True)
class Number:
    at: int

    def of(self, row: Sequence[str]) -> float:
        return parse_number(cell(row, self.at))


@dataclass(frozen=True)
class Share:
    """From 0 to 1, of a number that runs from 0 to `full` and may end in %. Others are codes for a fault."""

    at: int
    full: float

    def of(self, row: Sequence[str]) -> float:
        number = parse_number(cell(row, self.at).removesuffix("%"))
        return number / self.full if 0 <= number <= self.full else np.nan


@dataclass(frozen=True)
class Flag:
    at: int
    meaning: FlagMeaning

    def of(self, row: Sequence[str]) -> bool | None:
        return self.meaning.of(cell(row, self.at))


@dataclass(frozen=True)
class Time:
    at: int
    spellings: tuple[Spelling, ...] = ()
    timezone: str = "UTC"
    """That of times without a zone."""
    date_at: int | None = None
    """The column of the day, where `at` holds only the time of day."""
    day: Constant | None = None
    """The day of the whole file, in place of that."""
    packs_clock: bool = False
    """The time of day is a number, such as 80500."""
    int96_is_local: bool = False
    """Parquet's INT96 stamps are in `timezone`, and not in UTC."""

    def of(self, row: Sequence[str]) -> str:
        """The whole time stamp, as text."""
        time = cell(row, self.at)
        if self.packs_clock and time:
            time = time.zfill(6)
        if self.date_at is not None:
            return f"{re.sub(MIDNIGHT, '', cell(row, self.date_at))} {time}"
        return f"{self.day.value} {time}" if self.day else time


@dataclass(frozen=True)
class Point:
    """Under the name `from_` it gives `from_lon` and `from_lat`, in WGS-84."""

    x_at: int
    y_at: int | None = None
    """None where one cell holds both, as `split_point` reads it."""
    crs: str = WGS84
    swap_axes: bool = False
    units_per_degree: float = 1

    def of(self, row: Sequence[str]) -> tuple[str, str]:
        """The x and y as text, before they are swapped or scaled."""
        if self.y_at is None:
            return split_point(cell(row, self.x_at))
        return cell(row, self.x_at), cell(row, self.y_at)

    def raw_positions(self, rows: Iterable[Sequence[str]]) -> Positions:
        """In the file's own system. NaN where a cell is no number."""
        numbers = [parse_number(text) for row in rows for text in self.of(row)]
        x, y = np.array(numbers, dtype=float).reshape(-1, 2).T / self.units_per_degree
        return (y, x) if self.swap_axes else (x, y)

    def positions(self, rows: Iterable[Sequence[str]]) -> Positions:
        """In WGS-84, bad ones included."""
        return to_wgs84(*self.raw_positions(rows), self.crs)


Field = Text | Id | Constant | Number | Share | Flag | Time | Point


def places_of(fields: Iterable[Field]) -> list[int]:
    """The columns that these fields read."""
    places: set[int | None] = set()
    for one in fields:
        if isinstance(one, Point):
            places |= {one.x_at, one.y_at}
        elif isinstance(one, Time):
            places |= {one.at, one.date_at}
        elif not isinstance(one, Constant):
            places.add(one.at)
    return sorted(at for at in places if at is not None)
