"""The summary's figures on what was read and gridded."""

from ocsd_spark.model.summary.figures import Figures


class StationCounts(Figures):
    count: int
    points: int
    outside_area: int
    notes: list[str]


class RecordCounts(Figures):
    read: int
    kept: int
    dropped: dict[str, int]
    """By reason. With `kept`, they add up to `read`."""
    outside_area: int = 0
    impossible_steps: int = 0


class TraceFigures(Figures):
    files: int
    vehicles: int
    has_passenger_flag: bool
    median_interval_s: float | None
    silences: int
    silent_share: float
    distance_km: float
    notes: list[str]


class DayCounts(Figures):
    covered: int
    uncovered: int
    first: str
    last: str


class LabelCounts(Figures):
    traveling: int
    seeking: int
    charging: int


class GridFigures(Figures):
    cells: int
    gscc_cells: int
    eligible_cells: int
    side_deg: float
    bbox: tuple[float, float, float, float]
