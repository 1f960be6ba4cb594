"""Read the chosen fields of any tables on Spark, into one row for each of their data rows."""

import uuid
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import partial, reduce

from pyspark.sql import DataFrame, SparkSession

from ocsd_spark.inputs.formats.delimited import Dialect
from ocsd_spark.inputs.formats.json_rows import JsonLines
from ocsd_spark.inputs.formats.parquet import Footer
from ocsd_spark.inputs.spark import scans, staging
from ocsd_spark.inputs.spark.values import fact_name, with_field
from ocsd_spark.inputs.tables.fields import Constant, Field, Point, Time, places_of
from ocsd_spark.inputs.tables.files import TableFile
from ocsd_spark.inputs.values.axes import Box

Selection = tuple[TableFile, Mapping[str, Field]]


def read_tables(
    spark: SparkSession, selections: Sequence[Selection], scratch: str, near: Box | None = None
) -> DataFrame:
    """A column for each name, which is null where a cell can't be read or a file has no such field.

    Files that Spark can't read in place are copied below `scratch`. Positions in an EPSG system are
    converted most exactly around `near`, or else around the sampled ones.
    """
    share_bytes = (
        sum(file.piece.stored.size for file, _ in selections) / spark.sparkContext.defaultParallelism
    )
    folder = f"{scratch.rstrip('/')}/tables-{uuid.uuid4().hex[:8]}"
    groups: dict[Hashable, dict[str, Selection]] = defaultdict(dict)
    for number, (file, fields) in enumerate(selections):
        path, places = file.info.path, places_of(fields.values())
        if staging.needs_copy(file, places, share_bytes):
            ending = "parquet" if isinstance(file.layout, Footer) else "txt"
            path = staging.copy_for_spark(file, places, f"{folder}/{number}.{ending}")
        layout = file.layout.separator if isinstance(file.layout, Dialect) else file.layout
        groups[layout, tuple(fields.items())][path] = file, fields
    frames = (_read_alike(spark, group, near) for group in groups.values())
    return reduce(partial(DataFrame.unionByName, allowMissingColumns=True), frames)


def _read_alike(spark: SparkSession, group: dict[str, Selection], near: Box | None) -> DataFrame:
    selections = list(group.values())
    rows, names = _scan(spark, group), []
    for name, field in selections[0][1].items():
        rows = with_field(rows, name, [(file, fields[name]) for file, fields in selections], near)
        names += [f"{name}lon", f"{name}lat"] if isinstance(field, Point) else [name]
    return rows.select(*(rows[f"read_{name}"].alias(name) for name in names))


def _scan(spark: SparkSession, group: dict[str, Selection]) -> DataFrame:
    first, fields = next(iter(group.values()))
    layout, places = first.layout, places_of(fields.values())
    if isinstance(layout, Footer):
        reader = scans.parquet_reader(spark, layout, places, first.path)
    else:
        reader = spark.read.format("text")
    rows = staging.load(reader, list(group))
    if fact_names := list(_facts(fields)):
        rows = staging.with_file_facts(rows, {path: _facts(its) for path, (_, its) in group.items()})
    if isinstance(layout, Footer):
        return scans.parquet_cells(rows, layout, places, fact_names)
    if isinstance(layout, JsonLines):
        return scans.json_cells(rows, layout, places)
    tables = [file for file, _ in group.values()]
    dialects = [file.layout for file in tables if isinstance(file.layout, Dialect)]
    return scans.delimited_cells(rows, dialects, places, any(file.is_padded for file in tables))


def _facts(fields: Mapping[str, Field]) -> dict[str, str]:
    """What holds for a whole file, and so comes from no column."""
    constants = {name: field.day if isinstance(field, Time) else field for name, field in fields.items()}
    return {fact_name(name): one.value for name, one in constants.items() if isinstance(one, Constant)}
