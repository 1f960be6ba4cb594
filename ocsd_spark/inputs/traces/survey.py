"""Find the trace files and learn how to read them, from samples, before Spark starts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from ocsd_spark import files
from ocsd_spark.config.city import City
from ocsd_spark.config.inputs import Traces
from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84, Positions, is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import sheet_names
from ocsd_spark.inputs.traces.files import Fix, Sniffer, TraceFile
from ocsd_spark.inputs.traces.folder import describe_strays, look_at_all, share_encoding, spread
from ocsd_spark.inputs.values.axes import Box, check_axes, is_near
from ocsd_spark.inputs.values.flags import check_flags, flag_meaning
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import is_blank, parse_number
from ocsd_spark.inputs.values.projection import Projection, fit_projection
from ocsd_spark.inputs.values.times import AmbiguousDates, Spelling, choose_spellings
from ocsd_spark.model.wording import counted

_SAMPLE_BYTES = 1 << 19
_SAMPLED_FILES = 32
_ROWS_TO_SEE_AN_ID_AGAIN = 100
# For a day above the twelfth, which tells the day from the month.
_SEARCH_BYTES = 1 << 23


@dataclass(frozen=True)
class TraceSource:
    section: Traces
    timezone: str
    """That of time stamps without an offset."""
    parts: list[TraceFile]
    notes: list[str]
    warnings: list[str]
    """Like `notes`, they reach the report, so they name no vehicle."""
    spellings: tuple[Spelling, ...] = ()
    has_flag: bool = False
    projections: Mapping[str, Projection] = field(default_factory=dict)
    """For each EPSG system that a file is in."""

    @property
    def files(self) -> list[files.FileInfo]:
        """Those that will be read."""
        return [part.info for part in self.parts]

    @property
    def sample(self) -> list[Fix]:
        return [fix for part in self.parts for fix in part.sample]

    def sample_positions(self) -> Positions:
        """In WGS-84, bad ones included."""
        runs = groupby(self.parts, key=lambda part: part.crs)
        converted = [to_wgs84(*raw_positions(list(parts), self.section), crs) for crs, parts in runs]
        lon, lat = map(np.concatenate, zip(*converted, strict=True))
        return lon, lat

    def sample_box(self) -> Box | None:
        """Roughly where the fleet drives, for telling which way round another file's axes are."""
        lon, lat = self.sample_positions()
        is_good = is_on_earth(lon, lat)
        if not is_good.any():
            return None
        (west, east), (south, north) = (np.percentile(one[is_good], [10, 90]) for one in (lon, lat))
        return float(west), float(south), float(east), float(north)

    def explain_unusable(self) -> str:
        """The likeliest reason why rows can't be used, its remedy, and a few such rows."""
        sample = self.sample
        is_unread = np.isnan(np.add(*raw_positions(self.parts, self.section)))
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
    """Takes seconds, however large the files. Raises InputError for what would be misread."""
    source = survey(city.trace_keys, city.timezone, city.bbox)
    for crs in {part.crs for part in source.parts}:
        _check_positions([part for part in source.parts if part.crs == crs], source.section, city.bbox)
    spellings = find_spellings(source)
    has_flag = any(not is_blank(fix.occupied) for fix in source.sample)
    source = replace(
        source,
        warnings=[*source.warnings, *_doubts(source, has_flag), *find_flag_faults(source)],
        spellings=spellings,
        has_flag=has_flag,
        projections=_projections(source, city.bbox),
    )
    if not spellings:
        raise InputError(f"No sampled row of the traces has a readable time.\n{source.explain_unusable()}")
    return source


