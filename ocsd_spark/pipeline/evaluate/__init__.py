"""`ocsd evaluate`: compare methods over K, M and the cell side, on days that their plans didn't see."""

from ocsd_spark.pipeline.describe import describe_evaluation
from ocsd_spark.pipeline.evaluate.city import evaluate_city

__all__ = ["describe_evaluation", "evaluate_city"]
