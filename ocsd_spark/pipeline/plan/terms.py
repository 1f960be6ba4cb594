"""From the keys of `[plan]` to the optimiser's terms, refusing those that contradict each other."""

from collections.abc import Iterator

from ocsd_spark.config import City
from ocsd_spark.config.planning import Phase, Plan
from ocsd_spark.errors import InputError
from ocsd_spark.optimise.setup.terms import Method, Terms


def check_plan(city: City) -> None:
    """Raise for all that is wrong in the plan's keys, without reading any data."""
    if faults := list(dict.fromkeys(_faults(city))):
        raise InputError("\n".join(faults))


def method_of(city: City) -> Method:
    keys = {"placement", "assignment", "policy", "theta_s", "time_limit_s", "effort", "resample"}
    return Method(seed=city.seed, **city.plan.model_dump(include=keys))


def terms_of(plan: Plan) -> list[Terms]:
    """One per phase, or just the one."""
    return [
        Terms(
            new_stations=size.new_stations,
            new_points=size.new_points,
            build_all=plan.build_all,
            budget=size.budget,
            point_cost=plan.point_cost or 0.0,
            max_wait_s=plan.max_wait_s,
            wait_quantile=plan.wait_quantile,
            points_are_fixed=bool(plan.phases) and size.new_points is not None,
            key=key,
        )
        for key, size in _sizes(plan).items()
    ]


def growths_of(city: City) -> list[float]:
    growths = [city.demand.growth]
    for phase in [] if city.plan.from_file else city.plan.phases or []:
        growths.append(phase.growth or growths[-1])
    return growths[1:] or growths


def _sizes(plan: Plan) -> dict[str, Phase | Plan]:
    return {f"plan.phases[{n}]": phase for n, phase in enumerate(plan.phases or [], 1)} or {"plan": plan}


def _faults(city: City) -> Iterator[str]:
    plan = city.plan
    if plan.wait_quantile is not None and plan.max_wait_s is None:
        yield "plan.wait_quantile says which wait plan.max_wait_s limits, and that is missing. Add it."
    if plan.from_file:
        return
    yield from _method_faults(plan)
    if plan.phases and plan.budget is not None:
        yield (
            "plan.budget and plan.phases are both given. Give each phase its own budget, and remove "
            "plan.budget."
        )
    for key, size in _sizes(plan).items():
        yield from _size_faults(key, size, plan) if size.budget is None else _price_faults(key, size, city)
        if size.new_stations is None or size.new_points is None or size.new_points >= size.new_stations:
            continue
        is_sized = plan.max_wait_s is not None and size.budget is None and not plan.phases
        if plan.build_all or is_sized or plan.placement not in ("joint", "lp-rounding"):
            yield (
                f"{key}.new_points is {size.new_points}, but {key}.new_stations is {size.new_stations}, all "
                "of which are built, and each needs a point.\n"
                f"Raise it to {size.new_stations} or more, or lower new_stations to {size.new_points}."
            )


def _method_faults(plan: Plan) -> Iterator[str]:
    for term in ("budget", "max_wait_s", "phases"):
        if getattr(plan, term) is None:
            continue
        if plan.placement != "joint":
            yield (
                f'plan.placement = "{plan.placement}" can\'t honour plan.{term}. Use "joint", or remove '
                "the term."
            )
        if plan.assignment != "replay" and term != "budget":
            yield (
                f'plan.assignment = "{plan.assignment}" can\'t honour plan.{term}. Use "replay", or '
                "remove the term."
            )
    if plan.build_all and plan.placement == "lp-rounding":
        yield (
            'plan.placement = "lp-rounding" builds about half of K, so it can\'t honour plan.build_all. '
            'Use "exact".'
        )


def _size_faults(key: str, size: Phase | Plan, plan: Plan) -> Iterator[str]:
    if size.new_stations is None:
        yield (
            f"{key}.new_stations is missing. Say how many stations to build (0 for none), or give "
            f"{key}.budget."
        )
    if size.new_points is None and plan.max_wait_s is None:
        yield (
            f"{key}.new_points is missing. Say how many points to add, or give {key}.budget or "
            "plan.max_wait_s."
        )


def _price_faults(key: str, size: Phase | Plan, city: City) -> Iterator[str]:
    plan = city.plan
    if plan.point_cost is None:
        yield "A budget needs plan.point_cost, the price of one point. Add it."
    if plan.station_cost is None and not city.candidates and size.new_stations != 0:
        yield "A budget needs plan.station_cost, the price of a new station without its points. Add it."
    if plan.build_all and size.new_stations is None:
        yield (
            f"plan.build_all builds exactly {key}.new_stations, which is missing. Add it, or remove "
            "build_all."
        )
