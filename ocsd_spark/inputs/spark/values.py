"""From scanned cells to typed values. The sample shows which costly steps the files can do without."""

import json
from collections import Counter
from collections.abc import Sequence

import numpy as np
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84, is_on_earth
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.parquet import Footer
from ocsd_spark.inputs.spark.positions import from_chinese, from_projection
from ocsd_spark.inputs.spark.times import from_wall_clock, with_instants
from ocsd_spark.inputs.tables.fields import (
    MIDNIGHT,
    NO_ID,
    WHOLE_FLOAT,
    Constant,
    Field,
    Flag,
    Id,
    Number,
    Point,
    Share,
    Text,
    Time,
    cell,
)
from ocsd_spark.inputs.tables.files import Row, TableFile
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.inputs.values.flags import ZERO_DECIMALS
from ocsd_spark.inputs.values.numbers import BLANKS, HEX_POINT, LAT_AND_LON, X_AND_Y
from ocsd_spark.inputs.values.projection import fit_projection

_EXAMPLE_FILES, _EXAMPLE_ROWS = 50, 200


def fact_name(name: str) -> str:
    return f"file_{name}"


def with_field(
    rows: DataFrame, name: str, fields: Sequence[tuple[TableFile, Field]], near: Box | None
) -> DataFrame:
    """Add `read_<name>`. `fields` has the same field for each file, but for its constants."""
    first, field = fields[0]
    sample = [row for file, _ in fields for row in file.rows]
    if isinstance(field, Point):
        return _with_point(rows, name, field, sample, near)
    if isinstance(field, Time):
        examples = [
            str(one.of(row)) for file, one in fields[:_EXAMPLE_FILES] for row in file.rows[:_EXAMPLE_ROWS]
        ]
        return _with_time(rows, name, field, first, examples)
    if isinstance(field, Constant):
        return rows.withColumn(f"read_{name}", F.col(fact_name(name)))
    return rows.withColumn(f"read_{name}", _value(rows, field, [cell(row, field.at) for row in sample]))


def _value(rows: DataFrame, field: Text | Id | Number | Share | Flag, sample: list[str]) -> Column:
    if isinstance(field, Number):
        return _number(rows, field.at, _has_commas(sample))
    if isinstance(field, Share):
        number = _number(rows, field.at, has_commas=True, unit="%")
        return F.when(number.between(0, field.full), number / field.full)
    text = _text(rows, field.at)
    if isinstance(field, Flag):
        return _flag(text, field, sample)
    return _id(text, dict(field.respelt)) if isinstance(field, Id) else text


def _type(rows: DataFrame, at: int) -> str:
    return rows.schema[f"c{at}"].dataType.typeName()


def _has_commas(texts: Sequence[str]) -> bool:
    return any("," in text for text in texts)


def _text(rows: DataFrame, at: int) -> Column:
    stored = F.col(f"c{at}")
    if _type(rows, at) not in ("float", "double"):
        return stored.cast("string")
    # Spark would write a large whole number as 1.2E7.
    whole = stored.try_cast("long")
    return F.when(whole == stored, whole.cast("string")).otherwise(stored.cast("string"))


def _number(rows: DataFrame, at: int, has_commas: bool, unit: str = "") -> Column:
    value = F.col(f"c{at}")
    if _type(rows, at) not in ("string", "binary", "date", "timestamp"):
        return value.try_cast("double")
    value = value.cast("string")
    if unit:
        value = F.replace(value, F.lit(unit), F.lit(""))
    if has_commas:
        value = F.replace(value, F.lit(","), F.lit("."))
    return value.try_cast("double")


def _id(text: Column, respelt: dict[str, str]) -> Column:
    trimmed = F.trim(text)
    # The first two tests spare nearly every row the regular expression.
    may_be_float = trimmed.endswith("0") & (trimmed.contains(".") | trimmed.contains(","))
    plain = F.when(may_be_float, F.regexp_replace(trimmed, WHOLE_FLOAT, "$1")).otherwise(trimmed)
    if respelt:
        usual = F.try_element_at(F.from_json(F.lit(json.dumps(respelt)), "map<string,string>"), trimmed)
        plain = F.when(trimmed.isin(*respelt), usual).otherwise(plain)
    # An id with bytes that can't be decoded might be any of several.
    return F.when(~trimmed.isin(*NO_ID) & ~trimmed.contains("\ufffd"), plain)


def _flag(text: Column, field: Flag, sample: Sequence[str]) -> Column:
    """The commonest texts are compared as they stand, which spares nearly every row the rest."""
    meaning, word = field.meaning, F.regexp_replace(F.lower(F.trim(text)), ZERO_DECIMALS, "")
    flag = F.when(text.isNull(), None)
    for usual, _ in Counter(sample).most_common(2):
        flag = flag.when(text == usual, meaning.of(usual))
    flag = flag.when(word.isin(*meaning.yes), True).when(word.isin(*meaning.no), False)
    return flag.when(~word.isin(*sorted(BLANKS)), meaning.otherwise).cast("boolean")


