"""What the report draws the city from when it has no map tiles: roads, and where vehicles drove."""

import pandas as pd
import shapely

from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.model.tables import MAP_ROADS, MAP_TRAFFIC, empty
from ocsd_spark.store import Draft

# The report gets passed around, so it shows no place that only one or two drivers go to.
_MIN_VEHICLES = 3
_MAX_SPOTS = 40_000
# About a metre.
_DECIMALS = 5


def write_backdrop(draft: Draft, spots: pd.DataFrame, roads: RoadMap | None) -> None:
    draft.write_table("map_roads.parquet", _map_roads(roads) if roads else empty(MAP_ROADS), MAP_ROADS)
    draft.write_table("map_traffic.parquet", _map_traffic(spots), MAP_TRAFFIC)


def _map_roads(roads: RoadMap) -> pd.DataFrame:
    found = roads.for_map()
    positions = [shapely.get_coordinates(line).round(_DECIMALS) for line in shapely.from_wkb(found.wkb)]
    axes = {
        axis: pd.Series([line[:, i] for line in positions], dtype=object)
        for i, axis in enumerate(("lon", "lat"))
    }
    return pd.DataFrame({"level": found.level.to_numpy(), **axes})


def _map_traffic(spots: pd.DataFrame) -> pd.DataFrame:
    shared = spots[(spots.vehicles >= _MIN_VEHICLES) & (spots.moving > 0)]
    busiest = shared.sort_values(["moving", "cell", "spot"], ascending=[False, True, True]).head(_MAX_SPOTS)
    return busiest[["lon", "lat"]].round(_DECIMALS).assign(fixes=busiest.moving)
