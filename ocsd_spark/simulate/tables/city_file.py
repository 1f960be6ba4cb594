"""The `city.toml` that describes a made-up city as its planner would know it."""

import json

from ocsd_spark.simulate.charging.cars import TodaysCar
from ocsd_spark.simulate.folder import daily_files
from ocsd_spark.simulate.layouts import LAYOUTS, PAPER_VEHICLES, TIMEZONE, Frame
from ocsd_spark.simulate.options import Options
from ocsd_spark.simulate.stations import station_count

_PAPER_NEW_POINTS = 200
# Enough for about one fast point to every ten vehicles, on a new site.
_BUDGET_PER_VEHICLE = 15_000
_LEAST_BUDGET = 300_000

_TODAYS_CAR_AND_CHARGERS = f"""\
[vehicle]
battery_kwh = {TodaysCar.BATTERY_KWH}
kwh_per_100km = {TodaysCar.KWH_PER_100KM}
max_kw = {TodaysCar.MAX_KW}

[[chargers]]
name = "rapid"
kw = 50
cost = 45000

[[chargers]]
name = "fast"
kw = 150
cost = 95000

[[chargers]]
name = "ultra"
kw = 350
cost = 232000"""


def city_toml(options: Options, other_use: float) -> str:
    sections = [_heading(options), _source(options), _stations(options, other_use)]
    if options.has_log:
        sections.append('[sessions]\npath = "sessions.csv"')
    sections.append('[roads]\npath = "roads.geojson"')
    if options.city.cars == "today":
        sections.append(_TODAYS_CAR_AND_CHARGERS)
    sections.append(_plan(options))
    return "\n\n".join(sections) + "\n"


def _heading(options: Options) -> str:
    city = options.city
    return (
        f"# Made up: layout {city.layout}, {city.vehicles} vehicles, {options.days} days, seed {city.seed}.\n"
        f"name = {json.dumps(options.name, ensure_ascii=False)}\n"
        "simulated = true\n"
        f'timezone = "{TIMEZONE}"\n'
        f"bbox = {Frame.for_fleet(LAYOUTS[city.layout], city.vehicles).bbox}"
    )


def _source(options: Options) -> str:
    path = f'path = "{daily_files(options.format)}"'
    if options.format == "trips":
        return f'[trips]\n{path}\ncolumns = {{ distance = "distance_km" }}\ndistance_unit = "km"'
    if options.telematics:
        return f'[traces]\n{path}\ncolumns = {{ soc = "soc", charging = "charging" }}'
    return f"[traces]\n{path}"


def _stations(options: Options, other_use: float) -> str:
    lines = ["[stations]", 'path = "stations.csv"']
    if options.city.cars == "today":
        lines.append('columns = { kw = "kw" }')
    if other_use and not options.has_log:
        lines.append(f"other_use = {other_use}")
    return "\n".join(lines)


def _plan(options: Options) -> str:
    vehicles = options.city.vehicles
    new_stations = station_count(vehicles)
    lines = ["[plan]", f"new_stations = {new_stations}"]
    if options.city.cars == "today":
        budget = max(_BUDGET_PER_VEHICLE * vehicles, _LEAST_BUDGET)
        lines += [f"budget = {budget}", "station_cost = 30000", "kw_cost = 110"]
    else:
        lines.append(
            f"new_points = {max(round(_PAPER_NEW_POINTS * vehicles / PAPER_VEHICLES), new_stations)}"
        )
    return "\n".join(lines)
