"""The `[traces]` table. Where a run would stop and ask, this makes a choice and marks it as a question."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np

from ocsd_spark.config.inputs import Traces
from ocsd_spark.coordinates import WGS84, is_on_earth
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import Dialect
from ocsd_spark.inputs.traces.columns import FROM_FILE, NO_FLAG
from ocsd_spark.inputs.traces.files import NoDate, TraceFile
from ocsd_spark.inputs.traces.survey import (
    TraceSource,
    find_flag_faults,
    find_spellings,
    raw_positions,
    survey,
)
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.inputs.values.flags import flag_meaning, flag_word
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.inputs.values.numbers import is_blank
from ocsd_spark.inputs.values.times import EPOCH, AmbiguousDates, Spelling
from ocsd_spark.model.wording import counted
from ocsd_spark.pipeline.init.toml_lines import comment, crs_lines, question, setting, unset

_SAMPLE_BYTES = 1 << 20
_ROLES = ("vehicle", "date", "time", "lon", "lat", "position", "occupied")
# Projected northings stay below this, and most degrees times a million lie above it.
_MAX_NORTHING_M = 1e7


def look_at_traces(paths: list[str], near: Box | None) -> tuple[TraceSource, list[str]]:
    """The traces as the lines returned will have them read."""
    section, asked = Traces(path=paths[0] if len(paths) == 1 else paths), []
    try:
        source = survey(section, "UTC", near, guess=True, sample_bytes=_SAMPLE_BYTES)
    except NoDate:
        any_day = section.model_copy(update={"date": date(2000, 1, 1)})
        source = survey(any_day, "UTC", near, guess=True, sample_bytes=_SAMPLE_BYTES)
        asked = question("the rows hold only a time of day. Which day is it? A run needs the answer.")
        asked.append("# date = 2016-07-01")
    source, position_lines = _positions(source)
    flag_lines, has_flag = _flag(source)
    lines = ["[traces]", *setting("path", section.path), *_storage(source), *_columns(source, has_flag)]
    return source, [*lines, *asked, *_times(source), *flag_lines, *position_lines]


def _storage(source: TraceSource) -> list[str]:
    size_mb = sum(file.size for file in source.files) / 1e6
    lines = comment(
        " ".join(
            [f"{counted(len(source.parts), 'file')}, {size_mb:,.1f} MB.", *source.notes, *source.warnings]
        )
    )
    texts = [(part, part.layout) for part in source.parts if isinstance(part.layout, Dialect)]
    if texts:
        part, dialect = texts[0]
        lines += comment("These are found again for each file. Set one only if it is wrong.")
        lines += unset("encoding", part.encoding) + unset("separator", dialect.separator)
        lines += unset("header", bool(dialect.header))
    return lines


def _named(part: TraceFile, has_flag: bool) -> dict[str, str | int]:
    header = list(part.layout.header)
    named: dict[str, str | int] = {"vehicle": FROM_FILE} if part.id_is_file_name else {}
    for role in (role for role in _ROLES if role in part.roles.at):
        at = part.roles.at[role]
        name = header[at] if at < len(header) else ""
        named[role] = name if name and header.count(name) == 1 else at + 1
    return named | ({"occupied": NO_FLAG} if "occupied" in named and not has_flag else {})


def _columns(source: TraceSource, has_flag: bool) -> list[str]:
    first, named = source.parts[0], _named(source.parts[0], has_flag)
    lines = comment(f"A row: {listed(first.sample[0].row, 12)}") if isinstance(first.layout, Dialect) else []
    if guessed := [role for role in _ROLES if role in first.roles.guessed]:
        lines += question(f"are these the right columns? Told from their values alone: {', '.join(guessed)}.")
    if "lon" in guessed and np.nanmedian(np.abs(raw_positions([first], source.section)[0])) <= 90:
        lines += question(
            "which column is the latitude? If bbox is not your city, remove it and exchange them."
        )
    if "position" in named and isinstance(first.layout, Dialect):
        lines += question(
            "is POINT longitude first? If bbox is not your city, remove it and set swap_axes = true."
        )
    if named.get("vehicle") == FROM_FILE:
        lines += question(
            "does each file hold one vehicle? No column seems to be an id, so the file's name is."
        )
    if first.roles.guessed or all(_named(part, has_flag) == named for part in source.parts):
        return lines + setting("columns", named)
    lines += comment("The files name their columns differently, and each is recognised. The first has:")
    return lines + unset("columns", named) + ([] if has_flag else setting("columns.occupied", NO_FLAG))


def _times(source: TraceSource) -> list[str]:
    try:
        spellings = find_spellings(source)
    except AmbiguousDates as doubt:
        texts = {fix.time for fix in source.sample}
        likeliest = min(doubt.choices, key=lambda one: _span_s(one, texts))
        names = " or ".join(one.name for one in doubt.choices)
        lines = question(f"is {listed([doubt.example])} {names}? No sampled row settles it.")
        return lines + setting("time_format", likeliest.name)
    example = listed([source.sample[0].time])
    if not spellings:
        lines = question(f"how are times such as {example} written? A run needs the answer.")
        return lines + unset("time_format", "%d/%m/%Y %H:%M:%S")
    lines = comment(f"Times are such as {example}.") + unset("time_format", spellings[0].name)
    if EPOCH in spellings or re.search(r"(Z|UTC|:\d\d ?[+-]\d\d:?(\d\d)?)$", source.sample[0].time):
        return lines
    if source.parts[0].time_is_named_utc:
        return (
            lines
            + question("are the times in UTC, as their column's name says?")
            + setting("timezone", "UTC")
        )
    return (
        lines
        + question("if these times have no zone, are they local? Say so if they are UTC.")
        + unset("timezone", "UTC")
    )


def _span_s(spelling: Spelling, texts: set[str]) -> float:
    """Read the wrong way round, days in a row lie months apart."""
    times = list(filter(None, map(spelling.parse, texts)))
    return (max(times) - min(times)).total_seconds()


def _flag(source: TraceSource) -> tuple[list[str], bool]:
    values = Counter(flag_word(fix.occupied) for fix in source.sample if not is_blank(fix.occupied))
    if not values:
        return comment(
            "No passenger flag was found, so where each search for a charger began is estimated."
        ), False
    seen = listed((value for value, _ in values.most_common()), 8)
    try:
        find_flag_faults(source)
    except InputError:
        lines = question(
            f"which of the flag's values {seen} mean occupied? List them, and put the flag's column in "
            f'place of "{NO_FLAG}" above. Until then no flag is read.'
        )
        return lines + unset("occupied_values", [values.most_common(1)[0][0]]), False
    meaning = flag_meaning(source.section, source.parts[0].roles.yes_means_vacant)
    share = sum(count for value, count in values.items() if meaning.of(value)) / values.total()
    found = (
        f"The flag has the values {seen}. As it is read now, {share:.0%} of the sampled fixes are occupied."
    )
    if not values.keys() & {"0", "1"}:
        return comment(found), True
    asked = f"does 1 mean {'occupied' if meaning.of('1') else 'vacant'}? {found}"
    return question(asked) + unset("invert_flag", True), True


def _positions(source: TraceSource) -> tuple[TraceSource, list[str]]:
    if source.parts[0].crs != WGS84:
        return source, comment("The files declare their coordinate system.")
    x, y = raw_positions(source.parts, source.section)
    is_given = np.isfinite(x + y) & ((x != 0) | (y != 0))
    x, y, lines = x[is_given], y[is_given], []
    if not len(x):
        raise InputError(f"No sampled row of the traces has a position.\n{source.explain_unusable()}")
    example = f"positions are such as {np.median(x):.10g}, {np.median(y):.10g}"
    if np.median(np.maximum(abs(x), abs(y))) > 360:
        if (x % 1).any() or np.median(np.maximum(abs(x), abs(y))) < _MAX_NORTHING_M:
            asked = f"{example}, which are not degrees. In which system? A run needs the answer."
            return source, question(asked) + unset("crs", "EPSG:32650")
        units = 10**6 if np.median(np.maximum(abs(x), abs(y))) <= 180e6 else 10**7
        lines += question(f"{example}. Are they degrees times {units:,}?") + setting(
            "units_per_degree", units
        )
        source, x, y = _with(source, units_per_degree=units), x / units, y / units
    if is_on_earth(x, y).mean() < 0.5 < is_on_earth(y, x).mean():
        lines += question("are longitude and latitude swapped in the files? They fit only that way.")
        lines += setting("swap_axes", True)
        source, x, y = _with(source, swap_axes=True), y, x
    return source, lines + crs_lines(float(np.median(x)), float(np.median(y)), source.files[0].path)


def _with(source: TraceSource, **changes: object) -> TraceSource:
    return replace(source, section=source.section.model_copy(update=changes))
