"""The paper's claims, each with the rule by which our figure is worked out and judged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ocsd_spark.config.evaluation import PAPER_METHODS
from ocsd_spark.optimise.evaluation import cut_into_folds
from ocsd_spark.optimise.setup.problem import build_problem
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH
from ocsd_spark.optimise.setup.snapping import snap
from ocsd_spark.store import Results

PAPERS = "lp-rounding+proportional"
# "No difference" and "changes little" are taken to mean this share of the idle time, or less.
LITTLE = 0.05

Finding = tuple[str, str]


@dataclass(frozen=True)
class Evidence:
    results: Results
    grid: pd.DataFrame
    """The K × M grid at the city's own side."""
    by_side: pd.DataFrame
    soonest: pd.DataFrame


def of(rows: pd.DataFrame, method: str, column: str = "idle_s") -> pd.Series:
    chosen = rows[rows["placement"] + "+" + rows["assignment"] == method]
    return chosen.set_index(["side_deg", "new_stations", "new_points"])[column]


def span(values: pd.Series, style: str) -> str:
    return f"{values.min():{style}} to {values.max():{style}}"


def verdict(holds: pd.Series | list[bool]) -> str:
    return "yes" if np.all(holds) else f"in {np.sum(holds)} of {len(holds)} cases" if np.any(holds) else "no"


def seeking_against(baseline: str, least: float, evidence: Evidence) -> Finding:
    rows = evidence.by_side[evidence.by_side["side_deg"] == evidence.by_side["side_deg"].min()]
    theirs = of(rows, f"{baseline}+proportional", "seeking_s")
    rounded, exact = (theirs / of(rows, method, "seeking_s") - 1 for method in (PAPERS, "exact+proportional"))
    figure = f"`lp-rounding` {span(rounded, '.0%')}; `exact` {span(exact, '.0%')}"
    return figure, f"`lp-rounding`: {verdict(rounded >= least)}; `exact`: {verdict(exact >= least)}"


def waiting_against(baseline: str, holds: Callable[[pd.Series], list[bool]], evidence: Evidence) -> Finding:
    theirs, ours = (of(evidence.grid, method, "waiting_s") for method in (f"lp-rounding+{baseline}", PAPERS))
    # Where hardly anybody waits, a ratio would be of noise.
    ratio = theirs.clip(lower=1) / ours.clip(lower=1)
    return f"{span(ratio, ',.1f')} times, median {ratio.median():,.1f}", verdict(holds(ratio))


def best_of_nine(evidence: Evidence) -> Finding:
    others = pd.concat([of(evidence.grid, method) for method in PAPER_METHODS if method != PAPERS], axis=1)
    ratio = (of(evidence.grid, PAPERS) / others.min(axis=1)).dropna()
    return f"{span(ratio, '.2f')} times the best of the other eight", verdict(ratio <= 1)


def cell_size(evidence: Evidence) -> Finding:
    names = ("lp-rounding", "top", "random")
    seeking = pd.DataFrame(
        {name: of(evidence.by_side, f"{name}+proportional", "seeking_s") for name in names}
    )
    means = seeking.dropna().groupby("side_deg").mean()
    figure = "; ".join(f"{side:g}°: " + " / ".join(f"{s:.0f}" for s in row) for side, row in means.iterrows())
    in_order = (means["lp-rounding"] < means["top"]) & (means["top"] < means["random"])
    return f"Mean seeking seconds of the three, {figure}", verdict(in_order)


def periods(evidence: Evidence) -> Finding:
    correlation = cut_into_folds(build_problem(evidence.results.read_extraction())).correlation() or 0.0
    low, mean, high = (of(evidence.grid, PAPERS, name) for name in ("idle_low_s", "idle_s", "idle_high_s"))
    spread = ((high - low) / mean).median()
    figure = (
        f"Events per cell correlate at {correlation:.3f} or more; the folds differ by a median {spread:.1%}"
    )
    return figure, verdict([correlation >= 0.95 and spread <= LITTLE])


def change(changed: pd.Series, usual: pd.Series) -> Finding:
    share = (changed / usual - 1).dropna()
    return f"Idle time {span(share, '+.1%')}, median {share.median():+.1%}", verdict(share.abs() <= LITTLE)


