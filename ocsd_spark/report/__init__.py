"""Saved results in; HTML, or a short text, out."""

from ocsd_spark.report.cities import cities_page, cities_table
from ocsd_spark.report.contents import Contents, Evaluation, Ground, SavedPlan
from ocsd_spark.report.page import report_page
from ocsd_spark.report.terminal import summary_text

__all__ = [
    "Contents",
    "Evaluation",
    "Ground",
    "SavedPlan",
    "cities_page",
    "cities_table",
    "report_page",
    "summary_text",
]
