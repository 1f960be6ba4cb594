"""Hold OCSD's forecasts against simulated cities, today and once their plans are built.

    python -m benchmarks.backtest --out out/backtest

Prints Markdown tables, and saves each city's figures in backtest.csv. A rerun resumes.
"""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.backtest.cases import KINDS, Size, cases_of
from benchmarks.backtest.run import backtest
from benchmarks.backtest.table import tables
from ocsd_spark.simulate import LAYOUTS


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("out/backtest"))
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    parser.add_argument("--seeds", type=int, default=2, help="cities of each layout")
    parser.add_argument("--vehicles", type=int, default=90)
    parser.add_argument("--days", type=int, default=8, help="of traces")
    parser.add_argument("--built-days", type=int, default=24, help="that a city runs with its plan built")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes that simulate and plan")
    arguments = parser.parse_args()

    size = Size(arguments.vehicles, arguments.days, arguments.built_days)
    cases = cases_of(arguments.kinds, arguments.layouts, arguments.seeds, size, arguments.out.resolve())
    # A forked process would inherit the connection to the JVM.
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        pairs = backtest(cases, pool.map)
    pairs.to_csv(arguments.out / "backtest.csv", index=False)
    print(
        f"Simulated. Cities of each kind: {arguments.seeds * len(arguments.layouts)}, with {size.vehicles} "
        f"vehicles, {size.days} days of traces and {size.built_days} days once built.\n"
    )
    print(tables(pairs))


if __name__ == "__main__":
    main()
