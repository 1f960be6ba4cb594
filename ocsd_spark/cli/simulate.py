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
    simulate.add_argument(
        "--format",
        help="traces as csv (default) or parquet; trips for trip records; none for the truth alone",
    )
    simulate.add_argument("--name", help="default demo")
    simulate.add_argument("--plan", metavar="PLAN.csv", help="run the same city with this plan built")
    simulate.add_argument("--cars", help="paper (default), or today: fast cars, and stations of 50 to 350 kW")
    _add_share(simulate, "--busy", "the most of its time that a station is in use, such as 0.85")
    _add_share(simulate, "--dodging", "of the drivers: those who go elsewhere when a queue is long")
    _add_share(simulate, "--other-cars", "of the stations' load: cars outside the fleet, with a session log")
    simulate.add_argument(
        "--no-log", dest="log", action="store_false", help="give stations.other_use in place of that log"
    )
    _add_share(simulate, "--listed", "of each station's points: those that the list gives; default 1")
    simulate.add_argument("--unlisted", type=int, metavar="N", help="further stations that the list lacks")
    simulate.add_argument("--telematics", action="store_true", help="add soc and charging to the traces")
    simulate.add_argument("--driving", type=int, metavar="N", help="only so many of the vehicles drive")
    simulate.set_defaults(act=_simulate)


def _add_share(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    parser.add_argument(flag, type=float, metavar="SHARE", help=meaning)


def _simulate(arguments: argparse.Namespace) -> int:
    from ocsd_spark.pipeline.simulate import simulate_into

    options = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("act", "command", "out") and value is not None
    }
    print(simulate_into(arguments.out, Progress(options.get("name", "demo")), **options))
    return 0
