"""The arguments of `ocsd simulate`."""

import argparse

from ocsd_spark.progress import Progress


def add_to(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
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


def _simulate(arguments: argparse.Namespace) -> int:
    from ocsd_spark.pipeline.simulate import simulate_into

    options = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("act", "command", "out") and value is not None
    }
    print(simulate_into(arguments.out, Progress(options.get("name", "demo")), **options))
    return 0
