"""The stations that really exist, whatever their list says."""

from dataclasses import dataclass

from ocsd_spark.simulate.charging.cars import Car
from ocsd_spark.simulate.charging.other_cars import other_cars
from ocsd_spark.simulate.charging.queues import Queue
from ocsd_spark.simulate.town import Town, Yard


@dataclass(frozen=True)
class Station:
    id: str
    name: str
    lon: float
    lat: float
    yard: Yard
    kw: float
    """NaN in the paper's city, where all points are alike."""
    points: int
    new_points: int = 0
    """Those of `points` that a plan added."""
    other_load: float = 0.0
    """The points that cars outside the fleet keep busy, on average."""
    is_listed: bool = True

    def open_queue(self, car: type[Car], seed: int) -> Queue:
        return Queue(self.points, other_cars(self.other_load, car, self.kw, f"{seed}/others/{self.id}"))


@dataclass(frozen=True)
class Network:
    town: Town
    stations: tuple[Station, ...]
