"""Read the trip records on Spark, into one row of `model.trips.ROW_TYPES` for each of their data rows."""

import posixpath
from dataclasses import replace

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.coordinates import CHINESE_SYSTEMS, WGS84, is_in_degrees
from ocsd_spark.inputs.spark.positions import from_chinese, from_projection
from ocsd_spark.inputs.spark.tables import read_tables
from ocsd_spark.inputs.tables.fields import Constant, Field, Id, Number, Text
from ocsd_spark.inputs.trips.columns import FILE_NAME
from ocsd_spark.inputs.trips.measures import METRES
from ocsd_spark.inputs.trips.polylines import BETWEEN_AXES, POINT
from ocsd_spark.inputs.trips.sample import TripFile
from ocsd_spark.inputs.trips.survey import TripSource
from ocsd_spark.inputs.values.projection import fit_projection
from ocsd_spark.model.trips import ENDS, ROW_TYPES

_HALF_DAY_S = 43_200


def read_trips(spark: SparkSession, source: TripSource, scratch: str) -> DataFrame:
    """Files that Spark can't read in place are copied below `scratch`."""
    selections = [(file.table, _fields(file, source)) for file in source.files]
    rows = read_tables(spark, selections, scratch, source.sample_box())
    for role in ("duration_s", "distance"):
        if f"grouped_{role}" in rows.columns:
            rows = _filled(rows, role, F.replace(f"grouped_{role}", F.lit(","), F.lit("")).try_cast("double"))
    if source.unit is not None:
        rows = rows.withColumn("distance_m", F.col("distance") * METRES[source.unit.name])
    if "end_on_start_date" in rows.columns:
        rows = _filled(rows, "ended_at", _past_midnight(F.col("started_at"), F.col("end_on_start_date")))
    if "polyline" in rows.columns:
        rows = _with_polyline(rows, source)
    return rows.select(
        *(
            (F.col(name) if name in rows.columns else F.lit(None)).cast(kind).alias(name)
            for name, kind in ROW_TYPES.items()
        )
    )


def _fields(file: TripFile, source: TripSource) -> dict[str, Field]:
    at = file.columns.at
    fields: dict[str, Field] = {
        role: Id(at[role]) for role in ("vehicle", "from_zone", "to_zone") if role in at
    }
    if source.section.columns.vehicle == FILE_NAME:
        fields["vehicle"] = Constant(posixpath.basename(file.table.piece.path).partition(".")[0])
    if "trip_id" in at and "vehicle" not in fields:
        fields["trip_id"] = Text(at["trip_id"])
    for role in ("started_at", "ended_at"):
        if role in at:
            borrows_date = role == "ended_at" and "end_date" in at and at["end_date"] == at.get("start_date")
            time = replace(file.time(role), spellings=source.spellings, timezone=source.timezone)
            time = replace(time, int96_is_local=source.section.timezone is not None)
            fields["end_on_start_date" if borrows_date else role] = time
    for role in ("duration_s", "distance"):
        if file.groups_thousands(role):
            fields[f"grouped_{role}"] = Text(at[role])
        elif role in at:
            fields[role] = Number(at[role])
    for end in ENDS:
        if point := file.point(end, source.section):
            fields[end] = point
    if "polyline" in at:
        fields["polyline"] = Text(at["polyline"])
    return fields


def _filled(rows: DataFrame, name: str, value: Column) -> DataFrame:
    """Other files may have given the column in another way."""
    return rows.withColumn(name, F.coalesce(name, value) if name in rows.columns else value)


def _past_midnight(start: Column, end: Column) -> Column:
    is_next_day = F.unix_seconds(start) - F.unix_seconds(end) > _HALF_DAY_S
    return F.when(is_next_day, F.timestamp_micros(F.unix_micros(end) + 2 * _HALF_DAY_S * 10**6)).otherwise(
        end
    )


def _with_polyline(rows: DataFrame, source: TripSource) -> DataFrame:
    """Its first and last points, and its duration and length where the row gives none."""
    section = source.section
    rows = rows.withColumn("points", F.regexp_extract_all("polyline", F.lit(POINT), 1))
    for end, place in zip(ENDS, (1, -1), strict=True):
        rows = _with_position(rows, F.split(F.try_element_at("points", F.lit(place)), BETWEEN_AXES), source)
        for axis in ("lon", "lat"):
            rows = _filled(rows, end + axis, F.col(axis))
    steps = F.array_size("points") - 1
    if not source.has("ended_at"):
        rows = _filled(rows, "duration_s", steps * section.polyline_step_s)
    if source.unit is not None or not is_in_degrees(section.crs) or section.units_per_degree != 1:
        return rows
    numbers = F.regexp_replace(F.array_join("points", ","), BETWEEN_AXES, ",")
    line = F.call_function("ST_LineStringFromText", numbers, F.lit(","))
    if section.swap_axes:
        line = F.call_function("ST_FlipCoordinates", line)
    return rows.withColumn("distance_m", F.when(steps > 0, F.call_function("ST_LengthSpheroid", line)))


def _with_position(rows: DataFrame, texts: Column, source: TripSource) -> DataFrame:
    """Add `lon` and `lat` in WGS-84, from an array of the x and y as they are written."""
    section, box = source.section, source.sample_box()
    x, y = (F.get(texts, axis).try_cast("double") / section.units_per_degree for axis in (0, 1))
    rows = rows.withColumns({"lon": y, "lat": x} if section.swap_axes else {"lon": x, "lat": y})
    if section.crs in CHINESE_SYSTEMS:
        return from_chinese(rows, section.crs)
    if section.crs != WGS84 and box is not None:
        return from_projection(
            rows, fit_projection(section.crs, (box[0] + box[2]) / 2, (box[1] + box[3]) / 2)
        )
    return rows
