"""One city's use of Spark: its caches, its progress, and the only way in which data reach the driver."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

import pandas as pd
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from ocsd_spark.errors import InputError
from ocsd_spark.progress import Progress

# Up to about 400 MB as plain rows. Beyond, the time that planning takes no longer matters.
_FEW_ROWS = 1_500_000


class Workspace:
    def __init__(self, spark: SparkSession, progress: Progress, rows: int | None = None) -> None:
        """`rows` is about how many the city has, where that is known."""
        self.spark = spark
        self.progress = progress
        is_local = str(spark.sparkContext.master).split("[")[0] == "local"
        self._cuts_lineage = is_local and rows is not None and rows <= _FEW_ROWS
        self._cached: list[DataFrame] = []

    def cache(self, frame: DataFrame) -> DataFrame:
        """The frame to use in its place.

        A cache is compact, and is computed again if its executor is lost, but every later query has to plan
        all that led to it once more. For a small city on one machine that takes longer than the work.
        """
        if self._cuts_lineage:
            self._cached.append(frame.localCheckpoint())
        else:
            self._cached.append(frame.persist(StorageLevel.MEMORY_AND_DISK_DESER))
        return self._cached[-1]

    def forget(self, frame: DataFrame) -> None:
        """Free what `cache` gave. Any other frame is left alone."""
        if not any(frame is cached for cached in self._cached):
            return
        self._cached = [cached for cached in self._cached if cached is not frame]
        if self._cuts_lineage:
            frame._jdf.logicalPlan().rdd().unpersist(False)
        else:
            frame.unpersist()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.release()

    def release(self) -> None:
        # Last first, so that Spark doesn't plan the later caches anew without the earlier ones.
        for frame in reversed(self._cached):
            with suppress(Exception):
                self.forget(frame)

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
