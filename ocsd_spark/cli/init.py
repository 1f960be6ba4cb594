"""The arguments of `ocsd init`."""

import argparse
import sys


def add_to(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    init = commands.add_parser("init", help="look at the files and print a commented city.toml")
    init.add_argument(
        "traces",
        nargs="+",
        metavar="TRACES",
        help="GPS or trip records: files, folders, globs or Hadoop URIs",
    )
    init.add_argument("--stations", metavar="FILE", help="the list of today's stations")
    init.add_argument("--roads", metavar="FILE", help="the road map")
    init.add_argument("--zones", metavar="FILE", help="the polygons of the zones that trip records name")
    init.add_argument("--sessions", metavar="FILE", help="the log of charging sessions at today's stations")
    init.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="read the files with this key, and print it",
    )
    init.set_defaults(act=_init)


def _init(arguments: argparse.Namespace) -> int:
    from ocsd_spark.pipeline.init import ACCOUNT_HEADING, NothingRead, init_city

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # TOML has no other.
    try:
        text = init_city(
            arguments.traces,
            arguments.stations,
            arguments.roads,
            zones=arguments.zones,
            sessions=arguments.sessions,
            overrides=arguments.set,
        )
    except NothingRead as error:
        print(error.text, end="")
        raise
    print(text, end="")
    # The file is usually sent to disk, where nobody would see how it ends.
    if sys.stderr.isatty() and not sys.stdout.isatty():
        questions = sum(line.startswith("# QUESTION") for line in text.splitlines())
        print(f"{text[text.rindex(ACCOUNT_HEADING) :]}# Questions in the file: {questions}.", file=sys.stderr)
    return 0
