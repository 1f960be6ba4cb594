"""The default curve against the DC sessions of one Swiss station, which EPFL's DESL published."""

import numpy as np
import pandas as pd
import pytest

from ocsd_spark.model.energy import charge_time_s
from tests.driver.queued import demand_of, stays_of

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
