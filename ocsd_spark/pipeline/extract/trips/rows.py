"""Parse the trip records once, into the cached table of placed, cleaned and ordered trips."""

import math

from pyspark.sql import DataFrame

from ocsd_spark.config import City
from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.inputs.trips.reader import read_trips
from ocsd_spark.inputs.trips.survey import TripSource
from ocsd_spark.pipeline.extract.trips.zones import plan_spots
from ocsd_spark.pipeline.extract.workspace import Workspace
from ocsd_spark.stages.trips import clean, draws, sequence, zones

# Sorting is fastest on partitions of about this many rows.
_ROWS_PER_PARTITION = 500_000


def sequenced_trips(
    work: Workspace, city: City, source: TripSource, roads: RoadMap | None, scratch: str
) -> DataFrame:
    """The table of `sequence_trips`. `roads` are those on which ends in zones are placed."""
    placing, step_s = source.placing, source.time_step_s
    rows, on_spark = read_trips(work.spark, source, scratch), None
    if source.places_by_zone and placing.zones is not None:
        on_spark = work.cache(zones.zones_on_spark(work.spark, plan_spots(placing.zones, roads, city.seed)))
        if placing.zones.field is None:
            rows = zones.name_zones_of_centroids(rows, on_spark)
    rows = draws.add_fingerprint(rows, city.seed)
    if _has_equal_rows_by_chance(source):
        rows = draws.tell_twins_apart(rows)
    rows = zones.place_ends(rows, on_spark, prefers_zones=placing.ends == "zones")
    rows = clean.measure_trips(clean.time_trips(rows, step_s))
    rows = clean.mark_unusable(rows, city.cleaning, step_s)
    return work.cache(sequence.sequence_trips(rows, source.section, step_s, _partitions(work, source)))


def _has_equal_rows_by_chance(source: TripSource) -> bool:
    has_ids = source.names_vehicles or source.has("trip_id")
    return not has_ids and source.time_step_s > 0 and source.placing.ends in ("zones", "centroids")


def _partitions(work: Workspace, source: TripSource) -> int:
    by_size = math.ceil(source.estimated_rows / _ROWS_PER_PARTITION)
    return max(by_size, work.spark.sparkContext.defaultParallelism)
