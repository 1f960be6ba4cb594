"""Scan files of one layout into one column for each role, named after it."""

import re
from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import FILLER, Dialect
from ocsd_spark.inputs.formats.parquet import Footer
from ocsd_spark.inputs.spark.times import from_micros, from_wall_clock

_TICKS_PER_S = {"s": 1_000, "ms": 1_000, "us": 1_000_000, "ns": 1_000_000_000}  # Parquet has no seconds
_PLAIN_TYPES = {
    "bool": T.BooleanType(),
    **dict.fromkeys(["int8", "int16", "int32", "uint8", "uint16"], T.IntegerType()),
    **dict.fromkeys(["int64", "uint32"], T.LongType()),
    "uint64": T.DecimalType(20, 0),
    "float": T.FloatType(),
    "double": T.DoubleType(),
    **dict.fromkeys(["string", "large_string", "string_view"], T.StringType()),
    **dict.fromkeys(["binary", "large_binary", "binary_view", "fixed_size_binary"], T.BinaryType()),
    **dict.fromkeys(["date32", "date64"], T.DateType()),
    "null": T.IntegerType(),
}


def text_fields(
    lines: DataFrame, dialects: Sequence[Dialect], at: dict[str, int], is_padded: bool
) -> DataFrame:
    """Lines are split here, not by Spark's CSV reader, which can't pass over titles or tell a blank row.

    `is_padded` says that fields are filled up with NUL, as fixed-width exports leave them.
    """
    line, separator = F.col("value"), dialects[0].separator
    # Files that were joined end to end repeat their header, and its byte-order mark.
    above = {mark + one for dialect in dialects for one in dialect.preamble for mark in ("", "\ufeff")}
    # Looking for a point is the quicker test, and settles nearly every line.
    is_data = (line.contains(".") | (F.ltrim(line, F.lit(FILLER)) != "")) & ~line.isin(sorted(above))
    if is_padded:
        line = F.replace(line, F.lit("\0"), F.lit(""))
    if separator == " ":
        has_runs = line.contains("  ") | line.contains("\t") | line.startswith(" ")
        line = F.when(has_runs, F.trim(F.regexp_replace(line, "[ \t]+", " "))).otherwise(line)
    width = max(at.values()) + 1
    schema = ", ".join(f"c{index} string" for index in range(width))
    options = {
        "sep": separator,
        "escape": '"',
        "ignoreLeadingWhiteSpace": str(separator not in " \t").lower(),
    }
    rows = lines.where(is_data).withColumn("value", line)
    has_quotes = F.col("value").contains('"')
    rows = rows.withColumns(
        {
            "quoted": F.when(has_quotes, F.from_csv("value", schema, options)),
            "plain": F.when(~has_quotes, F.split("value", re.escape(separator), width + 1)),
        }
    )
    cells = {role: F.coalesce(F.get("plain", index), f"quoted.c{index}") for role, index in at.items()}
    return rows.withColumns(cells)


def parquet_reader(spark: SparkSession, footer: Footer, at: dict[str, int], path: str) -> DataFrameReader:
    """The schema is that of the files' own footers. With it, Spark reads types that it wouldn't infer."""
    fields = [footer.fields[index] for index in sorted(set(at.values()))]
    schema = T.StructType([T.StructField(one.name, _read_as(one, footer, path)) for one in fields])
    return (
        spark.read.format("parquet")
        .schema(schema)
        .option("int96RebaseMode", "CORRECTED")
        .option("datetimeRebaseMode", "CORRECTED")
    )


def _read_as(field: pa.Field, footer: Footer, path: str) -> T.DataType:
    kind = field.type
    if field.name in footer.legacy_stamps:
        return T.TimestampType()
    if pa.types.is_temporal(kind) and not pa.types.is_date(kind):
        return T.IntegerType() if pa.types.is_time32(kind) else T.LongType()
    if pa.types.is_decimal(kind) and kind.precision <= 38:
        return T.DecimalType(kind.precision, kind.scale)
    if pa.types.is_struct(kind):
        return T.StructType([T.StructField(axis, T.DoubleType()) for axis in "xy"])
    if found := _PLAIN_TYPES.get(str(kind).partition("[")[0]):
        return found
    raise InputError(
        f"The column {field.name!r} of {path} has the type {kind}. Store it as text or a number."
    )


