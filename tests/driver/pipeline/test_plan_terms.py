"""Random mixes of a planner's terms, and the checker that every plan must pass."""

import re

import numpy as np
import pandas as pd
import pytest
import shapely

from ocsd_spark.config.planning import Charger, Plan
from ocsd_spark.errors import InputError
from ocsd_spark.optimise.evaluation import checker
from ocsd_spark.optimise.queueing.network import Queues
from ocsd_spark.optimise.setup.terms import Terms
from tests.driver.towns import busy_town, centre, plan, save, with_habits, with_power

AREA = shapely.box(10.04, 50.0, 10.06, 50.02)
# The price of a point of each power.
TYPES = {50: 10, 100: 16, 175: 30}


def random_terms(random, folder, has_types):
    """The keys of `[plan]`, the lines of the other tables, and the plots."""

    def maybe(chance, value):
        return value if random.random() < chance else None

    def size():
        budget = maybe(0.35, int(random.integers(0, 200)))
        chance = 1 if budget is None else 0.3
        keys = {"new_stations": maybe(chance, int(random.integers(0, 5))), "budget": budget}
        return keys | {"new_points": maybe(chance - 0.3 * (target is not None), int(random.integers(0, 14)))}

    target = maybe(0.35, int(random.choice([0, 30, 300, 3000])))
    keys = {"max_wait_s": target, "wait_quantile": None if target is None else maybe(0.5, 0.9)}
    keys |= {"max_points": maybe(0.5, int(random.integers(2, 8))), "station_cost": 20, "point_cost": 10}
    keys |= {"build_all": maybe(0.15, True), "policy": maybe(0.4, str(random.choice(["soonest", "nearest"])))}
    phases = [size() | {"growth": 1 + n / 2} for n in range(random.integers(2, 4))]
    keys |= {"phases": phases} if random.random() < 0.3 else size()
    lines, plots = f"demand.growth = {random.choice([1, 1, 0.5, 2])}\n", None
    if random.random() < 0.6:
        lon, lat = zip(*(centre(*at) for at in random.integers(0, (6, 4), (8, 2))), strict=True)
        plots = pd.DataFrame(
            {"id": list("pqrstuvw"), "lon": lon, "lat": lat, "required": random.random(8) < 0.08}
        )
        plots["max_points"] = [maybe(0.5, random.integers(1, 6)) for _ in lon]
        plots["cost"] = [maybe(0.5, random.integers(0, 60)) for _ in lon]
        plots.to_csv(folder / "plots.csv", index=False)
        lines += 'candidates.path = "plots.csv"\n'
    if random.random() < 0.3:
        (folder / "area.geojson").write_text(shapely.to_geojson(AREA))
        lines += 'excluded.path = "area.geojson"\n'
    if has_types:
        keys |= {"max_kw": maybe(0.4, int(random.choice([40, 120, 400]))), "kw_cost": maybe(0.5, 0.02)}
        keys |= {"expand_existing": maybe(0.2, False)}
        lines += (
            f"chargers = {toml([{'name': str(kw), 'kw': kw, 'cost': cost} for kw, cost in TYPES.items()])}\n"
        )
    return keys, lines, plots


def toml(value):
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items() if item is not None) + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value).lower()


def run(folder, keys, lines):
    return plan(
        folder, lines + "".join(f"plan.{key} = {toml(v)}\n" for key, v in keys.items() if v is not None)
    )


