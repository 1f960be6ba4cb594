"""Keys that say what to plan, and how."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from ocsd_spark.config.section import Location, Section
from ocsd_spark.config.values import Count, Crs

# The largest chargers for lorries give 3,750 kW, so a higher figure is in watts.
MOST_POINT_KW = 4_000


class Phase(Section):
    new_stations: Count | None = None
    """The most stations that this phase adds."""
    new_points: Count | None = None
    """The points that this phase adds."""
    budget: NonNegativeFloat | None = None
    """The money for this phase. Its stations and points, if given too, are upper limits."""
    growth: float | None = Field(None, gt=0, le=100)
    """The fleet by then, as in `demand.growth`. Left out, that of the phase before, or `demand.growth`."""


class Charger(Section):
    name: str = Field(min_length=1)
    """What the type is called in the plan and the report."""
    kw: float = Field(gt=0, le=MOST_POINT_KW)
    """The power of one point."""
    cost: NonNegativeFloat | None = None
    """The price of one point, installed. Left out, `plan.point_cost`."""


class Plan(Section):
    new_stations: Count | None = None
    """K, the number of new stations. `joint` builds fewer where that serves drivers better."""
    new_points: Count | None = None
    """M, the number of new points. Beside `budget` or `max_wait_s`, an upper limit."""
    placement: Literal["joint", "exact", "lp-rounding", "time-varying", "top", "random"] = "joint"
    """How sites are chosen."""
    assignment: Literal["replay", "proportional", "rush-hour", "average", "random"] = "replay"
    """How points are shared."""
    policy: Literal["observed", "soonest", "nearest"] | None = None
    """How drivers choose. Left out: `observed`, `soonest` for modelled charges, `nearest` in `evaluate`."""
    build_all: bool = False
    """Build exactly K stations."""
    max_points: Annotated[Count, Field(ge=1)] | None = None
    """The most points at one station. A station that has more today keeps them."""
    budget: NonNegativeFloat | None = None
    """The money to spend, from which the search chooses K and M. Those, if given too, are upper limits."""
    station_cost: NonNegativeFloat | None = None
    """The price of a new station without its points, where its candidate has no `cost`."""
    point_cost: NonNegativeFloat | None = None
    """The price of a point, where no type of charger gives one."""
    max_wait_s: NonNegativeFloat | None = None
    """Build all K with the fewest points that keep the mean wait this low. With a budget, a further limit."""
    wait_quantile: float | None = Field(None, gt=0, le=1)
    """`max_wait_s` holds for this quantile of the waits, such as 0.95, and not for their mean."""
    from_file: Location | None = None
    """Score this plan and search for none: an edited `plan.csv`, or a list of stations and points to add."""
    from_file_crs: Crs = "wgs84"
    """The coordinates of `from_file`: `wgs84`, `gcj02`, `bd09` or `EPSG:n`."""
    phases: list[Phase] | None = Field(None, min_length=1, max_length=12)
    """A roll-out: what each phase adds. It takes the place of `new_stations`, `new_points` and `budget`."""
    theta_s: NonNegativeFloat = 300
    """`time-varying`: the seconds of seeking that a rise of 1 in mean utilisation is worth."""
    effort: float = Field(1, gt=0, le=1000)
    """Scales the work, and so the time, of the `joint` search."""
    resample: bool = True
    """Guard `joint` and `replay` against overfitting: fit them to reshuffled copies of the days as well."""
    time_limit_s: PositiveFloat = 60
    """The longest that one search may run."""
    point_kw: PositiveFloat = 60
    """The power of one point, where neither the station list nor `[[chargers]]` gives it."""
    max_kw: PositiveFloat | None = None
    """The most power at one site: its points times their power."""
    kw_cost: NonNegativeFloat | None = None
    """The price of each kW that a site's connection gains."""
    expand_existing: bool = True
    """Whether today's stations may get new points."""
