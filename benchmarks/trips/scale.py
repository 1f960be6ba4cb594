"""Time `ocsd extract` on 2 and 20 million made-up trips against Spark's floor, as rows of docs/trips.md.

python -m benchmarks.trips.scale --work /tmp/months
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import extract, measure
from benchmarks.trips import months


def rows(work: Path, layout: str, sizes: list[int]) -> Iterator[str]:
    seconds = []
    for trips in sizes:
        folder = work / f"{layout}-{trips}"
        city = months.write_city(folder, layout, trips)
        floor = measure("benchmarks.trips.floor", folder / "trips.parquet", months.LAYOUTS[layout])
        ours, summary = extract(city, folder / "results")
        seconds.append(ours.seconds)
        steps = ", ".join(f"{step} {step_s:.0f}" for step, step_s in summary["seconds"].items())
        yield (
            f"| {layout} | {summary['records']['read']:,} | {floor.seconds:.0f} s | {ours.seconds:.0f} s "
            f"| {ours.seconds / floor.seconds:.1f} | {ours.seconds / seconds[0]:.1f} "
            f"| {ours.python_gb:.1f} GB, {ours.jvm_gb:.1f} GB | {steps} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a scratch folder, with 5 GB free")
    parser.add_argument("--trips", type=int, nargs="+", default=[2_000_000, 20_000_000])
    parser.add_argument("--layouts", nargs="+", choices=months.LAYOUTS, default=list(months.LAYOUTS))
    options = parser.parse_args()
    print("| Ends | Trips | Floor | `extract` | Times the floor | Times the first | Python, JVM | Steps, s |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    for name in options.layouts:
        for line in rows(options.work, name, options.trips):
            print(line, flush=True)
