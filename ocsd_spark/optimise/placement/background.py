"""Run native code in a thread, and wait only so long for what can't watch the clock: Numba, and HiGHS."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")


def start(job: Callable[[], Result]) -> Future[Result]:
    """The thread is no daemon, since native code that is still running when Python exits can crash it."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="ocsd-placement", daemon=False).start()
    return future


def done_by(future: Future, deadline: float) -> bool:
    """Wait for the job, and raise what it raised. Ctrl-C ends the wait."""
    while not future.done() and (left_s := deadline - time.monotonic()) > 0:
        wait([future], timeout=min(left_s, 1.0))
    if future.done():
        future.result()
    return future.done()
