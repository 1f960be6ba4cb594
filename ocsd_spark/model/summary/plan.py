"""The summary's figures on today's network and the plan. Times are means per charge."""

from ocsd_spark.model.summary.figures import Figures


class DemandFigures(Figures):
    events: int
    growth: float
    days: int
    events_per_day: float
    mean_charge_s: float
    left_out: dict[str, int]


class Times(Figures):
    seeking_s: float
    waiting_s: float
    idle_s: float
    charging_s: float | None = None
    lost_s: float | None = None


class Overloaded(Figures):
    id: str
    name: str | None
    load: float
    points: int


class NetworkFigures(Times):
    p95_wait_s: float
    within_5_min: float
    within_10_min: float
    stations: int
    points: int
    overloaded: list[Overloaded]
    smallest_stable_points: int


class AllStations(Times):
    """The best network found with all K stations, where the plan builds fewer."""

    new_stations: int
    extra_idle_s: float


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


class HeldOutFigures(Figures):
    """On days that the plan wasn't made from. The savings are None where there is no network today."""

    today: Times | None
    plan: Times
    gain_s: float | None
    gain_interval_s: tuple[float, float] | None
    seeking_gain_s: float | None
    seeking_gain_interval_s: tuple[float, float] | None
    hours_saved_per_day: float | None
    hours_saved_interval: tuple[float, float] | None
    days: int
    events: int
    overloaded: bool
    refitted: bool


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


class RollOutFigures(Figures):
    mean_regret: float
    myopic_mean_regret: float
    idle_hours: float
    myopic_idle_hours: float