def assert_terms_hold(folder, summary, rows, keys, lines, plots):
    """Apart from the product's own checker, which `plan` has run already."""
    grown, new = rows[rows["new_points"] > 0], rows[rows["status"] == "new"].set_index("id")
    sizes = keys.get("phases") or [keys]
    for size, built in zip(sizes, summary["phases"] or [summary["plan"]], strict=True):
        for key, figure in (
            ("new_stations", "new_stations"),
            ("new_points", "new_points"),
            ("budget", "cost"),
        ):
            assert size[key] is None or built[figure] <= size[key]
    assert (grown["existing_points"] + grown["new_points"] <= (keys["max_points"] or np.inf)).all()
    assert "excluded" not in lines or not shapely.intersects_xy(AREA, grown["lon"], grown["lat"]).any()
    prices = 20 * len(new)
    if plots is not None:
        offered = plots.set_index("id").astype({"cost": float, "max_points": float}).loc[new.index]
        assert not (new["new_points"] > offered["max_points"]).any()
        assert set(plots["id"][plots["required"]]) <= set(new.index)
        prices = offered["cost"].fillna(20).sum()
    for row in grown.itertuples():
        prices += row.new_points * (TYPES.get(row.kw, 10) + row.kw * (keys.get("kw_cost") or 0))
        assert (row.existing_points + row.new_points) * row.kw <= (keys.get("max_kw") or np.inf)
        assert row.status == "new" or keys.get("expand_existing") is None
    assert summary["plan"]["cost"] == pytest.approx(prices) == sum(summary["plan"]["costs"].values())
    if keys["max_wait_s"] is not None:
        waits = pd.read_parquet(folder / "replay.parquet").query("network == 'plan'")["waiting_s"]
        assert (waits.quantile(0.9) if keys["wait_quantile"] else waits.mean()) <= keys["max_wait_s"]


def check_mix(seed, folder):
    """Whether a plan came of it. A refusal that names a value is tried again with that value."""
    random = np.random.default_rng(seed)
    stations = [("A", 0, 2), ("B", 15, 0), ("C", 15, 3), ("D", 5, 0)][: random.integers(5)]
    made, has_types = (
        busy_town(days=2, per_day=int(random.integers(2, 40)), stations=stations, seed=seed),
        seed % 2,
    )
    if stations:
        made = with_habits(made, others=int(random.choice([0, 20])), seed=seed)
    save(with_power(made, [50, 100, 100, 50][: len(stations)]) if has_types else made, folder)
    keys, lines, plots = random_terms(random, folder, has_types)
    for _ in range(4):
        try:
            summary, rows = run(folder, keys, lines)
        except InputError as refusal:
            nearest = re.match(r"plan\.(\w+) is .*\n(?:Raise|Lower) (?:it|plan\.\w+) to (\d+)", str(refusal))
            if not nearest:
                return False
            assert keys[nearest[1]] != int(nearest[2])
            keys[nearest[1]] = int(nearest[2])
        else:
            assert_terms_hold(folder, summary, rows, keys, lines, plots)
            return True
    return False


def test_no_plan_breaks_a_random_mix_of_terms(tmp_path):
    planned = 0
    for seed in range(36):
        (tmp_path / str(seed)).mkdir()
        planned += check_mix(seed, tmp_path / str(seed))
    assert planned >= 20


ROWS = pd.DataFrame(
    [("A", "existing", 1.0, 1.0, 5, 2, 50), ("p", "new", 2.0, 2.0, 0, 3, 150)],
    columns=["id", "status", "lon", "lat", "existing_points", "new_points", "kw"],
)
STATIONS = pd.DataFrame({"id": ["A"], "points": [5]})
PLOTS = pd.DataFrame({"id": ["p", "q"], "lon": [2.0, 3.0], "lat": [2.0, 3.0]})

SLOW, FAST = Charger(name="slow", kw=60, cost=10), Charger(name="fast", kw=150, cost=30)


