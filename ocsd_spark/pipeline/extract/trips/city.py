"""Run the stages for one city's trip records, in order, and write what they give."""

from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.inputs.roads.files import roads_in
from ocsd_spark.inputs.roads.road_map import RoadMap
from ocsd_spark.model import tables
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.summary import RecordCounts, Summary
from ocsd_spark.model.travel import TravelGraph
from ocsd_spark.model.trips import MAP_ZONES
from ocsd_spark.model.wording import counted
from ocsd_spark.pipeline.demand import write_demand
from ocsd_spark.pipeline.extract import backdrop, days, doubts, summary
from ocsd_spark.pipeline.extract.cells import Cells, make_cells
from ocsd_spark.pipeline.extract.graph import read_road_map, save_graph
from ocsd_spark.pipeline.extract.prepare import Box, grids
from ocsd_spark.pipeline.extract.stations import stations_in_area
from ocsd_spark.pipeline.extract.trips import tally, zones
from ocsd_spark.pipeline.extract.trips.graph import graph_of_trips, spots_in_cells
from ocsd_spark.pipeline.extract.trips.prepare import PreparedTrips
from ocsd_spark.pipeline.extract.trips.rows import sequenced_trips
from ocsd_spark.pipeline.extract.workspace import Workspace, collect
from ocsd_spark.pipeline.travel import write_travel
from ocsd_spark.progress import Progress
from ocsd_spark.stages import area
from ocsd_spark.stages.trips import census, sequence
from ocsd_spark.store import FORMAT_VERSION, Draft

# What traces leave in a results folder, and trip records don't replace.
_OF_TRACES = ("segments.parquet", "stays.parquet", "fixes.parquet")


def extract_trips(
    spark: SparkSession, city: City, prepared: PreparedTrips, draft: Draft, progress: Progress
) -> dict[str, Any]:
    """Write the city's tables to the draft, and return its summary."""
    with Workspace(spark, progress, prepared.trips.estimated_rows) as work:
        return _Extraction(work, city, prepared, draft).run().as_json()


