"""The summary's figures on today's network and the plan. Times are means per charge."""

from typing import Literal

from ocsd_spark.model.summary.figures import Figures


class DemandFigures(Figures):
    """The charges that the plan was made for."""

    events: int
    growth: float
    """The fleet as a multiple of the observed one. With phases, that of the last."""
    days: int
    events_per_day: float
    mean_charge_s: float
    left_out: dict[str, int]
    calendar_days: float | None = None
    """What daily figures and loads divide by."""
    other_users_per_day: float = 0.0
    """Charges that hold a point in every replay and aren't scored. They don't grow with the fleet."""
    has_power: bool = False
    """False for the paper's car, whose charges last as long at any station."""


class Times(Figures):
    seeking_s: float
    waiting_s: float
    idle_s: float
    """Seeking plus waiting."""
    charging_s: float | None = None
    lost_s: float | None = None
    """Idle plus charging."""


class Overloaded(Figures):
    id: str
    name: str | None
    load: float
    points: int


class HourlyLoad(Figures):
    """What all stations draw together, in each of the 24 local hours."""

    mean_kw: list[float]
    p95_kw: list[float]


class NetworkFigures(Times):
    p95_wait_s: float
    within_5_min: float
    within_10_min: float
    stations: int
    points: int
    overloaded: list[Overloaded]
    smallest_stable_points: int
    kwh_per_day: float | None = None
    """Other users' included. This and `load` are given for today and the plan, and not for each phase."""
    load: HourlyLoad | None = None


class AllStations(Times):
    """The best network found with all K stations, where the plan builds fewer."""

    new_stations: int
    extra_idle_s: float
    extra_lost_s: float | None = None


class WaitTarget(Figures):
    max_wait_s: float
    quantile: float | None
    reached_s: float
    held_out_s: float | None


class SolverFigures(Figures):
    timed_out: bool
    lower_bound_s: float | None
    gap: float | None
    lp_ratio: float | None
    proved: bool


class PolicyFigures(Figures):
    """Today's network and the plan, were drivers to choose their station this way. On all days."""

    policy: str
    today: Times | None
    plan: Times
    saving_s: float | None
    """Of lost time. It is no forecast where either network is overloaded."""
    today_overloaded: bool
    plan_overloaded: bool
    wait_reached_s: float | None = None
    """The figure that `plan.max_wait_s` limits, where there is such a target."""


Claim = Literal["today_overloaded", "plan_overloaded", "plan_saves_time", "wait_target_met"]


class Verdict(Figures):
    """A claim that holds under some policies, and fails under others."""

    claim: Claim
    holds_under: list[str]
    fails_under: list[str]


class Costs(Figures):
    """The parts of a plan's cost."""

    stations: float
    points: float
    grid: float
    """The kW added, at `plan.kw_cost`."""


class Purchase(Figures):
    """One line of the shopping list: all new points of one type and power."""

    charger: str | None
    """The type's name; at existing stations, that of the type which prices them. None with no types."""
    kw: float
    points: int
    new_stations: int
    expanded_stations: int
    cost: float | None
    """With the new stations and the grid."""


class PlanFigures(NetworkFigures):
    new_stations: int
    new_points: int
    cost: float | None
    asked_stations: int | None
    placement: str
    assignment: str
    policy: str
    all_stations: AllStations | None
    wait_target: WaitTarget | None
    solver: SolverFigures
    peak_kw: float
    """The sum of the stations' peaks, which is what their connections must carry."""
    aim: Literal["idle", "lost"] = "idle"
    """The time that the planner minimises: lost time where the power of points differs."""
    costs: Costs | None = None
    purchases: list[Purchase] = []
    policies: list[PolicyFigures] = []
    """The plan's own policy first."""
    split_verdicts: list[Verdict] = []


class HeldOutFigures(Figures):
    """On days that the plan wasn't made from. The savings are None where there is no network today."""

    today: Times | None
    plan: Times
    gain_s: float | None
    gain_interval_s: tuple[float, float] | None
    seeking_gain_s: float | None
    seeking_gain_interval_s: tuple[float, float] | None
    hours_saved_per_day: float | None
    """Of lost time."""
    hours_saved_interval: tuple[float, float] | None
    days: int
    events: int
    overloaded: bool
    """Either network is, in any of the runs of held-out days."""
    refitted: bool
    today_overloaded: list[Overloaded] = []
    """Each station with its load in its worst run."""
    plan_overloaded: list[Overloaded] = []
    lost_gain_s: float | None = None
    """`gain_s` is of idle time, and this of lost time. They are equal where all points are alike."""
    lost_gain_interval_s: tuple[float, float] | None = None


class PhaseFigures(NetworkFigures):
    phase: int
    growth: float
    new_stations: int
    new_points: int
    cost: float | None
    best_idle_s: float
    regret: float
    myopic_idle_s: float
    myopic_regret: float
    """The regrets are of the time that `plan.aim` names."""


class RollOutFigures(Figures):
    mean_regret: float
    myopic_mean_regret: float
    idle_hours: float
    myopic_idle_hours: float
