"""Find the events, from real stays or a virtual battery."""

from dataclasses import dataclass

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ocsd_spark.config import City
from ocsd_spark.limits import MAX_EVENTS
from ocsd_spark.model.tables import EVENTS
from ocsd_spark.pipeline.extract.fixes import Cells
from ocsd_spark.pipeline.extract.workspace import Workspace, collect, refuse_past
from ocsd_spark.stages import battery, events, stays
from ocsd_spark.stages.near_stations import StationIndex

_FEWER_EVENTS = "Use fewer days of traces; a few months show all the peaks."


@dataclass(frozen=True)
class Found:
    """`charges` is the events on Spark with their fixes, for the labels; None where no fix is a charge."""

    events: pd.DataFrame
    charges: DataFrame | None = None
    ranks: int = 0


def find_demand(work: Workspace, fixes: DataFrame, stations: pd.DataFrame, cells: Cells, city: City) -> Found:
    if city.demand_source == "battery":
        chances = work.cache(battery.find_chances(fixes))
        raised = work.cache(battery.battery_events(chances, city.demand, city.seed))
        refuse_past(MAX_EVENTS, raised.count(), "events", _FEWER_EVENTS)
        return Found(_on_driver(raised, cells))
    if stations.empty:
        return Found(EVENTS.empty_table().to_pandas())
    index = StationIndex(work.spark, stations, stays.station_reach_m(city.demand))
    found = stays.find_stays(fixes, index, city.cleaning, city.demand)
    found = work.cache(events.add_fares(found, fixes, city.cleaning, city.demand))
    counts = collect(found.agg(F.count("*").alias("stays"), F.count_if("is_rank").alias("ranks"))).iloc[0]
    refuse_past(MAX_EVENTS, int(counts.stays - counts.ranks), "events", _FEWER_EVENTS)
    charges = work.cache(events.find_events(found, fixes, city.demand))
    return Found(_on_driver(charges, cells), charges, int(counts.ranks))


def _on_driver(found: DataFrame, cells: Cells) -> pd.DataFrame:
    table = collect(found.select([name for name in EVENTS.names if name != "cell"]), "started_at", "vehicle")
    return table.assign(cell=cells.cell_of(table))
