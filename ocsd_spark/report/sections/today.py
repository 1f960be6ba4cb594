"""Today as the traces show it, beside today as the model replays it."""

from dataclasses import dataclass

import pandas as pd

from ocsd_spark.model.wording import amount, hour_spans, listed, minutes
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.drawing import palette
from ocsd_spark.report.drawing.charts import HOURS, Chart, axis, bars, hour_axis, line
from ocsd_spark.report.sections.policies import DRIVERS
from ocsd_spark.report.sections.stations import Station

# Two figures differ when they are this share of the larger apart, and two times also by a minute.
DIFFERENT_SHARE = 0.25
_DIFFERENT_S = 60
# A mean of fewer charges than this is mostly chance.
_FEWEST_CHARGES = 10
_MOST_NAMED = 5


@dataclass(frozen=True)
class Use:
    """The charges of one station or hour, and their means. A wait is None where there is none to quote."""

    charges: int
    per_day: float
    seeking_s: float | None
    waiting_s: float | None
    is_overloaded: bool = False


@dataclass(frozen=True)
class Pair:
    observed: Use
    modelled: Use

    @property
    def differs_in_charges(self) -> bool:
        return _differ(self.observed.charges, self.modelled.charges, _FEWEST_CHARGES)

    @property
    def differs_in_drive(self) -> bool:
        return self._has_enough and _differ(self.observed.seeking_s, self.modelled.seeking_s, _DIFFERENT_S)

    @property
    def differs_in_wait(self) -> bool:
        return self._has_enough and _differ(self.observed.waiting_s, self.modelled.waiting_s, _DIFFERENT_S)

    @property
    def _has_enough(self) -> bool:
        return min(self.observed.charges, self.modelled.charges) >= _FEWEST_CHARGES


@dataclass(frozen=True)
class Today:
    whole: Pair
    stations: list[tuple[Station, Pair]]
    findings: list[str]
    basis: str
    charts: list[Chart]


def today_of(summary: PlanSummary, replay: pd.DataFrame, stations: list[Station]) -> Today | None:
    """None where nothing was observed: for modelled charges, and in format 1."""
    is_grown = summary.demand.growth != 1
    observed = replay[replay["network"] == "observed"]
    modelled = replay[replay["network"] == ("recorded" if is_grown else "today")]
    if observed.empty or modelled.empty or summary.today is None:
        return None
    if summary.events.waits == "none":
        observed = observed.assign(waiting_s=float("nan"))
    overloaded = set() if is_grown else {queue.id for queue in summary.today.overloaded}
    days = summary.calendar_days

    whole = Pair(_use(observed, days), _use(modelled, days, bool(overloaded)))
    by_station = _by_station(observed, modelled, days, stations, overloaded)
    by_hour = [
        Pair(
            _use(observed[observed["hour"] == hour], days),
            _use(modelled[modelled["hour"] == hour], days, bool(overloaded)),
        )
        for hour in HOURS
    ]
    findings = _findings(whole, by_station, by_hour)
    return Today(whole, by_station, findings, _basis(summary), _charts(summary, by_hour))


def _differ(one: float | None, other: float | None, least: float) -> bool:
    if one is None or other is None:
        return False
    return abs(one - other) >= max(least, DIFFERENT_SHARE * max(one, other))


def _use(charges: pd.DataFrame, days: float, is_overloaded: bool = False) -> Use:
    waiting_s = None if is_overloaded else _mean(charges["waiting_s"])
    return Use(len(charges), len(charges) / days, _mean(charges["seeking_s"]), waiting_s, is_overloaded)


def _mean(seconds: pd.Series) -> float | None:
    return float(seconds.mean()) if seconds.count() else None


def _by_station(
    observed: pd.DataFrame, modelled: pd.DataFrame, days: float, stations: list[Station], overloaded: set[str]
) -> list[tuple[Station, Pair]]:
    """Those that either side uses, the busiest first."""
    seen, replayed = (side.groupby("station_id", observed=True).indices for side in (observed, modelled))
    rows = []
    for station in stations:
        if station.id in seen or station.id in replayed:
            pair = Pair(
                _use(observed.iloc[seen.get(station.id, [])], days),
                _use(modelled.iloc[replayed.get(station.id, [])], days, station.id in overloaded),
            )
            rows.append((station, pair))
    return sorted(rows, key=lambda row: -row[1].observed.charges)


