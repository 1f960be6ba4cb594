"""How long `ocsd plan` takes as a whole process, held-out fits included, for several kinds of question.

    python -m benchmarks.joint_speed paper/city.toml results/paper

The folder is the one that `ocsd extract` wrote for the city. It is copied, and left as it is.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from ocsd_spark import store
from ocsd_spark.model import tables
from ocsd_spark.optimise.queueing.days import DAY_S

SIZE = ["plan.new_stations=25", "plan.new_points=200"]
PHASES = (
    "plan.phases=[{new_stations=5,new_points=50},{new_stations=10,new_points=100,growth=1.5},"
    "{new_stations=10,new_points=150,growth=2}]"
)
QUESTIONS = {
    "K = 25, M = 200": SIZE,
    "K = 50, M = 100": ["plan.new_stations=50", "plan.new_points=100"],
    "A cap of 8 points": [*SIZE, "plan.max_points=8"],
    "A budget": [*SIZE, "plan.budget=5e6", "plan.station_cost=1e5", "plan.point_cost=2.5e4"],
    "A mean wait of 30 s": [SIZE[0], "plan.new_points=9999", "plan.max_wait_s=30"],
    "The `soonest` policy": [*SIZE, "plan.policy=soonest"],
    "A fleet of three times the size": [SIZE[0], "plan.new_points=600", "demand.growth=3"],
    "Three phases": [PHASES],
}


def timed_s(city: Path, out: Path, settings: list[str]) -> float:
    command = [str(Path(sys.executable).with_name("ocsd")), "plan", str(city), "--out", str(out), "--force"]
    started = time.perf_counter()
    done = subprocess.run(
        [*command, *(f"--set={setting}" for setting in settings)], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - started


def repeat_days(folder: Path, times: int) -> None:
    """The same weeks over again, for that many times the events at the same load."""
    with store.update(folder) as draft:
        events, days = draft.read_table("events.parquet"), draft.read_table("days.parquet")
        step = pd.Timedelta(seconds=DAY_S * (1 + (days["day"].max() - days["day"].min()).days))
        later = [events.assign(started_at=events["started_at"] + n * step) for n in range(times)]
        calendar = [days.assign(day=days["day"] + n * step.to_pytimedelta()) for n in range(times)]
        draft.write_table("events.parquet", pd.concat(later), tables.EVENTS)
        draft.write_table("days.parquet", pd.concat(calendar), tables.DAYS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("city", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        copy = Path(shutil.copytree(options.folder, out / options.folder.name))
        timed_s(options.city, out, [*SIZE, "plan.effort=0.01", "plan.policy=soonest"])  # Compiles the loops.
        seconds = {name: timed_s(options.city, out, settings) for name, settings in QUESTIONS.items()}
        larger = [SIZE[0], "plan.new_points=2000", "demand.growth=10"]
        seconds["Ten times the fleet, M = 2,000"] = timed_s(options.city, out, larger)
        repeat_days(copy, 10)
        seconds["Ten times the days"] = timed_s(options.city, out, SIZE)
    print("| Question | Seconds | Against the first |\n|---|---|---|")
    for name, taken_s in seconds.items():
        print(f"| {name} | {taken_s:.1f} | {taken_s / next(iter(seconds.values())):.1f} |")


if __name__ == "__main__":
    main()
