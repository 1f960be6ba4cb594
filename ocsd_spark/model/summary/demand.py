"""The summary's figures on the charges that were seen or modelled."""

from ocsd_spark.curves import Curve
from ocsd_spark.model.summary.figures import Figures


class CarFigures(Figures):
    """The car that was planned for, and the power of a point where none is known."""

    battery_kwh: float
    max_kw: float
    curve: Curve
    usual_kw: float
    assumed_stations: int
    """Those whose power the list doesn't give."""


class EnergyFigures(Figures):
    kwh: float
    """Of all charges whose energy is known."""
    from_soc: int
    """How many charges have their energy from the state of charge. The next three count the other ways."""
    from_log: int
    from_length: int
    modelled: int


class PointsInUse(Figures):
    total: int
    raised_stations: int


class OtherUserFigures(Figures):
    source: str
    """`log`, `share` for `stations.other_use`, or `none`."""
    sessions: int = 0
    """Other users' charges that were logged or assumed."""
    share: float = 0.0
    """Of the time of all points in use."""
    fleet_sessions: int = 0
    """Sessions of the log that are the fleet's own."""
    logged_stations: int = 0
    logged_share: float = 0.0
    """Of the time of all points in use, the part that the log covers."""
    clock_shift_s: float = 0.0
    """What was added to the log's times to line them up with the traces; the largest in size."""
    read: int = 0
    """The log's rows."""
    dropped: dict[str, int] = {}
    """The log's rows that weren't used, by reason."""


class UnlistedFigures(Figures):
    charges: int
    places: int
    shown_places: int
    """Those that enough vehicles use to be in `unlisted.parquet`."""


class EventCounts(Figures):
    count: int
    source: str
    """`stays` or `battery`."""
    estimated: int
    cut_off: int
    ranks: int
    outside_area: int
    waits: str | None = None
    """`recovered`, `logged` or `none`. None for modelled charges, and in format 1."""
    too_short: int | None = None
    """Stays at stations that are no charge by their length. Format 1 didn't count them."""
    too_long: int | None = None
    gave_up: int | None = None
    """Stays that ended before a point fell free."""
    not_charging: int | None = None
    """Stays in which telematics show no charge."""
    not_logged: int | None = None
    """Stays that a whole session log has no session for."""
    range_km: float | None = None
    forced: int | None = None
    """Modelled charges that no pause had room for. None for observed ones, and for the paper's car."""
    forced_share: float | None = None
    home_vehicles: int | None = None
    car: CarFigures | None = None
    """None where power plays no part."""
    energy: EnergyFigures | None = None
    points_in_use: PointsInUse | None = None
    other_users: OtherUserFigures | None = None
    unlisted: UnlistedFigures | None = None
    """None without telematics."""
    reworked: list[str] = []
    """What differs from the extract, where the events were worked out again for this plan."""


class Observed(Figures):
    """Means per charge, as the traces show them."""

    seeking_s: float
    waiting_s: float
    charging_s: float | None = None
