"""`plan.from_file`: an edited `plan.csv`, or a list of the stations and points to add."""

import numpy as np
import pandas as pd

from ocsd_spark.config import City
from ocsd_spark.config.inputs import Stations
from ocsd_spark.coordinates import distance_m
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.tables import Extraction
from ocsd_spark.model.wording import listed, named
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.progress import Progress

# With the id of an existing station, a row this near to it is that station.
_SAME_STATION_M = 200
# A spreadsheet may spoil an id, as when it drops leading zeros, but leaves the position about where it was.
_SAME_POSITION_M = 15
_MOST_POINTS = 1_000_000
# Powers that differ by less than this are one, rounded in two ways.
_SAME_KW = 0.51


def read_own_plan(
    city: City, extraction: Extraction, near: Box, progress: Progress
) -> tuple[Ints, pd.DataFrame]:
    """The new points at each existing station, and the new stations with `new_points` and `kw`."""
    section = Stations(path=str(city.plan.from_file), crs=city.plan.from_file_crs, merge_m=0)
    table = read_stations(section, "plan.from_file", ["status", "existing_points", "new_points"], near)
    for warning in table.warnings:
        progress.warn(warning)
    rows, stations = _with_new_points(table.frame), extraction.stations.reset_index(drop=True)
    status = (
        rows["status"].str.casefold()
        if "new_points" in table.frame and "status" in rows
        else pd.Series("", rows.index)
    )
    match = np.where(status == "new", -1, _matches(rows, stations, status == "existing"))
    if (is_lost := (status == "existing") & (match < 0)).any():
        raise InputError(
            f"plan.from_file marks {named(rows['id'][is_lost])} as existing, and the station list has none "
            "such.\n"
            "Mark them as new, or run `ocsd extract` with the list that the plan was made from."
        )
    is_new, is_empty = match < 0, rows["new_points"] == 0
    if (is_new & is_empty).any():
        unbuilt = named(rows["id"][is_new & is_empty])
        progress.warn(
            Notice("own_plan_no_points", f"Not built, as plan.from_file gives them no point: {unbuilt}.")
        )
    if "existing_points" in rows:
        _warn_of_edits(rows[~is_new], match[~is_new], stations, progress)
    added = np.bincount(match[~is_new], rows["new_points"][~is_new], len(stations)).astype(np.int64)
    new = rows.loc[is_new & ~is_empty, ["id", "name", "lon", "lat", "new_points", "kw"]]
    _check_types(city, new)
    _warn_of_power(city, extraction, rows[~is_empty], match[~is_empty], progress)
    return added, new


def _check_types(city: City, new: pd.DataFrame) -> None:
    if len(city.chargers) > 1 and new["kw"].isna().any():
        powers = listed([f"{each.kw:g}" for each in city.chargers])
        raise InputError(
            f"plan.from_file gives no power for {named(new['id'][new['kw'].isna()])}, and [[chargers]] lists "
            f"several types.\nAdd a column `kw` with the power of one point. The types have {powers} kW."
        )


def _warn_of_power(
    city: City, extraction: Extraction, rows: pd.DataFrame, match: Ints, progress: Progress
) -> None:
    """Of each `kw` in the file that the replay doesn't take as it stands."""
    if extraction.car is None:
        if (differs := abs(rows["kw"] - city.plan.point_kw) > _SAME_KW).any():
            text = (
                f"plan.from_file gives {named(rows['id'][differs])} another power than plan.point_kw, but no "
                "car is described, so a charge lasts as long at any power. Add [vehicle]."
            )
            progress.warn(Notice("own_plan_power_unused", text))
        return
    existing = rows[match >= 0]
    own_kw = extraction.stations["kw_in_use"].to_numpy(float)[match[match >= 0]]
    if (differs := abs(existing["kw"] - own_kw) > _SAME_KW).any():
        text = (
            "Points added to an existing station have its power, and not the one in plan.from_file: "
            f"{named(existing['id'][differs])}. For another power, list them as a new station."
        )
        progress.warn(Notice("own_plan_power_unused", text))


def _with_new_points(rows: pd.DataFrame) -> pd.DataFrame:
    if "new_points" not in rows and not rows["points"].any():
        raise InputError("plan.from_file gives no station a point. Add a column `new_points` or `points`.")
    points = rows["new_points" if "new_points" in rows else "points"].fillna(0)
    if (is_faulty := ~points.between(0, _MOST_POINTS) | (points % 1 > 0)).any():
        raise InputError(
            f"In plan.from_file, the new points of {named(rows['id'][is_faulty])} are not a whole number "
            f"from 0 to {_MOST_POINTS:,}. A plan removes no point."
        )
    return rows.assign(new_points=points.astype(np.int64))


def _matches(rows: pd.DataFrame, stations: pd.DataFrame, is_marked: pd.Series) -> Ints:
    """For each row, the existing station that it names, or -1."""
    match = pd.Index(stations["id"]).get_indexer(rows["id"])
    lon, lat = stations["lon"].to_numpy(float), stations["lat"].to_numpy(float)
    for place, (row, marked) in enumerate(zip(rows.itertuples(), is_marked, strict=True)):
        if (
            match[place] >= 0
            and distance_m(row.lon, row.lat, lon[match[place]], lat[match[place]]) <= _SAME_STATION_M
        ):
            continue
        away_m = distance_m(row.lon, row.lat, lon, lat)
        if not marked:
            match[place] = -1
        elif away_m.min(initial=np.inf) <= _SAME_POSITION_M:
            match[place] = away_m.argmin()
    return match


def _warn_of_edits(rows: pd.DataFrame, match: Ints, stations: pd.DataFrame, progress: Progress) -> None:
    """Today's stations come from the extraction, whatever an edited plan says of them."""
    today = stations.iloc[match].set_axis(rows.index)
    is_moved = distance_m(rows["lon"], rows["lat"], today["lon"], today["lat"]) > _SAME_STATION_M
    is_edited = is_moved | (rows["existing_points"].fillna(today["points"]) != today["points"])
    if changed := [*today["id"][is_edited], *stations["id"].drop(match)]:
        text = (
            "plan.from_file only adds, so these existing stations stay as they are today although the file "
            f"moves, resizes or omits them: {named(changed)}."
        )
        progress.warn(Notice("own_plan_only_adds", text))
