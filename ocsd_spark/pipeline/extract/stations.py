"""Cut the station list to the study area, and say what was read."""

import pandas as pd

from ocsd_spark.inputs.stations.lists import StationList, require_points
from ocsd_spark.limits import MAX_STATIONS_IN_AREA
from ocsd_spark.model import tables
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary import StationCounts
from ocsd_spark.model.wording import number
from ocsd_spark.pipeline.extract.cells import Cells
from ocsd_spark.pipeline.extract.workspace import refuse_past
from ocsd_spark.progress import Progress


def stations_in_area(
    listed: StationList | None, cells: Cells, progress: Progress
) -> tuple[pd.DataFrame, StationCounts]:
    if listed is None:
        return tables.empty(tables.STATIONS), StationCounts(count=0, points=0, outside_area=0, notes=[])
    stations = listed.frame.assign(cell=cells.cell_of(listed.frame)).dropna(subset="cell")
    refuse_past(
        MAX_STATIONS_IN_AREA, len(stations), "stations in the study area", "Shrink the area or the list."
    )
    notes, outside = list(listed.notes), len(listed.frame) - len(stations)
    if outside:
        notes.append(
            f"{number(outside)} of {number(len(listed.frame))} stations lie outside the study area "
            "and are ignored."
        )
    for note in notes:
        progress.say(f"  {note}")
    for warning in listed.warnings:
        progress.warn(warning)
    if stations.empty:
        text = "None of the listed stations lies in the study area. Check stations.crs, its columns and bbox."
        progress.warn(Notice("no_station_in_area", text))
    require_points(stations)
    points = int(stations.points.sum())
    return stations, StationCounts(count=len(stations), points=points, outside_area=outside, notes=notes)
