"""Let one command at a time write to a results folder."""

import fcntl
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.progress import log

RENEW_S = 5.0
STALE_S = 45.0


def hold(folder: str) -> AbstractContextManager[Callable[[], None]]:
    """Yields a check that raises if the lock was lost."""
    if folder.startswith("file:"):
        return _hold_by_kernel("/" + folder.removeprefix("file:").lstrip("/"))
    return hold_by_lease(folder) if files.is_uri(folder) else _hold_by_kernel(folder)


def _busy(folder: str) -> InputError:
    return InputError(f"Another OCSD command is writing to {folder}.\nWait for it, or use another --out.")


@contextmanager
def _hold_by_kernel(folder: str) -> Iterator[Callable[[], None]]:
    """The kernel frees this lock when its process dies."""
    try:
        os.makedirs(f"{folder}/.ocsd", exist_ok=True)
        descriptor = os.open(f"{folder}/.ocsd/lock", os.O_RDWR | os.O_CREAT, 0o666)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Can't write to {folder}: {error.strerror}.\nUse another --out.") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _busy(folder) from None
        yield lambda: None
    finally:
        os.close(descriptor)


@contextmanager
def hold_by_lease(folder: str) -> Iterator[Callable[[], None]]:
    """For stores with no locks. Each command writes its own lease and then looks for others.

    Of two that start together, at least one sees the other. A lease that stops being renewed belonged to a
    killed command; that is judged by watching it, so the machines' clocks needn't agree.
    """
    system, leases = files.system_of(folder), f"{folder}/.ocsd/leases"
    mine = f"{leases}/{uuid.uuid4().hex}"
    released, lost = threading.Event(), threading.Event()

    def renew() -> None:
        with system.open_write(mine) as stream:
            stream.write(json.dumps({"host": socket.gethostname(), "beat": uuid.uuid4().hex}).encode())

    def keep_renewing() -> None:
        while not released.wait(RENEW_S):
            with suppress(Exception):
                if not system.exists(mine):
                    lost.set()
                    return
                renew()

    def confirm() -> None:
        if lost.is_set() or not system.exists(mine):
            raise _busy(folder)

    renew()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        _outlast_others(system, folder, mine)
        yield confirm
    finally:
        released.set()
        renewer.join()
        with suppress(Exception):
            system.remove(mine)


def _outlast_others(system: files.FileSystem, folder: str, mine: str) -> None:
    leases = mine.rpartition("/")[0]

    def others() -> dict[str, bytes]:
        found = {}
        for path in {f"{leases}/{name}" for name in system.walk(leases)} - {mine}:
            with suppress(FileNotFoundError), system.open_read(path) as stream:
                found[path] = stream.read()
        return found

    first, deadline = others(), time.monotonic() + STALE_S
    if first:
        log.info(
            "Another command left a lock on %s. Watching up to %.0f s whether it lives.", folder, STALE_S
        )
    while now := others():
        if any(first.get(path) != beat for path, beat in now.items()):
            raise _busy(folder)
        if time.monotonic() > deadline:
            for path in now:
                system.remove(path)
            return
        time.sleep(RENEW_S / 2)
