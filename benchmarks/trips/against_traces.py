"""Cut a city's traces down to their fares, plan from those, and print the Markdown rows of docs/trips.md.

    python -m benchmarks.trips.against_traces conf/san-francisco.toml --work /tmp/fares

Each plan is scored on the model that the full traces give, beside the traces' own plan.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ocsd_spark import load_city
from ocsd_spark.cli import main as ocsd
from ocsd_spark.config import City
from ocsd_spark.model.summary import Summary
from ocsd_spark.pipeline.init.toml_lines import value_text
from ocsd_spark.store import Results

ZONE_KM = 3
KM_PER_DEGREE = 111.2
POSITIONS = ["from_lon", "from_lat", "to_lon", "to_lat"]
# On the traces, breaks this long show where the depot is.
BREAK_S = 7200


class Cut(NamedTuple):
    title: str
    left_out: Sequence[str] = ()
    is_blurred: bool = False
    knows_depot: bool = False


CUTS = {
    "fares": Cut("Fares"),
    "depot": Cut("Fares, and the depot's position", knows_depot=True),
    "zones": Cut(f"Ends blurred to zones of {ZONE_KM} km", POSITIONS, is_blurred=True),
    "no-ids": Cut("No vehicle ids", ["vehicle"]),
    "zones-no-ids": Cut("Zones, and no vehicle ids", [*POSITIONS, "vehicle"], is_blurred=True),
}


def command(*arguments: object) -> None:
    with redirect_stdout(sys.stderr):
        if status := ocsd(list(map(str, arguments))):
            sys.exit(status)


def summary_of(folder: Path) -> Summary:
    return Summary.model_validate_json((folder / "summary.json").read_text())


def blur(fares: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Name the square that each end lies in, and write those squares. They take in water, as no zone does."""
    height = ZONE_KM / KM_PER_DEGREE
    width = height / np.cos(np.radians(fares["from_lat"].median()))
    squares = {}
    for end in ("from_", "to_"):
        col, row = (fares[f"{end}lon"] // width).astype(int), (fares[f"{end}lat"] // height).astype(int)
        fares = fares.assign(**{f"{end}zone": "c" + col.astype(str) + "r" + row.astype(str)})
        for x, y in set(zip(col, row, strict=True)):
            squares[f"c{x}r{y}"] = shapely.box(x * width, y * height, (x + 1) * width, (y + 1) * height)
    features = [
        {"type": "Feature", "properties": {"zone": name}, "geometry": shape.__geo_interface__}
        for name, shape in sorted(squares.items())
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return fares


def depot_of(traces: Results) -> list[float]:
    """The square of 100 m with the most long breaks. It stands for what the fleet's operator knows."""
    breaks = traces.read_table("marks.parquet").query(f"pause_s >= {BREAK_S}")
    return breaks[["lon", "lat"]].round(3).value_counts().index.to_frame().iloc[0].tolist()


def write_cut(city: City, traces: Results, name: str, work: Path) -> Path:
    """The city's own file, with the fares in place of its traces."""
    cut, fares = CUTS[name], traces.read_table("trips.parquet")
    keys = city.model_dump(mode="json", exclude_unset=True, exclude={"traces"})
    keys |= {"name": name, "trips": {"path": f"{name}.parquet"}}
    if cut.knows_depot:
        keys["trips"]["depots"] = [depot_of(traces)]
    if cut.is_blurred:
        fares = blur(fares, work / "zones.geojson")
        keys["zones"] = {"path": "zones.geojson"}
    if not (work / f"{name}.parquet").exists():
        fares.drop(columns=list(cut.left_out)).to_parquet(work / f"{name}.parquet", index=False)
    path = work / f"{name}.toml"
    path.write_text("".join(f"{key} = {value_text(value)}\n" for key, value in keys.items()))
    return path


def rows(city_file: Path, work: Path, names: list[str]) -> Iterator[str]:
    city, out = load_city(city_file), work / "results"
    if not (out / city.name / "extract.json").exists():
        command("extract", city_file, "--out", out)
    command("plan", city_file, "--out", out)
    traces = summary_of(out / city.name)
    assert traces.plan is not None
    yield "| Planned from | Charges modelled | Idle time on the traces' model | Travel error | Bias |"
    yield "|---|--:|--:|--:|--:|"
    own_idle_s = traces.plan.idle_s
    yield f"| The full traces | {traces.events.count:,} | {own_idle_s:.0f} s | {travel_error(traces)} |"
    for name in names:
        command("run", write_cut(city, Results(out / city.name), name, work), "--out", out)
        cut = summary_of(out / name)
        given = f"plan.from_file={out / name / 'plan.csv'}"
        command("plan", city_file, "--out", out, "--scenario", name, "--set", given)
        scored = summary_of(out / city.name / "scenarios" / name).plan
        assert scored is not None
        more_charges = cut.events.count / traces.events.count - 1
        yield (
            f"| {CUTS[name].title} | {cut.events.count:,} ({more_charges:+.1%}) "
            f"| {scored.idle_s:.0f} s ({scored.idle_s / own_idle_s - 1:+.1%}) | {travel_error(cut)} |"
        )


def travel_error(summary: Summary) -> str:
    check = summary.fares
    return f"{check.median_error:.1%} | {check.median_bias:+.1%}" if check else "not checked |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", type=Path, help="a city with traces, a passenger flag and battery demand")
    parser.add_argument(
        "--work", type=Path, required=True, help="a scratch folder; a rerun reuses its results"
    )
    parser.add_argument("--only", nargs="+", choices=CUTS, default=list(CUTS))
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for line in rows(options.city, options.work.resolve(), options.only):
        print(line, flush=True)