def _findings(whole: Pair, stations: list[tuple[Station, Pair]], hours: list[Pair]) -> list[str]:
    said = []
    if whole.modelled.is_overloaded:
        names = [station.label for station, pair in stations if pair.modelled.is_overloaded]
        said.append(
            f"The model overloads {listed(names, _MOST_NAMED)}, yet every real charge there was served."
        )
    if whole.differs_in_drive:
        said.append(
            f"The mean drive differs: {_in_minutes(whole.observed.seeking_s, whole.modelled.seeking_s)}."
        )
    if whole.differs_in_wait:
        said.append(
            f"The mean wait differs: {_in_minutes(whole.observed.waiting_s, whole.modelled.waiting_s)}."
        )
    said += _station_findings(stations)
    if differing := [hour for hour, pair in enumerate(hours) if pair.differs_in_wait]:
        said.append(f"By hour of arrival, the wait differs in {listed(hour_spans(differing))}.")
    if said:
        return said
    what = "the charges" if whole.observed.waiting_s is None else "the charges and waits"
    return [
        f"The model matches {what} that were observed, at every station and hour with enough to judge by."
    ]


def _station_findings(stations: list[tuple[Station, Pair]]) -> list[str]:
    charges = [
        f"{station.label} ({amount(pair.observed.per_day)} observed, {amount(pair.modelled.per_day)} "
        "modelled)"
        for station, pair in stations
        if pair.differs_in_charges
    ]
    waits = [
        f"{station.label} ({_in_minutes(pair.observed.waiting_s, pair.modelled.waiting_s)})"
        for station, pair in stations
        if pair.differs_in_wait
    ]
    drives = [station.label for station, pair in stations if pair.differs_in_drive]
    openings = {
        "The charges a day differ at": charges,
        "The wait differs at": waits,
        "The drive differs to": drives,
    }
    return [f"{opening} {listed(places, _MOST_NAMED)}." for opening, places in openings.items() if places]


def _in_minutes(observed_s: float | None, modelled_s: float | None) -> str:
    return f"{minutes(observed_s or 0)} minutes observed, {minutes(modelled_s or 0)} modelled"


def _basis(summary: PlanSummary) -> str:
    fleet = "the recorded fleet" if summary.demand.growth == 1 else "the recorded fleet, before it grows"
    said = [f"Both are for {fleet}, at today’s stations."]
    if summary.plan.policy == "observed":
        said.append(
            "The model sends each driver where they really went, so a match shows that the plan starts from "
            "today as it is. It is no test of the forecast."
        )
    else:
        said.append(f"In the model, {DRIVERS[summary.plan.policy]}, which real drivers may not do.")
    if summary.events.waits == "none":
        said.append("No wait is observed, since each whole stop counts as its charge.")
    elif summary.events.waits == "recovered":
        said.append("An observed wait is worked out from the order in which vehicles came and left.")
    return " ".join(said)


def _charts(summary: PlanSummary, hours: list[Pair]) -> list[Chart]:
    observed, modelled = [pair.observed for pair in hours], [pair.modelled for pair in hours]
    arrivals = [
        bars("Observed", palette.OBSERVED, HOURS, [use.per_day for use in observed], ""),
        line("Modelled", palette.INK, HOURS, [use.per_day for use in modelled], ""),
    ]
    waits = [
        bars("Observed", palette.OBSERVED, HOURS, _waits_min(observed), " min"),
        line("Modelled", palette.INK, HOURS, _waits_min(modelled), " min"),
    ]
    waits = [trace for trace in waits if any(value is not None for value in trace["y"])]
    charts = [
        Chart("Arrivals at stations today", arrivals, hour_axis(summary), axis("Charges on an average day")),
        Chart("Waiting today", waits, hour_axis(summary), axis("Mean wait (minutes)", rangemode="tozero")),
    ]
    return [chart for chart in charts if chart.traces]


def _waits_min(uses: list[Use]) -> list[float]:
    return [float("nan") if use.waiting_s is None else use.waiting_s / 60 for use in uses]
