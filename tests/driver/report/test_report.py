import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import ocsd_spark
from ocsd_spark import store
from ocsd_spark.errors import InputError
from ocsd_spark.model import wording
from ocsd_spark.model.notices import Notice
from ocsd_spark.pipeline.describe import describe_plan
from ocsd_spark.pipeline.report import report_html
from ocsd_spark.report.drawing.charts import before_and_after
from ocsd_spark.report.drawing.shading import shadings
from ocsd_spark.report.privacy import scrub, shown_settings
from tests.driver import reports, towns
from tests.driver.reports import SIZE, planned, report, visible_text


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def text_of(folder):
    return visible_text(report(folder))


def test_the_saving_of_a_plan_that_can_be_worked_out_by_hand(tmp_path):
    # Six charges a day start 400 s from the one station. One in their own cell is 50 s away: 350 s less.
    events = [(4, hour * 3600, 1800) for hour in range(1, 6 * 24, 4)]
    town = towns.town(towns.graph_of(5), events, [("A", 0, 1)])
    text = text_of(planned(tmp_path, "plan.new_stations=1\nplan.new_points=1", town=town))
    assert "Build 1 new station and add 1 charging point " in text
    assert "costs a driver 6.7 minutes" in text
    assert "With the plan it costs 0.8. That saves 5.8 minutes a charge, or 0.6 driver-hours a day." in text
    assert "Charges within 5 minutes of a station 0% 100%" in text
    assert "held back from planning" in text
    assert "worse off" not in text
    assert "rests on only 36 charges" in text


def test_a_plan_that_makes_things_worse_says_so(tmp_path):
    # Two vehicles arrive together. A one-point station saves each 50 s, and makes one wait 1,800 s.
    events = [(1, hour * 3600, 1800) for hour in range(1, 6 * 24, 4)] * 2
    town = towns.town(towns.graph_of(3), events, [("A", 0, 2)])
    lines = "plan.new_stations=1\nplan.new_points=1\nplan.placement='exact'"
    text = text_of(planned(tmp_path, lines, town=town))
    assert "Drivers are worse off with this plan than today." in text
    assert "That adds 14.2 minutes a charge" in text


def test_sections_come_in_order_and_the_data_are_accounted_for(tmp_path):
    text = text_of(planned(tmp_path, warnings=["Odd days.", "The fleet doesn't look electric."]))
    parts = [
        "Simulated data",
        "These are probably not real charges. The fleet doesn't look electric.",
        "Minutes saved per charge",
        "Before you rely on this Odd days.",
        "Where to build",
        "Station by station",
        "How far drivers go",
        "50,000 kept of 50,039 read",
        "11 unreadable, 23 repeated and 5 GPS jumps",
        "24% typical error",
        "3.0% too short",
        "Settings and versions",
    ]
    assert [text.index(part) for part in parts] == sorted(text.index(part) for part in parts)


def warned(*notices):
    return {"warnings": [notice.text for notice in notices], "notices": [dict(each) for each in notices]}


def test_a_notice_is_shown_as_written_and_placed_by_its_code_alone(tmp_path):
    depot = Notice("sites_left_out", "1 event at Fuel cell depot is overloaded at noon, in the GSCC.")
    private = Notice("events_left_out", "1 charge near 10.1234, 50.5678.", "1 charge in the north.")
    petrol = Notice("not_electric", "These run on petrol.")
    text = text_of(planned(tmp_path, **warned(depot, private, petrol)))
    assert "These are probably not real charges. These run on petrol." in text
    assert f"Before you rely on this {depot.text} 1 charge in the north." in text
    assert "10.12" not in text


def test_an_uncoded_warning_is_shown_without_an_exact_position(tmp_path):
    warning = "Left out: 2 events, such as 1 near 10.1234, 50.5678; 1 near -0.1299, -5.0001. Fuel cell depot."
    shown = "Left out: 2 events, such as 1 near 10.12, 50.56; 1 near -0.12, -5.00. Fuel cell depot."
    assert shown in text_of(planned(tmp_path, warnings=[warning]))


def test_real_data_are_not_called_simulated(tmp_path):
    assert "Simulated data" not in text_of(planned(tmp_path, simulated=False))


def test_with_no_network_today_no_saving_is_claimed(tmp_path):
    page = report(planned(tmp_path, "plan.new_stations=3\nplan.new_points=14", stations=(), source="battery"))
    assert "there is no saving to state" in visible_text(page)
    assert "The charges are modelled, not observed" in visible_text(page)
    assert 'id="saved-minutes"' not in page
    assert "Drive today" not in visible_text(page)