def parquet_fields(rows: DataFrame, footer: Footer, at: dict[str, int], timezone: str) -> DataFrame:
    """Numbers stay numbers, a geometry becomes `lon` and `lat`, and a time stamp becomes `at`."""
    columns: dict[str, Column] = {}
    for role, index in at.items():
        field = footer.fields[index]
        stored = F.col("`" + field.name.replace("`", "``") + "`")
        if pa.types.is_timestamp(field.type):
            is_legacy = field.name in footer.legacy_stamps
            columns |= _stamp(
                role,
                stored if is_legacy else _ticks(stored, field.type),
                is_legacy or bool(field.type.tz),
                timezone,
            )
        elif role == "position" and not _is_text(field.type):
            columns |= _point(stored, field.type)
        else:
            columns[role] = _plain(stored, field.type, role)
    facts = [name for name in ("file_vehicle", "file_day") if name in rows.columns]
    return rows.select(*facts, *(column.alias(name) for name, column in columns.items()))


def _is_text(kind: pa.DataType) -> bool:
    return "string" in str(kind).partition("<")[0]


def _ticks(stored: Column, kind: pa.DataType) -> Column:
    per_s = _TICKS_PER_S[kind.unit]
    if per_s > 1_000_000:
        return from_micros(F.call_function("div", stored, F.lit(1000)))
    return from_micros(stored if per_s == 1_000_000 else F.try_multiply(stored.cast("long"), F.lit(1000)))


def _stamp(role: str, stamp: Column, is_instant: bool, timezone: str) -> dict[str, Column]:
    if role != "date":
        return {"at": stamp if is_instant else from_wall_clock(stamp, timezone)}
    # A day is stored as its midnight, in UTC or locally. Half a day later, it is that day in both.
    days = F.floor((F.unix_seconds(stamp) + (43_200 if is_instant else 0)) / 86_400)
    return {"date": F.date_from_unix_date(days.cast("int")).cast("string")}


def _point(stored: Column, kind: pa.DataType) -> dict[str, Column]:
    if pa.types.is_struct(kind):
        return {"lon": stored["x"], "lat": stored["y"]}
    # Sedona raises on bytes that are no geometry. A point starts with its byte order and its type.
    is_point = F.hex(F.substring(stored, 1, 5)).rlike("^(01(01|E9|D1|B9)|00.{6}(01|E9|D1|B9))") & (
        F.length(stored) >= 21
    )
    point = F.when(is_point, F.call_function("ST_GeomFromWKB", stored))
    return {"lon": F.call_function("ST_X", point), "lat": F.call_function("ST_Y", point)}


def _plain(stored: Column, kind: pa.DataType, role: str) -> Column:
    if pa.types.is_time(kind) or pa.types.is_duration(kind):
        per_s = 1 if pa.types.is_duration(kind) and kind.unit == "s" else _TICKS_PER_S[kind.unit]
        hour, minute = (F.floor(stored / (per_s * 3600)), F.floor(stored / (per_s * 60)) % 60)
        second = ((stored % (per_s * 60)) / per_s).cast("decimal(8,6)")
        return F.when(stored.isNotNull(), F.concat_ws(":", hour, minute, second))
    if pa.types.is_fixed_size_binary(kind):
        return F.hex(stored)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return (
        stored
        if is_number and role in ("lon", "lat", "time")
        else as_text(stored, pa.types.is_floating(kind))
    )


def as_text(stored: Column, is_float: bool) -> Column:
    """A column of whole numbers turns into floats once it has a blank. Its 7.0 is still 7."""
    if not is_float:
        return stored.cast("string")
    whole = stored.try_cast("long")
    return F.when(whole == stored, whole.cast("string")).otherwise(stored.cast("string"))
