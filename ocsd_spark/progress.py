"""Tell the user what is running, and keep how long each step took."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ocsd_spark.model.notices import Notice, as_notice

log = logging.getLogger("ocsd")

HEARTBEAT_S = 15.0


class Progress:
    """The steps and warnings of one city. Lines go to the `ocsd` logger, which the CLI sends to stderr."""

    def __init__(self, city: str) -> None:
        self.city = city
        self.seconds: dict[str, float] = {}
        self.notices: list[Notice] = []

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices]

    def say(self, message: str) -> None:
        log.info("[%s] %s", self.city, message)

    def warn(self, warning: Notice | str) -> None:
        """Show a warning and keep it for the summary. It reaches the report, so it names no vehicle."""
        notice = as_notice(warning)
        if notice not in self.notices:
            self.notices.append(notice)
            log.warning("[%s] warning: %s", self.city, notice.text)

    @contextmanager
    def step(self, name: str, detail: Callable[[], str] = str) -> Iterator[None]:
        """Time a step. While it runs, a line with `detail()` appears every few seconds."""
        started = time.monotonic()
        finished = threading.Event()

        def beat() -> None:
            while not finished.wait(HEARTBEAT_S):
                self.say(f"  {name}: {time.monotonic() - started:.0f} s so far {detail()}".rstrip())

        self.say(f"{name} ...")
        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            finished.set()
        self.seconds[name] = round(self.seconds.get(name, 0.0) + time.monotonic() - started, 2)
