"""Run HiGHS quietly, on one thread, and no longer than a deadline allows."""

import threading
import time

import highspy

from ocsd_spark.optimise.placement import background

# HiGHS's tolerances are absolute, so costs are scaled to make this a row's mean in a good plan.
SCALED_COST = 100.0
# HiGHS doesn't read its clock everywhere. This long after the deadline, it is left to stop by itself.
OVERRUN_S = 0.5


def new_model() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    return highs


def run(highs: highspy.Highs, deadline: float) -> bool:
    """False if HiGHS failed or overran; the model must then be left alone. Ctrl-C stops it too."""
    abandoned = threading.Event()
    # The limit counts from the model's first run.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.monotonic(), 1e-3))
    highs.clearCallbacks()
    for callback in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):
        callback.subscribe(lambda event: event.interrupt(abandoned.is_set()))
    try:
        finished = background.done_by(background.start(highs.run), deadline + OVERRUN_S)
    finally:
        abandoned.set()
    return finished and (is_optimal(highs) or highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit)


def is_optimal(highs: highspy.Highs) -> bool:
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
