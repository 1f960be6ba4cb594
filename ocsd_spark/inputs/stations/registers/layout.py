"""The one model of a register: a site has points, each charges one car at a time through its connectors.

A layout only declares what a row says. Counting, leaving out and merging are the same for all.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ocsd_spark.inputs.formats.documents import Position, flat
from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.stations.power import MAX_POINT_KW, stated_kw
from ocsd_spark.inputs.values.names import fold
from ocsd_spark.inputs.values.numbers import is_blank, parse_number

Level = Literal["", "level1", "level2", "fast", "supercharger"]

# Open Charge Map's own threshold. It takes in 43 kW alternating current, and leaves out 22 kW.
FAST_KW = 40
# More than any site has: the column holds something else.
MAX_POINTS = 100_000

NOT_OPEN = "closed or only planned"
NOT_FOR_CARS = "not for cars"


@dataclass(frozen=True)
class Points:
    """Some points of one site that are alike."""

    count: int = 1
    kw: float = math.nan
    level: Level = ""
    """What the register says of their power short of a figure."""
    id: str = ""
    """Points that have one id, at one place, are the same points, however many rows name them."""
    left_out: str = ""
    """Why they don't count, if they don't."""


class Row:
    """The cells of a record, under names that are the same however a download spells them."""

    def __init__(self, places: Mapping[str, int], cells: Sequence[str]) -> None:
        self._places, self._cells = places, cells
        self.bad_counts: list[tuple[str, str]] = []
        """The names and texts of the cells that `count` could not read."""
        self.in_watts: set[str] = set()
        """The names of the cells that `kw` took for watts."""

    @classmethod
    def of(cls, cells: Mapping[str, str]) -> "Row":
        return cls(_places(list(cells)), list(cells.values()))

    @property
    def filled(self) -> list[str]:
        """The folded names of the cells that hold something."""
        return [name for name in self._places if self.text(name)]

    def text(self, *names: str) -> str:
        """The first of these cells that is filled."""
        for name in names:
            at = self._places.get(fold(name), len(self._cells))
            if at < len(self._cells) and not is_blank(self._cells[at]):
                return self._cells[at]
        return ""

    def word(self, *names: str) -> str:
        return fold(self.text(*names))

    def number(self, *names: str) -> float:
        return parse_number(self.text(*names))

    def count(self, *names: str) -> int:
        """The first of these cells that is a count, or 0."""
        for name in names:
            if text := self.text(name):
                number = parse_number(text)
                if 0 <= number <= MAX_POINTS and number.is_integer():
                    return int(number)
                self.bad_counts.append((name, text))
        return 0

    def kw(self, *names: str) -> float:
        """Publishers put watts where a register asks for kW. No point is both, so the size tells."""
        name = next((name for name in names if self.text(name)), None)
        power = stated_kw(self.text(name)) if name else math.nan
        if name and power > MAX_POINT_KW:
            self.in_watts.add(name)
            power /= 1000
        return power if 0 < power <= MAX_POINT_KW else math.nan

    def parts(self, *names: str) -> list["Row"]:
        """The records of a nested list. What they can't read is this row's fault."""
        try:
            items = json.loads(self.text(*names) or "[]")
        except (ValueError, RecursionError):
            return []
        listed = items if isinstance(items, list) else [items]
        parts = [Row.of(flat(one)) for one in listed if isinstance(one, dict)]
        for part in parts:
            part.bad_counts, part.in_watts = self.bad_counts, self.in_watts
        return parts


def _places(header: Sequence[str]) -> dict[str, int]:
    return {fold(name): at for at, name in reversed(list(enumerate(header)))}


def rows_of(sheet: Sheet) -> Iterator[Row]:
    places = _places(sheet.header)
    return (Row(places, cells) for cells in sheet.rows)


class Rule(NamedTuple):
    reason: str
    leaves_out: Callable[[Row], bool]


def only(reason: str, columns: Sequence[str], values: Iterable[str]) -> Rule:
    """A blank leaves no row out."""
    kept = {"", *map(fold, values)}
    return Rule(reason, lambda row: row.word(*columns) not in kept)


def never(reason: str, columns: Sequence[str], values: Iterable[str]) -> Rule:
    dropped = set(map(fold, values))
    return Rule(reason, lambda row: row.word(*columns) in dropped)


@dataclass(frozen=True)
class Register:
    title: str
    signatures: tuple[tuple[str, ...], ...]
    """Each is some columns that together give the layout away."""
    points: Callable[[Row], list[Points]]
    id: tuple[str, ...] = ()
    """The site's. Here and in `name`, a later column fills the blanks of those before it."""
    name: tuple[str, ...] = ()
    lon: tuple[str, ...] = ()
    lat: tuple[str, ...] = ()
    position: Callable[[Row], Position] | None = None
    """For a layout that has both coordinates in one cell."""
    rules: tuple[Rule, ...] = ()
    repeats_totals: bool = False
    """Rows that share an id of points are different points, and each gives the count of them all."""
    updated: tuple[str, ...] = ()
    """An ISO date. Of the rows for one point, only the newest count."""
    confirms: Callable[[Sheet], bool] | None = None
    """A test of the values, where the columns' names are too common to tell."""


def highest(powers: Iterable[float]) -> float:
    """A point has the power of its best connector."""
    return max((one for one in powers if one > 0), default=math.nan)


def circuit_kw(volts: float, amperes: float, phases: int = 1) -> float:
    # Three phases have 230 V each, but many give the 400 V that lie between two of them.
    factor = math.sqrt(3) if phases == 3 and volts > 300 else phases
    power = volts * amperes * factor / 1000
    return round(power, 1) if 0 < power <= MAX_POINT_KW else math.nan


def best_of(stated: int, connectors: list[Points]) -> list[Points]:
    """A site's points, from their stated number (0 for none) and its connectors.

    One point often has a connector of each standard, so the most powerful ones stand for the points.
    """
    live = sorted((one for one in connectors if not one.left_out), key=_strength, reverse=True)
    dead = [one for one in connectors if one.left_out]
    plugs = sum(one.count for one in live)
    left = min(stated or plugs, plugs) if dead else stated or plugs
    points = []
    for one in live:
        points.append(replace(one, count=min(one.count, left)))
        left -= points[-1].count
    return [*points, Points(left), *dead]


def _strength(points: Points) -> float:
    if not math.isnan(points.kw):
        return points.kw
    return FAST_KW if points.level in ("fast", "supercharger") else 0


def one_standard_at_a_time(direct: Mapping[str, list[Points]]) -> list[Points]:
    """The points behind DC connectors, by their standard. A charger's CCS and CHAdeMO feed one car."""
    most = max((sum(one.count for one in plugs) for plugs in direct.values()), default=0)
    return best_of(most, [one for plugs in direct.values() for one in plugs])


def latitude_first(text: str) -> Position:
    numbers = [parse_number(part) for part in re.split(r"[,;\s]+", text.strip("[]() "))]
    return (numbers[1], numbers[0]) if len(numbers) == 2 else (math.nan, math.nan)
