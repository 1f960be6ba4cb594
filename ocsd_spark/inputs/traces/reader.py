"""Read the trace files on Spark, into one row for each of their data rows."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import reduce

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84
from ocsd_spark.inputs.formats.delimited import Dialect
from ocsd_spark.inputs.spark import fields, staging
from ocsd_spark.inputs.spark.positions import from_chinese, from_projection
from ocsd_spark.inputs.spark.times import with_instants
from ocsd_spark.inputs.traces.files import MIDNIGHT, TraceFile
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.inputs.values.flags import ZERO_DECIMALS, FlagMeaning, flag_meaning
from ocsd_spark.inputs.values.numbers import BLANKS, WKT_POINT

# What databases and data frames write for a missing id.
_NO_ID = ("", "NULL", "null", "\\N", "NaN", "nan", "None", "N/A", "#N/A")


def read_traces(spark: SparkSession, source: TraceSource, scratch: str) -> DataFrame:
    """The columns of `tables.ROWS_DDL`. Files that Spark can't read in place are copied below `scratch`."""
    share_bytes = sum(file.size for file in source.files) / spark.sparkContext.defaultParallelism
    layouts: dict[Hashable, dict[str, TraceFile]] = defaultdict(dict)
    for number, file in enumerate(source.parts):
        path = file.info.path
        if staging.needs_copy(file, share_bytes):
            ending = "parquet" if file.kind == "parquet" else "txt"
            path = staging.copy_for_spark(file, f"{scratch.rstrip('/')}/traces/{number}.{ending}")
        layouts[_layout_of(file)][path] = file
    return reduce(DataFrame.unionByName, (_read_alike(spark, source, group) for group in layouts.values()))


def _layout_of(file: TraceFile) -> Hashable:
    layout = file.layout.separator if isinstance(file.layout, Dialect) else file.layout
    roles = (tuple(sorted(file.roles.at.items())), file.roles.yes_means_vacant, file.roles.packs_clock)
    return layout, roles, file.crs, file.day is None


def _read_alike(spark: SparkSession, source: TraceSource, group: dict[str, TraceFile]) -> DataFrame:
    first = next(iter(group.values()))
    rows = _fields(spark, group, source.timezone)
    has_commas = any("," in fix.lon + fix.lat + fix.time for file in group.values() for fix in file.sample)
    if "at" not in rows.columns:
        examples = [fix.time for file in list(group.values())[:50] for fix in file.sample[:200]]
        rows = with_instants(_with_time(rows, first, has_commas), source.spellings, examples, source.timezone)
    meaning = flag_meaning(source.section, first.roles.yes_means_vacant)
    has_flag = source.has_flag and "occupied" in first.roles.at
    usual = Counter(fix.occupied for file in group.values() for fix in file.sample[:200]).most_common(2)
    vehicle = F.trim("vehicle") if "vehicle" in first.roles.at else F.col("file_vehicle")
    # An id with bytes that can't be decoded might be any of several vehicles.
    has_id = ~vehicle.isin(*_NO_ID) & ~vehicle.contains("\ufffd")
    lon, lat = _position(rows, has_commas)
    if source.section.swap_axes:
        lon, lat = lat, lon
    if (units := source.section.units_per_degree) != 1:
        lon, lat = lon / units, lat / units
    rows = rows.select(
        F.when(has_id, vehicle).alias("vehicle"),
        "at",
        lon.alias("lon"),
        lat.alias("lat"),
        (_flag(F.col("occupied"), meaning, usual) if has_flag else F.lit(None))
        .cast("boolean")
        .alias("occupied"),
    )
    if first.crs in CHINESE_SYSTEMS:
        return from_chinese(rows, first.crs)
    return rows if first.crs == WGS84 else from_projection(rows, source.projections[first.crs])


def _fields(spark: SparkSession, group: dict[str, TraceFile], timezone: str) -> DataFrame:
    first = next(iter(group.values()))
    layout, at = first.layout, first.roles.at
    if isinstance(layout, Dialect):
        reader = spark.read.format("text")
    else:
        reader = fields.parquet_reader(spark, layout, at, first.info.path)
    rows = staging.load(reader, list(group))
    if first.vehicle is not None or first.day:
        facts = {
            path: {"file_vehicle": file.vehicle, "file_day": str(file.day)} for path, file in group.items()
        }
        rows = staging.with_file_facts(rows, facts)
    if not isinstance(layout, Dialect):
        return fields.parquet_fields(rows, layout, at, timezone)
    dialects = [file.layout for file in group.values() if isinstance(file.layout, Dialect)]
    return fields.text_fields(rows, dialects, at, any(file.is_padded for file in group.values()))


def _number(rows: DataFrame, name: str, has_commas: bool) -> Column:
    value = F.col(name)
    if has_commas and dict(rows.dtypes)[name] == "string":
        value = F.replace(value, F.lit(","), F.lit("."))
    return value.try_cast("double")


def _with_time(rows: DataFrame, file: TraceFile, has_commas: bool) -> DataFrame:
    """Leave the whole time stamp as text in `time`, and as a number in `time_number`."""
    time = fields.as_text(F.col("time"), is_float=dict(rows.dtypes)["time"] in ("float", "double"))
    if file.roles.packs_clock:
        time = F.when(F.length(F.trim(time)).between(1, 6), F.lpad(F.trim(time), 6, "0")).otherwise(time)
    if "date" in file.roles.at or file.day:
        day = F.col("file_day") if file.day else F.trim("date")
        # The length spares nearly every row the regular expression.
        day = F.when(F.length(day) > 11, F.regexp_replace(day, MIDNIGHT, "")).otherwise(day)
        time = F.concat(day, F.lit(" "), F.trim(time))
    return rows.withColumns({"time_number": _number(rows, "time", has_commas), "time": time})


def _position(rows: DataFrame, has_commas: bool) -> tuple[Column, Column]:
    if "position" in rows.columns:
        x, y = (F.regexp_extract("position", WKT_POINT, group).try_cast("double") for group in (1, 2))
        return x, y
    return _number(rows, "lon", has_commas), _number(rows, "lat", has_commas)


def _flag(text: Column, meaning: FlagMeaning, usual: list[tuple[str, int]]) -> Column:
    """The `usual` texts are compared as they stand, which spares nearly every row the rest."""
    word = F.regexp_replace(F.lower(F.trim(text)), ZERO_DECIMALS, "")
    flag = F.when(text.isNull(), None)
    for one, _ in usual:
        flag = flag.when(text == one, meaning.of(one))
    flag = flag.when(word.isin(*meaning.occupied), True).when(word.isin(*meaning.vacant), False)
    return flag.when(~word.isin(*sorted(BLANKS)), meaning.otherwise)