def nearest_station(evidence: Evidence) -> Finding:
    extraction = evidence.results.read_extraction()
    problem, events, stations = build_problem(extraction), extraction.events, extraction.stations
    station_node = pd.Series(problem.sites.node[: len(stations)], stations["id"])
    origin = snap(extraction.graph, events["lon"], events["lat"], 2)
    taken = events["station_id"].map(station_node).fillna(OUT_OF_REACH).to_numpy(int)
    known = (origin != OUT_OF_REACH) & (taken != OUT_OF_REACH) & ~events["estimated"].to_numpy(bool)
    if not known.any():
        return "No driver's choice was seen", "not tested"
    nearest_s = problem.travel.seconds[:, station_node[station_node != OUT_OF_REACH]].min(axis=1)
    share = np.mean(problem.travel.seconds[origin[known], taken[known]] <= nearest_s[origin[known]])
    is_made_up = extraction.summary["simulated"]
    return f"{share:.1%}, by C", "not a test: simulated drivers" if is_made_up else verdict([share > 0.9])


def super_or_small(evidence: Evidence) -> Finding:
    idle = of(evidence.grid, PAPERS).droplevel("side_deg").unstack("new_points").dropna()
    (few, many), (scarce, ample) = idle.index[[0, -1]], idle.columns[[0, -1]]
    figure = "; ".join(
        f"M = {points}: {idle[points][few]:,.0f} s at K = {few}, {idle[points][many]:,.0f} s at K = {many}"
        for points in (scarce, ample)
    )
    return figure, verdict([idle[scarce][few] < idle[scarce][many], idle[ample][many] < idle[ample][few]])


@dataclass(frozen=True)
class Claim:
    subject: str
    paper: str
    measure: Callable[[Evidence], Finding]


CLAIMS = [
    Claim("Seeking against Top", "26% to 48%", partial(seeking_against, "top", 0.26)),
    Claim("Seeking against Rand-SP", "55% to 94%", partial(seeking_against, "random", 0.55)),
    Claim(
        "Rand-PA's wait against OCPA's",
        "Up to 100 times",
        partial(waiting_against, "random", lambda ratio: [ratio.max() >= 100]),
    ),
    Claim(
        "Aver.'s wait against OCPA's",
        "About twice",
        partial(waiting_against, "average", lambda ratio: list(ratio >= 2)),
    ),
    Claim("Idle time of OCSP + OCPA", "Always the lowest", best_of_nine),
    Claim("Cell size", "OCSP, then Top, then Rand-SP at each side", cell_size),
    Claim("The three periods", "Almost identical", periods),
    Claim(
        "Rush-hour against average rates",
        "No difference",
        lambda seen: change(of(seen.grid, "lp-rounding+rush-hour"), of(seen.grid, PAPERS)),
    ),
    Claim("Drivers who take the nearest station", "Over 90%", nearest_station),
    Claim(
        "Time-varying placement, against `exact`",
        "Little difference",
        lambda seen: change(of(seen.grid, "time-varying+proportional"), of(seen.grid, "exact+proportional")),
    ),
    Claim(
        "Drivers who avoid queues (`soonest`)",
        "Little difference",
        lambda seen: change(of(seen.soonest, PAPERS), of(seen.grid, PAPERS)),
    ),
    Claim("Super or small stations", "Few large ones for small M, many for large M", super_or_small),
]


def idle_table(evidence: Evidence) -> str:
    """At the corners and the middle of the grid."""
    methods = [PAPERS, "top+proportional", "exact+proportional", "exact+replay", "joint+replay"]
    stations, points = (np.unique(evidence.grid[key]) for key in ("new_stations", "new_points"))
    shown = [values[[0, (len(values) - 1) // 2, -1]] for values in (stations, points)]
    rows = evidence.grid[
        evidence.grid["new_stations"].isin(shown[0]) & evidence.grid["new_points"].isin(shown[1])
    ]
    rows = rows.assign(
        text=rows["idle_s"].map("{:,.0f}".format) + rows["overloaded"].map({True: "†", False: ""})
    )
    table = pd.DataFrame({method: of(rows, method, "text") for method in methods}).fillna("")
    table["built"] = of(rows, "joint+replay", "built_stations").map("{:.1f}".format)
    lines = [
        "| K | M | " + " | ".join(f"`{method}`" for method in methods) + " | `joint` built |",
        "|--:" * 8 + "|",
    ]
    lines += ["| " + " | ".join(map(str, [*size[1:], *cells])) + " |" for size, cells in table.iterrows()]
    return "\n".join(lines)


def joint_gains(evidence: Evidence) -> str:
    """Means over the whole K × M grid, of the share of each other method's idle time that `joint` saves."""
    ours = of(evidence.grid, "joint+replay")
    others = (PAPERS, "exact+proportional", "exact+replay")
    gains = [
        f"{(1 - ours / of(evidence.grid, other)).mean():.1%} less than under `{other}`" for other in others
    ]
    return f"Under `joint+replay` drivers idle {', '.join(gains)}."
