"""The drivers and the stations' queues, moved through time together."""

import heapq

from ocsd_spark.simulate.charging.cars import Car
from ocsd_spark.simulate.charging.network import Network
from ocsd_spark.simulate.clock import START_S
from ocsd_spark.simulate.drivers import Charge, Driver, Leg, Stop


def vehicle_id(vehicle: int) -> str:
    return f"EV{vehicle + 1:04d}"


class Fleet:
    def __init__(self, network: Network, car: type[Car], vehicles: int, dodging: float, seed: int) -> None:
        self.network = network
        self.queues = [station.open_queue(car, seed) for station in network.stations]
        self._drivers = [Driver(each, network, self.queues, car, dodging, seed) for each in range(vehicles)]
        self._work = [driver.work() for driver in self._drivers]
        self._waking: list[tuple[float, int]] = [(START_S, vehicle) for vehicle in range(vehicles)]
        self.drive_until(0)

    def drive_until(self, until_s: float) -> list[list[Leg]]:
        """Each vehicle's legs since the last call, or since the data began. The earliest driver goes on."""
        while self._waking[0][0] < until_s:
            vehicle = self._waking[0][1]
            heapq.heapreplace(self._waking, (next(self._work[vehicle]), vehicle))
        for queue in self.queues:
            queue.admit_others(until_s - 1)
        return [driver.take_legs(until_s) for driver in self._drivers]

    @property
    def charges(self) -> list[Charge]:
        """Those that weren't over when the data began, in order of arrival."""
        charges = [each for driver in self._drivers for each in driver.charges if each.turn.left_s > 0]
        return sorted(charges, key=lambda charge: (charge.turn.arrived_s, charge.vehicle))

    @property
    def stops(self) -> list[Stop]:
        return [each for driver in self._drivers for each in driver.stops if each.ended_s > 0]
