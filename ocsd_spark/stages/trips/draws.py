"""Random choices that follow from a row's own content, and so not from its place in a file or a partition."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from ocsd_spark.model.trips import ENDS

# Each choice takes its own 16 bits of the fingerprint.
_CHOICES = ("started_at", "ended_at", "from_", "to_")
_BITS = 16


def zone_key(zone: Column) -> Column:
    """8 and 08 are one zone."""
    return F.ltrim(zone, F.lit("0"))


def add_fingerprint(rows: DataFrame, seed: int) -> DataFrame:
    """The same for rows that record the same trip, however a file rounds the last digits of its numbers."""
    times = [F.rint(F.unix_millis(name) / 1000) for name in ("started_at", "ended_at")]
    positions = [F.rint(F.col(end + axis) * 1e5) for end in ENDS for axis in ("lon", "lat")]
    zones = [zone_key(F.col(f"{end}zone")) for end in ENDS]
    amounts = [F.rint("duration_s"), F.rint("distance_m")]
    seeded = F.lit(str(seed))
    return rows.withColumn(
        "fingerprint", F.xxhash64(seeded, "vehicle", "trip_id", *times, *positions, *zones, *amounts)
    )


def tell_twins_apart(rows: DataFrame) -> DataFrame:
    """With rounded times, zones and no id, different trips make equal rows. Give each its own fingerprint."""
    twins = Window.partitionBy("fingerprint").orderBy("started_at")
    return rows.withColumn("fingerprint", F.xxhash64("fingerprint", F.row_number().over(twins)))


def draw(choice: str) -> Column:
    """From 0 up to 1, and independent of the row's other choices."""
    bits = F.shiftrightunsigned("fingerprint", _BITS * _CHOICES.index(choice)).bitwiseAND(2**_BITS - 1)
    return bits / 2**_BITS
