"""Run the stages for one city, in order, and write what they give."""

from datetime import datetime
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.roads.files import read_roads
from ocsd_spark.inputs.traces.reader import read_traces
from ocsd_spark.limits import MAX_GSCC_CELLS, MAX_STATIONS_IN_AREA
from ocsd_spark.model import tables
from ocsd_spark.pipeline.extract import backdrop, days, demand, doubts, graph, offset, summary
from ocsd_spark.pipeline.extract.fixes import Cells, count_vehicles, derive_box, make_cells, partitions_for
from ocsd_spark.pipeline.extract.prepare import Prepared, grids
from ocsd_spark.pipeline.extract.workspace import Workspace, collect, refuse_past
from ocsd_spark.progress import Progress
from ocsd_spark.stages import census, clean, labels, steps
from ocsd_spark.store import FORMAT_VERSION, Draft
from ocsd_spark.store.results import graph_folder

_SEGMENTS_PER_PART = 2_000_000


def extract_city(
    spark: SparkSession, city: City, prepared: Prepared, draft: Draft, progress: Progress
) -> dict[str, Any]:
    """Write the city's tables to the draft, and return its summary."""
    work = Workspace(spark, progress)
    try:
        return _Extraction(work, city, prepared, draft).run()
    finally:
        work.release()


