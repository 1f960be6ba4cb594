"""Find the files of trips and learn how to read them, from samples, before Spark starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocsd_spark.config.trips import Trips, Zones
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import UnusableFile
from ocsd_spark.inputs.tables.files import TableFile
from ocsd_spark.inputs.tables.folder import Tables, find_tables, sample_widely
from ocsd_spark.inputs.trips import measures
from ocsd_spark.inputs.trips.columns import FILE_NAME, find_columns, require_roles
from ocsd_spark.inputs.trips.ends import Placing, choose_placing, locate
from ocsd_spark.inputs.trips.names import HEADER_NAMES, Publisher, publisher_of, unit_in_name
from ocsd_spark.inputs.trips.sample import TripFile, read_sample
from ocsd_spark.inputs.values.axes import Box, check_axes
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.times import AmbiguousDates, Spelling, check_zone_letters, choose_spellings
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.trips import ENDS
from ocsd_spark.model.wording import counted

# A trip's row is several times as long as a fix's.
_SAMPLE_BYTES = 1 << 20
# For a day above the twelfth, which tells the day from the month.
_SEARCH_BYTES, _SEARCHED_FILES = 1 << 23, 256
# Rounded times put the ratio of duration to time between the stamps anywhere in this range. Minutes and
# milliseconds are far outside it.
_RATIO_OF_SECONDS = (0.1, 10.0)
# Real trips take longer the further they go, with a rank correlation of 0.6 or more.
_LEAST_CORRELATION, _TRIPS_TO_CORRELATE = 0.3, 200


@dataclass(frozen=True)
class TripSource:
    section: Trips
    timezone: str
    """That of time stamps without an offset."""
    placing: Placing
    publisher: Publisher | None
    spellings: tuple[Spelling, ...]
    time_step_s: int
    unit: measures.Unit | None
    """None where the rows have no distances."""
    sample: pd.DataFrame
    """As `read_sample` and then `locate` give it."""
    notes: list[str]
    notices: list[Notice]

    @property
    def files(self) -> list[TripFile]:
        return self.placing.files

    @property
    def estimated_rows(self) -> int:
        return sum(file.table.estimated_rows for file in self.files)

    def has(self, role: str) -> bool:
        return any(role in file.columns.at for file in self.files)

    @property
    def names_vehicles(self) -> bool:
        return self.has("vehicle") or self.section.columns.vehicle == FILE_NAME

    @property
    def places_by_zone(self) -> bool:
        """For all ends, or for those that have no position."""
        return self.placing.ends == "zones" or self.has("from_zone")

    def sample_box(self) -> Box | None:
        """Roughly where the fleet drives, for telling which way round another file's axes are."""
        return _box_of(self.sample)


def survey_trips(section: Trips, zones: Zones | None, timezone: str | None, near: Box | None) -> TripSource:
    """Takes seconds, however large the files. Raises InputError for what would be misread.

    `timezone` is the city's, or None where that isn't known yet.
    """
    tables = find_tables(section, "trips", HEADER_NAMES)
    sample_widely(tables.files, _SAMPLE_BYTES)
    files = trip_files(tables, section)
    notes, notices = tables.describe(names_are_ids=section.columns.vehicle == FILE_NAME)
    publisher = publisher_of(files[0].table.header)
    _check_positions(files, section, near)
    spellings = _find_spellings(files, section, publisher)

    sample = read_sample(files, section, spellings)
    files = _without_other_durations(files, sample, section, notes)
    placing = choose_placing(files, sample, section, zones, near or _box_of(sample))
    sample = locate(read_sample(placing.files, section, spellings), placing)
    unit = None
    if (sample["distance"] > 0).any():
        published = publisher.distance_unit if publisher else None
        named = next(filter(None, (unit_in_name(file.name_of("distance")) for file in files)), None)
        unit = measures.judge_unit(sample, section.distance_unit or named or published)
        notices += unit.notices
        if unit.is_guess:
            notes.append(f"By their values, the trips' distances are in {measures.UNIT_WORDS[unit.name]}.")
    step_s = section.time_step_s
    if step_s is None:
        step_s = measures.time_step_s(sample, publisher.time_step_s if publisher else 0)
    if timezone is not None:
        check_zone_letters(files[0].times("started_at"), spellings, section.timezone or timezone, "trips")
    timezone = _zone_of_stamps(files, section, timezone or "UTC", notes)
    notices += _doubts(placing, sample)
    return TripSource(section, timezone, placing, publisher, spellings, step_s, unit, sample, notes, notices)


def _zone_of_stamps(files: Sequence[TripFile], section: Trips, city_zone: str, notes: list[str]) -> str:
    if section.timezone:
        return section.timezone
    if city_zone != "UTC" and all("utc" in file.name_of("started_at").lower() for file in files):
        notes.append("By their column's name, the trips' times are in UTC. If not, set trips.timezone.")
        return "UTC"
    return city_zone