def _with_time(
    rows: DataFrame, name: str, field: Time, file: TableFile, examples: Sequence[str]
) -> DataFrame:
    if _type(rows, field.at) == "timestamp":
        stamp = F.col(f"c{field.at}")
        is_instant = _is_instant(file, field.at, field)
        return rows.withColumn(
            f"read_{name}", stamp if is_instant else from_wall_clock(stamp, field.timezone)
        )
    time = _text(rows, field.at)
    if field.packs_clock:
        time = F.when(F.length(F.trim(time)).between(1, 6), F.lpad(F.trim(time), 6, "0")).otherwise(time)
    if field.date_at is not None:
        day = _day(rows, field.date_at, _is_instant(file, field.date_at, field))
        time = F.concat(day, F.lit(" "), F.trim(time))
    elif field.day:
        time = F.concat(F.col(fact_name(name)), F.lit(" "), F.trim(time))
    rows = rows.withColumns({"time_number": _number(rows, field.at, _has_commas(examples)), "time": time})
    return with_instants(rows, f"read_{name}", field.spellings, examples, field.timezone)


def _is_instant(file: TableFile, at: int, field: Time) -> bool:
    if not isinstance(file.layout, Footer):
        return False
    leaf = file.layout.leaves[at]
    is_legacy = leaf.name in file.layout.legacy_stamps
    return bool(getattr(leaf.kind, "tz", None)) or (is_legacy and not field.int96_is_local)


def _day(rows: DataFrame, at: int, is_instant: bool) -> Column:
    if _type(rows, at) == "timestamp":
        # A day is stored as its midnight, in UTC or locally. Half a day later, it is that day in both.
        days = F.floor((F.unix_seconds(F.col(f"c{at}")) + (43_200 if is_instant else 0)) / 86_400)
        return F.date_from_unix_date(days.cast("int")).cast("string")
    day = F.trim(_text(rows, at))
    # The length spares nearly every row the regular expression.
    return F.when(F.length(day) > 11, F.regexp_replace(day, MIDNIGHT, "")).otherwise(day)


def _with_point(rows: DataFrame, name: str, field: Point, sample: list[Row], near: Box | None) -> DataFrame:
    if field.y_at is None:
        rows = _split_point(rows, field.x_at)
        x, y = F.col("point.x"), F.col("point.y")
    else:
        has_commas = _has_commas([text for row in sample for text in field.of(row)])
        x, y = (_number(rows, at, has_commas) for at in (field.x_at, field.y_at))
    if field.swap_axes:
        x, y = y, x
    if field.units_per_degree != 1:
        x, y = x / field.units_per_degree, y / field.units_per_degree
    rows = rows.withColumns({"lon": x, "lat": y})
    if field.crs in CHINESE_SYSTEMS:
        rows = from_chinese(rows, field.crs)
    elif field.crs != WGS84:
        rows = from_projection(rows, fit_projection(field.crs, *_middle(field, sample, near)))
    return rows.withColumnsRenamed({"lon": f"read_{name}lon", "lat": f"read_{name}lat"})


def _middle(field: Point, sample: list[Row], near: Box | None) -> tuple[float, float]:
    if near:
        return (near[0] + near[2]) / 2, (near[1] + near[3]) / 2
    lon, lat = field.positions(sample)
    is_good = is_on_earth(lon, lat)
    if not is_good.any():
        raise InputError(
            f"No sampled position is on Earth in {field.crs}. Check the key crs, and the columns."
        )
    return float(np.median(lon[is_good])), float(np.median(lat[is_good]))


def _split_point(rows: DataFrame, at: int) -> DataFrame:
    """Add `point`, with `x` and `y`, as `numbers.split_point` reads them."""
    stored, kind = F.col(f"c{at}"), _type(rows, at)
    if kind == "struct":
        return rows.withColumn("point", F.struct(*(stored[axis].cast("double").alias(axis) for axis in "xy")))
    text = F.trim(stored.cast("string"))
    # Sedona raises on bytes that are no geometry, so it is given only whole points.
    digits = F.regexp_extract(F.hex(stored) if kind == "binary" else text, HEX_POINT, 1)
    rows = rows.withColumn("digits", digits)
    is_wkb = F.col("digits") != ""
    rows = rows.withColumn("shape", F.when(is_wkb, F.call_function("ST_GeomFromWKB", F.unhex("digits"))))

    def axis(function: str, group: int) -> Column:
        in_order = F.regexp_extract(text, X_AND_Y, group).try_cast("double")
        reversed_ = F.replace(F.regexp_extract(text, LAT_AND_LON, 3 - group), F.lit(","), F.lit("."))
        from_text = F.coalesce(in_order, reversed_.try_cast("double"))
        return F.when(is_wkb, F.call_function(function, F.col("shape"))).otherwise(from_text)

    return rows.withColumn("point", F.struct(axis("ST_X", 1).alias("x"), axis("ST_Y", 2).alias("y")))
