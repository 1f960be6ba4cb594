"""Saved results in, HTML out."""

from ocsd_spark.report.cities import cities_page, cities_table
from ocsd_spark.report.contents import Contents, Evaluation, Ground, SavedPlan
from ocsd_spark.report.page import report_page

__all__ = ["Contents", "Evaluation", "Ground", "SavedPlan", "cities_page", "cities_table", "report_page"]
