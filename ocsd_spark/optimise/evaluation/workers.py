"""Run tasks on every core, in processes that never outlive the caller.

`multiprocessing` won't do. Forking is unsafe beside threads or a JVM's gateway, and spawning imports the main
script again, which under spark-submit or in a notebook isn't ours to run. So each worker is a new interpreter
that reads pickles from its standard input, and ends as soon as that closes.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from threadpoolctl import threadpool_limits

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_INTERPRETER_BYTES = 400_000_000
_CGROUP = Path("/sys/fs/cgroup")


def usable_workers(bytes_each: int) -> int:
    """One per core that this process may use, also in a container, as far as half the memory holds them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # Where there is no limit, the files say "max".
        quota, period = map(int, (_CGROUP / "cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    with suppress(OSError, ValueError):
        memory_bytes = min(memory_bytes, int((_CGROUP / "memory.max").read_text()))
    return max(1, min(cores, memory_bytes // 2 // (_INTERPRETER_BYTES + bytes_each)))


def run_all(
    work: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item], workers: int
) -> Generator[tuple[Item, Result], None, None]:
    """Each item with `work(shared, item)`, as they finish. Closing the generator stops the workers."""
    if min(workers, len(items)) <= 1:
        with threadpool_limits(1):
            yield from ((item, work(shared, item)) for item in items)
        return
    waiting: queue.SimpleQueue[Item] = queue.SimpleQueue()
    finished: queue.SimpleQueue[tuple[Item, Result] | Exception] = queue.SimpleQueue()
    for item in items:
        waiting.put(item)
    processes = []
    try:
        for _ in range(min(workers, len(items))):
            processes.append(_start_worker())
            arguments = processes[-1], (work, shared), waiting, finished
            threading.Thread(target=_feed, args=arguments, daemon=True).start()
        for _ in items:
            outcome = finished.get()
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome
    finally:
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()


def _start_worker() -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C reaches only the caller, who then ends it."""
    script = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as workers; workers.serve()"
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-c", script, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | one_thread,
        start_new_session=True,
    )


def _send(stream: IO[bytes], message: Any) -> None:
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def _feed(
    process: subprocess.Popen[bytes], job: Any, waiting: queue.SimpleQueue, finished: queue.SimpleQueue
) -> None:
    """Hand one worker an item at a time. Every failure is passed on, or the caller would wait for ever."""
    try:
        with cast(IO[bytes], process.stdin) as requests, cast(IO[bytes], process.stdout) as replies:
            _send(requests, job)
            while True:
                item = waiting.get_nowait()
                _send(requests, item)
                result, failure = pickle.load(replies)
                finished.put(RuntimeError(f"A worker failed:\n{failure}") if failure else (item, result))
    except queue.Empty:
        return
    except (EOFError, OSError, pickle.UnpicklingError):
        finished.put(
            RuntimeError(
                f"A worker process ended with status {process.wait()}, perhaps for lack of memory. The same "
                "command goes on from here, and a lower evaluate.workers needs less."
            )
        )
    except Exception as error:
        finished.put(error)


def serve() -> None:
    """The worker's side. Whatever the work prints goes to standard error, and not among the replies."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    work, shared = requests.get()
    while True:
        item = requests.get()
        reply: tuple[Any, str | None]
        try:
            reply = work(shared, item), None
        except Exception:
            reply = None, traceback.format_exc()
        _send(replies, reply)


def _listen(requests: queue.SimpleQueue) -> None:
    """Keeps reading during the work, to end the process at once if the caller has gone."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    except EOFError:
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
