"""The summary's figures on the charges that were seen or modelled."""

from ocsd_spark.model.summary.figures import Figures


class EventCounts(Figures):
    count: int
    source: str
    """`stays` or `battery`."""
    estimated: int
    cut_off: int
    ranks: int
    outside_area: int


class Observed(Figures):
    """Means per charge, as the traces show them."""

    seeking_s: float
    waiting_s: float
