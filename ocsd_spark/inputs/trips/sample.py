"""The sampled rows of the trips, read on the driver as Spark will read them all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ocsd_spark.config.trips import Trips
from ocsd_spark.coordinates import WGS84, Positions, is_on_earth, to_wgs84
from ocsd_spark.inputs.tables.fields import Id, Point, Time
from ocsd_spark.inputs.tables.files import TableFile
from ocsd_spark.inputs.trips.columns import Columns
from ocsd_spark.inputs.trips.polylines import points_of
from ocsd_spark.inputs.values.numbers import parse_number
from ocsd_spark.inputs.values.times import Spelling
from ocsd_spark.model.trips import ENDS

_GROUPED = re.compile(r"\d{1,3}(,\d{3})+(\.\d+)?")


@dataclass(frozen=True)
class TripFile:
    table: TableFile
    columns: Columns

    def cells(self, role: str) -> list[str]:
        """Blank where the file has no such column."""
        at = self.columns.at.get(role)
        return [""] * len(self.table.rows) if at is None else self.table.cells(at)

    def name_of(self, role: str) -> str:
        at = self.columns.at.get(role)
        return self.table.header[at] if at is not None and self.table.header else ""

    def time(self, role: str) -> Time:
        """With no spellings yet."""
        day = {"started_at": "start_date", "ended_at": "end_date"}[role]
        return Time(self.columns.at[role], date_at=self.columns.at.get(day))

    def times(self, role: str) -> list[str]:
        return (
            [self.time(role).of(row) for row in self.table.rows]
            if role in self.columns.at
            else self.cells(role)
        )

    def point(self, end: str, section: Trips) -> Point | None:
        """None where the positions are in a polyline, or there are none."""
        at = self.columns.at
        if f"{end}lon" in at:
            return _point(at[f"{end}lon"], at[f"{end}lat"], section.crs, section)
        if f"{end}position" in at:
            crs = self.table.crs_of(at[f"{end}position"]) if section.crs == WGS84 else section.crs
            return _point(at[f"{end}position"], None, crs, section)
        return None

    def raw_positions(self, end: str, section: Trips) -> tuple[Positions, str]:
        """In the file's own system, which is named beside them."""
        if point := self.point(end, section):
            return point.raw_positions(self.table.rows), point.crs
        routes = [points_of(text) or [["", ""]] for text in self.cells("polyline")]
        pairs = [route[0 if end == ENDS[0] else -1] for route in routes]
        return _point(0, 1, section.crs, section).raw_positions(pairs), section.crs

    def groups_thousands(self, role: str) -> bool:
        """Chicago's portal writes 1,234 seconds, which would pass for a decimal comma."""
        cells = [text for text in self.cells(role) if text]
        with_comma = [text for text in cells if "," in text]
        return 0 < len(with_comma) < 0.98 * len(cells) and all(map(_GROUPED.fullmatch, with_comma))

    def numbers(self, role: str) -> list[float]:
        separator = "," if self.groups_thousands(role) else ""
        return [parse_number(text.replace(separator, "")) for text in self.cells(role)]

    def ids(self, at: int | None) -> list[str]:
        return ["" if at is None else Id(at).of(row).strip() for row in self.table.rows]


def _point(x_at: int, y_at: int | None, crs: str, section: Trips) -> Point:
    return Point(x_at, y_at, crs, section.swap_axes, section.units_per_degree)


def read_sample(files: Sequence[TripFile], section: Trips, spellings: Sequence[Spelling]) -> pd.DataFrame:
    """Times are as written, with no zone. Ids are blank and positions NaN where missing or impossible."""
    return pd.concat([_sample_of(file, section, spellings) for file in files], ignore_index=True)


def _sample_of(file: TripFile, section: Trips, spellings: Sequence[Spelling]) -> pd.DataFrame:
    rows = pd.DataFrame(
        {role: file.ids(file.columns.at.get(role)) for role in ("vehicle", "from_zone", "to_zone")}
    )
    for role in ("started_at", "ended_at"):
        rows[role] = np.array([_parse(text, spellings) for text in file.times(role)], dtype="datetime64[s]")
    for role in ("duration_s", "distance"):
        rows[role] = file.numbers(role)
    for end in ENDS:
        (x, y), crs = file.raw_positions(end, section)
        lon, lat = to_wgs84(x, y, crs)
        rows[[f"{end}lon", f"{end}lat"]] = np.where(is_on_earth(lon, lat), [lon, lat], np.nan).T
    return rows


def _parse(text: str, spellings: Sequence[Spelling]) -> datetime | None:
    return next(filter(None, (spelling.parse(text) for spelling in spellings)), None)
