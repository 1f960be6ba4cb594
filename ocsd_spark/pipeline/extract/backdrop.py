"""What the report draws the city from when it has no map tiles: roads, and where vehicles drove."""

import pandas as pd
import shapely
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.grid import Grid
from ocsd_spark.model.tables import MAP_ROADS
from ocsd_spark.pipeline.extract.workspace import collect
from ocsd_spark.stages.roads import map_lines

# The report gets passed around, so it shows no place that only one or two drivers go to.
_MIN_VEHICLES = 3
_MAX_SPOTS = 40_000
_DECIMALS = 5


def map_roads(lines: DataFrame | None, grid: Grid) -> pd.DataFrame:
    if lines is None:
        return MAP_ROADS.empty_table().to_pandas()
    found = collect(map_lines(lines, (grid.west, grid.south, grid.east, grid.north)))
    positions = [shapely.get_coordinates(line).round(_DECIMALS) for line in shapely.from_wkb(found.wkb)]
    axes = {
        axis: pd.Series([line[:, i] for line in positions], dtype=object)
        for i, axis in enumerate(("lon", "lat"))
    }
    return pd.DataFrame({"level": found.level, **axes})


def map_traffic(spots: DataFrame) -> pd.DataFrame:
    shared = spots.where((F.col("vehicles") >= _MIN_VEHICLES) & (F.col("moving") > 0))
    busiest = shared.orderBy(F.desc("moving"), "cell", "spot").limit(_MAX_SPOTS)
    return collect(busiest.select("lon", "lat", F.col("moving").alias("fixes"))).round(_DECIMALS)
