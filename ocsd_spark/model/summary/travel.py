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
    """Those that times can be fitted to: of ordinary length, and inside the GSCC."""
    slowest_hour_factor: float | None = None
    """How many times longer than usual a drive takes in the slowest hour. None where no fit is in use."""
    fastest_hour_factor: float | None = None
    fitted_check: FareCheck | None = None
    """Both methods are checked on the same fares. The summary's `fares` repeats that of the one in use."""
    transitions_check: FareCheck | None = None


class TripFigures(Figures):
    """Of a city that has trip records and no traces."""

    files: int
    vehicles: int | None
    """None where the records name no vehicle."""
    layout: str | None = None
    """The published layout that the columns were recognised as."""
    ends: str = "positions"
    """`positions`, `zones`, `polyline`, or `centroids`: positions that are only a few points."""
    zones: int | None = None
    """How many of them hold an end."""
    zone_width_km: float | None = None
    """The side of a square as large as the zone of the median end."""
    widest_zone_km: float | None = None
    time_step_s: int | None = None
    """What the times were rounded to, and were spread over. None where they are exact."""
    distances: str = "estimated"
    """`recorded` where the rows hold distances, though some may still be estimated."""
    estimated_distance_share: float = 1.0
    """Of the trips."""
    distance_km: float = 0.0
    """With a passenger."""
    empty_share: float = 0.0
    depots: int = 0
    """How many were given, for the long breaks."""
    notes: list[str] = []
