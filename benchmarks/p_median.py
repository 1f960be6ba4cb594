"""`exact` on the published p-median instances of the OR-Library and of TSPLIB.

    python -m benchmarks.p_median orlib FOLDER     # pmed1.txt ... pmed40.txt, and pmedopt.txt
    python -m benchmarks.p_median tsplib FOLDER    # NAME.tsp, and reference-values.csv: instance, p, value

Prints a Markdown table, and exits with 1 if a target is missed.
"""

import argparse
import csv
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ocsd_spark.optimise.placement import place_stations, warm_up

MOST_SECONDS = 60
MOST_GB = 4


@dataclass(frozen=True)
class Instance:
    path: Path
    medians: int
    reference: float

    def distances(self) -> np.ndarray:
        if self.path.suffix == ".tsp":
            lines = self.path.read_text().partition("NODE_COORD_SECTION")[2].replace("EOF", "")
            places = np.array(lines.split(), dtype=float).reshape(-1, 3)[:, 1:]
            return np.floor(cdist(places, places))
        header, *edges = np.loadtxt(self.path, dtype=int)
        lengths = np.zeros((header[0], header[0]))
        for first, second, length in edges:  # Where an edge repeats, the last length counts.
            lengths[first - 1, second - 1] = lengths[second - 1, first - 1] = length
        return shortest_path(csr_array(lengths))


def or_library(folder: Path) -> list[Instance]:
    optima = [line.split() for line in (folder / "pmedopt.txt").read_text().splitlines()[1:] if line.strip()]
    paths = {folder / f"{name}.txt": float(optimum) for name, optimum in optima}
    return [Instance(path, int(path.read_text().split()[2]), optimum) for path, optimum in paths.items()]


def tsplib(folder: Path) -> list[Instance]:
    rows = csv.DictReader((folder / "reference-values.csv").read_text().splitlines())
    return [Instance(folder / f"{row['instance']}.tsp", int(row["p"]), float(row["value"])) for row in rows]


def solve(instance: Instance, time_limit_s: float) -> dict[str, object]:
    distances = instance.distances()
    warm_up()
    started = time.monotonic()
    placement = place_stations(
        distances, np.ones(len(distances)), instance.medians, time_limit_s=time_limit_s
    )
    seconds = time.monotonic() - started
    assert len(placement.sites) == instance.medians
    total = distances[:, placement.sites].min(axis=1).sum()
    return {
        "instance": instance.path.stem,
        "p": instance.medians,
        "excess": total / instance.reference - 1,
        "gap": placement.gap,
        "proved": placement.proved,
        "valid": placement.lower_bound_s * len(distances) <= min(total, instance.reference) * (1 + 1e-9),
        "seconds": seconds,
        "gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
    }


def table_row(name: str, runs: pd.DataFrame) -> str:
    cells = [
        name,
        len(runs),
        (runs["excess"] <= 0).sum(),
        runs["proved"].sum(),
        f"{runs['excess'].mean():.4%}",
        f"{runs['excess'].max():.4%}",
        f"{runs['gap'].max():.3%}",
        f"{runs['seconds'].median():.2f}",
        f"{runs['seconds'].max():.1f}",
        f"{runs['gb'].max():.2f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def meets_targets(kind: str, runs: pd.DataFrame) -> bool:
    within = runs["valid"].all() and runs["seconds"].max() <= MOST_SECONDS and runs["gb"].max() <= MOST_GB
    if kind == "orlib":
        return within and (runs["excess"] == 0).all() and runs["proved"].mean() >= 35 / 40
    return within and runs["excess"].mean() <= 0.001 and runs["excess"].max() <= 0.005


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["orlib", "tsplib"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit-s", type=float, default=MOST_SECONDS - 2)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="such as pmed36 or fl1400")
    arguments = parser.parse_args()
    instances = (or_library if arguments.kind == "orlib" else tsplib)(arguments.folder)
    found = []
    # A process for each instance, so that each has its own peak of memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for instance in instances:
            if not arguments.only or instance.path.stem in arguments.only:
                found.append(pool.submit(solve, instance, arguments.time_limit_s).result())
                print(*(f"{key}={value}" for key, value in found[-1].items()), file=sys.stderr, flush=True)
    runs = pd.DataFrame(found)
    print(
        "| Set | Instances | Reference reached | Proved | Mean excess | Worst excess | Widest gap | Median s "
        "| Longest s | Peak GB |\n|---|" + "--:|" * 9
    )
    if arguments.kind == "tsplib":
        print(*(table_row(str(name), part) for name, part in runs.groupby("instance", sort=False)), sep="\n")
    print(table_row("All of TSPLIB's" if arguments.kind == "tsplib" else "OR-Library", runs))
    met = meets_targets(arguments.kind, runs)
    print(f"\nValid bounds: {runs['valid'].sum()} of {len(runs)}. Targets: {'met' if met else 'MISSED'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
