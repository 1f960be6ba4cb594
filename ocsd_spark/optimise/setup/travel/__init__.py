"""Driving times between the cells of the GSCC: the paper's shortest paths, or times fitted to trips."""

from ocsd_spark.optimise.setup.travel.hours import hour_factor
from ocsd_spark.optimise.setup.travel.times import TravelTimes, drive_s, travel_times

__all__ = ["TravelTimes", "drive_s", "hour_factor", "travel_times"]
