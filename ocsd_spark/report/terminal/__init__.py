"""The short results that commands end with, and that a notebook prints."""

from ocsd_spark.model.summary import Summary
from ocsd_spark.report.terminal.extraction import describe_extraction
from ocsd_spark.report.terminal.plan import plan_text


def summary_text(summary: Summary) -> str:
    """The plan and its times, or with no plan what was extracted."""
    return plan_text(summary) if summary.plan else describe_extraction(summary)
