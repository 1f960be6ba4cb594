"""The cells at one side, on the driver and on Spark."""

from dataclasses import dataclass

import pandas as pd
import shapely
from pyspark.sql import DataFrame

from ocsd_spark.grid import Grid
from ocsd_spark.pipeline.extract.workspace import Workspace
from ocsd_spark.stages import cells


@dataclass(frozen=True)
class Cells:
    """`table` is that of `cut_cells`, and `polygons` the same on Spark."""

    grid: Grid
    table: pd.DataFrame
    polygons: DataFrame
    is_box: bool

    def assign(self, fixes: DataFrame, engine: str = "sedona") -> DataFrame:
        if self.is_arithmetic(engine):
            return cells.assign_cells_by_arithmetic(fixes, self.grid)
        return cells.assign_cells(fixes, self.polygons)

    def is_arithmetic(self, engine: str) -> bool:
        return engine == "arithmetic" and self.is_box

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
