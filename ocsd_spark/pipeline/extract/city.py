"""Run the stages for one city, in order, and write what they give."""

from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession

from ocsd_spark.config import City
from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.inputs.traces.ids import alike_ids
from ocsd_spark.inputs.traces.reader import read_traces
from ocsd_spark.model import tables
from ocsd_spark.model.summary import Summary, TraceFigures
from ocsd_spark.model.travel import TravelGraph
from ocsd_spark.pipeline.demand import write_demand
from ocsd_spark.pipeline.extract import backdrop, days, doubts, graph, offset, reduced, summary
from ocsd_spark.pipeline.extract.cells import Cells, make_cells
from ocsd_spark.pipeline.extract.fixes import Fleet, derive_box, read_fleet
from ocsd_spark.pipeline.extract.prepare import Prepared, grids
from ocsd_spark.pipeline.extract.stations import stations_in_area
from ocsd_spark.pipeline.extract.workspace import Workspace, collect
from ocsd_spark.pipeline.travel import Fitting
from ocsd_spark.progress import Progress
from ocsd_spark.stages import census, marks, steps, transitions
from ocsd_spark.store import FORMAT_VERSION, Draft

# What another grid's visits and spots are made from.
_REGRIDDED = ("vehicle", "drop_reason", "at_us", "gap_us", "lon", "lat", "step_m", "silent_stay_us")


def extract_city(
    spark: SparkSession, city: City, prepared: Prepared, draft: Draft, progress: Progress
) -> dict[str, Any]:
    """Write the city's tables to the draft, and return its summary."""
    with Workspace(spark, progress, prepared.traces.estimated_rows) as work:
        return _Extraction(work, city, prepared, draft).run().as_json()


class _Extraction:
    def __init__(self, work: Workspace, city: City, prepared: Prepared, draft: Draft) -> None:
        self.work, self.city, self.prepared, self.draft = work, city, prepared, draft
        self.progress = work.progress

    def run(self) -> Summary:
        work, city, draft, places = self.work, self.city, self.draft, self.prepared.places
        with work.step("Cleaning and gridding the fixes"):
            rows, sides = self._rows_and_cells()
            stations, station_counts = stations_in_area(places.stations, sides[0], self.progress)
            fleet = read_fleet(work, rows, sides[0], city, self.prepared.traces)
            work.forget(rows)
            covered, traces = self._write_days(fleet)
        with work.step("Finding the trips"):
            landmarks = work.cache(marks.find_landmarks(fleet.fixes))
            reduced.write_trips(landmarks, fleet, draft)
        graphs = self._write_graphs(fleet.fixes, sides)
        fitting = Fitting(city, draft, graphs, self.progress)
        with work.step("Finding the stays"):
            reduced.write_marks_and_stays(work, landmarks, fleet, stations, city, draft)
        listed = places.stations.frame if places.stations else None
        found = write_demand(
            city, draft, self.progress, listed=listed, grid=sides[0].grid, area=places.area, traces=traces
        )
        with work.step("Labelling the fixes"):
            label_counts = reduced.write_labels(work, fleet, found.charges, city, draft)
        travel = fitting.write()
        return Summary(
            format_version=FORMAT_VERSION,
            name=city.name,
            timezone=city.timezone,
            simulated=city.simulated,
            stations=station_counts,
            records=summary.of_records(fleet.vehicles),
            traces=traces,
            days=summary.of_days(covered),
            events=found.counts,
            observed=found.observed,
            labels=label_counts,
            fares=travel.fares,
            travel=travel.figures,
            grid=summary.of_grid(graphs[0]),
            versions=summary.versions(work.spark.version),
        )

    def _rows_and_cells(self) -> tuple[DataFrame, list[Cells]]:
        traces, places = self.prepared.traces, self.prepared.places
        for notice in [*traces.notices, *places.notices]:
            self.progress.warn(notice)
        for note in traces.notes:
            self.progress.say(f"  {note}")
        rows = read_traces(self.work.spark, traces, self.draft.scratch)
        box = places.box
        if box is None:
            rows = self.work.cache(rows)
            box = derive_box(rows, traces)
            self.progress.say(f"  The bulk of the fixes lies in bbox = {list(box)}.")
        return rows, [make_cells(self.work, grid, places.area) for grid in grids(self.city, box)]

    def _write_days(self, fleet: Fleet) -> tuple[pd.DataFrame, TraceFigures]:
        times = collect(census.count_times(fleet.fixes, self.city.cleaning), "quarter", "gap_s")
        table = days.local_days(times.dropna(subset="quarter"), self.city)
        self.draft.write_table("days.parquet", table, tables.DAYS)
        for doubt in [*doubts.about_rows(fleet.vehicles), *doubts.about_days(table)]:
            self.progress.warn(doubt)
        if alike := alike_ids(fleet.vehicles.name.dropna().tolist()):
            self.progress.warn(alike)
        if (top := doubts.dominant_vehicle(fleet.vehicles)) is not None:
            self.progress.say(f"  The id with the most rows is {top['name']!r}.")
        return table, summary.of_traces(fleet.vehicles, times.dropna(subset="gap_s"), self.prepared.traces)

    def _write_graphs(self, fixes: DataFrame, sides: list[Cells]) -> list[TravelGraph]:
        work, city = self.work, self.city
        roads = graph.read_road_map(work, city, sides[0].grid)
        with work.step("Timing the transitions"):
            visits, spots = self._visits_and_spots(fixes, sides[0])
        own = graph.build_graph(work, sides[0], visits, spots, roads)
        with work.step("Drawing the city"):
            backdrop.write_backdrop(self.draft, spots, roads)
        self._doubt_the_places(own, spots)
        graphs = [own, *(self._other_graph(fixes, cells, roads) for cells in sides[1:])]
        for each in graphs:
            graph.save_graph(self.draft, city, each)
        return graphs

    def _other_graph(self, fixes: DataFrame, cells: Cells, roads: RoadMap | None) -> TravelGraph:
        with self.work.step(f"Gridding at {cells.grid.side_deg} degrees"):
            gridded = cells.assign(fixes.select(*_REGRIDDED), self.city.grid.engine)
            gridded = self.work.cache(steps.mark_entries(gridded))
            visits, spots = self._visits_and_spots(gridded, cells)
            self.work.forget(gridded)
        return graph.build_graph(self.work, cells, visits, spots, roads)

    def _visits_and_spots(self, fixes: DataFrame, cells: Cells) -> tuple[pd.DataFrame, pd.DataFrame]:
        visits = transitions.find_visits(fixes, cells.grid, self.city.cleaning, self.city.grid)
        return (
            collect(transitions.sum_visits(visits), "from_cell", "to_cell"),
            collect(census.count_spots(fixes, cells.grid, self.city.demand), "cell", "spot"),
        )

    def _doubt_the_places(self, own: TravelGraph, spots: pd.DataFrame) -> None:
        city, listed = self.city, self.prepared.places.stations
        if listed and city.demand_source == "stays":
            standing = offset.standing_places(spots, city)
            if warning := offset.offset_warning(standing, listed.frame, city):
                self.progress.warn(warning)
        for doubt in doubts.about_cells(own.cells, city):
            self.progress.warn(doubt)
