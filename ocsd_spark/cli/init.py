"""The arguments of `ocsd init`."""

import argparse
import sys


def add_to(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    init = commands.add_parser("init", help="look at the files and print a commented city.toml")
    init.add_argument("traces", nargs="+", metavar="TRACES", help="files, folders, globs or Hadoop URIs")
    init.add_argument("--stations", metavar="FILE")
    init.add_argument("--roads", metavar="FILE")
    init.set_defaults(act=_init)


def _init(arguments: argparse.Namespace) -> int:
    from ocsd_spark.pipeline.init import init_city

    text = init_city(arguments.traces, arguments.stations, arguments.roads)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # TOML has no other.
    print(text.rstrip("\n"))
    return 0