def test_a_short_period_is_said_to_flatter_the_plan(tmp_path):
    text = text_of(planned(tmp_path, days=3, fares=None))
    assert "so they flatter it" in text
    assert "95% range" not in text
    assert "Travel times Not checked" in text


def test_overload_is_named_once_and_takes_the_place_of_the_wait_saved(tmp_path):
    # Two hours of charging arrive each hour, and 10 min more: work for 2.17 points, at a station with one.
    events = [(4, hour * 3600, 7800) for hour in range(6 * 24)]
    town = towns.town(towns.graph_of(5), events, [("Depot", 0, 1)])
    text = text_of(planned(tmp_path, "plan.new_stations=1\nplan.new_points=4", town=town))
    assert "Today’s network is overloaded." in text
    assert "The plan ends the overload." in text
    assert "at Depot (has 1 point, needs 3). With no other sites, it takes at least 2 new points" in text
    assert text.count("network is overloaded") == 1
    assert "Minutes of driving saved per charge 5.8" in text
    assert "Minutes saved per charge" not in text
    assert "Mean wait (minutes) overloaded 0.0" in text

    towns.plan(tmp_path, "plan.new_stations=0\nplan.new_points=1")
    text = text_of(tmp_path)
    assert "The plan is overloaded. The queue keeps growing at Depot (has 2 points, needs 3)" in text
    assert "The plan ends the overload" not in text


def test_building_fewer_stations_than_allowed_is_explained(tmp_path):
    folder = planned(tmp_path, "plan.new_stations=8\nplan.new_points=8", stations=[("A", 9, 3)])
    assert summary_of(folder)["plan"]["new_stations"] < 8
    assert "Building the full 8 stations allowed would spread" in text_of(folder)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (
            "plan.new_stations=1\nplan.max_wait_s=90\nplan.wait_quantile=0.9",
            "90% of drivers within 1.5 minutes",
        ),
        ("plan.budget=7000\nplan.station_cost=9000\nplan.point_cost=1000", "7,000 With today’s stations"),
        (SIZE + "plan.placement='exact'", "None has a shorter drive"),
        (SIZE + "demand.growth=1.2", "a fleet 1.2 times the one recorded"),
        ("plan.from_file='own.csv'", "This plan was given in a file."),
    ],
)
def test_a_planners_terms_are_stated(tmp_path, lines, said):
    (tmp_path / "own.csv").write_text("name,lon,lat,points\nMine,10.035,50.015,4\n")
    assert said in text_of(planned(tmp_path, lines))


def test_today_is_replayed_as_observed_unless_drivers_are_sent_elsewhere(tmp_path):
    # Every two hours, two drivers beside A go on to B, 300 s further, where one waits for the other.
    events = [(0, hour * 3600, 1800) for hour in range(0, 6 * 24, 2)] * 2
    town = towns.seen_at(towns.town(towns.graph_of(4), events, [("West", 0, 2), ("East", 3, 1)]), "East", 300)
    size = "plan.new_stations=0\nplan.new_points=1\n"
    text = text_of(planned(tmp_path, size, town=town))
    assert "The model matches the charges and waits that were observed" in text
    assert "East 1 1 24.0 24.0 5.0 5.0 15.0 15.0" in text
    assert "observed · the rule of this plan 20.0 5.0 15.0 6.0" in text
    assert "The plan saves time only if drivers keep to the station that they used" in text

    towns.plan(tmp_path, size + "plan.policy='nearest'\ndemand.growth=0.5")
    text = text_of(tmp_path)
    assert "The mean wait differs: 15.0 minutes observed, 0.0 modelled." in text
    assert "East (24.0 observed, 0.0 modelled) and West (0.0 observed, 24.0 modelled)" in text


def test_a_plan_with_power_opens_with_what_it_buys_and_charts_its_load(tmp_path):
    # Six charges a day take half an hour at 50 kW, which is 150 kWh. The budget buys one site and one point.
    events = [(4, hour * 3600, 1800) for hour in range(1, 6 * 24, 4)]
    town = towns.with_power(towns.town(towns.graph_of(5), events, [("A", 0, 1)]))
    lines = "plan.budget=100000\nplan.station_cost=5000\nchargers=[{name='fast',kw=100,cost=95000}]"
    page = report(planned(tmp_path, lines, town=town))
    text = visible_text(page)
    assert "1 point of 100 kW type “fast” 1 new station 1 at N1 100,000" in text
    assert "Today 6.7 30.0 36.7 With the plan 0.8 15.0 15.8" in text
    assert "Energy (kWh a day) 150 150" in text
    (load,) = (
        chart for chart in reports.charts_of(page) if "kW" in chart["layout"]["yaxis"]["title"]["text"]
    )
    assert sum(load["data"][0]["y"]) == pytest.approx(150, abs=0.1)
    assert "1 point of 100 kW (fast) at 1 new station: 100,000" in describe_plan(store.Results(tmp_path))


