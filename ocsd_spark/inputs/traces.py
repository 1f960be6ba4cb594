"""Find the trace files and learn how to read them, from samples, before Spark starts."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ocsd_spark import files
from ocsd_spark.config.city import City
from ocsd_spark.config.inputs import Traces
from ocsd_spark.coordinates import Positions, is_on_earth, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.axes import Box, check_axes, is_near
from ocsd_spark.inputs.flags import check_flags, flag_meaning
from ocsd_spark.inputs.names import counted, listed
from ocsd_spark.inputs.numbers import is_blank, parse_number
from ocsd_spark.inputs.sampling import Head, read_head
from ocsd_spark.inputs.streams import UnusableFile
from ocsd_spark.inputs.text import is_code_page
from ocsd_spark.inputs.times import AmbiguousDates, Spelling, choose_spellings
from ocsd_spark.inputs.trace_files import EmptyFile, Fix, Sniffer, TraceFile

Item = TypeVar("Item")

_SAMPLE_BYTES = 1 << 19
_SAMPLED_FILES = 32
# For a day above the twelfth, which tells the day from the month.
_SEARCH_BYTES = 1 << 23
# What editors, archivers and Spark's own writers leave beside data.
_LITTER = re.compile(
    r"(^|/)(\.[^/.][^/]*|~\$[^/]*|__MACOSX|_temporary|_delta_log|_SUCCESS|_(common_)?metadata)(/|$)"
)
# A README is shorter than this.
_LARGE_STRAY_BYTES = 100_000


@dataclass(frozen=True)
class TraceSource:
    section: Traces
    timezone: str
    parts: list[TraceFile]
    spellings: tuple[Spelling, ...]
    has_flag: bool
    notes: list[str]
    warnings: list[str]
    """Like `notes`, they reach the report, so they name no vehicle."""

    @property
    def files(self) -> list[files.FileInfo]:
        """Those that will be read."""
        return [part.info for part in self.parts]

    @property
    def sample(self) -> list[Fix]:
        return [fix for part in self.parts for fix in part.sample]

    def sample_positions(self) -> Positions:
        """In WGS-84, bad ones included."""
        converted = [to_wgs84(*raw_positions([part], self.section), part.crs) for part in self.parts]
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
        rows = "".join(f"\n  {listed(fix.row, 12)}" for fix in _spread(bad, 3))
        return f"In {len(bad):,} of {counted(len(sample), 'sampled row')}, {cause}. Such rows are:{rows}"


def inspect_traces(city: City) -> TraceSource:
    """Takes seconds, however large the files. Raises InputError for what would be misread."""
    source = survey(city.traces, city.timezone, city.bbox)
    return settle(source, city.bbox)


def survey(
    section: Traces, timezone: str, near: Box | None, guess: bool = False, sample_bytes: int = _SAMPLE_BYTES
) -> TraceSource:
    """The files and their columns. What their values mean is left to `settle`."""
    sniffer, parts, strays = Sniffer(section, near, guess), [], []
    found = _listing(section)
    for info, head in zip(found, _heads(found, section), strict=True):
        try:
            if isinstance(head, UnusableFile):
                raise head
            parts.append(sniffer.look(info, head))
        except UnusableFile as error:
            strays.append((info, error))
    if not parts:
        raise InputError(str(max(strays, key=lambda stray: stray[0].size)[1]))
    sampled = _spread(parts, _SAMPLED_FILES)
    for part in sampled:
        part.sample_widely(sample_bytes // len(sampled))
    source = TraceSource(section, timezone, parts, (), has_flag=False, notes=[], warnings=[])
    _report_strays(source, strays)
    _agree_on_encoding(source)
    return source


def settle(source: TraceSource, near: Box | None) -> TraceSource:
    section, notes, warnings = source.section, list(source.notes), list(source.warnings)
    if roles := next((part.roles for part in source.parts if part.roles.guessed), None):
        guesses = ", ".join(f"{role} = {roles.at[role] + 1}" for role in roles.guessed)
        guesses += "" if "vehicle" in roles.at else ', vehicle = "@file"'
        warnings.append(
            f"The traces have no header, so their columns were guessed: {guesses}. Set traces.columns."
        )
    check_positions(source, near)
    spellings = find_spellings(source)
    flagged = [part for part in source.parts if "occupied" in part.roles.at]
    warnings += find_flag_faults(source)
    has_flag = any(not is_blank(fix.occupied) for part in flagged for fix in part.sample)
    if flagged and not has_flag:
        warnings.append(
            "The passenger flag is blank in every sampled row, so the traces are read without one."
        )
    if has_flag and len(flagged) < len(source.parts):
        warnings.append(
            f"No passenger flag was found in {counted(len(source.parts) - len(flagged), 'trace file')}."
        )
    if any(part.roles.yes_means_vacant for part in flagged):
        notes.append("By its column's name, the passenger flag is true when a taxi is vacant.")
    if all(re.search(r"[ T]\d\d?:\d\d( ?[AP]M)?$", fix.time) for fix in source.sample):
        warnings.append(
            "The traces' times have no seconds, so fixes within one minute count as duplicates. "
            "If a spreadsheet saved the files, use the original export."
        )
    settled = TraceSource(section, source.timezone, source.parts, spellings, has_flag, notes, warnings)
    if not spellings:
        raise InputError(f"No sampled row of the traces has a readable time.\n{settled.explain_unusable()}")
    return settled


def _listing(section: Traces) -> list[files.FileInfo]:
    found: dict[str, files.FileInfo] = {}
    for pattern in [section.path] if isinstance(section.path, str) else section.path:
        try:
            matches = files.expand(pattern)
        except OSError as error:
            raise InputError(
                f"Can't list {pattern}: {error}\nCheck traces.path, and its permissions."
            ) from None
        depth = len(_folders(re.split(r"[*?\[{]", pattern + "/")[0]))
        kept = [one for one in matches if not _LITTER.search("/".join(_folders(one.path + "/")[depth:]))]
        if not kept:
            raise InputError(
                f"traces.path is {pattern}, but no file is there.\n"
                "A relative path starts at the folder of the city's file."
            )
        found |= {one.path: one for one in kept}
    return sorted(found.values())


def _folders(path: str) -> list[str]:
    return [name for name in posixpath.dirname(path).split("/") if name]


def _heads(found: Sequence[files.FileInfo], section: Traces) -> Iterator[Head | UnusableFile]:
    def head(info: files.FileInfo) -> Head | UnusableFile:
        try:
            return read_head(info.path, section.encoding, (section.skip_rows or 0) + 40)
        except UnusableFile as error:
            return error

    if not any(files.is_uri(info.path) for info in found):
        yield from map(head, found)
        return
    # A remote store answers slowly, but many requests at once. Batches bound the memory.
    with ThreadPoolExecutor(16) as pool:
        for start in range(0, len(found), 256):
            yield from pool.map(head, found[start : start + 256])


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    return [items[at] for at in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _report_strays(source: TraceSource, strays: list[tuple[files.FileInfo, UnusableFile]]) -> None:
    if not strays:
        return
    names_are_ids = any(part.vehicle for part in source.parts)
    names = "" if names_are_ids else f": {listed((info.name for info, _ in strays), 5)}"
    endings = {posixpath.splitext(part.info.name)[1] for part in source.parts}
    is_suspect = any(
        info.size > _LARGE_STRAY_BYTES or (posixpath.splitext(info.name)[1] in endings - {"", ".txt"})
        for info, error in strays
        if not isinstance(error, EmptyFile)
    )
    message = f"Passed over {counted(len(strays), 'file')} with no fixes among the traces{names}."
    (source.warnings if is_suspect else source.notes).append(message)


def _agree_on_encoding(source: TraceSource) -> None:
    """A file may be ASCII at its start only, and a vehicle must get the same id in every file."""
    pages = [part.encoding for part in source.parts if part.encoding and is_code_page(part.encoding)]
    if not pages or source.section.encoding:
        return
    for part in source.parts:
        if part.looks_ascii:
            part.encoding = pages[0]
    names = " and ".join(sorted(set(pages)))
    source.notes.append(
        f"Traces that are not UTF-8 were read as {names}. To change that, set traces.encoding."
    )


def raw_positions(parts: Sequence[TraceFile], section: Traces) -> Positions:
    pairs = []
    for part in parts:
        step = -1 if section.swap_axes and "position" in part.roles.at else 1
        pairs += [(parse_number(fix.lon), parse_number(fix.lat))[::step] for fix in part.sample]
    x, y = np.array(pairs, dtype=float).reshape(-1, 2).T / section.units_per_degree
    return x, y


def check_positions(source: TraceSource, near: Box | None) -> None:
    for crs in {part.crs for part in source.parts}:
        parts = [part for part in source.parts if part.crs == crs]
        x, y = raw_positions(parts, source.section)
        check_axes(x, y, crs, "traces", parts[0].info.path, near)
        is_good = is_on_earth(*to_wgs84(x, y, crs))
        if not is_good.any():
            continue
        # One file with its axes the other way round would pass for a vehicle far away.
        middle = (float(np.median(x[is_good])), float(np.median(y[is_good]))) * 2
        is_swapped = is_near(y, x, middle) & ~is_near(x, y, middle)
        owners, sizes = (
            np.repeat(range(len(parts)), [len(one.sample) for one in parts]),
            [len(one.sample) for one in parts],
        )
        for at in np.flatnonzero(np.bincount(owners, is_swapped, len(parts)) > np.divide(sizes, 2)):
            raise InputError(
                f"{parts[at].info.path} has latitude and longitude swapped, unlike the other traces.\n"
                "Exchange them in that file, or give it a header that says which is which."
            )


def find_spellings(source: TraceSource) -> tuple[Spelling, ...]:
    def chosen() -> tuple[Spelling, ...]:
        return choose_spellings(list({fix.time for fix in source.sample}), source.section.time_format)

    try:
        return chosen()
    except AmbiguousDates:
        searched = _spread(source.parts, 8 * _SAMPLED_FILES)
        for part in searched:
            part.sample_widely(_SEARCH_BYTES // len(searched))
        return chosen()


def find_flag_faults(source: TraceSource) -> list[str]:
    meaning = flag_meaning(source.section, yes_means_vacant=False)
    return check_flags([fix.occupied for fix in source.sample], meaning)
