"""Warnings about the data that undermine a plan. They reach the report, so none names a vehicle."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ocsd_spark.config import City

_SHOWN_DAYS = 3


def dominant_vehicle(vehicles: pd.DataFrame) -> pd.Series | None:
    """The id that holds far more rows than a vehicle can, as one shared by unregistered trackers does."""
    named = vehicles[vehicles.fixes > 0].sort_values("read", kind="stable")
    if len(named) < 3:
        return None
    top = named.iloc[-1]
    is_dominant = top.read >= 0.05 * named.read.sum() and top.read > 3 * named.read.iloc[:-1].quantile(0.9)
    return top if is_dominant else None


def about_rows(vehicles: pd.DataFrame, days: pd.DataFrame) -> Iterator[str]:
    total = vehicles.drop(columns="vehicle").sum()
    if (top := dominant_vehicle(vehicles)) is not None:
        yield (
            f"One vehicle id holds {top.read / total.read:.0%} of all rows, far more than any "
            "other. If it is a "
            "default id that many trackers share, its trace is meaningless: take its rows out."
        )
    if (unusable := total.unreadable + total.bad_position) > 0.05 * total.read:
        yield (
            f"{unusable:,} rows ({unusable / total.read:.0%}) are unreadable or have a bad position, and "
            "were dropped."
        )
    if total.duplicate > 0.3 * total.read:
        yield (
            f"{total.duplicate / total.read:.0%} of the rows repeat a vehicle and time. "
            "Check that no file is "
            "listed twice, and that the times have their seconds."
        )
    if total.outside_area > 0.25 * total.fixes:
        yield (
            f"{total.outside_area / total.fixes:.0%} of the fixes lie outside the study area. "
            "Check bbox and traces.crs."
        )
    stands_occupied = total.still_occupied_s > max(3600, 2 * (total.still_s - total.still_occupied_s))
    if stands_occupied and total.still_occupied_s / total.still_s > total.occupied_s / total.watched_s:
        yield (
            "Vehicles seem to stand for hours with a passenger in them. "
            "If 1 means vacant in your traces, set "
            "traces.invert_flag = true."
        )
    if len(thin := days[~days.covered]):
        shown = ", ".join(map(str, thin.day[:_SHOWN_DAYS])) + (", ..." if len(thin) > _SHOWN_DAYS else "")
        yield (
            f"{len(thin):,} of {len(days):,} days ({shown}) have too few fixes to count, "
            f"{thin.fixes.sum():,} in all, "
            "and take no part in plans and rates."
        )


def about_demand(summary: dict[str, Any], city: City) -> Iterator[str]:
    events, driven_km = summary["events"], summary["traces"]["distance_km"]
    if city.stations and not summary["stations"]["count"]:
        yield "None of the listed stations lies in the study area. Check stations.crs, its columns and bbox."
    if city.demand_source != "stays":
        return
    # Each vehicle may have arrived in the data with a full battery.
    batteries = events["count"] + summary["traces"]["vehicles"]
    if driven_km > 2 * city.demand.range_km * batteries:
        between = (
            f"{driven_km / events['count']:,.0f} km per charge found"
            if events["count"]
            else f"{driven_km:,.0f} km with no charge found"
        )
        yield (
            f"The fleet doesn't look electric: it drives {between}, and a battery lasts "
            f"{city.demand.range_km:,.0f} km "
            "(demand.range_km). The stays are then taxi ranks or breaks. "
            'Set demand.source = "battery", or add the '
            "stations that are missing."
        )
    if events["estimated"] > events["count"] / 2:
        yield (
            f"For {events['estimated']:,} of {events['count']:,} charges no drop-off shows where the "
            "search began, so "
            "it was estimated. Such demand clings to today's stations; demand.source = \"battery\" doesn't."
        )


def about_cells(cells: pd.DataFrame, city: City) -> Iterator[str]:
    connected = cells[cells.in_gscc]
    if connected.empty:
        yield "No two cells are linked both ways by observed driving, so there is no area to plan in."
        return
    if (share := connected.fixes.sum() / cells.fixes.sum()) < 0.8:
        yield (
            f"Only {share:.0%} of the fixes lie in the connected cells. "
            "A larger grid.side_deg suits sparse traces better."
        )
    if city.roads and not connected.road_level.notna().any():
        yield "No road of roads.path lies where the vehicles drive. Check the file and roads.crs."
    elif (
        roadless := connected[connected.on_road_map & connected.road_level.isna()]
    ).fixes.sum() > 0.02 * connected.fixes.sum():
        yield (
            f"The road file has no road in {len(roadless):,} cells in which vehicles drive, so none of "
            "them can take a station."
        )
