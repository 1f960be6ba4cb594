"""Real sessions: the curve against those of EPFL's station, and the queues against those of Dundee's hub."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.model.energy import charge_time_s
from tests.driver.queued import demand_of, log_of, seen, served, stays_of

STATION_KW = 172.5


@pytest.fixture(scope="module")
def sessions(real_data):
    return pd.read_excel(real_data / "sessions/epfl-2023.xlsx")


def test_charge_times_given_each_sessions_peak(sessions):
    """The peak is the charger's meter's, so the battery is sized in metered energy too, losses included."""
    true_s = sessions["Stay (min)"] * 60
    gain = (sessions["SOC departure"] - sessions["SOC arrival"]) / 100
    times_s = charge_time_s(
        from_soc=sessions["SOC arrival"] / 100,
        to_soc=sessions["SOC departure"] / 100,
        battery_kwh=sessions["Energy (Wh)"] / 1000 / gain,
        vehicle_kw=sessions["Pmax (W)"] / 1000,
        point_kw=STATION_KW,
    )
    error, total = np.median(abs(times_s / true_s - 1)), times_s.sum() / true_s.sum()
    print(f"{len(sessions)} sessions: median error {error:.1%}, total {total - 1:+.1%}")
    assert error <= 0.2 and total == pytest.approx(1, abs=0.1)


def test_energy_from_the_lengths_alone_given_the_median_car(sessions):
    battery_kwh, peak_kw = sessions[["Energy capacity (Wh)", "Pmax (W)"]].median() / 1000
    stays = stays_of({"arrival": sessions.index * 10_000, "stay": sessions["Stay (min)"] * 60})
    car = f"demand.min_charge_s = 300\nvehicle = {{battery_kwh = {battery_kwh}, max_kw = {peak_kw}}}"
    events = demand_of(stays, lines=car, kw=STATION_KW).events
    total = events["energy_kwh"].sum() / (sessions["Energy (Wh)"].sum() / 1000)
    print(f"{len(events)} charges: total energy {total - 1:+.1%}")
    assert len(events) == len(sessions) and total == pytest.approx(1, abs=0.15)


@pytest.fixture(scope="module")
def rapid_charges(real_data):
    """Real arrivals, and real lengths: a sixth of them are under ten minutes."""
    log = pd.read_csv(real_data / "sessions/dundee-2018.csv", encoding_errors="replace")
    log = log[log["Site"].str.contains("Lochee|TEST") & log["Model"].str.contains("50kW")]
    start, end = (
        pd.to_datetime(log[f"{side} Date"] + " " + log[f"{side} Time"], dayfirst=True)
        for side in ("Start", "End")
    )
    cars = pd.DataFrame(
        {
            "arrival": (start - start.min().normalize()).dt.total_seconds()
            + np.random.default_rng(0).uniform(0, 60, len(log)),
            "charge": (end - start).dt.total_seconds(),
            "is_fleet": log["User ID"] % 2 == 0,
        }
    )
    cars = cars[cars["charge"].between(1, 3 * 3600)].reset_index(drop=True)
    return cars.assign(station_id="S0", wait=served(cars["arrival"].to_numpy(), cars["charge"].to_numpy(), 3))


@pytest.mark.parametrize("listed", [3, 1])
def test_waits_are_recovered_from_real_charges_queued_at_three_points(rapid_charges, listed):
    found = demand_of(seen(rapid_charges.assign(is_fleet=True)), (listed,), kw=50, days=93)
    print(f"{len(rapid_charges)} wait {rapid_charges['wait'].mean():.0f} s; found {found.observed.waiting_s}")
    assert found.stations["points_in_use"].tolist() == [3]
    assert found.observed.waiting_s == pytest.approx(rapid_charges["wait"].mean(), rel=0.1)


def test_half_of_the_real_users_wait_behind_the_rest(rapid_charges):
    stays, fleet = seen(rapid_charges), rapid_charges["is_fleet"]
    share = rapid_charges["charge"][~fleet].sum() / (3 * 93 * 86400)
    logged = demand_of(stays, (3,), kw=50, days=93, log=log_of(rapid_charges, shift_s=-3600)).observed
    assumed = demand_of(stays, (3,), f"stations.other_use = {share}", kw=50, days=93).observed
    true_s = rapid_charges["wait"][fleet].mean()
    print(f"They wait {true_s:.0f} s; by the log {logged.waiting_s} s, by other_use {assumed.waiting_s} s")
    assert logged.waiting_s == pytest.approx(true_s, rel=0.1)
    assert assumed.waiting_s == pytest.approx(true_s, rel=0.35)
