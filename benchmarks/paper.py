"""Set each claim of Li et al. (ICDE 2015) beside the figure that OCSD gets for a city.

    ocsd simulate --out CITY --vehicles 490 --days 30
    python -m benchmarks.paper CITY/city.toml --out RESULTS

Runs `ocsd extract` and `ocsd evaluate` on the paper's grid, and prints Markdown tables. A rerun resumes.
"""

import argparse
import io
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.paper_claims import CLAIMS, Evidence, idle_table, joint_gains
from ocsd_spark.config import City, parse_city
from ocsd_spark.config.evaluation import DEFAULT_METHODS
from ocsd_spark.store import Results

SEEKING_METHODS = [f"{placement}+proportional" for placement in ("lp-rounding", "exact", "top", "random")]
# The whole stay is the charge, and travel times are shortest paths over the transitions.
PAPERS_READING = ["demand.waits=none", "grid.travel=transitions"]
EXTENSIONS = ["lp-rounding+rush-hour", "time-varying+proportional"]


@dataclass(frozen=True)
class Commands:
    city: str
    out: str
    overrides: list[str]

    @property
    def settings(self) -> City:
        return parse_city(Path(self.city).read_text("utf-8-sig"), overrides=self.overrides)

    @property
    def results(self) -> Results:
        return Results(f"{self.out}/{self.settings.name}")

    def run(self, command: str, keys: dict[str, object]) -> None:
        pairs = [*(f"{key}={json.dumps(value)}" for key, value in keys.items()), *self.overrides]
        options = [part for pair in pairs for part in ("--set", pair)]
        program = [sys.executable, "-m", "ocsd_spark"]
        subprocess.run(
            [*program, command, self.city, "--out", self.out, *options], stdout=sys.stderr, check=True
        )

    def evaluate(self, policy: str = "nearest", **keys: object) -> pd.DataFrame:
        self.run(
            "evaluate", {"plan.policy": policy, **{f"evaluate.{key}": value for key, value in keys.items()}}
        )
        return pd.read_csv(io.BytesIO(self.results.read_bytes("evaluation.csv")), encoding="utf-8-sig")


def gather(
    commands: Commands, stations: list[int], points: list[int], sides: list[float]
) -> tuple[Evidence, float]:
    """And the seconds that the grid took with the default methods. That evaluation stays in the folder."""
    own_side = commands.settings.grid.side_deg
    commands.run("extract", {"evaluate.side_deg": sides})
    grid = {"new_stations": stations, "new_points": points, "side_deg": [own_side]}
    # The paper varies the side for seeking time only, which doesn't depend on M.
    by_side = commands.evaluate(
        **grid | {"new_points": points[-1:], "side_deg": sides}, methods=SEEKING_METHODS
    )
    extensions = commands.evaluate(**grid, methods=EXTENSIONS)
    soonest = commands.evaluate("soonest", **grid, methods=["lp-rounding+proportional"])
    started = time.monotonic()
    rows = commands.evaluate(**grid, methods=DEFAULT_METHODS)
    seconds = time.monotonic() - started
    return Evidence(commands.results, pd.concat([rows, extensions]), by_side, soonest), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("city")
    parser.add_argument("--out", required=True)
    parser.add_argument("--stations", type=int, nargs="+", default=list(range(5, 51, 5)))
    parser.add_argument("--points", type=int, nargs="+", default=list(range(100, 551, 50)))
    parser.add_argument("--sides", type=float, nargs="+", default=[0.005, 0.01, 0.02, 0.03])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    commands = Commands(arguments.city, arguments.out, [*PAPERS_READING, *arguments.set])
    evidence, seconds = gather(
        commands, sorted(arguments.stations), sorted(arguments.points), arguments.sides
    )
    summary = evidence.results.read_json("evaluation.json")
    side, kind = summary["sides"][0], "Simulated" if summary["simulated"] else "Real"
    print(
        f"{kind} traces: {side['events']:,} events, {side['gscc_cells']:,} cells of {side['side_deg']:g}°.",
        end=" ",
    )
    print(f"The K × M grid took {seconds / 60:.1f} min in this run, which counts no work that it resumed.\n")
    print("| Claim | The paper | Here | Holds |\n|---|---|---|---|")
    for claim in CLAIMS:
        figure, holds = claim.measure(evidence)
        print(f"| {claim.subject} | {claim.paper} | {figure} | {holds} |")
    print("\nMean idle seconds on held-out days; † marks an overloaded station.\n")
    print(idle_table(evidence))
    print(f"\n{joint_gains(evidence)}")


if __name__ == "__main__":
    main()
