"""The `ocsd` command: arguments, what the terminal shows, and the exit status."""

import argparse
import logging
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ocsd_spark import __version__
from ocsd_spark.errors import InputError
from ocsd_spark.progress import Progress, log
from ocsd_spark.redact import redact

if TYPE_CHECKING:
    from ocsd_spark.pipeline.run.cities import Outcome

_CITY_COMMANDS = {
    "run": "extract, plan and report",
    "extract": "clean, grid and label the traces, and save the events and the travel graph",
    "plan": "plan from what extract saved, without Spark",
    "evaluate": "compare the methods by cross-validation, over K and M",
    "report": "write the HTML report from saved results",
}
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 the input or configuration is at fault, 1 anything else."""
    arguments = _parser().parse_args(argv)
    terminal = logging.StreamHandler(sys.stderr)
    terminal.setLevel(logging.INFO)
    handlers = log.handlers
    log.handlers, log.propagate = [terminal], False
    log.setLevel(logging.DEBUG)
    # Py4J logs a traceback for Ctrl-C to the root logger, which would print it for want of a handler.
    logging.getLogger().addHandler(logging.NullHandler())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        return int(arguments.act(arguments))
    except (InputError, OSError) as error:
        print(f"error: {redact(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("Interrupted. Earlier results are whole.", file=sys.stderr)
        return _INTERRUPTED
    finally:
        for handler in log.handlers:
            handler.close()
        log.handlers, log.propagate = handlers, True


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ocsd", description="Plan charging stations and points from taxi GPS traces."
    )
    parser.add_argument("--version", action="version", version=f"ocsd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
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

    simulate = commands.add_parser("simulate", help="write a made-up city's inputs and its true events")
    simulate.add_argument("--out", required=True, metavar="DIR")
    simulate.add_argument("--vehicles", type=int, help="default 40; the paper had 490")
    simulate.add_argument("--days", type=int, help="default 8; the paper had 30")
    simulate.add_argument("--seed", type=int, help="default 0")
    simulate.add_argument("--interval-s", type=float, help="seconds between fixes; default 40")
    simulate.add_argument("--layout", help="the city's shape: coast (default), river or bay")
    simulate.add_argument("--format", help="of the traces: csv (default) or parquet")
    simulate.add_argument("--name", help="default demo")
    simulate.set_defaults(act=_simulate)

    init = commands.add_parser("init", help="look at the files and print a commented city.toml")
    init.add_argument("traces", nargs="+", metavar="TRACES", help="files, folders, globs or Hadoop URIs")
    init.add_argument("--stations", metavar="FILE")
    init.add_argument("--roads", metavar="FILE")
    init.set_defaults(act=_init)
    return parser


def _init(arguments: argparse.Namespace) -> int:
    from ocsd_spark.pipeline.init import init_city

    text = init_city(arguments.traces, arguments.stations, arguments.roads)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # TOML has no other.
    print(text.rstrip("\n"))
    return 0


def _simulate(arguments: argparse.Namespace) -> int:
    from ocsd_spark.pipeline.simulate import simulate_into

    options = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("act", "command", "out") and value is not None
    }
    print(simulate_into(arguments.out, Progress(options.get("name", "demo")), **options))
    return 0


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
    outcomes = run_cities(arguments.cities, arguments.set, request)
    _show(outcomes)
    statuses = {outcome.status for outcome in outcomes}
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


def _show(outcomes: list["Outcome"]) -> None:
    for outcome in outcomes:
        if outcome.status:
            city = f"{outcome.name}: " if len(outcomes) > 1 else ""
            print(f"error: {city}{outcome.text}", file=sys.stderr, flush=True)
        else:
            print(outcome.text + ("\n" if len(outcomes) > 1 else ""), flush=True)
    if len(outcomes) > 1:
        width = max(len("City"), *(len(outcome.name) for outcome in outcomes))
        print(f"{'City':<{width}}  Seconds  Result")
        for outcome in outcomes:
            result = f"FAILED: {outcome.text.splitlines()[0][:100]}" if outcome.status else "done"
            print(f"{outcome.name:<{width}}  {outcome.seconds:7.0f}  {result}")
