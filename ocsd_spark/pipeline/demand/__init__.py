"""The events for a configuration: written by `extract`, or worked out again from the tables that it saved."""

from ocsd_spark.pipeline.demand.recipe import REWORKED_KEYS, demand_settings, needs_no_extract
from ocsd_spark.pipeline.demand.rework import current_extraction, rewrite_demand
from ocsd_spark.pipeline.demand.sources import demand_paths
from ocsd_spark.pipeline.demand.write import FoundDemand, check_demand, write_demand

__all__ = [
    "REWORKED_KEYS",
    "FoundDemand",
    "check_demand",
    "current_extraction",
    "demand_paths",
    "demand_settings",
    "needs_no_extract",
    "rewrite_demand",
    "write_demand",
]
