"""Read and check everything about a city's trip records that needs no Spark."""

from dataclasses import dataclass

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.trips.survey import TripSource, survey_trips
from ocsd_spark.pipeline.extract.prepare import Places, grids, prepare_places


@dataclass(frozen=True)
class PreparedTrips:
    trips: TripSource
    places: Places

    @property
    def size_bytes(self) -> int:
        return sum(file.table.piece.stored.size for file in self.trips.files)


def prepare_trips(city: City) -> PreparedTrips:
    if city.trips is None:
        raise InputError(f"{city.name} has traces and no trip records, and this step reads trip records.")
    if city.bbox:
        grids(city, city.bbox)
    source = survey_trips(city.trips, city.zones, city.timezone, city.bbox)
    return PreparedTrips(source, prepare_places(city, city.bbox or source.sample_box()))
