"""Find the trace files and learn how to read them, from samples, before Spark starts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocsd_spark import files
from ocsd_spark.config.city import City
from ocsd_spark.config.traces import Traces
from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84, Positions, ballpark_notice, is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.tables.folder import (
    SAMPLE_BYTES,
    SAMPLED_FILES,
    Tables,
    find_tables,
    sample_widely,
    spread,
)
from ocsd_spark.inputs.traces.columns import Roles
from ocsd_spark.inputs.traces.files import Fix, TraceFile, trace_files
from ocsd_spark.inputs.traces.ids import refuse_rounded_ids, unite_accents
from ocsd_spark.inputs.traces.names import header_names
from ocsd_spark.inputs.traces.passengers import check_flag_values, flag_advice, settle_flag
from ocsd_spark.inputs.traces.telematics import check_soc_units, settle_telematics
from ocsd_spark.inputs.traces.tracks import Tracks, raw_positions, tracks_of
from ocsd_spark.inputs.traces.vehicles import settle_vehicle, vehicle_advice
from ocsd_spark.inputs.values.axes import Box, check_axes, is_near
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import NUMBER, is_blank
from ocsd_spark.inputs.values.projection import fit_projection
from ocsd_spark.inputs.values.times import AmbiguousDates, Spelling, check_zone_letters, choose_spellings
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted

# For a day above the twelfth, which tells the day from the month.
_SEARCH_BYTES = 1 << 23
_ROWS_PER_ZONE_CHECK = 20
_OPTIONAL_ROLES = {
    "occupied": "passenger flag",
    "valid": "column of validity",
    "soc": "state of charge",
    "charging": "column of charging",
}


@dataclass(frozen=True)
class TraceSource:
    section: Traces
    timezone: str
    """That of time stamps without an offset."""
    parts: list[TraceFile]
    layouts: list[Tracks]
    """The sample of each group of files that share their roles, the largest first."""
    notes: list[str]
    """They reach the report, so they name no vehicle."""
    notices: list[Notice]
    spellings: tuple[Spelling, ...] = ()
    near: Box | None = None
    """Where an EPSG system is converted most exactly."""

    @property
    def files(self) -> list[files.FileInfo]:
        """Those that will be read. An archive is one."""
        return list(dict.fromkeys(part.table.info for part in self.parts))

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices]

    @property
    def estimated_rows(self) -> int:
        return sum(part.table.estimated_rows for part in self.parts)

    @property
    def optional_roles(self) -> list[str]:
        """Those of `occupied`, `valid`, `soc` and `charging` that some file has."""
        return [
            role for role in _OPTIONAL_ROLES if any(role in one.parts[0].roles.at for one in self.layouts)
        ]

    @property
    def has_flag(self) -> bool:
        return "occupied" in self.optional_roles

    @cached_property
    def sample(self) -> list[Fix]:
        return [fix for part in self.parts for fix in part.sample]

    def sample_positions(self) -> Positions:
        """In WGS-84, bad ones included."""
        lon, lat = raw_positions(self.parts)
        systems = np.repeat(
            [part.point.crs for part in self.parts], [len(part.table.rows) for part in self.parts]
        )
        for crs in set(systems.tolist()):
            lon[systems == crs], lat[systems == crs] = to_wgs84(lon[systems == crs], lat[systems == crs], crs)
        return lon, lat

    def sample_box(self) -> Box | None:
        """Roughly where the fleet drives, for telling which way round another file's axes are."""
        lon, lat = self.sample_positions()
        is_good = is_on_earth(lon, lat)
        if not is_good.any():
            return None
        (west, east), (south, north) = (np.percentile(one[is_good], [10, 90]) for one in (lon, lat))
        return float(west), float(south), float(east), float(north)

    def vehicle_advice(self) -> str:
        """For a result that can't be a fleet: the column in use, the likely one, and the key to set."""
        return vehicle_advice(self.layouts[0])

    def flag_advice(self) -> str:
        """The same for a passenger flag that can't be one."""
        return flag_advice(max(self.parts, key=lambda part: "occupied" in part.roles.at).roles)

    def explain_unusable(self) -> str:
        """The likeliest reason why rows can't be used, its remedy, and a few such rows."""
        sample = self.sample
        is_unread = np.isnan(np.add(*raw_positions(self.parts)))
        is_off_earth = ~is_on_earth(*self.sample_positions()) & ~is_unread
        has_no_id = np.array([is_blank(fix.vehicle) for fix in sample])
        has_no_time = np.array([not any(one.parse(fix.time) for one in self.spellings) for fix in sample])
        faults = {
            'the vehicle is blank. Check traces.columns.vehicle, or set it to "@file"': has_no_id,
            "the time can't be read. Check traces.columns.time, or set traces.time_format": has_no_time,
            "the position is not two numbers. Check traces.columns and traces.separator": is_unread,
            "the position is (0, 0) or not on Earth. Check traces.crs and traces.columns": is_off_earth,
        }
        cause = max(faults, key=lambda cause: faults[cause].sum())
        bad = [fix for fix, is_bad in zip(sample, faults[cause], strict=True) if is_bad]
        if not bad:
            return (
                f"A sample of {counted(len(sample), 'row')} reads well, so look for damage between its rows."
            )
        rows = "".join(f"\n  {listed(fix.row, 12)}" for fix in spread(bad, 3))
        return f"In {len(bad):,} of {counted(len(sample), 'sampled row')}, {cause}. Such rows are:{rows}"


