"""What a pipe and a terminal show while steps run."""

import logging
import os
import pty
import re
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

from ocsd_spark import progress
from ocsd_spark.progress import Heartbeat, Progress, displayed_on


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, logger="ocsd")
    return lambda: caplog.messages


def test_a_pipe_gets_one_line_for_each_finished_step(lines):
    steps = Progress("town")
    with steps.step("Finding the events"):
        assert lines() == []
    with pytest.raises(KeyError), steps.step("Failing"):
        raise KeyError
    assert len(lines()) == 1
    assert re.fullmatch(r"\[town\] Finding the events: \d+\.\d s", lines()[0])


def test_steps_that_run_side_by_side_share_one_sign_of_life(lines, monkeypatch):
    assert progress.HEARTBEAT_S >= 60
    monkeypatch.setattr(progress, "HEARTBEAT_S", 0.05)
    beats = threading.Semaphore(0)

    def detail():
        beats.release()
        return "(3 of 9)"

    with displayed_on(Heartbeat()), Progress("a").step("Outer"), Progress("b").step("Inner", detail):
        earlier = len(lines())
        assert all(beats.acquire(timeout=60) for _ in range(3))
        said = lines()[earlier:]
    assert len(said) >= 2
    assert all(re.fullmatch(r"\[b\] Inner: \d+ s so far \(3 of 9\)", line) for line in said[1:])


ON_A_TERMINAL = """
import logging, sys
from ocsd_spark.cli.terminal import spinners
from ocsd_spark.progress import Progress, log
log.setLevel(logging.INFO)
steps = Progress("[red]town")
with spinners(), steps.step("Finding the events"):
    steps.warn("The [bold]depot[/bold] has no point.")
    sys.stdin.read()
"""


def test_a_terminal_gets_a_spinner_with_the_elapsed_time_and_users_text_as_it_is():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    command = [sys.executable, "-c", ON_A_TERMINAL]
    shown = b""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):  # Linux's way to say that the other side has closed.
            while chunk := os.read(ours, 4096):
                shown += chunk
                if re.search(rb"\d:\d\d", shown):
                    process.stdin.close()
    os.close(ours)
    text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", shown.decode())
    assert re.search(r"[⠀-⣿] \[\[red\]town\] Finding the events \d:\d\d", text)
    assert "warning: The [bold]depot[/bold] has no point." in text
    assert re.search(r"Finding the events: \d+\.\d s", text)
