"""The `[traces]` table. Where a run would stop and ask, this makes a choice and marks it as a question."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ocsd_spark.config.traces import Traces
from ocsd_spark.coordinates import is_on_earth
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import Dialect
from ocsd_spark.inputs.formats.parquet import Footer
from ocsd_spark.inputs.tables.folder import Tables
from ocsd_spark.inputs.traces.columns import Roles
from ocsd_spark.inputs.traces.files import NoDate, TraceFile
from ocsd_spark.inputs.traces.ids import alike_ids
from ocsd_spark.inputs.traces.names import NO_COLUMN
from ocsd_spark.inputs.traces.passengers import UnknownFlagValues, check_flag_values, likely_occupied_value
from ocsd_spark.inputs.traces.path_ids import FROM_PARTITION
from ocsd_spark.inputs.traces.survey import TraceSource, checked, find_spellings, survey
from ocsd_spark.inputs.traces.tracks import likely_units, raw_positions
from ocsd_spark.inputs.values.axes import Box, is_near
from ocsd_spark.inputs.values.flags import count_words
from ocsd_spark.inputs.values.names import fold, listed
from ocsd_spark.inputs.values.times import AmbiguousDates, Spelling, offset_s, plain_spelling
from ocsd_spark.model.wording import amount, counted
from ocsd_spark.pipeline.init.account import account_of
from ocsd_spark.pipeline.init.place import Degrees, why_swapped, zone_on_land
from ocsd_spark.pipeline.init.toml_lines import (
    NEEDED,
    Block,
    Fleet,
    comment,
    crs_lines,
    obstacle,
    question,
    setting,
    unset,
)

_ROLES = ("vehicle", "date", "time", "lon", "lat", "position", "occupied", "valid", "soc", "charging")
_ANY_DAY = date(2000, 1, 1)

Columns = dict[str, str | int]


def look_at_traces(found: Tables, section: Traces, timezone: str | None, near: Box | None) -> Fleet:
    """`timezone` is the city's, if the user gave it."""
    lines = ["[traces]", *setting("path", section.path)]
    try:
        return _Look(found, section, timezone, near, lines).fleet()
    except InputError as error:
        first = found.files[0]
        lines += _storage(found, []) + comment(f"A row: {listed(first.rows[0], 20)}") + obstacle(error)
        return Fleet(Block(lines, ["The traces can't be read yet."]), np.empty(0), np.empty(0), False)