@pytest.mark.parametrize(
    ("keys", "givens", "fault"),
    [
        ({"new_stations": 0}, {}, "1 stations are built"),
        ({"new_stations": 2, "build_all": True}, {}, "1 stations are built"),
        ({"new_points": 6}, {}, "5 points are added"),
        ({"max_points": 6}, {}, "A has 7 points"),
        ({"budget": 14, "station_cost": 10, "point_cost": 1}, {}, "above the budget"),
        ({"budget": 14, "point_cost": 1}, {"candidates": PLOTS.assign(cost=10)}, "above the budget"),
        ({}, {"candidates": PLOTS.assign(max_points=2)}, "p has 3 points"),
        ({}, {"candidates": PLOTS.assign(required=True)}, "q is required"),
        ({}, {"candidates": PLOTS[1:]}, "p stands at no candidate"),
        ({}, {"excluded": shapely.box(1.5, 1.5, 2.5, 2.5)}, "p gets points in an excluded area"),
        ({}, {"stations": STATIONS.assign(points=6)}, "today's stations"),
        ({}, {"stations": STATIONS.assign(max_points=6)}, "A has 7 points"),
        ({}, {"stations": STATIONS.assign(max_kw=349)}, "A has 350 kW"),
        ({}, {"stations": STATIONS.assign(kw_in_use=22)}, "A gets points of 50 kW beside its own of 22"),
        ({}, {"candidates": PLOTS.assign(max_kw=400)}, "p has 450 kW"),
        ({"max_kw": 449}, {}, "p has 450 kW"),
        ({"expand_existing": False}, {}, "A gets points although"),
        ({}, {"chargers": [SLOW]}, "p has points of 150 kW, which is no type"),
        # 2 points of 50 kW, priced as the 60 kW type, 3 of 150 kW, and 550 kW of grid.
        ({"budget": 1209, "kw_cost": 2}, {"chargers": [SLOW, FAST]}, "the cost of 1,210.00"),
    ],
)
def test_the_checker_finds_each_broken_term(keys, givens, fault):
    sound = {"new_stations": 1, "new_points": 5}
    assert checker.broken_terms([ROWS], Plan(**sound), checker.Givens(STATIONS, PLOTS)) == []
    (found,) = checker.broken_terms(
        [ROWS], Plan(**sound | keys), checker.Givens(**{"stations": STATIONS} | givens)
    )
    assert fault in found


def test_the_checker_finds_a_station_torn_down_and_a_missed_wait():
    phases = Plan(phases=[{"new_stations": 1, "new_points": 5}, {"new_stations": 1, "new_points": 0}])
    later = ROWS[:1].assign(new_points=5)
    assert checker.broken_terms([ROWS, later], phases, checker.Givens(STATIONS)) == ["p loses points"]
    arrivals = pd.DataFrame(
        {"queue": 0, "points": 1, "arrival_s": [0, 10, 20], "charge_s": 100, "is_fleet": True}
    )
    assert not checker.missed_wait(arrivals, Plan(max_wait_s=90))
    assert checker.missed_wait(arrivals, Plan(max_wait_s=89))
    assert checker.missed_wait(arrivals, Plan(max_wait_s=179, wait_quantile=0.9))


def test_the_checker_queues_other_users_and_scores_only_the_fleet():
    arrivals = pd.DataFrame({"queue": 0, "points": 1, "arrival_s": [0, 10, 20], "charge_s": 100})
    assert checker.missed_wait(arrivals.assign(is_fleet=[False, True, False]), Plan(max_wait_s=89))
    assert not checker.missed_wait(arrivals.assign(is_fleet=[False, True, False]), Plan(max_wait_s=90))


@pytest.mark.parametrize("quantile", [0.1, 0.5, 0.7, 0.9, 0.95, 1])
@pytest.mark.parametrize("count", [1, 2, 10, 11, 21])
def test_the_planner_and_the_checker_mean_one_wait_by_a_quantile(count, quantile):
    """Cars that arrive together at one point wait 0, 100, 200 s and so on."""
    arrivals = pd.DataFrame(
        {"queue": 0, "points": 1, "arrival_s": [0] * count, "charge_s": 100, "is_fleet": True}
    )
    expected_s = 100 * -(-round(100 * quantile) * (count - 1) // 100)
    assert Terms(wait_quantile=quantile).wait_reached_s(100.0 * np.arange(count)) == expected_s
    assert not checker.missed_wait(arrivals, Plan(max_wait_s=expected_s, wait_quantile=quantile))
    if expected_s:
        assert checker.missed_wait(arrivals, Plan(max_wait_s=expected_s - 1, wait_quantile=quantile))


def test_a_plan_that_breaks_a_term_is_never_written(tmp_path, monkeypatch):
    spread = Queues.spread
    monkeypatch.setattr(Queues, "spread", lambda *args, **keys: 2 * spread(*args, **keys))
    with pytest.raises(RuntimeError, match="8 points are added"):
        plan(save(busy_town(days=1), tmp_path), "plan.new_stations = 1\nplan.new_points = 4")
    assert not (tmp_path / "plan.csv").exists()
