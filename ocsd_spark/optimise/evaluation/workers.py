"""Run tasks on every core, in processes that never outlive the caller.

`multiprocessing` won't do. Forking is unsafe beside threads or a JVM's gateway, and spawning imports the main
script again, which under spark-submit or in a notebook isn't ours to run. Loky does neither.
"""

import os
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import loky
from threadpoolctl import threadpool_limits

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# A Python that has imported NumPy, pandas and Numba.
_INTERPRETER_BYTES = 400_000_000
_CONTAINER_MEMORY = Path("/sys/fs/cgroup/memory.max")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# How long a worker goes on after its caller is killed.
_WATCH_S = 0.2

# In a worker: the work with what all items share, which is sent only once.
_work_on: Callable[[Any], Any]


def usable_workers(bytes_each: int) -> int:
    """One per core that this process may use, also in a container, as far as half the memory holds them."""
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # Where there is no limit, the file says "max".
        memory_bytes = min(memory_bytes, int(_CONTAINER_MEMORY.read_text()))
    return max(1, min(loky.cpu_count(), memory_bytes // 2 // (_INTERPRETER_BYTES + bytes_each)))


def run_all(
    work: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item], workers: int
) -> Generator[tuple[Item, Result], None, None]:
    """Each item with `work(shared, item)`, as they finish. Closing the generator stops the workers."""
    if min(workers, len(items)) <= 1:
        with threadpool_limits(1):
            yield from ((item, work(shared, item)) for item in items)
        return
    pool = loky.ProcessPoolExecutor(
        min(workers, len(items)),
        initializer=_start_worker,
        initargs=(partial(work, shared), os.getpid()),
        env=_ONE_THREAD,
    )
    try:
        item_of = {pool.submit(_run_item, item): item for item in items}
        for future in loky.as_completed(item_of):
            yield item_of[future], future.result()
    except loky.BrokenProcessPool as error:
        raise RuntimeError(
            "A worker process ended, perhaps for lack of memory. The same command goes on from here, and a "
            f"lower evaluate.workers needs less.\n{error}"
        ) from error
    except Exception as error:
        raise RuntimeError(f"A worker failed: {error!r}") from error
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(work_on: Callable[[Any], Any], caller_pid: int) -> None:
    global _work_on
    _work_on = work_on
    # In a session of its own, so that Ctrl-C reaches only the caller, who then ends it.
    os.setsid()
    threading.Thread(target=_end_with, args=[caller_pid], daemon=True).start()


def _run_item(item: Any) -> Any:
    return _work_on(item)


def _end_with(caller_pid: int) -> None:
    """A caller that is killed can't end its workers, and loky lets a busy one go on."""
    while os.getppid() == caller_pid:
        time.sleep(_WATCH_S)
    os._exit(0)