@dataclass
class _Look:
    found: Tables
    section: Traces
    """The user's keys, and the choices made so far."""
    timezone: str | None
    near: Box | None
    heading: list[str]
    is_blocked: bool = False
    """A question has been asked that a run needs the answer to."""
    has_date: bool = True
    columns: Columns = field(default_factory=dict)
    """Those that must be set even where each file's own are recognised."""

    def fleet(self) -> Fleet:
        source, date_lines = self._survey()
        position_lines = list(self._positions(source))
        if self.section != source.section:
            source, _ = self._survey()
        lon, lat = (np.empty(0), np.empty(0)) if self._is_unplaced(source) else source.sample_positions()
        choices = [*date_lines, *self._times(source), *self._flag(source), *position_lines]
        lines = [*self.heading, *_storage(self.found, source.notes), *self._columns(source), *choices]
        source, verdict = self._read_as_printed(source, self.timezone or zone_on_land(lon, lat) or "UTC")
        block = Block([*lines, *verdict], account_of(source, self.has_date))
        return Fleet(block, lon, lat, _has_labelled_axes(source) or self.near is not None)

    def _choose(self, key: str, value: object) -> list[str]:
        self.section = Traces.model_validate(self.section.model_dump(exclude_unset=True) | {key: value})
        return setting(key, value)

    def _is_given(self, *keys: str) -> bool:
        return bool(self.section.model_fields_set.intersection(keys))

    def _need(self, asked: str, key: str, example: object) -> list[str]:
        self.is_blocked = True
        return question(f"{asked} {NEEDED}") + unset(key, example)

    def _survey(self) -> tuple[TraceSource, list[str]]:
        try:
            return survey(self.found, self.section, "UTC", self.near, guess=True), []
        except NoDate:
            self._choose("date", _ANY_DAY)
            self.has_date = False
            lines = self._need("the rows hold only a time of day. Which day is it?", "date", date(2016, 7, 1))
            return survey(self.found, self.section, "UTC", self.near, guess=True), lines

    def _read_as_printed(self, source: TraceSource, timezone: str) -> tuple[TraceSource, list[str]]:
        """Whatever a run of the printed file would stop or warn for is a question in it."""
        lines = [line for notice in source.notices for line in question(notice.text)]
        try:
            final = survey(self.found, self.section, timezone, self.near)
            final = checked(final, None)
        except InputError as error:
            return source, lines + ([] if self.is_blocked else obstacle(error))
        news = [*final.notices, alike_ids(fix.vehicle for fix in final.sample)]
        return final, lines + [
            line for one in news if one and one not in source.notices for line in question(one.text)
        ]

    def _columns(self, source: TraceSource) -> Iterator[str]:
        first, layouts = _main(source), [_named(tracks.parts[0].roles) for tracks in source.layouts]
        if isinstance(first.table.layout, Dialect):
            yield from comment(f"A row: {listed(first.table.rows[0], 12)}")
        if guessed := [role for role in _ROLES if role in first.roles.guessed]:
            yield from question(
                f"are these the right columns? Told from their values alone: {', '.join(guessed)}."
            )
        if first.roles.vehicle_from and "vehicle" in guessed:
            example = listed([first.vehicle.of(())])
            yield from question(f"is {example} one vehicle? No column seems to be an id, so a name is taken.")
        given = self.section.columns.model_dump(exclude_none=True)
        if guessed or all(named == layouts[0] for named in layouts):
            yield from self._choose("columns", layouts[0] | given | self.columns)
            return
        yield from comment("The files name their columns differently, and each is recognised. Most have:")
        yield from unset("columns", layouts[0])
        if self.columns:
            yield from self._choose("columns", given | self.columns)

    def _times(self, source: TraceSource) -> list[str]:
        try:
            spellings = find_spellings(source)
        except AmbiguousDates as doubt:
            texts = {fix.time for fix in source.sample}
            likeliest = min(doubt.choices, key=lambda one: _span_s(one, texts))
            names = " or ".join(one.name for one in doubt.choices)
            asked = question(f"is {listed([doubt.example])} {names}? No sampled row settles it.")
            return asked + self._choose("time_format", likeliest.name) + self._zone(source, likeliest)
        example = listed([source.sample[0].time])
        if not spellings:
            return self._need(f"how are times such as {example} written?", "time_format", "%d/%m/%Y %H:%M:%S")
        lines = comment(f"Times are such as {example}.") + unset("time_format", spellings[0].name)
        return lines + self._zone(source, spellings[0])

    def _zone(self, source: TraceSource, spelling: Spelling) -> list[str]:
        first = _main(source)
        if self._is_given("timezone") or any(spelling.zone_of(fix.time) for fix in source.sample[:5]):
            return []
        layout = first.table.layout
        if isinstance(layout, Footer) and layout.header[first.time.at] in layout.legacy_stamps:
            asked = "the times are stored as INT96, and are read as UTC. If they are local, name the zone."
            return question(asked) + unset("timezone", "Asia/Shanghai")
        if first.time_is_named_utc:
            return question("are the times in UTC, as their column's name says?") + self._choose(
                "timezone", "UTC"
            )
        return question("these times have no zone. Are they local? Say so if they are UTC.") + unset(
            "timezone", "UTC"
        )

    def _flag(self, source: TraceSource) -> list[str]:
        tracks = next((one for one in source.layouts if "occupied" in one.parts[0].roles.at), None)
        if tracks is None:
            return comment(
                "No passenger flag is read, so where each search for a charger began is estimated."
            )
        roles = tracks.parts[0].roles
        at = roles.at["occupied"]
        values = count_words(fix.occupied for fix in source.sample)
        seen = listed((value for value, _ in values.most_common()), 8)
        try:
            check_flag_values(tracks)
        except UnknownFlagValues:
            self.columns["occupied"] = NO_COLUMN
            asked = (
                f"which of the flag's values {seen} mean occupied? List them here, and set "
                f'{roles.setting("occupied", at)} in place of "{NO_COLUMN}". Until then no flag is read.'
            )
            likely = likely_occupied_value(tracks, at) or values.most_common(1)[0][0]
            return question(asked) + unset("occupied_values", [likely])
        meaning = roles.meanings["occupied"]
        if self._is_given("invert_flag", "occupied_values", "vacant_values"):
            return []
        if roles.flag_is_reversed:
            asked = "is the flag set when a taxi is vacant? Taxis stand far more while it is set."
            return question(asked) + self._choose("invert_flag", True)
        if not values.keys() & {"0", "1"}:
            occupied = listed(value for value in values if meaning.of(value)) or "none"
            return comment(f"Of the flag's values {seen}, these are read as occupied: {occupied}.")
        if not meaning.of("1"):
            return question("does 1 mean vacant, as the column's name says?") + unset(
                "occupied_values", ["1"]
            )
        return question(f"does 1 mean occupied? The flag has the values {seen}.") + unset("invert_flag", True)

    def _is_unplaced(self, source: TraceSource) -> bool:
        return bool(is_on_earth(*source.sample_positions()).mean() < 0.01)

    def _positions(self, source: TraceSource) -> Iterator[str]:
        if _main(source).point.crs != self.section.crs:
            yield from comment("The files declare their coordinate system.")
            return
        x, y = raw_positions(source.parts)
        is_given = np.isfinite(x + y) & ((x != 0) | (y != 0))
        x, y = x[is_given], y[is_given]
        if not len(x) or self.section.crs.startswith("EPSG"):
            return
        example = f"positions are such as {np.median(x):.10g}, {np.median(y):.10g}"
        units = 1 if self._is_given("units_per_degree") else _units(source, x, y)
        if units is None:
            yield from self._need(f"{example}, which are not degrees. In which system?", "crs", "EPSG:32650")
            return
        if units != 1:
            yield from question(f"{example}. Are they degrees times {units:,}?")
            yield from self._choose("units_per_degree", units)
        x, y = x / units, y / units
        if not self._is_given("swap_axes"):
            yield from self._axes(source, x, y)
            x, y = (y, x) if self.section.swap_axes else (x, y)
        if not self._is_given("crs"):
            yield from crs_lines(float(np.median(x)), float(np.median(y)), source.files[0].path)

    def _axes(self, source: TraceSource, x: Degrees, y: Degrees) -> list[str]:
        """A file that says which axis is which is believed, unless that is off the Earth."""
        if is_on_earth(y, x).mean() < 0.5:
            return []
        reason = "They fit only that way." if is_on_earth(x, y).mean() < 0.5 else None
        if not reason and _has_labelled_axes(source):
            return []
        if reason := reason or why_swapped(x, y, self.near, _offsets_s(source)):
            asked = question(f"are longitude and latitude swapped in the files? {reason}")
            return asked + self._choose("swap_axes", True)
        if self.near and is_near(x, y, self.near).mean() > 0.5 and "position" in _main(source).roles.at:
            return []
        asked = question(
            "which column is the latitude, or which number in the cell? If bbox is not your city, run "
            "`ocsd init` again with --set traces.swap_axes=true."
        )
        return asked + unset("swap_axes", True)


