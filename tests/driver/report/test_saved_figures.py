"""What the pages say of figures that are set by hand in a saved format 1 folder. Nothing is planned here."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ocsd_spark.config.outputs import Report
from ocsd_spark.model.summary import Summary
from ocsd_spark.pipeline.describe import describe_evaluation, describe_plan
from ocsd_spark.pipeline.report import read_contents, report_html
from ocsd_spark.report import Contents, Evaluation, SavedPlan, cities_table, report_page, summary_text
from ocsd_spark.store import Results
from tests.driver.reports import HOSTILE, map_of, visible_text

SAVED = Path(__file__).parents[2] / "released/format_1/town"
CENTRAL = {"id": "S02", "name": "Central", "load": 2.6, "points": 2}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAVED, tmp_path / "town")


def edit(folder, changes, name="summary.json"):
    """Set fields by their dotted names."""
    summary = json.loads((folder / name).read_text())
    for key, value in changes.items():
        *tables, last = key.split(".")
        inner = summary
        for table in tables:
            inner = inner[table]
        inner[last] = value
    (folder / name).write_text(json.dumps(summary))
    return summary


def text_of(folder):
    return visible_text(report_html(Results(folder)))


def times(drive_min, wait_min, charge_min):
    drive_s, wait_s, charge_s = 60 * drive_min, 60 * wait_min, 60 * charge_min
    idle_s = drive_s + wait_s
    idle = {"seeking_s": drive_s, "waiting_s": wait_s, "idle_s": idle_s}
    return idle | {"charging_s": charge_s, "lost_s": idle_s + charge_s}


def test_format_1_has_the_figures_that_its_own_version_showed(folder):
    text = text_of(folder)
    for shown in (
        "costs a driver 16.1 minutes of driving to a station and waiting for a free point. With the plan it "
        "costs 5.0. That saves 11.1 minutes a charge, or 8.3 driver-hours a day.",
        "95% range 8.2 to 14.0",
        "95% range 6.1 to 10.5",
        "5.5 10.7 7.1 to 13.7 8.0",
        "1 new station 6.3 5.4 2 new stations 7.5 4.8",
        "not fitted to real trips, and such times run low",
        "Other users None assumed.",
    ):
        assert shown in text
    for unknown in ("kWh", "points of 60 kW", "Mean charge", "observed and modelled", "left out, since"):
        assert unknown not in text


def test_a_format_1_warning_that_was_an_alarm_still_is(folder):
    warnings = [
        "The fleet doesn't look electric: it drives far.",
        "Today's network is overloaded at Central.",
    ]
    edit(folder, {"warnings": warnings, "today.overloaded": [CENTRAL]})
    text = text_of(folder)
    assert "These are probably not real charges. The fleet doesn't look electric: it drives far." in text
    assert text.count("Today’s network is overloaded.") == 1
    assert warnings[1] not in text


def test_a_notice_that_explains_a_choice_is_no_warning(folder):
    notice = {"code": "type_outdone", "text": "No station gets ultra."}
    edit(folder, {"warnings": [notice["text"]], "notices": [notice]})
    text = text_of(folder)
    assert notice["text"] in text and "Before you rely on this" not in text


def test_a_format_1_evaluation_of_a_grown_fleet_is_left_out(folder):
    edit(folder, {"growth": 3}, "evaluation.json")
    assert "differs from this plan in demand.growth." in text_of(folder)


def test_results_that_took_whole_stays_are_not_mixed_with_a_plan_that_recovers_waits(folder):
    edit(folder, {"settings.demand.waits": "recovered"})
    text = text_of(folder)
    assert "differs from this plan in demand.waits." in text
    assert "fewer" in text.split("For another fleet")[1]


def test_the_released_classes_still_take_dicts_and_now_the_typed_summary(folder):
    saved = read_contents(Results(folder))
    as_dict, plan = json.loads((folder / "summary.json").read_text()), saved.plan
    evaluation = Evaluation(json.loads((folder / "evaluation.json").read_text()), saved.evaluation.rows)
    for summary in (as_dict, Summary.model_validate(as_dict)):
        given = SavedPlan(summary, plan.stations, plan.catchments)
        page = report_page(Contents(given, saved.replay, saved.ground, evaluation=evaluation), Report())
        assert "That saves 11.1 minutes a charge" in page
        assert cities_table({"town": summary}, {})["gain_s"].tolist() == [668.27]


def test_a_notebook_gets_a_short_text_of_a_plan_or_of_an_extraction():
    plan, extraction = (
        summary_text(Summary.model_validate_json((SAVED / name).read_text()))
        for name in ("summary.json", "extract.json")
    )
    assert plan.startswith("town (simulated): build 3 stations and 7 points\n")
    assert "saves 11.1 min of idle time per charge, or 8.3 driver-hours a day" in plan
    assert "16 vehicles over 7 days" in extraction and "313 at 3 stations" in extraction


@pytest.mark.parametrize("key", ["plan.overloaded", "held_out.plan_overloaded", "held_out.today_overloaded"])
def test_no_reader_is_quoted_a_wait_saved_where_a_network_is_overloaded(folder, key):
    summary = edit(folder, {key: [CENTRAL]})
    edit(folder, {key: [CENTRAL]}, "scenarios/fewer/summary.json")
    page, terminal = text_of(folder), describe_plan(Results(folder))
    assert "Central (has 2 points, needs 3)" in page
    assert "Minutes of driving saved per charge 3.5" in page
    assert "11.1" not in page.split("Where to build")[0] and "10.7" not in page.split("What if Each")[1]
    assert "212.5 s of seeking time" in terminal and "Central (load 2.6 on 2 points)" in terminal
    assert "of idle time" not in terminal
    assert cities_table({"town": summary}, {})[["gain_s", "hours_saved_per_day"]].isna().all(axis=None)


def test_where_powers_differ_every_reader_is_quoted_the_lost_time_saved(folder):
    # The drive and wait get 1 minute longer, and the charge 21 shorter.
    held = {"today": times(5, 4, 41), "plan": times(7, 3, 20), "lost_gain_interval_s": [1080, 1320]}
    changes = {f"held_out.{key}": value for key, value in held.items()}
    summary = edit(folder, changes | {"plan.aim": "lost", "demand.has_power": True})
    page = text_of(folder)
    assert "Minutes saved per charge 20.0 95% range 18.0 to 22.0" in page
    assert "Today 5.0 4.0 41.0 50.0 With the plan 7.0 3.0 20.0 30.0" in page
    assert "worse off" not in page
    assert "saves 20.0 min of lost time" in describe_plan(Results(folder))
    assert cities_table({"town": summary}, {})["gain_s"].tolist() == [1200]


def test_with_power_an_evaluation_is_ranked_by_lost_time(folder):
    edit(
        folder,
        {"held_out.plan": times(7, 3, 20), "held_out.today": times(5, 4, 41), "demand.has_power": True},
    )
    rows = pd.read_csv(folder / "evaluation.csv")
    # The baseline's charges are so much shorter that it wins, whatever its drive and wait.
    rows["lost_s"] = rows["placement"].map({"exact": 3000, "top": 2400})
    rows.assign(overloaded=False).to_csv(folder / "evaluation.csv", index=False)
    edit(folder, {"sides": [{"side_deg": 0.01}]}, "evaluation.json")
    assert "1 new station 40.0 40.0" in text_of(folder)
    terminal = describe_evaluation(Results(folder))
    assert terminal.index("top + average") < terminal.index("exact + replay")
    assert "Lost time of the best method" in terminal


def test_a_verdict_that_holds_under_one_policy_is_called_that(folder):
    policies = [
        {"policy": policy, "today": times(6, wait_min, 60), "plan": times(4, 1, 60), "saving_s": 0}
        | {"today_overloaded": policy == "nearest", "plan_overloaded": False}
        for policy, wait_min in (("nearest", 999), ("soonest", 2))
    ]
    verdict = {"claim": "today_overloaded", "holds_under": ["nearest"], "fails_under": ["soonest"]}
    edit(folder, {"plan.policies": policies, "plan.split_verdicts": [verdict], "today.overloaded": [CENTRAL]})
    page, terminal = text_of(folder), describe_plan(Results(folder))
    proviso = "only if drivers always take the nearest station. It is not so if drivers take the station that"
    assert f"That holds {proviso}" in page.split("Where to build")[0]
    assert "nearest · the rule of this plan overloaded 5.0 – –" in page
    # 3 minutes for each of 313 charges in 7 days.
    assert "soonest 8.0 5.0 3.0 2.2" in page
    assert "nearest overloaded; soonest 3.0 min" in terminal and proviso in terminal


def test_the_shopping_list_sums_each_type_and_keeps_its_name_as_text(folder):
    collection = json.loads((folder / "plan.geojson").read_text())
    rows = [feature["properties"] for feature in collection["features"]]
    bought = [row for row in rows if row["new_points"]]
    types = [("slow", 50, 45_000), (HOSTILE, 150, 200_000), (HOSTILE, 150, 210_000.5), ("slow", 50, 99_000)]
    for row, (charger, kw, cost) in zip(bought, types, strict=True):
        row |= {"charger": charger, "kw": kw, "cost": cost}
    (folder / "plan.geojson").write_text(json.dumps(collection))
    costs = {"points": 500_000.5, "stations": 54_000, "grid": 0}
    edit(folder, {"demand.has_power": True, "plan.cost": 554_000.5, "plan.costs": costs})
    page = report_html(Results(folder))
    opening = visible_text(page).split("With today’s stations")[0]
    assert f"4 points of 150 kW type “{HOSTILE}” 2 new stations" in opening
    assert "410,000.50 2 points of 50 kW type “slow” 1 new station" in opening
    assert "1 point of 50 kW priced as “slow” 1 existing station 1 at Airport 45,000" in opening
    assert "In all 500,000.50 for points, 54,000 for sites 554,000.50" in opening
    assert "<img src=x" not in page


def test_trip_records_say_what_is_modelled_and_how_coarse_the_zones_are(folder):
    trips = {"files": 1, "vehicles": None, "ends": "zones", "zones": 77, "zone_width_km": 2.84}
    trips |= {"widest_zone_km": 5.9, "time_step_s": 900, "empty_share": 0.4}
    modelled = {"events.source": "battery", "events.forced_share": 0.31, "events.range_km": 353}
    summary = edit(folder, {"traces": None, "labels": None, "trips": trips, **modelled})
    (folder / "map_traffic.parquet").unlink()
    text = text_of(folder)
    opening = text.split("Where to build")[0]
    for said in ("modelled, not observed", "353 km battery", "31% are forced", "zones about 2.8 km across"):
        assert said in opening
    for said in (
        "They name no vehicle",
        "40% of all distance",
        "rounded to 15 minutes",
        "77 zones",
        "5.9 km",
    ):
        assert said in text
    assert "GPS records" not in text and "Trackers" not in text
    assert cities_table({"town": summary}, {}).loc[0, "input"] == "trips"


def test_an_unlisted_place_is_mapped_only_where_several_vehicles_charge(folder):
    places = {"lon": [150.30012, 150.41], "lat": [22.45, 22.48], "charges": [70, 14], "vehicles": [3, 2]}
    pd.DataFrame(places).to_parquet(folder / "unlisted.parquet")
    edit(folder, {"events.unlisted": {"charges": 84, "places": 2, "shown_places": 1}})
    page = report_html(Results(folder))
    (drawn,) = map_of(page)["unlisted"]
    # A degree of longitude is 111,319.49 m on the map.
    assert drawn["x"] == round(150.3 * 111_319.4908)
    assert drawn["details"] == "10.0 charges a day, by 3 vehicles"
    assert "84 charges at 2 places" in visible_text(page)


@pytest.mark.parametrize(
    ("others", "said"),
    [
        (
            {"source": "share", "share": 0.2},
            "Assumed to take 20% of the points’ time. They arrive at random.",
        ),
        (
            {
                "source": "log",
                "sessions": 210,
                "share": 0.3,
                "logged_share": 0.5,
                "dropped": {"no_station": 4},
            },
            "210 charges in the session log. They take 30% of the points’ time.",
        ),
    ],
)
def test_what_is_assumed_of_other_users_is_listed(folder, others, said):
    edit(folder, {"events.other_users": others})
    assert said in text_of(folder)


def replayed(network, station, count, wait_s, hour):
    row = {"network": network, "station_id": station, "seeking_s": 300, "waiting_s": wait_s, "hour": hour}
    return [row | {"charge_s": 1800}] * count


def test_the_model_is_said_to_differ_from_what_was_observed_only_where_it_does(folder):
    rows = [
        *replayed("observed", "S01", 70, 120, 3),
        *replayed("observed", "S02", 70, 600, 8),
        *replayed("observed", "S03", 35, 0, 9),
        *replayed("today", "S01", 70, 150, 3),
        *replayed("today", "S02", 98, 1200, 8),
        *replayed("today", "S03", 7, 900, 9),
        *replayed("plan", "S01", 175, 0, 3),
    ]
    pd.DataFrame(rows).to_parquet(folder / "replay.parquet")
    edit(folder, {"events.waits": "recovered"})
    findings, table = text_of(folder).split("Today, observed and modelled")[1].split("Both are for")
    assert "The mean wait differs: 4.8 minutes observed, 12.8 modelled." in findings
    assert "The wait differs at Central (10.0 minutes observed, 20.0 modelled)." in findings
    assert "Central (10.0 observed, 14.0 modelled)" in findings
    assert "the wait differs in 08:00–09:00." in findings
    assert "Airport" not in findings
    assert "Airport 1 – 10.0 10.0 5.0 5.0 2.0 2.5" in table