def survey(
    section: Traces, timezone: str, near: Box | None, guess: bool = False, sample_bytes: int = _SAMPLE_BYTES
) -> TraceSource:
    """The files, their columns and a sample, before any value is judged."""
    parts, strays = look_at_all(Sniffer(section, near, guess))
    sampled = spread(parts, _SAMPLED_FILES)
    for part in sampled:
        part.sample_widely(sample_bytes // len(sampled))
    notes, warnings = describe_strays(parts, strays)
    notes += share_encoding(parts, section)
    if any(part.roles.yes_means_vacant for part in parts):
        notes.append("By its column's name, the passenger flag is true when a taxi is vacant.")
    if section.timezone:
        timezone = section.timezone
    elif timezone != "UTC" and all(part.time_is_named_utc for part in parts):
        timezone = "UTC"
        notes.append("By their column's name, the traces' times are in UTC. If not, set traces.timezone.")
    return TraceSource(section, timezone, parts, notes, warnings)


def _doubts(source: TraceSource, has_flag: bool) -> Iterator[str]:
    if roles := next((part.roles for part in source.parts if part.roles.guessed), None):
        guesses = ", ".join(f"{role} = {roles.at[role] + 1}" for role in roles.guessed)
        guesses += "" if "vehicle" in roles.at else ', vehicle = "@file"'
        yield f"The traces have no header, so their columns were guessed: {guesses}. Set traces.columns."
    unflagged = sum("occupied" not in part.roles.at for part in source.parts)
    if not has_flag and unflagged < len(source.parts):
        yield "The passenger flag is blank in every sampled row, so the traces are read without one."
    if has_flag and unflagged:
        yield f"No passenger flag was found in {counted(unflagged, 'trace file')}, unlike the others."
    ids = [fix.vehicle for fix in source.sample]
    if len(set(ids)) == len(ids) > _ROWS_TO_SEE_AN_ID_AGAIN:
        yield "Each sampled row of the traces has a vehicle id of its own. Check traces.columns.vehicle."
    if any(part.kind == "xlsx" and len(sheet_names(part.info.path)) > 1 for part in source.parts):
        yield "Only the first sheet of a workbook of traces is read. Save any others as separate files."
    for part in source.parts:
        if part.sample and all(re.search(r"[ T]\d\d?:\d\d( ?[AP]M)?$", fix.time) for fix in part.sample):
            yield (
                "Some traces have times without seconds, so fixes within a minute count as duplicates. "
                "If a spreadsheet saved them, use the original export."
            )
            return


def _projections(source: TraceSource, bbox: Box | None) -> dict[str, Projection]:
    systems = {part.crs for part in source.parts} - {WGS84, *CHINESE_SYSTEMS}
    if not systems:
        return {}
    box = bbox or source.sample_box()
    if box is None:
        raise InputError(f"No sampled row of the traces has a position.\n{source.explain_unusable()}")
    return {crs: fit_projection(crs, (box[0] + box[2]) / 2, (box[1] + box[3]) / 2) for crs in systems}


def raw_positions(parts: Sequence[TraceFile], section: Traces) -> Positions:
    """The sample's positions in the files' own system."""
    pairs = [(parse_number(fix.lon), parse_number(fix.lat)) for part in parts for fix in part.sample]
    x, y = np.array(pairs, dtype=float).reshape(-1, 2).T / section.units_per_degree
    return (y, x) if section.swap_axes else (x, y)


def _check_positions(parts: Sequence[TraceFile], section: Traces, near: Box | None) -> None:
    x, y = raw_positions(parts, section)
    check_axes(x, y, parts[0].crs, "traces", parts[0].info.path, near)
    is_good = is_on_earth(*to_wgs84(x, y, parts[0].crs))
    if not is_good.any():
        return
    # One file with its axes the other way round would pass for a vehicle far away.
    usual_x, usual_y = (float(np.quantile(one[is_good], 0.5, method="lower")) for one in (x, y))
    usual = usual_x, usual_y, usual_x, usual_y
    is_swapped = is_near(y, x, usual) & ~is_near(x, y, usual)
    ends = np.cumsum([len(part.sample) for part in parts])
    for part, its_rows in zip(parts, np.split(is_swapped, ends[:-1]), strict=True):
        if its_rows.sum() > len(its_rows) / 2:
            raise InputError(
                f"{part.info.path} has latitude and longitude swapped, compared with the other traces.\n"
                "Exchange them in the file that is wrong, or give each a header that says which is which."
            )


def find_spellings(source: TraceSource) -> tuple[Spelling, ...]:
    def chosen() -> tuple[Spelling, ...]:
        return choose_spellings(list({fix.time for fix in source.sample}), source.section.time_format)

    try:
        return chosen()
    except AmbiguousDates:
        searched = spread(source.parts, 8 * _SAMPLED_FILES)
        for part in searched:
            part.sample_widely(_SEARCH_BYTES // len(searched))
        return chosen()


def find_flag_faults(source: TraceSource) -> list[str]:
    meaning = flag_meaning(source.section, yes_means_vacant=False)
    return check_flags([fix.occupied for fix in source.sample], meaning)