def inspect_traces(city: City) -> TraceSource:
    """Takes seconds, however large the files, unless they must be unpacked. Refuses what would be misread."""
    section = city.trace_keys
    return checked(survey(find_trace_tables(section), section, city.timezone, city.bbox), city.bbox)


def find_trace_tables(section: Traces) -> Tables:
    return find_tables(section, "traces", header_names(section))


def survey(
    found: Tables, section: Traces, timezone: str, near: Box | None, guess: bool = False
) -> TraceSource:
    """The files, the roles of their columns and a sample. With `guess`, unknown names are no obstacle."""
    parts = trace_files(found, section, near, guess)
    sample_widely(found.files, 2 * SAMPLE_BYTES if guess else SAMPLE_BYTES)
    by_roles: dict[Roles, list[TraceFile]] = defaultdict(list)
    for part in parts:
        by_roles[part.roles].append(part)
    groups = sorted(by_roles.values(), key=lambda group: -sum(part.table.estimated_rows for part in group))
    layouts = [_settled(group, guess) for group in groups]
    notes, notices = found.describe(names_are_ids=any(roles.vehicle_from for roles in by_roles))
    notes += dict.fromkeys(note for roles in by_roles for note in roles.notes)
    notices += dict.fromkeys(doubt for roles in by_roles for doubt in roles.doubts)
    if united := unite_accents(parts):
        notices.append(united)
    if section.timezone:
        timezone = section.timezone
    elif timezone != "UTC" and all(part.time_is_named_utc for part in parts):
        timezone = "UTC"
        notes.append("By their column's name, the traces' times are in UTC. If not, set traces.timezone.")
    return TraceSource(section, timezone, parts, layouts, notes, notices)


def _settled(parts: list[TraceFile], guess: bool) -> Tracks:
    tracks = tracks_of(parts)
    if not tracks.rows:
        _refuse_elapsed_times(parts[0])
    settle_vehicle(tracks, guess)
    settle_telematics(tracks)
    settle_flag(tracks, guess)
    return tracks


def _refuse_elapsed_times(part: TraceFile) -> None:
    at = part.roles.at["time"]
    texts = [text for text in part.table.cells(at) if not is_blank(text)]
    are_numbers = bool(texts) and all(map(NUMBER.fullmatch, texts))
    if are_numbers and not choose_spellings(
        list(map(part.time.of, part.table.rows)), part.section.time_format
    ):
        raise InputError(
            f"The time in {part.table.path}, {part.roles.shown(at)}, has values such as "
            f"{listed(texts[:3])}. It counts from a start, such as each trip's, and so gives no date or time "
            "of day.\n"
            "Add a column with each row's whole time stamp, and name it in traces.columns.time."
        )


