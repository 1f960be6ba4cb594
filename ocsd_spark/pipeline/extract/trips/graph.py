"""Build the travel graph of one cell side from the trips' ends, the roads and the zones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyspark.sql import DataFrame

from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.model.travel import TravelGraph
from ocsd_spark.model.trips import DETOUR
from ocsd_spark.pipeline.extract.cells import Cells
from ocsd_spark.pipeline.extract.graph import build_graph
from ocsd_spark.pipeline.extract.trips import links, zones
from ocsd_spark.pipeline.extract.workspace import Workspace, collect
from ocsd_spark.stages.trips import census

# A path from cell to cell in eight directions is on average this much longer than the straight line.
_DETOUR_OF_CELLS = 1.055
# Zones that hold fewer of the ends than this cover a part of the city, and say nothing of the rest.
_LEAST_SHARE_ON_LAND = 0.8


def spots_in_cells(rows: DataFrame, cells: Cells, engine: str) -> pd.DataFrame:
    """`census.sum_spots` inside the study area, with their `cell`. Every end counts as `moving`."""
    spots = cells.assign(census.sum_spots(census.ends_of(rows), cells.grid), engine)
    inside = collect(spots.where(spots["cell"].isNotNull()), "cell", "spot")
    return inside.assign(moving=inside["fixes"])


def graph_of_trips(
    work: Workspace,
    cells: Cells,
    spots: pd.DataFrame,
    roads: RoadMap | None,
    land: shapely.Geometry | None,
    speed_m_per_s: float,
) -> TravelGraph:
    """Its transitions take the fleet's mean speed, and have a count of 0, since none was seen.

    `land` is what the zones cover. A station may stand only where a trip ended on it, or on a road.
    """
    table = cells.table
    ends = spots.groupby("cell")["fixes"].sum().reindex(table["cell"], fill_value=0).to_numpy()
    shapes, is_land = table["shape"].to_numpy(), np.zeros(len(table), bool)
    if roads is not None:
        is_land[shapely.STRtree(shapes).query(roads.lines, "intersects")[1]] = True
    if land is not None:
        is_land |= zones.is_mostly_land(land, shapes)
        inland = spots[zones.is_inland(land, spots)]
        if inland["fixes"].sum() >= _LEAST_SHARE_ON_LAND * spots["fixes"].sum():
            spots = inland

    linked = links.find_links(table, links.holds_ends(ends), is_land)
    link_s = linked["length_m"] * (DETOUR / _DETOUR_OF_CELLS) / speed_m_per_s
    visits = linked.assign(count=1, total_us=(link_s * 1e6).round())
    graph = build_graph(work, cells, visits, spots, roads)
    has_site = graph.cells["site_lon"].notna()
    return replace(
        graph,
        cells=graph.cells.assign(fixes=ends, eligible=graph.cells["eligible"] & has_site),
        transitions=graph.transitions.assign(count=0),
    )
