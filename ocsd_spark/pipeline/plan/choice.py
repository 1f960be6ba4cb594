"""The three ways to come by a plan: search for one, search for a roll-out, or take the user's own."""

from dataclasses import dataclass, replace

from ocsd_spark.config import City
from ocsd_spark.errors import InputError
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.planners.fit import fit_plan, search_plan
from ocsd_spark.optimise.planners.roll_out import Phases, RollOut
from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.queueing.scoring import score
from ocsd_spark.optimise.setup.problem import Problem
from ocsd_spark.optimise.setup.terms import Solution
from ocsd_spark.pipeline.plan.terms import growths_of, method_of, terms_of

# The held-out days ask for three more plans, which get this share of the effort. What that costs them is far
# less than the days vary, and errs on the side of promising too little.
_HELD_OUT_EFFORT = 0.4


@dataclass(frozen=True)
class Choice:
    plan: Solution
    """The network in the end."""
    roll_out: RollOut | None = None
    all_stations: Ints | None = None
    """The best plan with all K stations, where fewer are built."""

    @property
    def plans(self) -> list[Ints]:
        return self.roll_out.plans if self.roll_out else [self.plan.added]


class Chooser:
    """`given` is the plan of `plan.from_file`."""

    def __init__(self, city: City, problem: Problem, policy: str, given: Ints | None = None) -> None:
        self._problem, self._given, self._is_phased = problem, given, bool(city.plan.phases)
        self.method = replace(method_of(city), policy=policy)
        self.terms, self.growths = terms_of(city.plan), growths_of(city)
        self.timed_out = False

    def periods(self, observed: Events) -> list[Events]:
        """The events of each phase."""
        grown = {growth: observed.grown(growth, self.method.seed) for growth in set(self.growths)}
        return [grown[growth] for growth in self.growths]

    def choose(self, periods: list[Events]) -> Choice:
        if self._given is not None:
            return Choice(Solution(self._given))
        if self._is_phased:
            roll_out = Phases(self._problem, periods, self.terms, self.method, strict=True).roll_out(
                with_regrets=True
            )
            return Choice(self._noted(Solution(roll_out.plans[-1], roll_out.timed_out)), roll_out)
        plan = self._noted(fit_plan(self._problem, periods[0], self.terms[0], self.method))
        return self._beside_all_stations(plan, periods[0])

    def refit(self, observed: Events) -> Ints:
        """The last network again, from other days. Those may not allow the wait target, which is no fault."""
        if self._given is not None:
            return self._given
        periods = self.periods(observed)
        method = replace(self.method, effort=_HELD_OUT_EFFORT * self.method.effort)
        if self._is_phased:
            phases = Phases(self._problem, periods, self.terms, method, strict=False)
            roll_out = phases.roll_out(with_regrets=False)
            found = Solution(roll_out.plans[-1], roll_out.timed_out)
        elif self.terms[0].max_wait_s is not None:
            found = search_plan(self._problem, periods[0], self.terms[0], method, strict=False)
        else:
            found = fit_plan(self._problem, periods[0], self.terms[0], method)
        return self._noted(found).added

    def _noted(self, plan: Solution) -> Solution:
        self.timed_out |= plan.timed_out
        return plan

    def _beside_all_stations(self, plan: Solution, events: Events) -> Choice:
        """Where fewer than K are built, find what all K would cost drivers. If nothing, they are built."""
        problem, terms = self._problem, self.terms[0]
        if self.method.placement != "joint" or problem.sites.built(plan.added).sum() >= (
            terms.new_stations or 0
        ):
            return Choice(plan)
        try:
            full = self._noted(fit_plan(problem, events, replace(terms, build_all=True), self.method))
        except InputError:
            return Choice(plan)  # There are too few points, places or funds for all K.
        lost_s, full_s = (
            score(problem, each.added, events, self.method.policy).lost_s.sum() for each in (plan, full)
        )
        return Choice(full) if full_s < lost_s else Choice(plan, all_stations=full.added)
