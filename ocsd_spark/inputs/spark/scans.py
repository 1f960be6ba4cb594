"""Scan files of one layout into the columns `c0`, `c1` and so on, of which only those in `places` exist."""

import re
from collections.abc import Iterable, Sequence

import pyarrow as pa
from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.delimited import FILLER, Dialect, backslash_quotes
from ocsd_spark.inputs.formats.json_rows import JsonLines
from ocsd_spark.inputs.formats.parquet import Footer, Leaf
from ocsd_spark.inputs.spark.times import from_micros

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


def delimited_cells(
    lines: DataFrame, dialects: Sequence[Dialect], places: Sequence[int], is_padded: bool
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
    width = max(places) + 1
    has_quotes = F.col("value").contains('"')
    rows = lines.where(is_data).withColumn("value", line)
    rows = rows.withColumns(
        {
            "quoted": F.when(has_quotes, _quoted_cells(F.col("value"), separator, width)),
            "plain": F.when(~has_quotes, F.split("value", re.escape(separator), width + 1)),
        }
    )
    return rows.withColumns({f"c{at}": F.coalesce(F.get("plain", at), f"quoted.c{at}") for at in places})


def _quoted_cells(line: Column, separator: str, width: int) -> Column:
    has_backslashes = line.contains('\\"') & line.rlike(backslash_quotes(separator))
    doubled = F.when(has_backslashes, F.replace(line, F.lit('\\"'), F.lit('""'))).otherwise(line)
    options = {
        "sep": separator,
        "escape": '"',
        "ignoreLeadingWhiteSpace": str(separator not in " \t").lower(),
    }
    return F.from_csv(doubled, ", ".join(f"c{at} string" for at in range(width)), options)


def json_cells(lines: DataFrame, layout: JsonLines, places: Sequence[int]) -> DataFrame:
    """Every value is read as text, since one export quotes a number that the next doesn't."""
    schema = _nested((layout.paths[at], T.StringType()) for at in places)
    rows = lines.where(F.col("value").contains("{")).withColumn("record", F.from_json("value", schema))
    return rows.withColumns({f"c{at}": _inside(F.col("record"), layout.paths[at]) for at in places})


def _nested(leaves: Iterable[tuple[tuple[str, ...], T.DataType]]) -> T.StructType:
    by_name: dict[str, list[tuple[tuple[str, ...], T.DataType]]] = {}
    for path, kind in leaves:
        by_name.setdefault(path[0], []).append((path[1:], kind))
    return T.StructType(
        [
            T.StructField(name, _nested(below) if below[0][0] else below[0][1])
            for name, below in by_name.items()
        ]
    )


def _inside(record: Column, path: Sequence[str]) -> Column:
    for name in path:
        record = record.getField(name)
    return record


def parquet_reader(spark: SparkSession, footer: Footer, places: Sequence[int], path: str) -> DataFrameReader:
    """The schema is that of the files' own footers. With it, Spark reads types that it wouldn't infer."""
    leaves = [footer.leaves[at] for at in places]
    schema = _nested(
        (leaf.path, T.TimestampType() if _is_int96(leaf, footer, places) else _read_as(leaf, leaf.kind, path))
        for leaf in leaves
    )
    return (
        spark.read.format("parquet")
        .schema(schema)
        .option("int96RebaseMode", "CORRECTED")
        .option("datetimeRebaseMode", "CORRECTED")
    )


def _is_int96(leaf: Leaf, footer: Footer, places: Sequence[int]) -> bool:
    return leaf.name in footer.legacy_stamps and not footer.needs_rewrite(places)


def _read_as(leaf: Leaf, kind: pa.DataType, path: str) -> T.DataType:
    if pa.types.is_temporal(kind) and not pa.types.is_date(kind):
        return T.IntegerType() if pa.types.is_time32(kind) else T.LongType()
    if pa.types.is_decimal(kind) and kind.precision <= 38:
        return T.DecimalType(kind.precision, kind.scale)
    if pa.types.is_struct(kind):
        return T.StructType([T.StructField(one.name, _read_as(leaf, one.type, path)) for one in kind])
    if _is_list(kind):
        return T.ArrayType(_read_as(leaf, kind.value_type, path))
    if found := _PLAIN_TYPES.get(str(kind).partition("[")[0]):
        return found
    raise InputError(f"The column {leaf.name!r} of {path} has the type {kind}. Store it as text or a number.")


def _is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def parquet_cells(rows: DataFrame, footer: Footer, places: Sequence[int], kept: Sequence[str]) -> DataFrame:
    """Numbers, bytes and points stay as they are, and a time stamp is read as if it were in UTC."""
    cells = []
    for at in places:
        leaf = footer.leaves[at]
        stored = _inside(F.col("`" + leaf.path[0].replace("`", "``") + "`"), leaf.path[1:])
        cells.append(
            (stored if _is_int96(leaf, footer, places) else _plain(stored, leaf.kind)).alias(f"c{at}")
        )
    return rows.select(*kept, *cells)


def _plain(stored: Column, kind: pa.DataType) -> Column:
    if pa.types.is_timestamp(kind):
        return _from_ticks(stored, _TICKS_PER_S[kind.unit])
    if pa.types.is_time(kind) or pa.types.is_duration(kind):
        per_s = 1 if pa.types.is_duration(kind) and kind.unit == "s" else _TICKS_PER_S[kind.unit]
        hour, minute = (F.floor(stored / (per_s * 3600)), F.floor(stored / (per_s * 60)) % 60)
        second = ((stored % (per_s * 60)) / per_s).cast("decimal(8,6)")
        return F.when(stored.isNotNull(), F.concat_ws(":", hour, minute, second))
    if pa.types.is_fixed_size_binary(kind):
        return F.hex(stored)
    return F.to_json(stored) if _is_list(kind) else stored


def _from_ticks(stored: Column, per_s: int) -> Column:
    if per_s > 1_000_000:
        return from_micros(F.call_function("div", stored, F.lit(1000)))
    return from_micros(stored if per_s == 1_000_000 else F.try_multiply(stored.cast("long"), F.lit(1000)))