def test_a_plan_that_adds_nothing(tmp_path):
    text = text_of(planned(tmp_path, "plan.new_stations=0\nplan.new_points=0"))
    assert "This plan builds nothing" in text


def test_no_vehicle_or_path_reaches_the_page(tmp_path):
    home = tmp_path / "Jo Smith" / "cabs"
    folder = reports.extract(tmp_path / "out", warnings=[f"{home}/PLATE-7.txt is odd."])
    towns.plan(folder, f"{SIZE}stations.path='s3a://depot/stations.csv'\nroads.path='{home}'")
    page = report(folder)
    for secret in ("PLATE-", str(tmp_path), "Smith/cabs", "s3a://depot"):
        assert secret not in page
    assert "[path left out] is odd." in visible_text(page)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("No file at /home/jo/a.csv.", "No file at [path left out]."),
        (r"See C:\Users\jo\a.csv, and retry", "See [path left out], and retry"),
        ("From s3a://id:pw@bucket/a?sig=1 only", "From [path left out] only"),
        ("Asia/Shanghai, 03/04/2016, 25 km/h and/or EPSG:4326", None),
    ],
)
def test_paths_are_scrubbed_and_other_slashes_are_not(message, shown):
    assert scrub(message) == (shown or message)


def test_settings_are_listed_by_their_dotted_names():
    settings = {"traces": {"path": ["/a/b"], "crs": "wgs84"}, "roads": None, "plan": {"budget": 5e6}}
    expected = {"traces.path": "[path left out]", "traces.crs": "wgs84", "plan.budget": "5000000"}
    assert shown_settings(settings) == expected


def test_scenarios_are_compared_and_stale_results_left_out(tmp_path):
    towns.plan(reports.extract(tmp_path, extraction_id="earlier"), SIZE, "old")
    reports.add_evaluation(tmp_path, {(3, 9): 200}, "earlier")
    planned(tmp_path)
    towns.plan(tmp_path, "plan.new_stations=0\nplan.new_points=2", "lean")
    text = text_of(tmp_path)
    assert "lean 1 0 2 " in text
    assert "lean has plan.new_stations = 0, plan.new_points = 2." in text
    assert "The scenario “old” is left out" in text
    assert "The evaluation is left out" in text
    assert "Spending more or less" not in text


@pytest.mark.parametrize(
    ("evaluated", "planned_for", "key"),
    [
        ("", "demand.growth=3", "demand.growth"),
        ("demand.growth=2", "", "demand.growth"),
        ("demand.range_km=100", "", "demand.range_km"),
        ("vehicle.battery_kwh=40", "", "vehicle.battery_kwh"),
        ("chargers=[{name='slow',kw=22}]", "", "chargers"),
    ],
)
def test_an_evaluation_of_another_fleet_is_left_out(tmp_path, evaluated, planned_for, key):
    reports.add_evaluation(planned(tmp_path, SIZE + planned_for), {(3, 9): 200}, lines=evaluated)
    text = text_of(tmp_path)
    assert f"on other assumptions: it differs from this plan in {key}" in text
    assert "Spending more or less" not in text


def test_an_evaluation_of_the_same_grown_fleet_is_labelled_so(tmp_path):
    folder = planned(tmp_path, SIZE + "demand.growth=1.5")
    reports.add_evaluation(folder, {(3, 9): 200}, lines="demand.growth=1.5\nplan.new_points=50")
    assert "tried on the rest, for a fleet 1.5 times the one recorded" in text_of(folder)


def test_a_scenario_of_another_fleet_stands_apart_and_may_lead_the_page(tmp_path):
    towns.plan(planned(tmp_path), SIZE + "demand.growth=1.5", "grown")
    towns.plan(tmp_path, "plan.new_stations=0\nplan.new_points=2", "lean")
    same, other = text_of(tmp_path).split("What if Each")[1].split("For another fleet")
    assert "lean 1 0 2" in same and "grown" not in same
    assert re.search(r"grown 9\d charges a day 1.5 ", other)

    text = visible_text(report_html(store.Results(tmp_path), scenario="lean"))
    assert "scenario lean" in text and "Add 2 charging points to today’s stations" in text
    with pytest.raises(InputError, match="no scenario 'meagre' for its events; it has grown and lean"):
        report_html(store.Results(tmp_path), scenario="meagre")


def test_a_scenario_stands_in_for_a_missing_main_plan(tmp_path):
    reports.extract(tmp_path)
    with pytest.raises(InputError, match="Run `ocsd plan`"):
        report(tmp_path)
    towns.plan(tmp_path, SIZE, "only")
    assert "scenario only" in text_of(tmp_path)