def _main(source: TraceSource) -> TraceFile:
    """The first file of the layout that holds the most rows."""
    return source.layouts[0].parts[0]


def _storage(found: Tables, notes: list[str]) -> list[str]:
    size_mb = sum(info.size for info in {file.info for file in found.files}) / 1e6
    lines = comment(" ".join([f"{counted(len(found.files), 'file')}, {amount(size_mb)} MB.", *notes]))
    for file in found.files:
        if isinstance(file.layout, Dialect) and not file.piece.made_from:
            lines += comment("These are found again for each file. Set one only if it is wrong.")
            lines += unset("encoding", file.encoding) + unset("separator", file.layout.separator)
            return lines + unset("header", bool(file.header))
    return lines


def _named(roles: Roles) -> Columns:
    named: Columns = {}
    if roles.vehicle_from and roles.vehicle_from != FROM_PARTITION:
        named["vehicle"] = roles.vehicle_from
    for role in _ROLES:
        if role in roles.at:
            named[role] = roles.key_of(roles.at[role])
        elif role in roles.declined:
            named[role] = NO_COLUMN
    return named


def _has_labelled_axes(source: TraceSource) -> bool:
    """By the columns' names, the user's word, or a binary geometry. Text in one cell comes both ways."""
    first = _main(source)
    if "position" not in first.roles.at:
        return "lon" not in first.roles.guessed
    text = next(filter(None, first.table.cells(first.roles.at["position"])), "")
    return isinstance(first.table.layout, Footer) or text.removeprefix("\\").isalnum() or "SRID" in text


def _units(source: TraceSource, x: Degrees, y: Degrees) -> int | None:
    """Near the equator, only a name such as `latitudeE7` tells ten million from one."""
    roles, units = _main(source).roles, likely_units(x, y)
    name = fold(str(roles.key_of(roles.at["lat"]))) if "lat" in roles.at else ""
    return int(10 ** int(name[-1])) if units != 1 and name.endswith(("e6", "e7")) else units


def _offsets_s(source: TraceSource) -> list[int]:
    zones = {one.zone_of(fix.time) for fix in source.sample[:50] if (one := plain_spelling(fix.time))}
    return [ahead_s for zone in zones if (ahead_s := offset_s(zone, "UTC"))]


def _span_s(spelling: Spelling, texts: set[str]) -> float:
    """Read the wrong way round, days in a row lie months apart."""
    times = list(filter(None, map(spelling.parse, texts)))
    return (max(times) - min(times)).total_seconds()
