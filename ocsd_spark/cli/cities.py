"""The commands that take cities' files: their arguments, their log and their short result."""

import argparse
import logging
import os
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ocsd_spark.cli.terminal import spinners
from ocsd_spark.errors import InputError
from ocsd_spark.progress import log

if TYPE_CHECKING:
    from ocsd_spark.pipeline.run.cities import CityRun

_CITY_COMMANDS = {
    "run": "extract, plan and report",
    "extract": "clean, grid and label the traces, and save the events and the travel graph",
    "plan": "plan from what extract saved, without Spark",
    "evaluate": "compare the methods by cross-validation, over K and M",
    "report": "write the HTML report from saved results",
}


def add_to(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    for name, purpose in _CITY_COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument("cities", nargs="+", metavar="CITY.toml")
        command.add_argument(
            "--out", required=True, metavar="DIR", help="a folder or Hadoop URI; results go in DIR/<name>/"
        )
        command.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="override a configuration key"
        )
        command.add_argument("--force", action="store_true", help="redo steps whose inputs haven't changed")
        if name == "plan":
            command.add_argument("--scenario", metavar="NAME", help="keep this plan beside the main one")
        command.set_defaults(act=_for_cities, scenario=None)


def _for_cities(arguments: argparse.Namespace) -> int:
    from ocsd_spark.config.city import check_folder_name
    from ocsd_spark.pipeline.run.cities import run_cities
    from ocsd_spark.pipeline.run.runner import Request

    if arguments.scenario is not None:
        try:
            check_folder_name(arguments.scenario)
        except ValueError as error:
            raise InputError(f"--scenario {arguments.scenario!r} {error}.") from None
    log_path = _start_log(arguments.out)
    request = Request(arguments.command, arguments.out, arguments.force, arguments.scenario)
    with spinners():
        runs = run_cities(arguments.cities, arguments.set, request)
    _show(runs)
    statuses = {run.status for run in runs}
    if 1 in statuses and log_path.exists():
        print(f"Log: {log_path}", file=sys.stderr)
    return 1 if 1 in statuses else max(statuses)


class _FaultLog(logging.Handler):
    """Writes tracebacks beside Spark's log. With the disk full, they go to the terminal."""

    def emit(self, record: logging.LogRecord) -> None:
        from ocsd_spark.session import logs

        if record.levelno != logging.DEBUG:
            return
        try:
            with logs.open_log() as stream:
                stream.write(f"{record.getMessage()}\n".encode())
        except OSError:
            print(record.getMessage(), file=sys.stderr)


def _start_log(out: str) -> Path:
    from ocsd_spark import files
    from ocsd_spark.session import logs

    if not out.strip():
        raise InputError("--out is empty. Give a folder.")
    path = (
        Path(tempfile.gettempdir(), f"ocsd-{os.getpid()}.log")
        if files.is_uri(out)
        else Path(out, "spark.log")
    )
    if files.is_uri(out):
        log.info("Spark's log: %s", path)
    logs.send_to(path)
    log.addHandler(_FaultLog())
    return path


def _show(runs: list["CityRun"]) -> None:
    for run in runs:
        if run.status:
            city = f"{run.name}: " if len(runs) > 1 else ""
            print(f"error: {city}{run.text}", file=sys.stderr, flush=True)
        else:
            print(run.text + ("\n" if len(runs) > 1 else ""), flush=True)
    if len(runs) > 1:
        width = max(len("City"), *(len(run.name) for run in runs))
        print(f"{'City':<{width}}  Seconds  Result")
        for run in runs:
            result = f"FAILED: {run.text.splitlines()[0][:100]}" if run.status else "done"
            print(f"{run.name:<{width}}  {run.seconds:7.0f}  {result}")
