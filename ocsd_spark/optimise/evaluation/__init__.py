"""The paper's cross-validation: plan on one of three runs of days, and replay each of the other two."""

from ocsd_spark.optimise.evaluation.folds import FOLDS, Folds, cut_into_folds
from ocsd_spark.optimise.evaluation.tasks import Task, TaskResult, list_tasks, run_task, tabulate
from ocsd_spark.optimise.evaluation.workers import run_all, usable_workers

__all__ = [
    "FOLDS",
    "Folds",
    "Task",
    "TaskResult",
    "cut_into_folds",
    "list_tasks",
    "run_all",
    "run_task",
    "tabulate",
    "usable_workers",
]
