"""Build the travel graph of one cell side, and check its times against real fares."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from scipy.sparse import csgraph, csr_array

from ocsd_spark.config import City
from ocsd_spark.limits import MAX_GSCC_CELLS
from ocsd_spark.pipeline.extract.fixes import Cells
from ocsd_spark.pipeline.extract.workspace import Workspace, collect
from ocsd_spark.stages import census, roads, transitions
from ocsd_spark.stages.gscc import find_gscc

_SPOTS_PER_CELL = 5
_MAX_FARES = 250_000
_ORIGINS_AT_ONCE = 256
# Sites are rounded to about 10 cm, and must stay in their own cell.
_SITE_DECIMALS = 6


def _is_before(halfway: datetime | None) -> Column:
    return F.unix_seconds("at") < int(halfway.timestamp()) if halfway else F.lit(False)


def sum_visits(fixes: DataFrame, cells: Cells, city: City, halfway: datetime | None) -> pd.DataFrame:
    """Visits per pair of cells, kept apart by `is_early`: whether they came in the first half of the days."""
    visits = transitions.find_visits(fixes, cells.grid, city.cleaning, city.grid)
    sums = transitions.sum_visits(visits.withColumn("is_early", _is_before(halfway)), "is_early")
    return collect(sums, "from_cell", "to_cell", "is_early")


def _means(visits: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    sums = visits.groupby(keys, as_index=False)[["count", "total_us"]].sum().astype("int64")
    return sums.assign(mean_s=sums.total_us / sums["count"] / 1e6).drop(columns="total_us")


def transitions_of(visits: pd.DataFrame) -> pd.DataFrame:
    return _means(visits, ["from_cell", "to_cell"])


def describe_cells(
    work: Workspace, cells: Cells, visits: pd.DataFrame, spots: DataFrame, road_lines: DataFrame | None
) -> pd.DataFrame:
    """The cells table, and beside it `on_road_map`: whether the road file reaches the cell."""
    table = cells.table.set_index("cell")
    with work.step("Finding the connected cells"):
        table["in_gscc"] = table.index.isin(find_gscc(work.spark, transitions_of(visits), cells.grid.cols))
    table["visit_s"] = _means(visits, ["from_cell"]).set_index("from_cell").mean_s
    with work.step("Finding sites"):
        busiest = roads.busiest_spots(spots, _SPOTS_PER_CELL).select("cell", "rank", "lon", "lat")
        leader = F.min(F.struct(-F.col("vehicles"), -F.col("moving"), -F.col("fixes"), "spot", "lon", "lat"))
        per_cell = spots.groupBy("cell").agg(
            F.sum("fixes").alias("fixes"), *(leader[axis].alias(axis) for axis in ("lon", "lat"))
        )
        seen = collect(per_cell, "cell").set_index("cell").reindex(table.index)
        table = table.assign(fixes=seen.fixes.fillna(0).astype("int64"), site_lon=seen.lon, site_lat=seen.lat)
        table = table.assign(road_level=np.nan, on_road_map=False, eligible=table.in_gscc)
        if road_lines is not None:
            table = _with_roads(table, road_lines, cells, busiest)
    table["road_level"] = table.road_level.astype("Int64")
    return _keep_sites_inside(table, cells).reset_index()


def _with_roads(table: pd.DataFrame, lines: DataFrame, cells: Cells, busiest: DataFrame) -> pd.DataFrame:
    extent = collect(roads.road_extent(lines)).iloc[0]
    if extent.isna().any():
        return table
    found = collect(roads.roads_per_cell(roads.cut_roads(lines, cells.polygons), busiest), "cell")
    found = found.set_index("cell").reindex(table.index)
    west, south, east, north = shapely.bounds(table["shape"].to_numpy()).T
    overlaps = (west < extent.east) & (east > extent.west) & (south < extent.north) & (north > extent.south)
    on_road_map = overlaps | found.road_level.notna()
    return table.assign(
        road_level=found.road_level,
        on_road_map=on_road_map,
        eligible=table.in_gscc & (found.site_lon.notna() | ~on_road_map),
        site_lon=found.site_lon.fillna(table.site_lon),
        site_lat=found.site_lat.fillna(table.site_lat),
    )


def _keep_sites_inside(table: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    margin = 10.0**-_SITE_DECIMALS
    west, south = cells.grid.lon_edges[table.col], cells.grid.lat_edges[table.row]
    return table.assign(
        site_lon=np.clip(table.site_lon, west + margin, table.east - margin).round(_SITE_DECIMALS),
        site_lat=np.clip(table.site_lat, south + margin, table.north - margin).round(_SITE_DECIMALS),
    )


def check_against_fares(
    fixes: DataFrame, visits: pd.DataFrame, halfway: datetime | None
) -> dict[str, Any] | None:
    """How far shortest paths over the first half's transitions are from the second half's fares."""
    early = transitions_of(visits[visits.is_early])
    nodes = np.union1d(early.from_cell, early.to_cell)
    if not 0 < len(nodes) <= MAX_GSCC_CELLS:
        return None
    later = census.find_fares(fixes).where(~_is_before(halfway))
    fields = ["from_cell", "to_cell", "fare_s"]
    fares = collect(
        later.orderBy(F.xxhash64("at", *fields), *fields).limit(_MAX_FARES).select(*fields), *fields
    )
    fares = fares[fares.from_cell.isin(nodes) & fares.to_cell.isin(nodes)]
    links = (np.searchsorted(nodes, early.from_cell), np.searchsorted(nodes, early.to_cell))
    graph = csr_array((early.mean_s, links), shape=(len(nodes), len(nodes)))
    start, end = np.searchsorted(nodes, fares.from_cell), np.searchsorted(nodes, fares.to_cell)
    modelled_s = np.empty(len(fares))
    for low in range(0, len(nodes), _ORIGINS_AT_ONCE):
        origins = np.arange(low, min(low + _ORIGINS_AT_ONCE, len(nodes)))
        here = (start >= low) & (start <= origins[-1])
        modelled_s[here] = csgraph.dijkstra(graph, indices=origins)[start[here] - low, end[here]]
    error = (modelled_s / fares.fare_s.to_numpy() - 1)[np.isfinite(modelled_s)]
    if not len(error):
        return None
    return {
        "count": len(error),
        "median_error": round(np.median(np.abs(error)), 4),
        "median_bias": round(np.median(error), 4),
    }
