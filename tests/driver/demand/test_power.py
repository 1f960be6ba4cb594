import numpy as np
import pandas as pd
import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.model.energy import Car, charge_time_s
from tests.driver.queued import DAY, LAT, at, city_of, codes, demand_of, log_of, seconds, stays_of, text_of

LEVEL_CAR = "[vehicle]\nbattery_kwh = 50\nmax_kw = 100\ncurve = [[0, 1]]\n"


def apart(*stays_s, **columns):
    return stays_of({"arrival": np.arange(len(stays_s)) * DAY / 2, "stay": stays_s, **columns})


def stepped_time_s(from_soc, to_soc, battery_kwh, vehicle_kw, point_kw):
    edges = np.linspace(from_soc, to_soc, 20_001)
    share = np.interp(
        (edges[1:] + edges[:-1]) / 2, [0, 0.2, 0.5, 0.8, 0.9, 1], [0.9, 0.96, 0.85, 0.48, 0.29, 0.12]
    )
    return (np.diff(edges) * battery_kwh / np.minimum(share * vehicle_kw, point_kw)).sum() * 3600


def test_a_slow_point_gives_its_whole_power():
    assert charge_time_s(
        from_soc=0.2, to_soc=0.8, battery_kwh=60, vehicle_kw=130, point_kw=12
    ) == pytest.approx(10_800)


def test_times_equal_those_of_small_steps_along_the_curve():
    random = np.random.default_rng(0)
    socs = np.sort(random.random((2, 50)), axis=0)
    cases = (*socs, random.uniform(20, 100, 50), random.uniform(40, 250, 50), random.uniform(7, 350, 50))
    assert charge_time_s(*cases) == pytest.approx(
        [stepped_time_s(*case) for case in zip(*cases, strict=True)], rel=1e-6
    )


def test_the_state_of_charge_after_a_time_is_the_inverse():
    car, point_kw = Car(60, 130), np.array([7, 50, 120, 350])
    lasting_s = [stepped_time_s(0.1, 0.93, 60, 130, kw) for kw in point_kw]
    assert car.soc_after(0.1, lasting_s, point_kw) == pytest.approx(0.93)
    assert car.soc_after(0.93, -np.array(lasting_s), point_kw) == pytest.approx(0.1)
    assert car.soc_after(0.5, [-1e6, 1e6], 50) == pytest.approx([0, 1])


def test_a_charge_keeps_its_time_at_its_own_power_and_scales_at_another():
    times_s = Car(50, 100, ((0, 1), (1, 1))).charge_s_at(
        [50, 25, 350], charge_s=1000, from_soc=0.2, to_soc=0.5, own_kw=50
    )
    assert times_s == pytest.approx([1000, 2000, 500])


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"to_soc": 80}, "to_soc is 80"),
        ({"from_soc": 0.9}, "to_soc is below from_soc"),
        ({"point_kw": 0}, "point_kw is 0"),
        ({"curve": [[0.5, 1], [0.2, 1]]}, "curve isn't sorted"),
    ],
)
def test_a_wrong_argument_is_named(wrong, message):
    with pytest.raises(InputError, match=message):
        charge_time_s(
            **{"from_soc": 0.2, "to_soc": 0.8, "battery_kwh": 60, "vehicle_kw": 130, "point_kw": 50} | wrong
        )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_kw = 130000", "not watts"),
        ("battery_kwh = 60000", "not Wh"),
        ("kwh_per_100km = 0.17", "100 km"),
        ("curve = [[0, 1], [0.8, 0.5], [0.5, 0.9]]", "isn't sorted"),
        ("curve = [[0, 1], [80, 0.5]]", "80% as 0.8"),
        ("curve = [[0, 120], [0.8, 60]]", "divide the power by its peak"),
    ],
)
def test_a_unit_that_cant_be_right_names_its_key(line, message):
    with pytest.raises(InputError, match=rf"vehicle\.{line.split()[0]}.*{message}"):
        city_of(f"vehicle.{line}")


