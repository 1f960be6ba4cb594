"""The three ways to come by a plan: search for one, search for a roll-out, or take the user's own."""

from dataclasses import dataclass, replace

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.planners.fit import fit_plan, search_plan
from ocsd_spark.optimise.planners.roll_out import Phases, RollOut
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Plan
from ocsd_spark.pipeline.plan.terms import growths_of, method_of, terms_of

# A roll-out is several searches, and the held-out days ask for three more roll-outs.
_HELD_OUT_ROLL_OUT_EFFORT = 0.4


@dataclass(frozen=True)
class Choice:
    plan: Plan
    """The network in the end."""
    roll_out: RollOut | None = None
    all_stations: Ints | None = None
    """The best plan with all K stations, where fewer are built."""

    @property
    def plans(self) -> list[Ints]:
        return self.roll_out.plans if self.roll_out else [self.plan.added]


class Chooser:
    """`given` is the plan of `plan.from_file`."""

    def __init__(self, city: City, problem: Problem, given: Ints | None = None) -> None:
        self._problem, self._given, self._is_phased = problem, given, bool(city.plan.phases)
        self.method, self.terms, self.growths = method_of(city), terms_of(city.plan), growths_of(city)
        self.timed_out = False

    def demands(self, observed: Demand) -> list[Demand]:
        """One per phase."""
        grown = {growth: observed.grown(growth, self.method.seed) for growth in set(self.growths)}
        return [grown[growth] for growth in self.growths]

    def choose(self, demands: list[Demand]) -> Choice:
        if self._given is not None:
            return Choice(Plan(self._given))
        if self._is_phased:
            roll_out = Phases(self._problem, demands, self.terms, self.method, strict=True).roll_out(
                with_regrets=True
            )
            return Choice(self._noted(Plan(roll_out.plans[-1], roll_out.timed_out)), roll_out)
        plan = self._noted(fit_plan(self._problem, demands[0], self.terms[0], self.method))
        return self._beside_all_stations(plan, demands[0])

    def refit(self, observed: Demand) -> Ints:
        """The last network again, from other days. Those may not allow the wait target, which is no fault."""
        if self._given is not None:
            return self._given
        demands = self.demands(observed)
        if self._is_phased:
            method = replace(self.method, effort=_HELD_OUT_ROLL_OUT_EFFORT * self.method.effort)
            roll_out = Phases(self._problem, demands, self.terms, method, strict=False).roll_out(
                with_regrets=False
            )
            return self._noted(Plan(roll_out.plans[-1], roll_out.timed_out)).added
        if self.terms[0].max_wait_s is not None:
            return self._noted(
                search_plan(self._problem, demands[0], self.terms[0], self.method, strict=False)
            ).added
        return self._noted(fit_plan(self._problem, demands[0], self.terms[0], self.method)).added

    def _noted(self, plan: Plan) -> Plan:
        self.timed_out |= plan.timed_out
        return plan

    def _beside_all_stations(self, plan: Plan, demand: Demand) -> Choice:
        """Where fewer than K are built, find what all K would cost drivers. If nothing, they are built."""
        problem, terms = self._problem, self.terms[0]
        if self.method.placement != "joint" or problem.sites.built(plan.added).sum() >= (
            terms.new_stations or 0
        ):
            return Choice(plan)
        try:
            full = self._noted(fit_plan(problem, demand, replace(terms, build_all=True), self.method))
        except InputError:
            return Choice(plan)  # There are too few points, places or funds for all K.
        idle_s, full_s = (
            score(problem, each.added, demand, self.method.policy).idle_s.sum() for each in (plan, full)
        )
        return Choice(full) if full_s < idle_s else Choice(plan, all_stations=full.added)
