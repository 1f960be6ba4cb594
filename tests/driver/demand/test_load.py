import numpy as np
import pandas as pd
import pytest

from ocsd_spark.demand.load import station_load
from ocsd_spark.model.energy import Car
from tests.driver.queued import DAY, MONDAY

START = MONDAY.timestamp()
CAR = Car(60, 130)


def load_of(rows, car=None, days=2, timezone="UTC"):
    names = ["station", "plugged_s", "charge_s", "point_kw", "energy_kwh", "from_soc", "to_soc"]
    charges = pd.DataFrame([(*row, np.nan, np.nan, np.nan)[:7] for row in rows], columns=names)
    charges["plugged_s"] += START
    return station_load(charges, car, np.array([[START, START + days * DAY]]), timezone)


def test_with_no_car_a_charge_draws_its_points_power():
    load = load_of([("A", 1800, 3600, 60), ("A", 5400, 1800, 60), ("B", 0, 3600, 10)])
    assert load.totals.to_numpy() == pytest.approx(np.array([[45, 60], [5, 10]]), abs=0.01)
    hours = load.hourly.query("station == 'A'")
    assert hours["mean_kw"].tolist() == pytest.approx([15, 30] + [0] * 22, abs=0.01)
    assert hours["p95_kw"].tolist() == pytest.approx([30, 60] + [0] * 22, abs=0.01)
    assert load.network_hourly["mean_kw"][0] == pytest.approx(20, abs=0.01)
    assert load.peak_kw == pytest.approx(70)


def test_hours_are_local():
    hourly = load_of([("A", 0, 3600, 60)], days=1, timezone="Asia/Kolkata").hourly
    assert hourly["mean_kw"][[5, 6]].tolist() == pytest.approx([30, 30], abs=0.01)


def test_the_peak_follows_the_curve():
    """One car at 20% takes 96% of its 130 kW, and one at 80% takes 48%."""
    fast, slow = CAR.charge_s(0.2, 0.8, 350), CAR.charge_s(0.8, 0.9, 350)
    load = load_of([("A", 0, fast, 350, 36, 0.2, 0.8), ("A", 0, slow, 350, 6, 0.8, 0.9)], CAR)
    assert load.peak_kw == pytest.approx(130 * (0.96 + 0.48), rel=0.02)


def test_energy_is_kept_and_no_point_gives_more_than_its_power():
    random = np.random.default_rng(0)
    from_soc, point_kw = random.uniform(0.1, 0.5, 200), random.choice([22, 50, 150], 200)
    to_soc = from_soc + random.uniform(0.1, 0.5, 200)
    energy_kwh = (to_soc - from_soc) * 60
    charge_s = energy_kwh / point_kw * 3600 * random.uniform(1, 3, 200)
    rows = zip(
        range(200), random.uniform(0, DAY, 200), charge_s, point_kw, energy_kwh, from_soc, to_soc, strict=True
    )
    load = load_of(rows, CAR)
    assert load.totals["kwh_per_day"].to_numpy() == pytest.approx(energy_kwh / 2, rel=1e-4)
    assert load.hourly["mean_kw"].sum() == pytest.approx(energy_kwh.sum() / 2, rel=1e-4)
    assert (load.totals["peak_kw"] <= point_kw + 1e-3).all()


@pytest.mark.parametrize("car", [None, CAR])
def test_no_charges_draw_nothing(car):
    load = load_of([], car)
    assert (len(load.hourly), load.peak_kw, load.network_hourly["mean_kw"].tolist()) == (0, 0, [0] * 24)
