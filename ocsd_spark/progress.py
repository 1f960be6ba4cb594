"""Tell the user what is running, and keep how long each step took."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from ocsd_spark.model.notices import Notice, as_notice

log = logging.getLogger("ocsd")

# Often enough to show that a long step lives, and seldom enough for a log that someone will read.
HEARTBEAT_S = 60.0


@dataclass(eq=False)
class RunningStep:
    city: str
    name: str
    detail: Callable[[], str]
    """How far it has got, in a few words, or nothing."""
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started


class Display(Protocol):
    """Shows the steps that are running. A finished step is a line in the log, whatever the display."""

    def add(self, step: RunningStep) -> None: ...

    def remove(self, step: RunningStep) -> None: ...


class Heartbeat:
    """For a pipe or a log: a line on what is running, once no step has ended for `HEARTBEAT_S`."""

    def __init__(self) -> None:
        self._running: list[RunningStep] = []
        self._changed = threading.Condition()
        self._is_beating = False

    def add(self, step: RunningStep) -> None:
        with self._changed:
            self._running.append(step)
            if not self._is_beating:
                self._is_beating = True
                threading.Thread(target=self._beat, daemon=True).start()

    def remove(self, step: RunningStep) -> None:
        with self._changed:
            self._running.remove(step)
            self._changed.notify()

    def _beat(self) -> None:
        while step := self._next_overdue():
            line = f"{step.name}: {step.elapsed_s:.0f} s so far {step.detail()}"
            log.info("[%s] %s", step.city, line.rstrip())

    def _next_overdue(self) -> RunningStep | None:
        """Wait for a quiet spell, and give the newest step. None once nothing runs."""
        with self._changed:
            while self._running:
                has_step_ended = self._changed.wait(HEARTBEAT_S)
                if self._running and not has_step_ended:
                    return self._running[-1]
            self._is_beating = False
            return None


_displays: list[Display] = [Heartbeat()]


@contextmanager
def displayed_on(display: Display) -> Iterator[None]:
    _displays.append(display)
    try:
        yield
    finally:
        _displays.remove(display)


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
        """Time a step, whose name reads like "Finding the events". `detail()` says how far it has got."""
        step, display = RunningStep(self.city, name, detail), _displays[-1]
        display.add(step)
        try:
            yield
        finally:
            display.remove(step)
        self.seconds[name] = round(self.seconds.get(name, 0.0) + step.elapsed_s, 2)
        self.say(f"{name}: {step.elapsed_s:.1f} s")
