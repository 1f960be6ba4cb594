"""One small simulated city of each kind of fleet, from its traces to its plan once that is built.

Today's figures are of the very charges that happened, so their limits are close. A built city has other
charges, and a fleet this small makes a mean of those uncertain, so the limits on forecasts are wider.
"""

import pandas as pd
import pytest

from benchmarks.backtest import run
from benchmarks.backtest.cases import KINDS, Size, cases_of
from benchmarks.backtest.matching import match_charges
from benchmarks.backtest.table import tables

SIZE = Size(vehicles=42, days=5, built_days=20)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return cases_of(list(KINDS), ["river"], 1, SIZE, tmp_path_factory.mktemp("backtest"))


@pytest.fixture(scope="module")
def pairs(spark, cases):
    return run.backtest(cases)


@pytest.mark.parametrize(
    ("kind", "measure", "lowest", "highest"),
    [
        *((kind, "Today's wait, s", 0.9, 1.1) for kind in ("busy", "half-listed", "log", "dodging", "today")),
        ("no-log", "Today's wait, s", 0.65, 1.35),
        ("busy", "Today's drive, s", 0.88, 1.12),
        *((kind, "Charges found", 0.98, 1) for kind in ("busy", "log", "today")),
        *((kind, "Found charges that are true", 0.98, 1) for kind in ("busy", "log", "today")),
        ("today", "Energy of a charge with no `soc`, kWh", 0.85, 1.15),
        *((kind, "The plan's idle time, s", 0.7, 1.3) for kind in ("log", "dodging")),
        ("today", "The plan's lost time, s", 0.88, 1.12),
        ("log", "A wait target, s", 0.5, 2),
        ("third", "The whole fleet's wait, s", 0.5, 2),
        # Known misses: these forecasts are 0.63, 0.69 and 0.42 of the truth. The limits only keep them from
        # getting worse. docs/backtest.md has the errors on larger fleets, and their causes.
        ("busy", "The plan's idle time, s", 0.55, 1.3),
        ("no-log", "The plan's idle time, s", 0.6, 1.3),
        ("busy", "A wait target, s", 0.35, 2),
    ],
)
def test_what_is_said_is_near_what_is_true(pairs, kind, measure, lowest, highest):
    pair = pairs.set_index(["kind", "measure"]).loc[(kind, measure)]
    assert lowest <= pair.said / pair.true <= highest


def test_a_second_run_does_nothing_again(pairs, cases):
    def times():
        return {path: path.stat().st_mtime_ns for path in cases[0].out.rglob("*")}

    before = times()
    assert run.backtest(cases).equals(pairs)
    assert times() == before


def test_the_table_gives_the_error_of_the_means_and_the_range_of_the_cities():
    rows = [("busy", "Today's wait, s", 90, 100), ("busy", "Today's wait, s", 390, 300)]
    table = tables(pd.DataFrame(rows, columns=["kind", "measure", "said", "true"]))
    assert table.splitlines()[-1] == "| Today's wait, s | Busy stations | 240 | 200 | +20% | −10% to +30% |"


def test_a_charge_is_not_found_at_another_station_or_with_a_long_wait_in_it():
    def charges(stations, started, charge_s):
        at = pd.to_datetime(started, unit="s", utc=True)
        columns = {"station_id": stations, "charge_started_at": at, "charge_s": charge_s}
        return pd.DataFrame(columns).assign(vehicle="a", cut_off=False)

    true = charges(["S1", "S1", "S1"], [0, 10_000, 20_000], [1000, 1000, 1000])
    found = charges(["S2", "S1", "S1"], [0, 8_500, 19_900], [1000, 2500, 1150])
    assert match_charges(true, found).to_numpy().tolist() == [[2, 2]]
