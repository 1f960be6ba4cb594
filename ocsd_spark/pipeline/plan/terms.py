"""From the keys of `[plan]` to the optimiser's terms, refusing those that contradict each other."""

from collections.abc import Iterator

from ocsd_spark.config import City
from ocsd_spark.config.planning import Phase, Plan
from ocsd_spark.errors import InputError
from ocsd_spark.model.tables import Extraction
from ocsd_spark.model.wording import named, power, printable
from ocsd_spark.optimise.setup.siting import PointType
from ocsd_spark.optimise.setup.terms import Method, Terms


def check_plan(city: City) -> None:
    """Raise for all that is wrong in the plan's keys, without reading any data."""
    if faults := list(dict.fromkeys(_faults(city))):
        raise InputError("\n".join(faults))


def method_of(city: City) -> Method:
    """With no `plan.policy`, drivers take the nearest station, as in the paper and in `ocsd evaluate`."""
    keys = {"placement", "assignment", "theta_s", "time_limit_s", "effort", "resample"}
    return Method(seed=city.seed, policy=city.plan.policy or "nearest", **city.plan.model_dump(include=keys))


def policies_of(city: City, extraction: Extraction) -> list[str]:
    """All that these charges can be replayed under, and first the one to plan under."""
    is_observed = extraction.figures.events.source == "stays"
    possible = ["observed", "soonest", "nearest"] if is_observed else ["soonest", "nearest"]
    own = city.plan.policy or possible[0]
    if own not in possible:
        raise InputError(
            'plan.policy is "observed", but these charges are modelled, so no station was seen to be used.\n'
            'Use "soonest" or "nearest", or leave it out.'
        )
    return [own, *(policy for policy in possible if policy != own)]


def types_of(city: City, usual_kw: float) -> list[PointType]:
    """`usual_kw` is the power of a new point where no types are on offer."""
    point_cost = city.plan.point_cost or 0.0
    if not city.chargers:
        return [PointType(None, usual_kw, point_cost)]
    return [
        PointType(each.name, each.kw, point_cost if each.cost is None else each.cost)
        for each in city.chargers
    ]


def is_priced(city: City) -> bool:
    """Whether the configuration gives any price."""
    plan = city.plan
    prices = [plan.point_cost, plan.station_cost, plan.kw_cost, *(each.cost for each in city.chargers)]
    return any(price is not None for price in prices)


def wants_stations(plan: Plan) -> bool:
    return not plan.from_file and any(size.new_stations != 0 for size in _sizes(plan).values())


def too_little_power(key: str, max_kw: float, smallest: PointType) -> str:
    point = (
        "a new point has" if smallest.name is None else f"the smallest type, {printable(smallest.name)}, has"
    )
    return (
        f"{key} is {max_kw:g}, but {point} {power(smallest.kw)}, so no new station fits.\n"
        f"Raise it to {smallest.kw:g} or more, or offer a smaller charger in [[chargers]]."
    )


def terms_of(plan: Plan) -> list[Terms]:
    """One per phase, or just the one."""
    return [
        Terms(
            new_stations=size.new_stations,
            new_points=size.new_points,
            build_all=plan.build_all,
            budget=size.budget,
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
    yield from _type_faults(city)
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


def _type_faults(city: City) -> Iterator[str]:
    plan, names = city.plan, [each.name for each in city.chargers]
    for key, method, able in (
        ("placement", plan.placement, "joint"),
        ("assignment", plan.assignment, "replay"),
    ):
        if len(names) > 1 and method != able:
            yield (
                f'plan.{key} = "{method}" takes one type of charger, and [[chargers]] lists {len(names)}: '
                f'{named(names)}. Use "{able}", or keep one type.'
            )
    if plan.budget is not None and plan.kw_cost and plan.assignment != "replay":
        yield (
            f'plan.assignment = "{plan.assignment}" takes no heed of what a point costs, so it can\'t honour '
            'plan.kw_cost within a budget. Use "replay", or remove the term.'
        )
    if city.chargers and plan.max_kw is not None and wants_stations(plan):
        smallest = min(types_of(city, plan.point_kw), key=lambda each: each.kw)
        if plan.max_kw < smallest.kw:
            yield too_little_power("plan.max_kw", plan.max_kw, smallest)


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
    unpriced = [each.name for each in city.chargers if each.cost is None]
    if plan.point_cost is None and not city.chargers:
        yield "A budget needs plan.point_cost, the price of one point. Add it."
    if plan.point_cost is None and unpriced:
        yield f"A budget needs a cost for each of [[chargers]]. Add it for {named(unpriced)}."
    if plan.station_cost is None and not city.candidates and size.new_stations != 0:
        yield "A budget needs plan.station_cost, the price of a new station without its points. Add it."
    if plan.build_all and size.new_stations is None:
        yield (
            f"plan.build_all builds exactly {key}.new_stations, which is missing. Add it, or remove "
            "build_all."
        )
