"""Warnings about the data that undermine a plan. They reach the report, so none names a vehicle."""

from collections.abc import Iterator

import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted, listed, number, percent

_SHOWN_DAYS = 3
# An id is suspect with this share of all rows, and this many times the rows of the other busy ids.
_DOMINANT_SHARE, _DOMINANT_TIMES = 0.05, 3
# Shares of the rows past which more is wrong than trackers' usual faults explain.
_UNUSABLE_SHARE, _INVALID_SHARE, _DUPLICATE_SHARE, _OUTSIDE_SHARE = 0.05, 0.3, 0.3, 0.25
_MIN_CONNECTED_SHARE = 0.8
_ROADLESS_SHARE = 0.02


def dominant_vehicle(vehicles: pd.DataFrame) -> pd.Series | None:
    """The id that holds far more rows than a vehicle can, as one shared by unregistered trackers does."""
    named = vehicles[vehicles.fixes > 0].sort_values("read", kind="stable")
    if len(named) < 3:
        return None
    top, busy_rows = named.iloc[-1], named.read.iloc[:-1].quantile(0.9)
    is_dominant = top.read >= _DOMINANT_SHARE * named.read.sum() and top.read > _DOMINANT_TIMES * busy_rows
    return top if is_dominant else None


def about_rows(vehicles: pd.DataFrame) -> Iterator[Notice]:
    total = vehicles.drop(columns=["vehicle", "name", "first_us", "last_us"], errors="ignore").sum()
    if (top := dominant_vehicle(vehicles)) is not None:
        yield Notice(
            "dominant_vehicle",
            f"One vehicle id holds {percent(top.read / total.read)} of all rows, far more than any other. If "
            "it is a default id that many trackers share, its trace is meaningless: take its rows out.",
        )
    yield from _about_dropped_rows(total)
    if total.outside_area > _OUTSIDE_SHARE * total.fixes:
        yield Notice(
            "fixes_outside_area",
            f"{percent(total.outside_area / total.fixes)} of the GPS records lie outside the study area. "
            "Check bbox and traces.crs.",
        )
    yield from _about_the_flag(total)


def _about_dropped_rows(total: pd.Series) -> Iterator[Notice]:
    if (unusable := total.unreadable + total.bad_position) > _UNUSABLE_SHARE * total.read:
        yield Notice(
            "many_unusable_rows",
            f"{counted(unusable, 'row')} ({percent(unusable / total.read)}) are unreadable or have a bad "
            "position, and were dropped.",
        )
    if total.invalid > _INVALID_SHARE * total.read:
        yield Notice(
            "many_invalid_rows",
            f"{percent(total.invalid / total.read)} of the rows are marked as having no GPS fix, and were "
            "dropped. Check traces.columns.valid.",
        )
    if total.duplicate > _DUPLICATE_SHARE * total.read:
        yield Notice(
            "many_duplicates",
            f"{percent(total.duplicate / total.read)} of the rows repeat a vehicle and time. Check that no "
            "file is listed twice, and that the times have their seconds.",
        )


def _about_the_flag(total: pd.Series) -> Iterator[Notice]:
    if not total.still_occupied_s:
        return
    occupied_share = total.occupied_s / total.watched_s
    still_vacant_s = total.still_s - total.still_occupied_s
    stands_occupied = total.still_occupied_s > max(3600, 2 * still_vacant_s)
    if stands_occupied and total.still_occupied_s / total.still_s > occupied_share:
        yield Notice(
            "flag_inverted",
            "Vehicles seem to stand for hours with a passenger in them. If 1 means vacant in your traces, "
            "set traces.invert_flag = true.",
        )


def about_days(days: pd.DataFrame) -> Iterator[Notice]:
    thin = days[~days.covered]
    if len(thin):
        shown = listed([str(day) for day in thin.day], _SHOWN_DAYS)
        yield Notice(
            "days_not_covered",
            f"{number(len(thin))} of {counted(len(days), 'day')} ({shown}) have too few records to count, "
            f"{number(thin.fixes.sum())} in all, and take no part in plans and rates.",
        )


def about_cells(cells: pd.DataFrame, city: City) -> Iterator[Notice]:
    connected = cells[cells.in_gscc]
    if connected.empty:
        text = "No two cells are linked both ways by observed driving, so there is no area to plan in."
        yield Notice("no_planning_area", text)
        return
    if (share := connected.fixes.sum() / cells.fixes.sum()) < _MIN_CONNECTED_SHARE:
        yield Notice(
            "small_planning_area",
            f"Only {percent(share)} of the records lie in the connected cells. A larger grid.side_deg suits "
            "sparse traces better.",
        )
    roadless = connected[connected.on_road_map & connected.road_level.isna()]
    if city.roads and not connected.road_level.notna().any():
        text = "No road of roads.path lies where the vehicles drive. Check the file and roads.crs."
        yield Notice("no_road_in_area", text)
    elif roadless.fixes.sum() > _ROADLESS_SHARE * connected.fixes.sum():
        yield Notice(
            "cells_without_roads",
            f"The road file has no road in {counted(len(roadless), 'cell')} in which vehicles drive, so none "
            "of them can take a station.",
        )
