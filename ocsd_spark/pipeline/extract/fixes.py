"""Parse the traces once, into the cached table of cleaned and gridded fixes."""

import math
from dataclasses import dataclass

import pandas as pd
from pyspark.sql import DataFrame

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.limits import MAX_VEHICLES
from ocsd_spark.pipeline.extract import refusals
from ocsd_spark.pipeline.extract.cells import Cells
from ocsd_spark.pipeline.extract.prepare import Box
from ocsd_spark.pipeline.extract.workspace import Workspace, collect
from ocsd_spark.stages import area, census, clean, packing, steps, vehicle_keys

# Sorting is fastest on partitions of about this many rows.
_ROWS_PER_PARTITION = 750_000
# Among as many ids as are allowed, two share a key under one seed in ten million.
_KEY_SEEDS = range(5)


@dataclass(frozen=True)
class Fleet:
    """The kept `fixes`, and in `vehicles` the census of all rows, with each vehicle's `name`.

    On Spark a vehicle is a number, which `names` turns back into its id.
    """

    fixes: DataFrame
    vehicles: pd.DataFrame
    names: vehicle_keys.Names


def read_fleet(work: Workspace, rows: DataFrame, cells: Cells, city: City, traces: TraceSource) -> Fleet:
    cached, vehicles = _keyed_steps(work, rows, cells, city, traces)
    refusals.require_usable_rows(vehicles, city, traces)
    if vehicles.outside_area.sum() == vehicles.fixes.sum():
        raise InputError(
            f"None of the {vehicles.fixes.sum():,} fixes lies in the study area; their bulk lies in "
            f"{list(_bulk_box(clean.kept(cached)))}.\n"
            "Check bbox (west, south, east, north), traces.crs, and whether latitude and "
            "longitude are swapped."
        )
    refusals.require_a_fleet(vehicles, traces)
    names = vehicle_keys.Names(work.spark, vehicles[vehicles.fixes > 0])
    return Fleet(clean.kept(cached), vehicles, names)


def _keyed_steps(
    work: Workspace, rows: DataFrame, cells: Cells, city: City, traces: TraceSource
) -> tuple[DataFrame, pd.DataFrame]:
    """The cached steps and their census, under the first seed that gives each id a key of its own."""
    for seed in _KEY_SEEDS:
        packed = work.cache(
            _steps(vehicle_keys.with_keys(rows, seed), cells, city, _partitions(work, traces))
        )
        cached = packing.unpack(packed, city.demand)
        # Rows with no id have no key. A number in its place keeps the others whole numbers.
        vehicles = _per_vehicle(census.count_vehicles(cached, city.cleaning).fillna(0, "vehicle"))
        refusals.require_few_ids(len(vehicles), traces)
        names = _per_vehicle(vehicle_keys.find_names(cached))
        if names.vehicle.is_unique:
            return cached, vehicles.merge(names, on="vehicle", how="left")
        work.forget(packed)
    raise RuntimeError("Two vehicle ids got the same key under every seed.")


def _per_vehicle(table: DataFrame) -> pd.DataFrame:
    return collect(table.limit(MAX_VEHICLES + 1), "vehicle")


def _steps(rows: DataFrame, cells: Cells, city: City, partitions: int) -> DataFrame:
    """The join goes before the sort, whose order it would lose.

    The arithmetic goes after: with the parse, it makes a method too long for the JVM to compile.
    """
    engine = city.grid.engine
    if cells.is_arithmetic(engine):
        gridded = cells.assign(clean.clean_rows(rows, city.cleaning, partitions), engine)
    else:
        gridded = clean.clean_rows(cells.assign(rows, engine), city.cleaning, partitions)
    return packing.pack(steps.relate(gridded, city.cleaning))


def _partitions(work: Workspace, traces: TraceSource) -> int:
    least = int(work.spark.conf.get("spark.sql.shuffle.partitions") or 1)
    return max(math.ceil(traces.estimated_rows / _ROWS_PER_PARTITION), least)


def derive_box(rows: DataFrame, traces: TraceSource) -> Box:
    """The study area of a city that names none, from the rows as they were read."""
    usable = clean.kept(clean.mark_unusable(rows))
    if "valid" in rows.columns:
        usable = usable.where("valid IS NOT FALSE")
    squares = collect(area.count_squares(usable), "x", "y")
    if squares.empty:
        raise InputError(
            f"None of the {rows.count():,} rows of the traces is usable.\n{traces.explain_unusable()}"
        )
    return area.bulk_box(squares)


def _bulk_box(fixes: DataFrame) -> Box:
    return area.bulk_box(collect(area.count_squares(fixes), "x", "y"))
