"""Arrays in, plans out: where to build, how to share the points, and how drivers then fare."""

from ocsd_spark.optimise.placement import Placement, place_stations
from ocsd_spark.optimise.queueing.queues import replay

__all__ = ["Placement", "place_stations", "replay"]
