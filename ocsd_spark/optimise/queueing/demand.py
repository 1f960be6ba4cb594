"""The former name of `events`."""

from ocsd_spark.optimise.queueing.days import DAY_S, Days
from ocsd_spark.optimise.queueing.events import Events as Demand

__all__ = ["DAY_S", "Days", "Demand"]
