"""The `ocsd` command: arguments, what the terminal shows, and the exit status."""

import argparse
import logging
import sys
from collections.abc import Sequence

from ocsd_spark import __version__
from ocsd_spark.cli import cities, init, simulate
from ocsd_spark.errors import InputError
from ocsd_spark.progress import log
from ocsd_spark.redact import redact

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
    for module in (cities, simulate, init):
        module.add_to(commands)
    return parser
