"""`extract` for a city that has trip records in place of traces."""

from ocsd_spark.pipeline.extract.trips.city import extract_trips
from ocsd_spark.pipeline.extract.trips.prepare import PreparedTrips, prepare_trips

__all__ = ["PreparedTrips", "extract_trips", "prepare_trips"]
