"""Progress on a terminal: a spinner and the elapsed time for each running step."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from ocsd_spark.progress import RunningStep, displayed_on, log

# Each redraw takes Python's lock from the work, and a slower spinner looks stuck.
_REDRAWS_PER_S = 5
# A step's detail may cost several calls to the JVM.
_DETAIL_EVERY_S = 2.0


class _Row:
    """One running step: a spinner, its name, its elapsed time and how far it has got."""

    def __init__(self, step: RunningStep) -> None:
        self._step, self._spinner = step, Spinner("dots", style="cyan")
        self._detail, self._asked_at_s = "", 0.0

    def cells(self) -> list[RenderableType]:
        step = self._step
        if step.elapsed_s >= self._asked_at_s + _DETAIL_EVERY_S:
            self._detail, self._asked_at_s = step.detail(), step.elapsed_s
        minutes, seconds = divmod(int(step.elapsed_s), 60)
        return [
            self._spinner,
            Text(f"[{step.city}] {step.name}"),
            Text(f"{minutes}:{seconds:02d}", style="cyan"),
            Text(self._detail, style="dim"),
        ]


class _Spinners(logging.Handler):
    """The running steps stand at the foot of the terminal, and the log's lines scroll above them."""

    def __init__(self, console: Console) -> None:
        super().__init__(logging.INFO)
        self._console = console
        self._rows: dict[RunningStep, _Row] = {}

    def add(self, step: RunningStep) -> None:
        self._rows[step] = _Row(step)

    def remove(self, step: RunningStep) -> None:
        del self._rows[step]

    def emit(self, record: logging.LogRecord) -> None:
        style = "yellow" if record.levelno >= logging.WARNING else ""
        self._console.print(Text(record.getMessage(), style=style), soft_wrap=True)

    def table(self) -> Table:
        table = Table.grid(padding=(0, 1))
        for row in list(self._rows.values()):
            table.add_row(*row.cells())
        return table


@contextmanager
def spinners() -> Iterator[None]:
    """On a terminal, take over from the plain lines. Print the result after this block."""
    console = Console(stderr=True)
    if not sys.stderr.isatty() or console.is_dumb_terminal:
        yield
        return
    display, handlers = _Spinners(console), log.handlers
    live = Live(
        console=console,
        get_renderable=display.table,
        refresh_per_second=_REDRAWS_PER_S,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    log.handlers = [display, *(other for other in handlers if not isinstance(other, logging.StreamHandler))]
    try:
        with live, displayed_on(display):
            yield
    finally:
        log.handlers = handlers
