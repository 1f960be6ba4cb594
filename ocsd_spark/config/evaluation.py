"""Keys of the cross-validated comparison of methods."""

from pydantic import NonNegativeInt, PositiveFloat

from ocsd_spark.config.section import Section


class Evaluate(Section):
    new_stations: list[NonNegativeInt] | None = None
    """The values of K. Left out, a few around the plan's own."""
    new_points: list[NonNegativeInt] | None = None
    """The values of M. Left out, a few around the plan's own."""
    side_deg: list[PositiveFloat] | None = None
    """The cell sides, for each of which `extract` saves a graph. Left out, the city's own."""