def trip_files(tables: Tables, section: Trips) -> list[TripFile]:
    """Sets aside those that hold no trips."""
    files: list[TripFile] = []
    strays: dict[TableFile, UnusableFile] = {}
    for table in tables.files:
        is_like_last = files and table.header and table.header == files[-1].table.header
        try:
            columns = files[-1].columns if is_like_last else find_columns(table, section)
            require_roles(table, columns)
            files.append(TripFile(table, columns))
        except UnusableFile as reason:
            strays[table] = reason
    tables.set_aside(strays)
    return files


def _box_of(sample: pd.DataFrame) -> Box | None:
    starts = sample[["from_lon", "from_lat"]].dropna()
    if starts.empty:
        return None
    (west, south), (east, north) = np.percentile(starts, [10, 90], axis=0).tolist()
    return west, south, east, north


def _check_positions(files: Sequence[TripFile], section: Trips, near: Box | None) -> None:
    """The drop-offs must lie the same way round as the pick-ups, and each file as the first."""
    for file in files:
        for end in ENDS:
            (x, y), crs = file.raw_positions(end, section)
            check_axes(x, y, crs, "trips", file.table.path, near)
            if near is None:
                near = _box_of(read_sample([file], section, ()))


def _find_spellings(
    files: Sequence[TripFile], section: Trips, publisher: Publisher | None
) -> tuple[Spelling, ...]:
    def texts() -> list[str]:
        return sorted(
            {text for file in files for role in ("started_at", "ended_at") for text in file.times(role)}
        )

    try:
        spellings = choose_spellings(texts(), section.time_format, "trips")
    except AmbiguousDates as doubt:
        # Chicago's portal writes 03/01/2022 12:15:00 AM, and one day of it never settles the order.
        is_american = publisher is not None and doubt.example.upper().endswith(("AM", "PM"))
        if not is_american:
            sample_widely([file.table for file in files], _SEARCH_BYTES, _SEARCHED_FILES)
        spellings = choose_spellings(texts(), "month-first" if is_american else section.time_format, "trips")
    starts = [text for file in files for text in file.times("started_at")]
    if not any(spelling.parse(text) for spelling in spellings for text in starts):
        raise InputError(
            f"No sampled trip has a readable start, such as {listed(starts, 3)}.\n"
            "Check trips.columns.started_at and start_date, or set trips.time_format."
        )
    return spellings


def _without_other_durations(
    files: list[TripFile], sample: pd.DataFrame, section: Trips, notes: list[str]
) -> list[TripFile]:
    """A column called `duration` may hold minutes, which the times of start and end show."""
    ratio = measures.duration_ratio(sample)
    if np.isnan(ratio) or _RATIO_OF_SECONDS[0] < ratio < _RATIO_OF_SECONDS[1]:
        return files
    found = f"The trips' durations are typically {ratio:.3g} times the seconds from start to end"
    if section.columns.duration_s is not None:
        raise InputError(f"{found}.\nName a column of seconds in trips.columns.duration_s, or leave it out.")
    notes.append(f"{found}, so they are not seconds, and are not read.")
    return [replace(file, columns=file.columns.without("duration_s")) for file in files]


def _doubts(placing: Placing, sample: pd.DataFrame) -> Iterator[Notice]:
    if placing.ends == "centroids":
        yield Notice(
            "trip_ends_are_centroids",
            "The trips' positions are only a few points, such as the middles of zones, so demand and new "
            "stations will bunch at them. Give the zones' polygons in zones.path to spread the ends.",
        )
    without_vehicle = sum("vehicle" not in file.columns.at for file in placing.files)
    if 0 < without_vehicle < len(placing.files):
        text = f"No vehicle's id was found in {counted(without_vehicle, 'file')} of trips, unlike the others."
        yield Notice("trip_files_differ", text)
    between_s = (sample["ended_at"] - sample["started_at"]).dt.total_seconds()
    timed = sample[["straight_m"]].assign(trip_s=sample["duration_s"].fillna(between_s)).dropna()
    # Trips within one zone are short whichever zone its id is taken for.
    timed = timed[timed["straight_m"] > 0]
    is_named = placing.ends == "zones" and placing.zones is not None and placing.zones.field is not None
    is_telling = len(timed) >= _TRIPS_TO_CORRELATE and timed.nunique().min() > 10
    if is_named and is_telling and timed.corr("spearman").to_numpy()[0, 1] < _LEAST_CORRELATION:
        yield Notice(
            "zones_do_not_fit",
            "Trips between far zones take no longer than those between near ones, so the ids may stand for "
            "other zones than these. Check zones.path and zones.id.",
        )
