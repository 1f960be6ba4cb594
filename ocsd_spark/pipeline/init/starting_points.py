"""The tables that no file can settle: the source of demand, a car and a charger of today, a plan's size."""

from ocsd_spark.config import City
from ocsd_spark.config.demand import Vehicle
from ocsd_spark.pipeline.init.toml_lines import comment, question, setting, unset

_MOST_NEW_STATIONS = 10
_SQUARES_PER_NEW_STATION = 20
_POINTS_PER_NEW_STATION = 10
_SIZE_KEYS = {"new_stations", "new_points", "budget", "max_wait_s", "phases", "from_file"}
# Installed, in US dollars of 2025 and without the grid, by the ICCT's EV CHARGE model.
_USUAL_CHARGER = {"name": "fast", "kw": 150, "cost": 95_000}
_OTHER_CHARGERS = (
    {"name": "standard", "kw": 50, "cost": 45_000},
    {"name": "ultra", "kw": 350, "cost": 232_000},
)


def tables(city: City, squares: int) -> list[list[str]]:
    """`squares` counts the hundredths of a degree in which the fleet was seen."""
    return [_demand(city), _vehicle(), *([] if city.chargers else [_chargers()]), _plan(city, squares)]


def _demand(city: City) -> list[str]:
    if city.trips:
        reason = "Trip records show no charges, so a virtual battery is driven along the trips."
    elif not city.stations:
        reason = "With no stations, a virtual battery is driven along each trace."
    else:
        asked = (
            'is the fleet electric already? "stays" finds its real charges at the stations. '
            'If it is not, use "battery", which drives a virtual battery along each trace.'
        )
        return ["[demand]", *question(asked), *setting("source", "stays")]
    return ["[demand]", *comment(reason), *setting("source", "battery")]


def _vehicle() -> list[str]:
    car = Vehicle()
    return [
        "[vehicle]",
        *question("what does the fleet drive? This is a mid-size car of today."),
        *(
            line
            for key in ("battery_kwh", "kwh_per_100km", "max_kw")
            for line in setting(key, getattr(car, key))
        ),
    ]


def _chargers() -> list[str]:
    lines = [
        "[[chargers]]",
        *question("what can be bought, and for how much? These are US dollars for a point."),
    ]
    lines += [line for key, value in _USUAL_CHARGER.items() for line in setting(key, value)]
    lines += [
        "",
        *comment("With more types and a plan.budget, the planner chooses one for each new station:"),
    ]
    for charger in _OTHER_CHARGERS:
        lines += ["# [[chargers]]", *(line for key, value in charger.items() for line in unset(key, value))]
    return lines


def _plan(city: City, squares: int) -> list[str]:
    given = city.plan.model_fields_set & _SIZE_KEYS
    if given - {"new_stations", "new_points"}:
        return ["[plan]"]
    count = min(_MOST_NEW_STATIONS, max(1, squares // _SQUARES_PER_NEW_STATION))
    if city.plan.new_stations is not None:
        count = city.plan.new_stations
    elif city.plan.new_points is not None:
        count = min(count, city.plan.new_points)
    return [
        "[plan]",
        *question("how many stations and points are to be added? These are only a start."),
        *setting("new_stations", count),
        *setting("new_points", max(1, count) * _POINTS_PER_NEW_STATION),
    ]
