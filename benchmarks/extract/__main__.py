"""Time `ocsd extract` against its peers, and print the Markdown rows of docs/performance.md."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.extract import fleets


@dataclass(frozen=True)
class Run:
    seconds: float
    said: str
    python_gb: float
    jvm_gb: float


def measure(module: str, *arguments: object) -> Run:
    """A whole process, with the peak resident memory of Python and of its JVM."""
    print("Running", module, *arguments, file=sys.stderr, flush=True)
    started, python_bytes, jvm_bytes = time.perf_counter(), 0, 0
    with tempfile.TemporaryFile("w+") as said:
        process = psutil.Popen(
            [sys.executable, "-m", module, *map(str, arguments)], stdout=said, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                python_bytes = max(python_bytes, process.memory_info().rss)
                jvm_bytes = max(jvm_bytes, sum(child.memory_info().rss for child in process.children()))
            time.sleep(0.25)
        said.seek(0)
        run = Run(time.perf_counter() - started, said.read(), python_bytes / 1e9, jvm_bytes / 1e9)
    if process.returncode:
        sys.exit(run.said)
    return run


def extract(city: Path, out: Path, *more: str) -> tuple[Run, dict]:
    run = measure("ocsd_spark", "extract", city, "--out", out, "--force", *more)
    return run, json.loads(next(out.glob("*/extract.json")).read_text())


def peers(inputs: Path, work: Path) -> Iterator[str]:
    floor = measure("benchmarks.extract.floor", inputs)
    duck = measure("benchmarks.extract.in_duckdb", inputs, work)
    theirs = float(measure("benchmarks.extract.in_trackintel", inputs).said.split()[-1])
    yield f"| The floor | {floor.seconds:.0f} s |"
    yield (
        f"| DuckDB | {duck.seconds:.0f} s; events, seeking and charging fixes "
        f"{duck.said.split('(')[-1].strip()[:-1]} |"
    )
    yield f"| trackintel | {theirs:,.0f} fixes a second |"
    for engine in ("sedona", "arithmetic"):
        ours, summary = extract(inputs / "city.toml", work / engine, "--set", f"grid.engine={engine}")
        rate = summary["records"]["read"] / ours.seconds
        yield (
            f"| `extract`, {engine} | {ours.seconds:.0f} s: {ours.seconds / floor.seconds:.1f} "
            "times the floor, "
            f"{ours.seconds / duck.seconds:.1f} times DuckDB, {rate / theirs:.1f} times trackintel's rate |"
        )
        yield f"| its steps, s | {', '.join(f'{step} {s:.0f}' for step, s in summary['seconds'].items())} |"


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
    warned = any("One vehicle id" in warning for warning in summary["warnings"])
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
    parts = {part.__name__: part for part in (peers, default_id, cities, tenfold)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", type=Path, help="a folder that `ocsd simulate` wrote, with CSV traces")
    parser.add_argument("--work", type=Path, required=True, help="a scratch folder")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    print("| Measure | Result |\n|---|---|")
    for name in options.only:
        for row in parts[name](options.inputs, options.work):
            print(row, flush=True)


if __name__ == "__main__":
    main()
