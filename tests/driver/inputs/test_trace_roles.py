"""A column is taken for a role only if the data bear it out, and each message's advice gives the truth."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.traces.ids import alike_ids
from tests.driver.input_files import traces_at
from tests.driver.made_up_fleet import (
    advice_in,
    after_init,
    assert_same_vehicles,
    fleet,
    prose,
    read_values,
    save,
)

FARES = fleet().fare.astype(bool).tolist()
CHARGES = (fleet().state == "charge").tolist()


def codes(source):
    return [notice.code for notice in source.notices]


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ("id=row,asset=number,time,lon,lat", True),
        ("seq=row,time,lon,lat,wagen=car,speed", True),
        ("vehicle=one,plate=car,time,lon,lat", True),
        ("firm=one,fahrt=trip,wagen=car,time,lon,lat", True),
        ("time,lon,lat,a=speed,b=odometer,c=number", True),
        ("row,trip,car,time,lon,lat", False),
    ],
)
def test_the_vehicle_is_the_column_that_gives_tracks(tmp_path, columns, header):
    stations = save(tmp_path / "stations.csv", fleet().head(2), "lon,lat,points=number")
    _, source = after_init(save(tmp_path / "gps.csv", fleet(), columns, header), stations=stations)
    assert_same_vehicles(source, fleet())


@pytest.mark.parametrize("column", ["id=row", "km=odometer", "fahrt=trip", "model=one"])
@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("{car}.csv", "@file"),
        ("{car}_2025-05-20_{hour}00.csv", "@file_without_date"),
        ("{car}/log/20250520{hour}0000.csv", "@folder2"),
        ("{car}/part-{hour}.csv", "@folder"),
    ],
)
def test_with_no_id_column_the_name_that_differs_is_the_vehicle(tmp_path, column, path, source):
    rows = fleet()
    paths = [path.format(car=car, hour=f"{time:%H}") for car, time in zip(rows.car, rows.time, strict=True)]
    for name, its in rows.groupby(pd.Series(paths)):
        save(tmp_path / name, its, f"time,{column},lon,lat")
    with pytest.raises(InputError) as refusal:
        traces_at(tmp_path)
    assert advice_in(str(refusal.value)) == [f'traces.columns.vehicle="{source}"']
    assert set(read_values(after_init(tmp_path)[1], "vehicle")) == set(rows.car)


def test_row_numbers_that_start_again_in_each_file_are_no_vehicles(tmp_path):
    for hour, its in fleet().groupby(fleet().time.dt.hour):
        save(tmp_path / f"{hour}.csv", its.assign(row=range(len(its))), "id=row,wagen=car,time,lon,lat")
    with pytest.raises(InputError, match="'id' gives each row an id of its own") as refusal:
        traces_at(tmp_path)
    assert_same_vehicles(after_init(tmp_path, *advice_in(str(refusal.value)))[1], fleet())


def test_one_id_that_is_a_number_among_names_is_no_row_number(tmp_path):
    rows = fleet().sort_values("time")
    save(tmp_path / "t.csv", rows.replace({"car": {rows.car.iloc[0]: "7"}}), "vehicle=car,time,lon,lat")
    assert "vehicle_column_doubtful" not in codes(traces_at(tmp_path))


def test_snapshots_of_a_fleet_keep_their_ids(tmp_path):
    rows = fleet(20).head(200)
    for minute, its in rows.groupby(rows.time.dt.minute):
        save(tmp_path / f"{minute}.csv", its, "id=number,time,lon,lat")
    assert_same_vehicles(traces_at(tmp_path), rows)


def test_where_two_columns_give_tracks_init_asks(tmp_path):
    rows = fleet()
    # Drivers change cars during a long break.
    is_late = rows.time.dt.hour > 7
    rows["driver"] = "D" + ((rows.number + is_late) % 4).astype(str)
    rows.loc[is_late, "time"] += pd.Timedelta(hours=5)
    text, _ = after_init(save(tmp_path / "gps.csv", rows, "a=driver,b=car,time,lon,lat"))
    assert "gives tracks that cars could drive too" in prose(text)
    assert_same_vehicles(after_init(tmp_path, *advice_in(prose(text))[:1])[1], rows)


def test_for_a_wrong_column_of_the_user_s_the_likely_one_is_named(tmp_path):
    path = save(tmp_path / "gps.csv", fleet(), "row,wagen=car,time,lon,lat")
    advice = traces_at(path, columns={"vehicle": "row"}).vehicle_advice()
    assert "'row'" in advice and advice_in(advice) == ['traces.columns.vehicle="wagen"']


def test_ids_that_are_spelt_in_two_ways(tmp_path):
    spellings = {"AB-101": ["11", "11.0"], "AB-102": ["Zoé", "Zoe\u0301"], "AB-103": ["007"], "AB-104": ["7"]}
    rows = fleet()
    rows["id"] = [spellings[car][-(row % 5 == 0)] for car, row in zip(rows.car, rows.row, strict=True)]
    source = traces_at(save(tmp_path / "gps.csv", rows, "plate=id,time,lon,lat"))
    assert set(read_values(source, "vehicle")) == {"11", "Zoé", "007", "7"}
    assert codes(source) == ["vehicle_ids_united"]
    assert alike_ids(["007", "7", "B1", "B2", None]) is None
    for pair in (["b1", "B1"], ["Ｂ１", "B1"], ["Zoé", "Zoe\u0301"]):
        notice = alike_ids(pair)
        assert pair[0] in notice.text and pair[0] not in notice.public_text


def test_ids_that_a_spreadsheet_has_rounded_are_refused(tmp_path):
    with pytest.raises(InputError, match="lost their last digits"):
        traces_at(save(tmp_path / "gps.csv", fleet().assign(imei="8.61234E+14"), "imei,time,lon,lat"))


def with_flags():
    rows = fleet()
    noise = np.random.default_rng(1).integers(0, 2, len(rows))
    return rows.assign(noise=noise, light=1 - rows.fare, odd=rows.number % 2, good=(rows.row % 97 > 0) * 1)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("flag", ["fare", "light"])
def test_of_many_columns_of_ones_and_zeros_the_flag_is_that_with_fares(tmp_path, header, flag):
    columns = f"car,time,lon,lat,a=good,b=ignition,c=noise,d=odd,e={flag}"
    stations = save(tmp_path / "stations.csv", fleet().head(2), "lon,lat,points=number")
    _, source = after_init(save(tmp_path / "gps.csv", with_flags(), columns, header), stations=stations)
    assert read_values(source, "occupied") == FARES


@pytest.mark.parametrize("column", ["one", "good", "ignition", "noise", "odd"])
def test_a_status_that_is_not_like_fares_is_no_flag(tmp_path, column):
    path = save(tmp_path / "gps.csv", with_flags(), f"car,time,lon,lat,status={column}")
    source = traces_at(path)
    assert not source.has_flag and codes(source) == ["flag_not_taken"]
    assert not after_init(path)[1].has_flag
    assert after_init(path, *advice_in(source.warnings[0]))[1].has_flag


def test_two_columns_like_fares_are_a_question(tmp_path):
    rows = fleet()
    rows["long"] = rows.fare * (rows.trip % 100 < 4)
    text, source = after_init(save(tmp_path / "gps.csv", rows, "car,time,lon,lat,a=fare,b=long"))
    assert not source.has_flag
    assert read_values(after_init(tmp_path, *advice_in(prose(text)))[1], "occupied") == FARES


def test_a_flag_is_found_in_a_large_fleet_that_is_sorted_by_time(tmp_path):
    rows = fleet(300)
    rows["noise"] = np.random.default_rng(1).integers(0, 2, len(rows))
    path = save(tmp_path / "gps.csv", rows, "car,time,lon,lat,noise,fare", header=False)
    assert traces_at(path, bbox=(4.5, 45.5, 5.2, 46)).parts[0].roles.at["occupied"] == 5


@pytest.mark.parametrize(
    "words",
    [
        {"fare": "POB", "cruise": "FREE", "charge": "BUSY"},
        {"fare": "hired", "cruise": "vacant", "charge": "busy"},
        {"fare": "Busy", "cruise": "Free", "charge": "Break"},
    ],
)
def test_busy_is_a_fare_unless_another_word_is(tmp_path, words):
    path = save(tmp_path / "gps.csv", fleet().replace({"state": words}), "car,time,lon,lat,state")
    assert read_values(traces_at(path), "occupied") == FARES


def test_of_unknown_codes_the_one_like_fares_is_advised(tmp_path):
    rows = fleet()
    rows["code"] = np.where(rows.fare, 262_144, 512)
    path = save(tmp_path / "gps.csv", rows, "car,time,lon,lat,status=code")
    with pytest.raises(InputError) as refusal:
        traces_at(path)
    assert read_values(after_init(path, *advice_in(str(refusal.value)))[1], "occupied") == FARES


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("valid", "t", "f"),
        ("GPS_Status", "A", "V"),
        ("定位状态", 0, 1),
        ("定位状态", 1, 0),
        ("fix_quality", 2, 0),
    ],
)
def test_validity_is_read_whichever_way_it_is_written(tmp_path, title, good, bad):
    rows = fleet()
    rows["mark"] = [bad if is_lost else good for is_lost in CHARGES]
    source = traces_at(save(tmp_path / "gps.csv", rows, f"car,time,lon,lat,{title}=mark"))
    assert read_values(source, "valid") == [not is_lost for is_lost in CHARGES] and not source.has_flag


@pytest.mark.parametrize(
    ("title", "charge", "fare", "cruise"),
    [
        ("chargestatus", 1, 2, 3),
        ("chargestatus", 1, 3, 4),
        ("充电状态", "停车充电", "行驶充电", "未充电"),
        ("charging_state", "Charging", "Disconnected", "Complete"),
        ("is_charging", True, False, False),
        ("EV Charging Status", 2, 0, 0),
    ],
)
def test_charging_is_true_only_at_a_standstill(tmp_path, title, charge, fare, cruise):
    rows = fleet()
    rows["code"] = rows.state.map({"charge": charge, "fare": fare, "cruise": cruise})
    rows["running"] = 2 - rows.ignition
    _, source = after_init(
        save(tmp_path / "gps.csv", rows, f"vin=car,time,lon,lat,车辆状态=running,{title}=code")
    )
    assert read_values(source, "charging") == CHARGES and not source.has_flag and not source.notices


def test_a_column_by_which_cars_charge_as_they_drive_needs_its_values_named(tmp_path):
    path = save(tmp_path / "gps.csv", fleet(), "car,time,lon,lat,charge_state=ignition")
    assert codes(traces_at(path)) == ["charging_not_taken"] and not traces_at(path).optional_roles
    with pytest.raises(InputError, match=r"'charge_state'.*\n.*traces\.charging_values"):
        traces_at(path, columns={"charging": "charge_state"})
    assert read_values(traces_at(path, charging_values=[0]), "charging") == CHARGES


@pytest.mark.parametrize(
    ("title", "write", "keys"),
    [
        ("SOC", str, {}),
        ("soc", lambda level: level / 100, {}),
        ("Battery Level", "{} %".format, {}),
        ("soc", lambda level: level * 10, {"soc_full": 1000}),
    ],
)
def test_the_state_of_charge_becomes_a_share(tmp_path, title, write, keys):
    rows = fleet()
    rows["written"] = [*map(write, rows.level[:-1]), 2550 if keys else 255]
    source = traces_at(save(tmp_path / "gps.csv", rows, f"car,time,lon,lat,{title}=written"), **keys)
    assert read_values(source, "soc") == pytest.approx([*rows.level[:-1] / 100, np.nan], nan_ok=True)


def test_a_tracker_s_own_battery_is_no_state_of_charge(tmp_path):
    rows = fleet()
    rows["own"] = 150 - rows.level
    assert codes(traces_at(save(tmp_path / "gps.csv", rows, "car,time,lon,lat,battery=own"))) == [
        "soc_not_taken"
    ]


@pytest.mark.parametrize("files", [("a.csv", "b.csv"), ("a.csv", "a.csv")])
def test_a_state_of_charge_in_two_units_is_refused_by_its_column(tmp_path, files):
    rows = fleet()
    is_late = rows.time.dt.hour > 7
    rows["level"] = rows.level / np.where(is_late, 100, 1)
    for name, its in rows.groupby(is_late.map(lambda late: files[late])):
        save(tmp_path / name, its, "car,time,lon,lat,BMS_SOC=level")
    with pytest.raises(InputError, match=rf"'BMS_SOC', runs from 0 to 1 in .*{files[1]} and") as refusal:
        traces_at(tmp_path)
    assert not after_init(tmp_path, *advice_in(str(refusal.value)))[1].optional_roles


def test_a_status_may_be_the_validity_or_nothing_of_use(tmp_path):
    rows = fleet()
    rows["fix"], rows["motion"] = np.where(CHARGES, "V", "A"), np.where(CHARGES, "parked", "moving")
    source = traces_at(save(tmp_path / "gps.csv", rows, "car,time,lon,lat,status=fix,state=motion"))
    assert source.optional_roles == ["valid"] and codes(source) == ["flag_not_taken"]


def test_files_that_cover_the_same_hours_are_different_vehicles_whatever_their_names(tmp_path):
    for number, its in fleet().groupby("number"):
        save(tmp_path / f"part-{number}.csv", its, "time,lon,lat")
    assert_same_vehicles(after_init(tmp_path)[1], fleet())
