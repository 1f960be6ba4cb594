"""`ocsd plan`: from what `extract` saved to a checked plan and its files."""

from ocsd_spark.pipeline.describe import describe_plan
from ocsd_spark.pipeline.plan.city import plan_city
from ocsd_spark.pipeline.plan.land import keep_land
from ocsd_spark.pipeline.plan.terms import check_plan

__all__ = ["check_plan", "describe_plan", "keep_land", "plan_city"]