class _Extraction:
    def __init__(self, work: Workspace, city: City, prepared: Prepared, draft: Draft) -> None:
        self.work, self.city, self.prepared, self.draft = work, city, prepared, draft
        self.summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "name": city.name,
            "timezone": city.timezone,
            "simulated": city.simulated,
        }

    def run(self) -> dict[str, Any]:
        work, city = self.work, self.city
        lines = work.cache(read_roads(work.spark, city.roads, self.draft.scratch)) if city.roads else None
        with work.step("Cleaning and gridding the fixes"):
            rows, (cells, *other_sides) = self._rows_and_cells()
            stations = self._stations(cells)
            rows = cells.clean_and_assign(rows, city, partitions_for(work, self.prepared.traces))
            rows = work.cache(steps.add_steps(rows, city.cleaning, city.demand))
            fixes = clean.kept(rows)
            vehicles, halfway = self._census(rows)
        with work.step("Finding the events"):
            found = demand.find_demand(work, fixes, stations, cells, city)
            self.draft.write_table("events.parquet", found.events, tables.EVENTS)
            self.summary["events"] = summary.of_events(found, city)
        with work.step("Labelling the fixes"):
            self._labels(fixes, vehicles, found)
        self._own_graph(fixes, cells, lines, halfway)
        for other in other_sides:
            self._other_graph(fixes, other, lines)
        for doubt in doubts.about_demand(self.summary, city):
            work.progress.warn(doubt)
        return self.summary | {"versions": summary.versions(work.spark.version)}

    def _rows_and_cells(self) -> tuple[DataFrame, list[Cells]]:
        traces, box = self.prepared.traces, self.prepared.box
        for warning in self.prepared.warnings:
            self.work.progress.warn(warning)
        for note in traces.notes:
            self.work.progress.say(f"  {note}")
        rows = read_traces(self.work.spark, traces, self.draft.scratch)
        if box is None:
            box = derive_box(self.work.cache(rows), traces)
            self.work.progress.say(f"  The bulk of the fixes lies in bbox = {list(box)}.")
        return rows, [make_cells(self.work, grid, self.prepared.area) for grid in grids(self.city, box)]

    def _stations(self, cells: Cells) -> pd.DataFrame:
        listed = self.prepared.stations
        everywhere = listed.frame if listed else tables.STATIONS.empty_table().to_pandas()
        stations = everywhere.assign(cell=cells.cell_of(everywhere)).dropna(subset="cell")
        refuse_past(
            MAX_STATIONS_IN_AREA, len(stations), "stations in the study area", "Shrink the area or the list."
        )
        notes, outside = list(listed.notes if listed else []), len(everywhere) - len(stations)
        notes += [
            f"{outside:,} of {len(everywhere):,} stations lie outside the study area and are ignored."
        ] * bool(outside)
        for note in notes:
            self.work.progress.say(f"  {note}")
        for warning in listed.warnings if listed else []:
            self.work.progress.warn(warning)
        self.draft.write_table("stations.parquet", stations, tables.STATIONS)
        self.summary["stations"] = {
            "count": len(stations),
            "points": int(stations.points.sum()),
            "outside_area": outside,
            "notes": notes,
        }
        return stations

    def _census(self, rows: DataFrame) -> tuple[DataFrame, datetime | None]:
        city, traces = self.city, self.prepared.traces
        on_spark, vehicles = count_vehicles(self.work, rows, city, traces)
        if vehicles.outside_area.sum() == vehicles.fixes.sum():
            raise InputError(
                f"None of the {vehicles.fixes.sum():,} fixes lies in the study area; their bulk lies in "
                f"{list(derive_box(rows, traces))}.\n"
                "Check bbox (west, south, east, north), traces.crs, and whether latitude and "
                "longitude are swapped."
            )
        times = collect(census.count_times(clean.kept(rows), city.cleaning), "quarter", "gap_s")
        table = days.local_days(times.dropna(subset="quarter"), city)
        self.draft.write_table("days.parquet", table, tables.DAYS)
        self.summary["records"] = summary.of_records(vehicles)
        self.summary["traces"] = summary.of_traces(
            vehicles, times.dropna(subset="gap_s"), len(traces.files), traces.notes
        )
        self.summary["days"] = summary.of_days(table)
        for doubt in doubts.about_rows(vehicles, table):
            self.work.progress.warn(doubt)
        if (top := doubts.dominant_vehicle(vehicles)) is not None:
            self.work.progress.say(f"  The id with the most rows is {top.vehicle!r}.")
        return on_spark, days.halfway(table, city)

    def _labels(self, fixes: DataFrame, vehicles: DataFrame, found: demand.Found) -> None:
        segments = self.work.cache(labels.find_segments(vehicles, found.charges))
        counts = collect(
            segments.groupBy("label").agg(F.sum("fixes").alias("fixes"), F.count("*").alias("segments"))
        )
        self.summary["labels"] = {label: counts.fixes[counts.label == label].sum() for label in tables.LABELS}
        parts = 1 + int(counts.segments.sum()) // _SEGMENTS_PER_PART
        with self.draft.spark_folder("segments.parquet") as path:
            segments.repartition(parts, "vehicle").sortWithinPartitions(
                "vehicle", "started_at"
            ).write.parquet(path)
        if self.city.output.fixes:
            with self.draft.spark_folder("fixes.parquet") as path:
                labels.label_fixes(fixes, segments).write.parquet(path)

    def _own_graph(
        self, fixes: DataFrame, cells: Cells, lines: DataFrame | None, halfway: datetime | None
    ) -> None:
        work, city = self.work, self.city
        with work.step("Timing the transitions"):
            visits = graph.sum_visits(fixes, cells, city, halfway)
            fares = (
                graph.check_against_fares(fixes, visits, halfway)
                if self.summary["traces"]["has_passenger_flag"]
                else None
            )
            covered = self.summary["days"]["covered"]
            self.summary["fares"] = fares and fares | {
                "fitted_days": covered // 2,
                "checked_days": covered - covered // 2,
            }
        spots = work.cache(census.count_spots(fixes, cells.grid, city.demand))
        built = self._write_graph("", cells, visits, spots, lines)
        self.summary["grid"] = summary.of_grid(built)
        with work.step("Drawing the city"):
            self.draft.write_table(
                "map_roads.parquet", backdrop.map_roads(lines, cells.grid), tables.MAP_ROADS
            )
            self.draft.write_table("map_traffic.parquet", backdrop.map_traffic(spots), tables.MAP_TRAFFIC)
            if self.prepared.stations and city.demand_source == "stays":
                places = offset.standing_places(spots, city)
                if warning := offset.offset_warning(places, self.prepared.stations.frame, city):
                    work.progress.warn(warning)
        for doubt in doubts.about_cells(built.cells, city):
            work.progress.warn(doubt)

    def _other_graph(self, fixes: DataFrame, cells: Cells, lines: DataFrame | None) -> None:
        city = self.city
        with self.work.step(f"Gridding at {cells.grid.side_deg} degrees"):
            gridded = cells.assign(fixes.drop("cell", "enters_cell"), city)
            needed = (
                "vehicle",
                "drop_reason",
                "number",
                "at",
                "previous_at",
                "lon",
                "lat",
                "cell",
                "step_m",
                "silent_stay_s",
            )
            gridded = self.work.cache(steps.mark_entries(gridded.select(*needed)))
            visits = graph.sum_visits(gridded, cells, city, None)
        spots = self.work.cache(census.count_spots(gridded, cells.grid, city.demand))
        self._write_graph(graph_folder(cells.grid.side_deg) + "/", cells, visits, spots, lines)
        spots.unpersist()
        gridded.unpersist()

    def _write_graph(
        self, folder: str, cells: Cells, visits: pd.DataFrame, spots: DataFrame, lines: DataFrame | None
    ) -> tables.TravelGraph:
        if (driven := visits.from_cell.nunique()) > 5 * MAX_GSCC_CELLS:
            raise InputError(
                f"Vehicles drive in {driven:,} cells of {cells.grid.side_deg} degrees, and a plan can have "
                f"{MAX_GSCC_CELLS:,}.\nRaise grid.side_deg, or shrink the area."
            )
        table, links = (
            graph.describe_cells(self.work, cells, visits, spots, lines),
            graph.transitions_of(visits),
        )
        self.draft.write_table(f"{folder}cells.parquet", table, tables.CELLS)
        self.draft.write_table(f"{folder}transitions.parquet", links, tables.TRANSITIONS)
        return tables.TravelGraph(cells.grid, table, links)
