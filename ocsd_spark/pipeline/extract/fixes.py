"""Parse the traces once, into the cached table of cleaned and gridded fixes."""

import math
from dataclasses import dataclass

import pandas as pd
import shapely
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.limits import MAX_VEHICLES
from ocsd_spark.pipeline.extract.prepare import Box
from ocsd_spark.pipeline.extract.workspace import Workspace, collect
from ocsd_spark.stages import area, cells, census, clean

# Sorting is fastest on partitions of about this many rows.
_ROWS_PER_PARTITION = 750_000
_BYTES_PER_TEXT_ROW, _BYTES_PER_PACKED_ROW = 50, 12


@dataclass(frozen=True)
class Cells:
    """The cells at one side, on the driver and on Spark."""

    grid: Grid
    table: pd.DataFrame
    polygons: DataFrame
    is_box: bool

    def assign(self, fixes: DataFrame, city: City) -> DataFrame:
        if self._is_arithmetic(city):
            return cells.assign_cells_by_arithmetic(fixes, self.grid)
        return cells.assign_cells(fixes, self.polygons)

    def clean_and_assign(self, rows: DataFrame, city: City, partitions: int) -> DataFrame:
        """The join goes before the sort, whose order it would lose.

        The arithmetic goes after: with the parse, it makes a method too long for the JVM to compile.
        """
        if self._is_arithmetic(city):
            return self.assign(clean.clean_rows(rows, city.cleaning, partitions), city)
        return clean.clean_rows(self.assign(rows, city), city.cleaning, partitions)

    def _is_arithmetic(self, city: City) -> bool:
        return city.grid.engine == "arithmetic" and self.is_box

    def cell_of(self, frame: pd.DataFrame) -> pd.Series:
        """The cell of each row's `lon` and `lat`, on the driver; null outside the area."""
        cell = pd.Series(self.grid.cell_of(frame.lon, frame.lat), index=frame.index, dtype="Int64")
        if self.is_box:
            return cell.where(cell >= 0)
        row, found = shapely.STRtree(self.table["shape"]).query(
            shapely.points(frame.lon, frame.lat), "intersects"
        )
        highest = pd.Series(self.table.cell.to_numpy()[found]).groupby(frame.index[row]).max()
        return highest.reindex(frame.index).astype("Int64")


def make_cells(work: Workspace, grid: Grid, polygon: shapely.Geometry | None) -> Cells:
    table = cells.cut_cells(grid, polygon)
    return Cells(grid, table, cells.cell_polygons(work.spark, table), is_box=polygon is None)


def derive_box(rows: DataFrame, traces: TraceSource) -> Box:
    squares = collect(area.count_squares(clean.kept(clean.mark_unusable(rows))), "x", "y")
    if squares.empty:
        raise InputError(
            f"None of the {rows.count():,} rows of the traces is usable.\n{traces.explain_unusable()}"
        )
    return area.bulk_box(squares)


def partitions_for(work: Workspace, traces: TraceSource) -> int:
    rows = sum(
        file.size
        / (_BYTES_PER_PACKED_ROW if file.name.lower().endswith((".gz", "parquet")) else _BYTES_PER_TEXT_ROW)
        for file in traces.files
    )
    return max(
        math.ceil(rows / _ROWS_PER_PARTITION), int(work.spark.conf.get("spark.sql.shuffle.partitions") or 1)
    )


def count_vehicles(
    work: Workspace, rows: DataFrame, city: City, traces: TraceSource
) -> tuple[DataFrame, pd.DataFrame]:
    """The census of vehicles, on Spark and on the driver. It is refused if most rows were unusable."""
    on_spark = work.cache(census.count_vehicles(rows, city.cleaning))
    if (ids := on_spark.count()) > MAX_VEHICLES:
        raise InputError(
            f"The traces have {ids:,} vehicle ids, and the limit is {MAX_VEHICLES:,}.\n"
            "Check that traces.columns.vehicle names the vehicle, not the row or the trip."
        )
    vehicles = collect(on_spark.drop("first_at", "last_at"), "vehicle")
    read, unreadable, misplaced = (
        int(vehicles[name].sum()) for name in ("read", "unreadable", "bad_position")
    )
    if not vehicles.fixes.sum() or unreadable + misplaced > read * city.cleaning.max_unusable_share:
        raise InputError(
            f"Of the {read:,} rows of the traces, {unreadable:,} are unreadable and {misplaced:,} have a bad "
            f"position, which leaves too few to plan from.\n{traces.explain_unusable()}"
        )
    return on_spark.where(F.col("fixes") > 0), vehicles
