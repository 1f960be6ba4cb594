"""Plan charging stations and points from taxi GPS traces or trip records.

Importing the package loads none of its dependencies, since `make setup` does so before they are there.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ocsd_spark.errors import InputError
from ocsd_spark.moved import forward_old_names

if TYPE_CHECKING:
    from ocsd_spark.api import (
        Answer,
        CityResults,
        charge_time_s,
        extract,
        load_city,
        open_results,
        plan,
        read_stations,
    )

__version__ = "0.2.0"
__all__ = [
    "Answer",
    "CityResults",
    "InputError",
    "charge_time_s",
    "extract",
    "load_city",
    "open_results",
    "plan",
    "read_stations",
]

forward_old_names()


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("ocsd_spark.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
