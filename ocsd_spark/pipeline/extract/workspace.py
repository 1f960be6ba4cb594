"""One city's use of Spark: its caches, its progress, and the only way in which data reach the driver."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pandas as pd
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from ocsd_spark.errors import InputError
from ocsd_spark.progress import Progress


class Workspace:
    def __init__(self, spark: SparkSession, progress: Progress) -> None:
        self.spark = spark
        self.progress = progress
        self._cached: list[DataFrame] = []

    def cache(self, frame: DataFrame) -> DataFrame:
        """Unlike a local checkpoint, a cache is computed again if its executor is lost."""
        self._cached.append(frame.persist(StorageLevel.MEMORY_AND_DISK_DESER))
        return frame

    def release(self) -> None:
        # Last first, so that Spark doesn't plan the later caches anew without the earlier ones.
        while self._cached:
            with suppress(Exception):
                self._cached.pop().unpersist()

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        context, group = self.spark.sparkContext, uuid.uuid4().hex
        context.setJobGroup(group, f"{self.progress.city}: {name}")
        context.setLocalProperty("spark.scheduler.pool", self.progress.city)
        try:
            with self.progress.step(name, lambda: self._tasks(group)):
                yield
        finally:
            for key in ("spark.jobGroup.id", "spark.job.description", "spark.scheduler.pool"):
                with suppress(Exception):
                    context.setLocalProperty(key, None)  # type: ignore[arg-type]

    def _tasks(self, group: str) -> str:
        with suppress(Exception):
            tracker = self.spark.sparkContext.statusTracker()
            jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup(group)))
            stages = filter(None, (tracker.getStageInfo(stage) for job in jobs for stage in job.stageIds))
            for stage in (stage for stage in stages if stage.numActiveTasks):
                return f"(stage {stage.stageId}: {stage.numCompletedTasks} of {stage.numTasks} tasks done)"
        return ""


def collect(frame: DataFrame, *order: str) -> pd.DataFrame:
    """A small table on the driver, sorted, so that nothing after it depends on Spark's partitions."""
    table = frame.toArrow()
    return (table.sort_by([(name, "ascending") for name in order]) if order else table).to_pandas()


def refuse_past(limit: int, count: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"There are {count:,} {what}, and the limit is {limit:,}.\n{remedy}")
