"""Read and check everything that `extract` can without Spark."""

from dataclasses import dataclass

import shapely

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.inputs.areas import read_polygons
from ocsd_spark.inputs.roads.files import check_roads
from ocsd_spark.inputs.stations.lists import StationList, read_stations
from ocsd_spark.inputs.traces.survey import TraceSource, inspect_traces
from ocsd_spark.model.notices import Notice
from ocsd_spark.pipeline.demand import check_demand

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Places:
    """`box` is None where it is yet to be derived from the data, and `area` where that is just the box."""

    stations: StationList | None
    box: Box | None
    area: shapely.Geometry | None
    notices: list[Notice]


@dataclass(frozen=True)
class Prepared:
    traces: TraceSource
    places: Places

    @property
    def size_bytes(self) -> int:
        return sum(file.size for file in self.traces.files)


def prepare(city: City) -> Prepared:
    if city.bbox:
        grids(city, city.bbox)
    traces = inspect_traces(city)
    return Prepared(traces, prepare_places(city, city.bbox or traces.sample_box()))


def prepare_places(city: City, near: Box | None) -> Places:
    """`near` is roughly where the fleet drives. It tells which way round other files have their axes."""
    notices: list[Notice] = []
    area = _study_area(city, near, notices)
    box = city.bbox or (area.bounds if area is not None else None)
    # The sample's box is near enough to refuse a far too fine grid at once.
    if size := box or near:
        grids(city, size)
    if city.roads:
        notices += check_roads(city.roads, near)
    stations = read_stations(city.stations, near=near) if city.stations else None
    check_demand(city, stations.frame if stations else None)
    return Places(stations, box, area, notices)


def grids(city: City, box: Box) -> list[Grid]:
    """One per cell side, the city's own first."""
    return [Grid(*box, side_deg) for side_deg in city.sides_deg]


def _study_area(city: City, near: Box | None, notices: list[Notice]) -> shapely.Geometry | None:
    if city.area is None:
        return None
    area = read_polygons(city.area, "area", near, warn=notices.append)
    inside = area.intersection(shapely.box(*city.bbox)) if city.bbox else area
    if inside.area == 0:
        raise InputError(
            f"The polygons of area.path span {[round(edge, 4) for edge in area.bounds]}, and none "
            "lies in bbox.\n"
            "Correct one of them, or leave bbox out."
        )
    return inside
