"""Build the travel graph of one cell side: its transitions, its GSCC, and a site in each cell."""

import numpy as np
import pandas as pd
import shapely

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.inputs.roads.files import roads_in
from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.limits import MAX_GSCC_CELLS
from ocsd_spark.model.travel import CELLS, TRANSITIONS, TravelGraph
from ocsd_spark.model.wording import number
from ocsd_spark.pipeline.extract.cells import Cells
from ocsd_spark.pipeline.extract.workspace import Workspace
from ocsd_spark.stages.gscc import find_gscc
from ocsd_spark.store import Draft
from ocsd_spark.store.graph import graph_folder

_SPOTS_PER_CELL = 5
# Sites are rounded to about 10 cm, and must stay in their own cell.
_SITE_DECIMALS = 6
# With this many times the limit driven in, no GSCC will be small enough, and the search would take long.
_DRIVEN_PER_CONNECTED = 5


def read_road_map(work: Workspace, city: City, grid: Grid) -> RoadMap | None:
    if city.roads is None:
        return None
    with work.step("Reading the roads"):
        roads = roads_in(city.roads, (grid.west, grid.south, grid.east, grid.north))
    for notice in roads.notices:
        work.progress.warn(notice)
    return roads


def build_graph(
    work: Workspace, cells: Cells, visits: pd.DataFrame, spots: pd.DataFrame, roads: RoadMap | None
) -> TravelGraph:
    """`visits` is from `sum_visits`, and `spots` from `sum_spots`.

    The graph's cells also have `on_road_map`: whether the road file reaches the cell.
    """
    grid = cells.grid
    if (driven := visits.from_cell.nunique()) > _DRIVEN_PER_CONNECTED * MAX_GSCC_CELLS:
        raise InputError(
            f"Vehicles drive in {number(driven)} cells of {grid.side_deg} degrees, and a plan can have "
            f"{number(MAX_GSCC_CELLS)}.\nRaise grid.side_deg, or shrink the area."
        )
    transitions = _means(visits, ["from_cell", "to_cell"])
    table = cells.table.set_index("cell")
    table["visit_s"] = _means(visits, ["from_cell"]).set_index("from_cell").mean_s
    with work.step("Finding the connected cells"):
        table["in_gscc"] = table.index.isin(find_gscc(work.spark, transitions, grid.cols))
    with work.step("Finding sites"):
        table = _keep_sites_inside(_with_sites(table, spots, roads), grid).reset_index()
    return TravelGraph(grid, table, transitions)


def save_graph(draft: Draft, city: City, graph: TravelGraph) -> None:
    side_deg = graph.grid.side_deg
    folder = "" if side_deg == city.grid.side_deg else f"{graph_folder(side_deg)}/"
    draft.write_table(f"{folder}cells.parquet", graph.cells, CELLS)
    draft.write_table(f"{folder}transitions.parquet", graph.transitions, TRANSITIONS)


def _means(visits: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    sums = visits.groupby(keys, as_index=False)[["count", "total_us"]].sum().astype("int64")
    return sums.assign(mean_s=sums.total_us / sums["count"] / 1e6).drop(columns="total_us")


def _with_sites(table: pd.DataFrame, spots: pd.DataFrame, roads: RoadMap | None) -> pd.DataFrame:
    busiest = _busiest(spots)
    leader = busiest[busiest["rank"] == 1].set_index("cell").reindex(table.index)
    table = table.assign(
        fixes=spots.groupby("cell").fixes.sum().reindex(table.index, fill_value=0),
        site_lon=leader.lon,
        site_lat=leader.lat,
        road_level=np.nan,
        on_road_map=False,
        eligible=table.in_gscc,
    )
    if roads is not None:
        table = _on_roads(table, roads, busiest)
    return table.astype({"road_level": "Int64"})


def _busiest(spots: pd.DataFrame) -> pd.DataFrame:
    """The places in each cell that most vehicles passed, with their `rank`. One driver's home never leads."""
    ranked = spots.sort_values(["vehicles", "moving", "fixes", "spot"], ascending=[False, False, False, True])
    ranked = ranked.assign(rank=ranked.groupby("cell").cumcount() + 1)
    return ranked.loc[ranked["rank"] <= _SPOTS_PER_CELL, ["cell", "rank", "lon", "lat"]]


def _on_roads(table: pd.DataFrame, roads: RoadMap, busiest: pd.DataFrame) -> pd.DataFrame:
    if roads.extent is None:
        return table
    found = roads.per_cell(table["shape"].reset_index(), busiest).set_index("cell").reindex(table.index)
    is_reached = shapely.intersects(table["shape"].to_numpy(), shapely.box(*roads.extent))
    is_grazed = shapely.touches(table["shape"].to_numpy(), shapely.box(*roads.extent))
    on_road_map = (is_reached & ~is_grazed) | found.road_level.notna()
    return table.assign(
        road_level=found.road_level,
        on_road_map=on_road_map,
        eligible=table.in_gscc & (found.site_lon.notna() | ~on_road_map),
        site_lon=found.site_lon.fillna(table.site_lon),
        site_lat=found.site_lat.fillna(table.site_lat),
    )


def _keep_sites_inside(table: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    margin = 10.0**-_SITE_DECIMALS
    west, south = grid.lon_edges[table.col], grid.lat_edges[table.row]
    return table.assign(
        site_lon=np.clip(table.site_lon, west + margin, table.east - margin).round(_SITE_DECIMALS),
        site_lat=np.clip(table.site_lat, south + margin, table.north - margin).round(_SITE_DECIMALS),
    )