@pytest.mark.parametrize(
    ("idle_s", "finding"),
    [
        ([None, 600, 306, 300], "spending stops paying at 12 new points. Drivers then lose 5.1 minutes"),
        ([900, 600, 420, 300], "still pay at 15, the most tried: the step up from 12 saves 2.0 minutes"),
        ([None, None, None, 300], "the step up from 12 ends the overload"),
        ([None] * 4, "overloaded even at 15 new points"),
    ],
)
def test_where_more_spending_stops_paying(tmp_path, idle_s, finding):
    grid = {(3, points): seconds for points, seconds in zip((6, 9, 12, 15), idle_s, strict=True)}
    reports.add_evaluation(planned(tmp_path), grid | {(7, 9): 1200})
    text = text_of(tmp_path)
    assert finding in text
    assert "7 new stations – 20.0 – –" in text


def test_charts_count_each_charge_once_and_keep_the_limit_in_its_range():
    replay = pd.DataFrame({"seeking_s": [60, 300, 301, 5000], "waiting_s": [0, 0, 1, 4000]})
    replay = replay.assign(network="plan", charge_s=3600, hour=[7, 7, 7, 23])
    plan, demand = SimpleNamespace(overloaded=[], points=5), SimpleNamespace(has_power=False)
    summary = SimpleNamespace(today=None, plan=plan, demand=demand, timezone="UTC", calendar_days=2)
    drives, waits, load, _ = (chart.traces[0] for chart in before_and_after(summary, replay))
    shares = [
        {x: y for x, y in zip(bars["x"], bars["y"], strict=True) if y} for bars in (drives, waits, load)
    ]
    assert shares == [
        {"0–2": 25, "2–5": 25, "5–10": 25, "over 20": 25},
        {"none": 50, "0–5": 25, "over 60": 25},
        {7: 1.5, 23: 0.5},
    ]


def test_catchments_that_touch_differ_in_colour():
    row, col = np.divmod(np.arange(900), 30)
    sites = np.random.default_rng(0).uniform(0, 30, (60, 2))
    station = np.hypot(row[:, None] - sites[:, 0], col[:, None] - sites[:, 1]).argmin(axis=1)
    table = pd.DataFrame({"cell": np.arange(900), "plan_station": station.astype(str)})
    table = table.assign(events=1, today_seeking_s=np.nan, plan_seeking_s=60)
    colour = np.reshape(shadings(table, 1, 30)["catchments"]["classes"], (30, 30))
    for axis in (0, 1):
        assert ((np.diff(colour, axis=axis) == 0) == (np.diff(station.reshape(30, 30), axis=axis) == 0)).all()


def test_numbers_read_plainly():
    assert [wording.minutes(seconds) for seconds in (-1, -90, 72_000)] == ["0.0", "−1.5", "1,200.0"]
    shares = [wording.percent(share) for share in (0, 1e-5, 0.016, 0.5, 0.996, 0.99999, 1)]
    assert shares == ["0%", "under 0.1%", "1.6%", "50%", "99.6%", "over 99.9%", "100%"]
    assert wording.listed(list("abcd"), most=2) == "a, b and 2 more"


@pytest.mark.parametrize(
    "url",
    [
        "tiles.example.org/{z}/{x}/{y}",
        "https://example.org/map.png",
        "https://example.org/{z}/{x}/{y}?key=hush",
    ],
)
def test_a_tile_url_that_cannot_work_or_holds_a_key_is_refused(tmp_path, url):
    with pytest.raises(InputError, match=r"report\.tiles") as refusal:
        towns.city_of(tmp_path, f"report.tiles='{url}'")
    assert "hush" not in str(refusal.value)


def test_the_same_page_comes_from_a_zipped_package(tmp_path):
    package, folder = Path(ocsd_spark.__file__).parent, planned(tmp_path / "out")
    with zipfile.ZipFile(tmp_path / "ocsd.zip", "w") as archive:
        for path in package.rglob("*"):
            if "__pycache__" not in path.parts:
                archive.write(path, path.relative_to(package.parent))
    script = (
        "import sys; sys.path.insert(0, 'ocsd.zip')\n"
        "from ocsd_spark.pipeline import report as step\n"
        "from ocsd_spark.config.outputs import Report\n"
        "assert 'ocsd.zip' in step.__file__\n"
        "page = step.report_page(step.read_contents(step.Results('out')), Report())\n"
        "sys.stdout.buffer.write(page.encode())"
    )
    zipped = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
    report(folder)
    assert zipped.stdout == store.Results(folder).read_bytes("report.html")
