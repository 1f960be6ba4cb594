"""Pieces of Spark SQL that several stages share: time, distance and order along a trace.

The stages write their expressions as text, because a `Column` costs several calls to the JVM for each
operator, and a whole expression in text costs one. Nothing that a user wrote is ever part of such a text.
"""

import math

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config.extraction import Cleaning
from ocsd_spark.coordinates import EARTH_RADIUS_M

METRES_PER_DEGREE = EARTH_RADIUS_M * math.pi / 180

# One vehicle's kept fixes in order. The fixes are sorted so already, and unusable rows lie apart.
_TRACE = "PARTITION BY vehicle, drop_reason ORDER BY at_us"
_UP_TO_HERE = "ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"
ALONG_TRACE = f"OVER ({_TRACE})"
TRACE_SO_FAR = f"OVER ({_TRACE} {_UP_TO_HERE})"
# For the small tables whose rows stand for fixes: stands, stays, fares and marks.
BY_NUMBER = "OVER (PARTITION BY vehicle ORDER BY number)"
BY_NUMBER_SO_FAR = f"OVER (PARTITION BY vehicle ORDER BY number {_UP_TO_HERE})"


def select(rows: DataFrame, *kept: str, **named: str) -> DataFrame:
    """The `kept` columns, and one for each named expression."""
    return rows.selectExpr(*kept, *_aliased(named))


def add(rows: DataFrame, **named: str) -> DataFrame:
    """With more columns, whose names must be new."""
    return select(rows, "*", **named)


def replace(rows: DataFrame, **named: str) -> DataFrame:
    return select(rows, f"* EXCEPT ({', '.join(named)})", **named)


def where_once(rows: DataFrame, condition: str) -> DataFrame:
    """As `where`, on columns that are costly. Spark would work them out for its filter, and again after it.

    It moves no filter past a column that depends on the partition.
    """
    return add(rows, passes=f"({condition}) AND spark_partition_id() >= 0").where("passes").drop("passes")


def aggregate(rows: DataFrame, *keys: str, **named: str) -> DataFrame:
    return rows.groupBy(*keys).agg(*map(F.expr, _aliased(named)))


def _aliased(named: dict[str, str]) -> list[str]:
    return [f"{expression} AS {name}" for name, expression in named.items()]


def double(value: float) -> str:
    """Without the suffix, Spark would read a decimal."""
    return f"{float(value)!r}D"


def micros(seconds: float) -> str:
    return f"{round(seconds * 1e6)}L"


def is_true(condition: str) -> str:
    """A condition with its nulls read as false."""
    return f"(({condition}) IS TRUE)"


def length_m(east_deg: str, north_deg: str, lat: str) -> str:
    """Of a short way at this latitude. Up to 100 km it is within 0.01% of the great circle."""
    length_deg = hypotenuse(f"({east_deg}) * cos(radians({lat}))", north_deg)
    return f"({length_deg} * {double(METRES_PER_DEGREE)})"


def hypotenuse(east: str, north: str) -> str:
    """Spark's own `hypot` is several times slower."""
    return f"sqrt(pow({east}, 2) + pow({north}, 2))"


def distance_m(lon: str, lat: str, to_lon: str, to_lat: str) -> str:
    return length_m(f"{to_lon} - {lon}", f"{to_lat} - {lat}", f"({lat} + {to_lat}) * 0.5D")


def drive_us(metres: str, kmh: float) -> str:
    return f"({metres} * {double(3.6e6 / kmh)})"


def is_impossible(step_m: str, step_us: str, cleaning: Cleaning) -> str:
    return f"({step_m} > {double(cleaning.jump_m)} AND {drive_us(step_m, cleaning.jump_kmh)} > {step_us})"


def ahead_within(seconds: float) -> str:
    return f"OVER ({_TRACE} RANGE BETWEEN CURRENT ROW AND {micros(seconds)} FOLLOWING)"


def behind_within(seconds: float) -> str:
    return f"OVER ({_TRACE} RANGE BETWEEN {micros(seconds)} PRECEDING AND CURRENT ROW)"
