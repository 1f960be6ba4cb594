"""The summary's figures on travel times and trip records."""

from ocsd_spark.model.summary.figures import Figures


class FareCheck(Figures):
    """Travel times made from the first half of the days, against the fares of the second."""

    count: int
    median_error: float
    median_bias: float
    fitted_days: int
    checked_days: int


class TravelFigures(Figures):
    method: str
    """`fitted` or `transitions`."""
    trips: int
    """Those that the times were fitted to."""


class TripFigures(Figures):
    """Of a city that has trip records and no traces."""

    files: int
    vehicles: int | None
    """None where the records name no vehicle."""
