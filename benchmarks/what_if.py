"""What it costs to work the events out again: `ocsd plan` with another assumption, against a plain one.

    python -m benchmarks.what_if paper/city.toml results/paper

The folder is the one that `ocsd extract` wrote for the city. It is copied, and left as it is.
"""

import argparse
import hashlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from ocsd_spark import store
from ocsd_spark.config import parse_city
from ocsd_spark.pipeline.demand import rewrite_demand
from ocsd_spark.progress import Progress

BATTERY = "demand.source=battery"
NO_LABELS = hashlib.sha256().hexdigest()
# For each kind of extract, the plain plan comes first.
OBSERVED = {
    "Observed charges, plain": [],
    "Another limit on charges": ["demand.min_charge_s=2400"],
    "`other_use` of 0.1": ["stations.other_use=0.1"],
    "A battery in their place": [BATTERY],
}
MODELLED = {
    "Modelled charges, plain": [BATTERY],
    "A range of 250 km": [BATTERY, "demand.range_km=250"],
    "Half the range": [BATTERY, "demand.range_km=100"],
    "A `[vehicle]`": [BATTERY, "vehicle.battery_kwh=60"],
}


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def cost_of(city: Path, out: Path, settings: list[str]) -> Cost:
    command = [sys.executable, "-m", "ocsd_spark", "plan", str(city), "--out", str(out), "--force"]
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([*command, *(f"--set={one}" for one in settings)], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def model_the_demand(city: Path, folder: Path) -> None:
    """Make the copy what an extract with modelled demand leaves, but for the labels, which no plan reads."""
    keys = parse_city(
        city.read_text(encoding="utf-8"), folder=str(city.parent.resolve()), overrides=[BATTERY]
    )
    with store.update(folder) as draft:
        draft.write_json("demand.json", draft.read_json("demand.json") | {"labels_digest": NO_LABELS})
        summary = rewrite_demand(keys, draft, Progress(keys.name))
        if summary is None:
            sys.exit("The station list isn't the one that the folder was extracted with.")
        draft.write_json("extract.json", summary)


def print_rows(city: Path, out: Path, questions: dict[str, list[str]], runs: int) -> None:
    plain_s = None
    for name, settings in questions.items():
        costs = [cost_of(city, out, settings) for _ in range(runs)]
        seconds = statistics.median(cost.seconds for cost in costs)
        plain_s = plain_s or seconds
        peak_mb = max(cost.peak_mb for cost in costs)
        print(f"| {name} | {seconds:.1f} | {seconds / plain_s:.2f} | {peak_mb:,.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("city", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=3, help="the median of so many is shown")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        copy = Path(shutil.copytree(options.folder, out / options.folder.name))
        cost_of(options.city, out, ["plan.effort=0.01"])  # Compiles the loops.
        print("| Plan | Seconds | Against the plain one | Peak MB |\n|---|---|---|---|")
        print_rows(options.city, out, OBSERVED, options.runs)
        model_the_demand(options.city, copy)
        print_rows(options.city, out, MODELLED, options.runs)


if __name__ == "__main__":
    main()
