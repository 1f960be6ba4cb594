"""Terms that no plan can meet, refused with the one that binds and the nearest value that works."""

import math

import numpy as np

from ocsd_spark.errors import InputError
from ocsd_spark.model.wording import money
from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.setup.sites import Sites
from ocsd_spark.optimise.setup.terms import Terms

CAPS = "the caps (max_points and max_kw, in [plan] and in the lists, and plan.expand_existing)"


def at_least(amount: float) -> str:
    """Rounded up, and written as a configuration takes it."""
    return f"{math.ceil(round(amount * 100, 6)) / 100:.2f}".removesuffix(".00")


def check_station_count(sites: Sites, terms: Terms) -> None:
    places, required = sites.places_among(sites.buildable), sites.places_among(sites.required)
    if (
        terms.new_stations is not None
        and terms.new_stations > places
        and (terms.budget is None or terms.build_all)
    ):
        raise InputError(
            f"{terms.key}.new_stations is {terms.new_stations}, but only {places} places can take a new "
            "station.\n"
            f"Lower it to {places}, or allow more: other candidates, less excluded land or a smaller "
            "grid.side_deg."
        )
    if required > terms.most_stations:
        raise InputError(
            f"{terms.key}.new_stations is {terms.new_stations}, but {required} candidates are required.\n"
            f"Raise it to {required}, or require fewer."
        )


def check_points_for(stations: int, terms: Terms) -> None:
    if terms.new_points is not None and terms.new_points < stations:
        raise InputError(
            f"{terms.key}.new_points is {terms.new_points}, but {stations} stations are to be built, and "
            "each needs a point.\n"
            f"Raise it to {stations} or more, or build fewer stations."
        )


def check_room(room: int, terms: Terms, where: str) -> None:
    if room < terms.fewest_points:
        raise InputError(
            f"{terms.key}.new_points is {terms.new_points}, but {where} have room for {room} more points.\n"
            f"Lower it to {room}, build more stations, or raise {CAPS}."
        )


def simplest_network(sites: Sites, terms: Terms) -> Flags:
    """Sites to open that meet every limit but the wait target. There are such sites unless this raises."""
    check_station_count(sites, terms)
    roomiest, cheapest = (-sites.room, _first_cost(sites)), (_first_cost(sites), -sites.room)
    preferred = roomiest if terms.budget is None else cheapest
    sites = sites.only(sites.one_per_place(*preferred))
    stations = max(terms.fewest_stations, int(sites.required.sum()))
    check_points_for(stations, terms)
    is_open = sites.required.copy()
    order = np.lexsort(preferred[::-1])
    is_open[_first(order, sites.buildable & ~is_open, stations - int(is_open.sum()))] = True
    others = order[(sites.optional & ~is_open)[order]]
    others = others[
        ~sites.is_new[others] | (np.cumsum(sites.is_new[others]) <= terms.most_stations - stations)
    ]
    if not (sites.serving.any() or is_open.any()):
        _check_first_station(others, terms)
        is_open[others[0]], others = True, others[1:]
    room = int(sites.room[sites.serving | is_open].sum()) + np.cumsum([0, *sites.room[others]])
    check_room(int(room[-1]), terms, "the roomiest sites that may be built, with today's stations,")
    is_open[others[: np.searchsorted(room, terms.fewest_points)]] = True
    _check_budget(sites, is_open, terms)
    return is_open


def _first_cost(sites: Sites) -> Floats:
    """Of each site with one point."""
    return sites.cost + sites.point_cost


def _first(order: Ints, allowed: Flags, count: int) -> Ints:
    return order[allowed[order]][:count]


def _check_first_station(choices: Ints, terms: Terms) -> None:
    if not len(choices) or terms.new_points == 0:
        key = "new_points" if len(choices) else "new_stations"
        raise InputError(
            f"No station with a point exists in reach of the traffic, and {terms.key}.{key} allows none, so "
            f"drivers have nowhere to charge.\nRaise it to 1 or more, or check the list of stations."
        )


def _check_budget(sites: Sites, is_open: Flags, terms: Terms) -> None:
    stations, least = int(is_open.sum()), float(_first_cost(sites)[is_open].sum())
    if terms.budget is not None and terms.money_beside(least) < 0:
        raise InputError(
            f"{terms.key}.budget is {money(terms.budget)}, but the stations ({stations}) that must be built "
            f"cost {money(least)} with one point each.\n"
            f"Raise it to {at_least(least)}, or require fewer stations."
        )
