"""Time `ocsd extract` against its peers, and print the Markdown rows of docs/performance.md."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from benchmarks.extract import fleets
from benchmarks.processes import extract, measure

MAIN = ("peers", "demo", "what_if")


def peers(inputs: Path, work: Path) -> Iterator[str]:
    floor = measure("benchmarks.extract.floor", inputs)
    duck = measure("benchmarks.extract.in_duckdb", inputs, work)
    yield f"| The floor | {floor.seconds:.0f} s |"
    counts = duck.said.split("(")[-1].strip()[:-1]
    yield f"| DuckDB | {duck.seconds:.0f} s; events, seeking and charging fixes {counts} |"
    for engine in ("sedona", "arithmetic"):
        ours, summary = extract(inputs / "city.toml", work / engine, "--set", f"grid.engine={engine}")
        yield (
            f"| `extract`, {engine} | {ours.seconds:.0f} s: {ours.seconds / floor.seconds:.1f} times the "
            f"floor, {ours.seconds / duck.seconds:.1f} times DuckDB; {summary['events']['count']:,} events |"
        )
        yield steps_row(summary)


def steps_row(summary: dict) -> str:
    return f"| its steps, s | {', '.join(f'{step} {s:.0f}' for step, s in summary['seconds'].items())} |"


def demo(_inputs: Path, work: Path) -> Iterator[str]:
    city = work / "demo-inputs/city.toml"
    if not city.exists():
        measure("ocsd_spark", "simulate", "--out", city.parent)
    start = measure("benchmarks.extract.start")
    ours, summary = extract(city, work / "out-demo")
    yield (
        f"| `extract` of the demo city | {ours.seconds:.0f} s, {ours.seconds / start.seconds:.1f} times the "
        f"{start.seconds:.0f} s of starting Spark and registering Sedona |"
    )
    yield steps_row(summary)


def what_if(inputs: Path, work: Path) -> Iterator[str]:
    """On the results of `peers`, where that has run."""
    city, out = inputs / "city.toml", work / "sedona"
    if not any(out.glob("*/extract.json")):
        extract(city, out)
    # Otherwise the first plan would pay for compiling the solvers.
    measure("ocsd_spark.optimise.warm_up")
    plan = ("plan", city, "--out", out, "--force")
    plain = measure("ocsd_spark", *plan)
    battery = measure("ocsd_spark", *plan, "--scenario", "battery", "--set", "demand.source=battery")
    yield (
        f"| A battery what-if | {battery.seconds:.0f} s, {battery.seconds / plain.seconds:.1f} times the "
        f"{plain.seconds:.0f} s of a plain `plan`; Python {battery.python_gb:.2f} GB |"
    )


def trackintel(inputs: Path, work: Path) -> Iterator[str]:
    theirs = float(measure("benchmarks.extract.in_trackintel", inputs).said.split()[-1])
    ours, summary = extract(inputs / "city.toml", work / "sedona")
    rate = summary["records"]["read"] / ours.seconds
    yield f"| trackintel | {theirs:,.0f} fixes a second; `extract` has {rate / theirs:.1f} times that rate |"


def tenfold(inputs: Path, work: Path) -> Iterator[str]:
    seconds = []
    for times in (1, 10):
        run, summary = extract(fleets.copies(inputs, work / f"times-{times}", times), work / f"out-{times}")
        seconds.append(run.seconds)
        yield (
            f"| {summary['records']['read']:,} rows of Parquet | {run.seconds:.0f} s, "
            f"{run.seconds / seconds[0]:.1f} "
            f"times the first; {summary['events']['count']:,} events; Python {run.python_gb:.2f} GB, "
            f"JVM {run.jvm_gb:.1f} GB |"
        )


def default_id(inputs: Path, work: Path) -> Iterator[str]:
    run, summary = extract(fleets.with_default_id(inputs, work / "default-id"), work / "out-default-id")
    warned = any(notice["code"] == "dominant_vehicle" for notice in summary["notices"])
    yield (
        f"| One id with a fifth of the fixes | {run.seconds:.0f} s, {'with' if warned else 'WITHOUT'} "
        "the warning |"
    )


def cities(_inputs: Path, work: Path) -> Iterator[str]:
    folders = [work / f"city-{seed}" for seed in range(8)]
    for seed, folder in enumerate(folders):
        if not (folder / "city.toml").exists():
            layout = ("coast", "river", "bay")[seed % 3]
            measure(
                "ocsd_spark",
                "simulate",
                "--out",
                folder,
                "--seed",
                seed,
                "--name",
                folder.name,
                "--layout",
                layout,
            )
    one, eight = (
        measure(
            "ocsd_spark",
            "run",
            *(folder / "city.toml" for folder in some),
            "--out",
            work / "out-cities",
            "--force",
        ).seconds
        for some in (folders[:1], folders)
    )
    yield (
        f"| `run` on eight demo-size cities | {eight:.0f} s, {eight / one:.1f} times one city's {one:.0f} s |"
    )


def main() -> None:
    parts = {part.__name__: part for part in (peers, demo, what_if, trackintel, default_id, cities, tenfold)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", type=Path, help="a folder that `ocsd simulate` wrote, with CSV traces")
    parser.add_argument("--work", type=Path, required=True, help="a scratch folder")
    parser.add_argument(
        "--only", nargs="+", choices=[*parts, "main"], default=list(parts), help=f"main is {', '.join(MAIN)}"
    )
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    print("| Measure | Result |\n|---|---|")
    chosen = [name for given in options.only for name in (MAIN if given == "main" else [given])]
    for name in chosen:
        for row in parts[name](options.inputs, options.work):
            print(row, flush=True)


if __name__ == "__main__":
    main()