def checked(source: TraceSource, bbox: Box | None) -> TraceSource:
    """With the spellings of its times, and all warnings. Raises InputError for what would be misread."""
    systems = {part.point.crs for part in source.parts}
    for crs in systems:
        _check_positions([part for part in source.parts if part.point.crs == crs], bbox)
    # The search for spellings may take a larger sample, which the new source then has.
    source = replace(source, spellings=find_spellings(source))
    if not source.spellings:
        raise InputError(f"No sampled row of the traces has a readable time.\n{source.explain_unusable()}")
    times = [part.time.of(row) for part in source.parts for row in part.table.rows[::_ROWS_PER_ZONE_CHECK]]
    check_zone_letters(times, source.spellings, source.timezone, "traces")
    refuse_rounded_ids(source.parts)
    check_soc_units(source.layouts)
    unknown_flags = [notice for tracks in source.layouts for notice in check_flag_values(tracks)]
    notices = [*_guesses(source), *source.notices, *_doubts(source), *unknown_flags[:1]]
    projected = sorted(systems - {WGS84, *CHINESE_SYSTEMS})
    near = (bbox or source.sample_box()) if projected else None
    for crs in projected:
        if near is None:
            raise InputError(f"No sampled row of the traces has a position.\n{source.explain_unusable()}")
        middle = (near[0] + near[2]) / 2, (near[1] + near[3]) / 2
        fit_projection(crs, *middle)
        if text := ballpark_notice(crs, "traces", *middle):
            notices.append(Notice("ballpark_datum", text))
    return replace(source, notices=notices, near=near)


def _guesses(source: TraceSource) -> Iterator[Notice]:
    if roles := next((part.roles for part in source.parts if part.roles.guessed), None):
        guesses = [f"{role} = {roles.at[role] + 1}" for role in roles.guessed if role in roles.at]
        if roles.vehicle_from and "vehicle" in roles.guessed:
            guesses.append(f'vehicle = "{roles.vehicle_from}"')
        text = f"The traces have no header, so their columns were guessed: {', '.join(guesses)}."
        yield Notice("columns_guessed", f"{text} Set traces.columns.")


def _doubts(source: TraceSource) -> Iterator[Notice]:
    for role in source.optional_roles:
        if lacking := sum(role not in part.roles.at for part in source.parts):
            where = counted(lacking, "trace file")
            text = f"No {_OPTIONAL_ROLES[role]} was found in {where}, unlike the others."
            yield Notice("column_in_some_files", text)
    for part in source.parts:
        times = map(part.time.of, part.table.rows)
        if part.table.rows and all(re.search(r"[ T]\d\d?:\d\d( ?[AP]M)?$", time) for time in times):
            yield Notice(
                "times_without_seconds",
                "Some traces have times without seconds, so records within a minute count as duplicates. "
                "If a spreadsheet saved them, use the original export.",
            )
            return


def _check_positions(parts: Sequence[TraceFile], near: Box | None) -> None:
    (x, y), crs = raw_positions(parts), parts[0].point.crs
    check_axes(x, y, crs, "traces", parts[0].table.path, near)
    is_good = is_on_earth(*to_wgs84(x, y, crs))
    if not is_good.any():
        return
    # One file with its axes the other way round would pass for a vehicle far away.
    usual_x, usual_y = (float(np.quantile(one[is_good], 0.5, method="lower")) for one in (x, y))
    usual = usual_x, usual_y, usual_x, usual_y
    is_swapped = is_near(y, x, usual) & ~is_near(x, y, usual)
    ends = np.cumsum([len(part.table.rows) for part in parts])
    for part, its_rows in zip(parts, np.split(is_swapped, ends[:-1]), strict=True):
        if its_rows.sum() > len(its_rows) / 2:
            raise InputError(
                f"{part.table.path} has latitude and longitude swapped, compared with the other traces.\n"
                "Exchange them in the file that is wrong, or give each a header that says which is which."
            )


def find_spellings(source: TraceSource) -> tuple[Spelling, ...]:
    def chosen() -> tuple[Spelling, ...]:
        times = {text for part in source.parts for text in map(part.time.of, part.table.rows)}
        return choose_spellings(sorted(times), source.section.time_format)

    try:
        return chosen()
    except AmbiguousDates:
        sample_widely([part.table for part in source.parts], _SEARCH_BYTES, 8 * SAMPLED_FILES)
        return chosen()