class _Extraction:
    def __init__(self, work: Workspace, city: City, prepared: PreparedTrips, draft: Draft) -> None:
        self.work, self.city, self.draft, self.progress = work, city, draft, work.progress
        self.source, self.places = prepared.trips, prepared.places

    def run(self) -> Summary:
        work, city, draft, places = self.work, self.city, self.draft, self.places
        self._say_what_was_found()
        roads_of_zones = self._roads_of_zones()
        with work.step("Cleaning and placing the trips"):
            rows = sequenced_trips(work, city, self.source, roads_of_zones, draft.scratch)
            counts = tally.take_tally(rows, city)
            figures = tally.figures_of(counts, rows, self.source)
            covered = self._write_days(counts)
        with work.step("Gridding the trips' ends"):
            sides = [
                make_cells(work, grid, places.area) for grid in grids(city, places.box or self._bulk(rows))
            ]
            self._check_depots(sides[0])
            spots = [spots_in_cells(rows, cells, city.grid.engine) for cells in sides]
            self._refuse_empty_area(spots[0], rows, counts)
            _, station_counts = stations_in_area(places.stations, sides[0], self.progress)
        with work.step("Saving the trips"):
            self._write_reduced(rows)
        work.forget(rows)
        listed = places.stations.frame if places.stations else None
        found = write_demand(city, draft, self.progress, listed=listed, grid=sides[0].grid, area=places.area)
        graphs = self._write_graphs(sides, spots, counts.speed_m_per_s)
        travel = write_travel(city, draft, graphs, self.progress)
        outside_area = counts.kept - int(spots[0]["drop_offs"].sum())
        return Summary(
            format_version=FORMAT_VERSION,
            name=city.name,
            timezone=city.timezone,
            simulated=city.simulated,
            stations=station_counts,
            records=RecordCounts(
                read=counts.read, kept=counts.kept, dropped=counts.dropped, outside_area=outside_area
            ),
            traces=None,
            trips=figures,
            days=summary.of_days(covered),
            events=found.counts,
            observed=found.observed,
            labels=None,
            fares=travel.fares,
            travel=travel.figures,
            grid=summary.of_grid(graphs[0]),
            versions=summary.versions(work.spark.version),
        )

    def _say_what_was_found(self) -> None:
        for notice in [*self.source.notices, *self.places.notices]:
            self.progress.warn(notice)
        for note in self.source.notes:
            self.progress.say(f"  {note}")

    def _roads_of_zones(self) -> RoadMap | None:
        zone_map = self.source.placing.zones
        if self.city.roads is None or zone_map is None or not self.source.places_by_zone:
            return None
        with self.work.step("Reading the roads"):
            box = zones.box_of(zone_map, self.source.sample_box())
            return roads_in(self.city.roads, box)

    def _write_days(self, counts: tally.Tally) -> pd.DataFrame:
        table = days.local_days(counts.quarters, self.city)
        self.draft.write_table("days.parquet", table, tables.DAYS)
        for doubt in [*tally.about_trips(counts), *doubts.about_days(table), *tally.about_period(table)]:
            self.progress.warn(doubt)
        return table

    def _bulk(self, rows: DataFrame) -> Box:
        box = area.bulk_box(collect(area.count_squares(census.ends_of(rows)), "x", "y"))
        self.progress.say(f"  The bulk of the trips' ends lies in bbox = {list(box)}.")
        return box

    def _check_depots(self, cells: Cells) -> None:
        """Either fault may be meant, as with a depot out of town, so neither stops the run."""
        depots = pd.DataFrame(self.source.section.depots, columns=["lon", "lat"], dtype=float)
        if len(depots) and not self.source.names_vehicles:
            text = "The trips name no vehicle, so no break is seen and trips.depots has no effect."
            self.progress.warn(Notice("depots_unused", text))
        elif len(depots) and (outside := int(cells.cell_of(depots).isna().sum())):
            text = (
                f"Outside the study area: {counted(outside, 'depot')} of trips.depots. Charges there take no "
                "part in the plan. Check that the longitude comes first, or widen bbox."
            )
            self.progress.warn(Notice("depots_outside_area", text))

    def _refuse_empty_area(self, spots: pd.DataFrame, rows: DataFrame, counts: tally.Tally) -> None:
        if spots.empty:
            raise InputError(
                f"None of the {counted(counts.kept, 'trip')} has an end in the study area; their bulk "
                f"lies in {list(self._bulk(rows))}.\n"
                "Check bbox (west, south, east, north), trips.crs, and whether latitude and "
                "longitude are swapped."
            )

    def _write_reduced(self, rows: DataFrame) -> None:
        for name in _OF_TRACES:
            self.draft.remove(name)
        with self.draft.spark_folder("trips.parquet") as path:
            sequence.trips_of(rows).write.parquet(path)
        with self.draft.spark_folder("marks.parquet") as path:
            sequence.marks_of(rows, self.source.section.empty_share).write.parquet(path)

    def _write_graphs(
        self, sides: list[Cells], spots: list[pd.DataFrame], speed_m_per_s: float
    ) -> list[TravelGraph]:
        work, city, own_grid = self.work, self.city, sides[0].grid
        roads, zone_map = read_road_map(work, city, own_grid), self.source.placing.zones
        land = zones.land_of(zone_map, own_grid) if zone_map else None
        graphs = [
            graph_of_trips(work, cells, its_spots, roads, land, speed_m_per_s)
            for cells, its_spots in zip(sides, spots, strict=True)
        ]
        for graph in graphs:
            save_graph(self.draft, city, graph)
        with work.step("Drawing the city"):
            self._write_backdrop(spots[0], roads, own_grid)
        for doubt in doubts.about_cells(graphs[0].cells, city):
            self.progress.warn(doubt)
        return graphs

    def _write_backdrop(self, spots: pd.DataFrame, roads: RoadMap | None, grid: Grid) -> None:
        backdrop.write_backdrop(self.draft, spots, roads)
        self.draft.remove("map_zones.parquet")
        if zone_map := self.source.placing.zones:
            self.draft.write_table("map_zones.parquet", zones.outlines(zone_map, grid), MAP_ZONES)
