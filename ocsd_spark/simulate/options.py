"""What can be asked of the simulator, and the limits of each option."""

from dataclasses import dataclass
from numbers import Integral, Real

from ocsd_spark.config.city import check_folder_name
from ocsd_spark.errors import InputError
from ocsd_spark.simulate.charging.cars import CARS
from ocsd_spark.simulate.layouts import LAYOUTS

FORMATS = ("csv", "parquet", "trips", "none")
_WHOLE_LIMITS = {"vehicles": (1, 50_000), "days": (1, 3_660), "seed": (0, 2**63 - 1), "unlisted": (0, 20)}
_LIMITS = {
    "interval_s": (1, 240),
    "busy": (0.05, 1),
    "other_cars": (0, 0.9),
    "dodging": (0, 1),
    "listed": (0.1, 10),
}


@dataclass(frozen=True)
class CityOptions:
    """All that decides the roads and today's stations."""

    layout: str
    vehicles: int
    seed: int
    cars: str
    busy: float | None
    other_cars: float
    unlisted: int

    def __post_init__(self) -> None:
        _check_numbers(vehicles=self.vehicles, seed=self.seed, unlisted=self.unlisted)
        _check_numbers(other_cars=self.other_cars)
        if self.busy is not None:
            _check_numbers(busy=self.busy)
        _check_name("layout", self.layout, list(LAYOUTS))
        _check_name("cars", self.cars, list(CARS))


@dataclass(frozen=True)
class Options:
    """A city, how it is driven, and what is recorded of it."""

    city: CityOptions
    days: int
    driving: int
    dodging: float
    format: str
    interval_s: float
    telematics: bool
    log: bool
    listed: float
    name: str

    def __post_init__(self) -> None:
        _check_numbers(days=self.days, dodging=self.dodging, interval_s=self.interval_s, listed=self.listed)
        _check_number("driving", self.driving, 1, self.city.vehicles, Integral)
        _check_name("format", self.format, list(FORMATS))
        try:
            check_folder_name(self.name)
        except ValueError as error:
            raise InputError(f"name is {self.name!r}: it {error}.") from None
        if self.telematics and self.format == "trips":
            raise InputError("format is 'trips', which has no telematics.\nUse csv or parquet.")

    @property
    def has_log(self) -> bool:
        return self.log and self.city.other_cars > 0


def _check_numbers(**values: float) -> None:
    for key, value in values.items():
        if key in _WHOLE_LIMITS:
            _check_number(key, value, *_WHOLE_LIMITS[key], Integral)
        else:
            _check_number(key, value, *_LIMITS[key], Real)


def _check_number(key: str, value: float, low: float, high: float, kind: type) -> None:
    if not (isinstance(value, kind) and low <= value <= high):
        numbers = "whole numbers from" if kind is Integral else "numbers from"
        raise InputError(
            f"{key} is {value}, but the simulator takes {numbers} {low} to {high:,}.\nChange it."
        )


def _check_name(key: str, value: str, known: list[str]) -> None:
    if value not in known:
        raise InputError(f"{key} is {value!r}, which the simulator lacks.\nUse {', '.join(known)}.")
