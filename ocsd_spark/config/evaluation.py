"""Keys of the cross-validated comparison of methods."""

from typing import Annotated, get_args

from pydantic import AfterValidator, Field, PositiveFloat

from ocsd_spark.config.planning import Plan
from ocsd_spark.config.section import Section
from ocsd_spark.config.values import Count

PAPER_METHODS = [
    f"{placement}+{assignment}"
    for placement in ("lp-rounding", "top", "random")
    for assignment in ("proportional", "average", "random")
]
DEFAULT_METHODS = ["joint+replay", "exact+replay", "exact+proportional", *PAPER_METHODS]


def _method_pair(text: str) -> str:
    placements, assignments = (
        get_args(Plan.model_fields[key].annotation) for key in ("placement", "assignment")
    )
    placement, _, assignment = (part.strip() for part in text.partition("+"))
    if placement not in placements or assignment not in assignments:
        raise ValueError(
            f'must be a placement and an assignment, as in "exact+replay". The placements are '
            f"{', '.join(placements)}; the assignments are {', '.join(assignments)}"
        )
    return f"{placement}+{assignment}"


class Evaluate(Section):
    new_stations: list[Count] | None = Field(None, min_length=1)
    """The values of K. Left out, half the plan's own, its own and twice that."""
    new_points: list[Count] | None = Field(None, min_length=1)
    """The values of M. Left out, 0.5, 1, 1.5 and 2 times the plan's own."""
    side_deg: list[PositiveFloat] | None = None
    """The cell sides, for each of which `extract` saves a graph. Left out, the city's own."""
    methods: list[Annotated[str, AfterValidator(_method_pair)]] | None = Field(None, min_length=1)
    """Pairs of a placement and an assignment, such as `"top+average"`. Left out, the paper's nine,
    `exact+proportional`, `exact+replay` and `joint+replay`."""
    repeats: Annotated[Count, Field(ge=1, le=1000)] = 10
    """How many draws of a random baseline are averaged in each fold."""
    workers: Annotated[Count, Field(ge=1, le=1024)] | None = None
    """How many processes work at once. Left out, one per core, as far as memory allows."""