def test_with_no_power_anywhere_nothing_is_assumed():
    found = demand_of(apart(1700, 1800, 9000, 9100))
    assert (found.car, found.counts.energy, found.events["charge_s"].tolist()) == (None, None, [1800, 9000])
    assert found.events[["kw", "energy_kwh", "from_soc"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("kw", "shortest_s", "longest_s"), [(10, 3600, 27_000), (50, 720, 9000), (350, 360, 9000)]
)
def test_the_limits_follow_from_the_stations_power(kw, shortest_s, longest_s):
    stays = apart(shortest_s - 1, shortest_s + 1, longest_s - 1, longest_s + 1)
    found = demand_of(stays, lines=LEVEL_CAR, kw=kw)
    assert found.events["charge_s"].tolist() == [shortest_s + 1, longest_s - 1]


def test_a_limit_that_the_user_set_holds_even_at_its_default():
    assert demand_of(apart(900, 1900), lines="demand.min_charge_s = 1800", kw=150).counts.count == 1


def test_energy_follows_from_length_and_power_up_to_a_full_battery():
    events = demand_of(apart(900, 2520, 8000), lines=LEVEL_CAR, kw=50).events
    assert events["energy_kwh"].tolist() == pytest.approx([12.5, 35, 40])
    assert events[["from_soc", "to_soc"]].to_numpy() == pytest.approx(
        np.array([[0.55, 0.8], [0.2, 0.9], [0.2, 1]])
    )


def test_a_stop_that_is_too_short_for_a_charge_draws_no_energy():
    assert demand_of(apart(400, 20_000), lines=LEVEL_CAR, kw=50).other_users["energy_kwh"].tolist() == [0, 40]


def test_energy_comes_from_the_state_of_charge_before_the_log():
    stays = apart(1800, 1800, 1800, from_soc=[0.3, np.nan, np.nan], to_soc=[0.7, np.nan, np.nan])
    log = log_of(
        pd.DataFrame({"station_id": "S0", "arrival": [0, DAY / 2], "wait": 0, "charge": 1800, "kwh": 22})
    )
    found = demand_of(stays, lines=LEVEL_CAR, kw=50, log=log)
    assert found.events["energy_kwh"].tolist() == pytest.approx([20, 22, 25])
    assert (found.counts.energy.from_soc, found.counts.energy.from_log, found.counts.energy.from_length) == (
        1,
        1,
        1,
    )


def test_a_power_that_the_list_lacks_is_read_from_the_charges():
    found = demand_of(apart(*[5400] * 12), lines=LEVEL_CAR)
    assert found.stations[["kw_in_use"]].to_numpy().tolist() == [[20]]
    assert "20 kW" in text_of(found, "power_assumed")
    given = demand_of(apart(*[5400] * 12), lines="plan.point_kw = 22\n" + LEVEL_CAR)
    assert (set(given.events["kw"]), codes(given)) == ({22}, set())


def test_telematics_show_a_charge_of_any_length_and_deny_a_stay_with_none():
    stays = apart(240, 40_000, 3000, 3000).assign(has_telematics=[True, True, True, False])
    plugged = {
        "plugged_at": at([0, DAY / 2 + 600, np.nan, np.nan]),
        "unplugged_at": at([240, DAY / 2 + 30_600, np.nan, np.nan]),
    }
    found = demand_of(stays.assign(**plugged))
    assert found.events[["wait_s", "charge_s"]].to_numpy().tolist() == [[0, 240], [600, 30_000], [0, 3000]]
    assert found.counts.not_charging == 1


def test_charges_at_unlisted_places_stay_out_of_the_queues_and_homes_off_the_map():
    lon = [10.0401, 10.0402, 10.0404, 10.0501, 10.0501, 10.0501]
    stays = apart(*[3000] * 6, station_id=None, lon=lon, vehicle=list("abcddd"), from_soc=0.3, to_soc=0.8)
    found = demand_of(
        stays.assign(plugged_at=stays["arrived_at"], unplugged_at=stays["left_at"]), lines=LEVEL_CAR, kw=50
    )
    assert (len(found.events), len(found.other_users)) == (0, 0)
    assert found.unlisted.to_dict("records") == [
        {"lon": 10.04, "lat": LAT, "charges": 3, "vehicles": 3, "energy_kwh": pytest.approx(75)}
    ]
    assert (found.counts.unlisted.charges, found.counts.unlisted.places) == (6, 2)
    assert seconds(found.charges["charge_ended_at"]).tolist() == seconds(stays["left_at"]).tolist()
