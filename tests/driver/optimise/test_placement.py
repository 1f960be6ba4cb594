"""`place_stations` against exhaustive search, a plainly written LP, and hand-worked cases."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from ocsd_spark.errors import InputError
from ocsd_spark.optimise.placement import METHODS, place_stations
from ocsd_spark.optimise.placement.exact import search

# Five cells in a row, 100 s apart.
STREET = 100.0 * np.abs(np.subtract.outer(range(5), range(5)))


def mean_seeking_s(travel_s, demand, sites):
    wanted = demand > 0
    return np.average(travel_s[wanted][:, list(sites)].min(axis=1), weights=demand[wanted])


def exhaustive_s(travel_s, demand, count, existing, eligible):
    allowed = [site for site in np.flatnonzero(eligible) if site not in existing]
    choices = itertools.combinations(allowed, count)
    return min(mean_seeking_s(travel_s, demand, [*existing, *choice]) for choice in choices)


def textbook_s(travel_s, demand, count, existing=(), whole=False):
    """Eq. 1-6 with every pair written out."""
    rows, sites = travel_s.shape
    once = sparse.hstack([sparse.kron(sparse.eye(rows), np.ones((1, sites))), np.zeros((rows, sites))])
    only_open = sparse.hstack([sparse.eye(rows * sites), -sparse.kron(np.ones((rows, 1)), sparse.eye(sites))])
    is_site = np.r_[np.zeros(rows * sites), np.ones(sites)]
    result = milp(
        np.r_[(demand[:, None] * travel_s).ravel(), np.zeros(sites)],
        constraints=[
            LinearConstraint(once, 1, 1),
            LinearConstraint(only_open, ub=0),
            LinearConstraint(is_site, ub=count + len(existing)),
        ],
        integrality=is_site * whole,
        bounds=Bounds(np.r_[np.zeros(rows * sites), np.isin(np.arange(sites), existing)], 1),
        options={"mip_rel_gap": 0},
    )
    return result.fun / demand.sum()


def small_case(seed):
    """Rectangular and asymmetric, with rows of no demand, and in turn with ties or huge times."""
    random = np.random.default_rng(seed)
    rows, sites = random.integers(1, 25), random.integers(1, 12)
    travel_s = [
        random.uniform(0, 900, (rows, sites)),
        random.integers(0, 4, (rows, sites)).astype(float),
        random.integers(1, 4, (rows, sites)) / 7,
        np.where(random.random((rows, sites)) < 0.3, 1e15, random.uniform(0, 900, (rows, sites))),
    ][seed % 4]
    demand = random.integers(0, 9, rows) * random.choice([1, 1e-6, np.pi])
    demand[0] += 1
    existing = random.choice(sites, random.integers(0, min(sites, 3)), replace=False).tolist()
    eligible = random.random(sites) < 0.8
    eligible[np.setdiff1d(range(sites), existing)[0]] = True
    most = len(set(np.flatnonzero(eligible)) - set(existing))
    return travel_s, demand, int(random.integers(0 if existing else 1, most + 1)), existing, eligible


def rugged_case(seed, rows=40, sites=22):
    """Times with no geometry, on which the LP is far from whole and swaps alone get stuck."""
    random = np.random.default_rng(seed)
    return random.uniform(10, 900, (rows, sites)), random.uniform(1, 3, rows)


@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_exact_matches_exhaustive_search_and_proves_it(seed):
    travel_s, demand, count, existing, eligible = small_case(seed)
    placement = place_stations(travel_s, demand, count, existing, eligible=eligible)
    optimum_s = exhaustive_s(travel_s, demand, count, existing, eligible)
    assert placement.mean_seeking_s == pytest.approx(optimum_s, rel=1e-8)
    assert placement.proved and not placement.timed_out


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(0, 10**6))
def test_every_method_keeps_the_rules_and_reports_true_figures(method, seed):
    travel_s, demand, count, existing, eligible = small_case(seed)
    placement = place_stations(travel_s, demand, count, existing, method, eligible=eligible)
    assert placement.sites == sorted(existing + placement.new_sites)
    assert eligible[placement.new_sites].all()
    assert len(placement.new_sites) == count or (method == "lp-rounding" and len(placement.new_sites) < count)
    assert placement.mean_seeking_s == pytest.approx(mean_seeking_s(travel_s, demand, placement.sites))
    assert placement.lower_bound_s <= exhaustive_s(travel_s, demand, count, existing, eligible) * (1 + 1e-8)
    assert not placement.timed_out


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_finds_the_optimum_with_no_help_from_swaps(seed, monkeypatch):
    monkeypatch.setattr(search.SwapSearch, "_descend", lambda *_, **__: None)
    monkeypatch.setattr(search.ExactSearch, "_kick", lambda self: setattr(self, "_credit", 0))
    travel_s, demand = rugged_case(seed)
    optimum_s = exhaustive_s(travel_s, demand, 4, [], np.ones(22))
    assert place_stations(travel_s, demand, 4).mean_seeking_s == pytest.approx(optimum_s, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_highs_finishes_what_the_root_leaves(seed, monkeypatch):
    bounds, solve = [], search.solve_remainder
    monkeypatch.setattr(search, "solve_remainder", lambda *a: bounds.append(solve(*a)) or bounds[-1])
    for name in ("WORK_BEFORE_HIGHS", "KICKS_PER_SITE", "LEAST_STATIONS_FOR_HIGHS"):
        monkeypatch.setattr(search, name, 0)
    travel_s, demand = rugged_case(seed, 60, 30)
    placement = place_stations(travel_s, demand, 4, [0])
    optimum_s = exhaustive_s(travel_s, demand, 4, [0], np.ones(30))
    assert placement.mean_seeking_s == pytest.approx(optimum_s, rel=1e-9)
    assert bounds[-1][1] == pytest.approx(optimum_s * demand.sum(), rel=1e-8)
    assert placement.proved


def test_a_lattice_full_of_ties_is_proved():
    corners = np.array(list(itertools.product(range(7), repeat=2)))
    travel_s, demand = cdist(corners, corners, "cityblock") * 61.3, np.full(49, 0.1)
    placement = place_stations(travel_s, demand, 8)
    assert placement.mean_seeking_s == pytest.approx(textbook_s(travel_s, demand, 8, whole=True))
    assert placement.proved


def test_times_are_read_from_the_row_to_the_column():
    one_way = [[10, 20], [900, 30]]
    assert place_stations(one_way, [1, 1], 1).sites == [1]
    assert place_stations(np.transpose(one_way), [1, 1], 1).sites == [0]


@pytest.mark.parametrize("method", ["exact", "lp-rounding"])
def test_infinity_means_that_there_is_no_way(method):
    islands = [[1, 5, np.inf], [4, 2, np.inf], [np.inf, np.inf, 7]]
    placement = place_stations(islands, [100, 1, 1e-3], 2, [2] if method == "lp-rounding" else [], method)
    assert placement.sites == [0, 2]
    with pytest.raises(InputError, match="reaches none"):
        place_stations(islands, [1, 1, 1], 1, method=method)


def test_the_callers_arrays_are_left_alone_and_may_be_read_only():
    travel_s, demand = np.asfortranarray(STREET, dtype=np.float32), np.array([5, 0, 0, 1, 1])
    travel_s.flags.writeable = demand.flags.writeable = False
    assert place_stations(travel_s, demand, np.int64(1), existing={4}).sites == [0, 4]


def test_top_takes_the_busiest_cells_that_are_free_and_eligible():
    eligible = [True, True, False, True, True]
    assert place_stations(STREET, [9, 1, 8, 2, 7], 2, [0], "top", eligible=eligible).sites == [0, 3, 4]


def test_top_finds_each_rows_cell_in_a_rectangular_matrix():
    assert place_stations(STREET[[4, 1]], [3, 2], 1, method="top").sites == [4]
    assert place_stations(STREET[[4, 1, 1]], [3, 2, 2], 1, method="top", demand_sites=[4, 2, 2]).sites == [2]


def test_random_is_seeded_and_even():
    def choose(seed):
        return place_stations(STREET, [1, 0, 0, 0, 0], 1, [2], "random", seed=seed).new_sites[0]

    chosen = [choose(seed) for seed in range(400)]
    assert chosen[:20] == [choose(seed) for seed in range(20)]
    assert np.bincount(chosen) == pytest.approx([100, 100, 0, 100, 100], abs=30)


@pytest.mark.parametrize("seed", range(8))
def test_lp_rounding_solves_the_papers_lp_for_half_the_stations(seed):
    travel_s, demand = rugged_case(seed)
    existing = [3, 7][: seed % 3]
    placement = place_stations(travel_s, demand, 7, existing, "lp-rounding")
    assert placement.lp_bound_s == pytest.approx(textbook_s(travel_s, demand, 3, existing), rel=1e-7)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(0, 3))
def test_theorem_1_holds_on_metric_instances(seed, count, existing_count):
    random = np.random.default_rng(seed)
    # Any times between 1 and 2 obey the triangle inequality, and often make the LP fractional.
    times = np.triu(random.uniform(1, 2, (24, 24)), 1)
    places = random.random((24, 2))
    travel_s = times + times.T if seed % 2 else cdist(places, places)
    demand, existing = random.integers(1, 20, 24).astype(float), list(range(existing_count))
    placement = place_stations(travel_s, demand, count, existing, "lp-rounding")
    assert set(existing) <= set(placement.sites)
    assert len(placement.sites) <= 2 * (count // 2) + existing_count
    assert placement.mean_seeking_s <= 4 * textbook_s(travel_s, demand, count // 2, existing)


def test_algorithm_1_by_hand():
    # The LP opens cell 4. Cell 3, 100 s away, reaches it; cells 0 and 1 reach the existing station.
    placement = place_stations(STREET, [1, 1, 0, 2, 9], 2, [0], "lp-rounding")
    assert (placement.sites, placement.lp_bound_s) == ([0, 4], pytest.approx(300 / 13))
    # With cell 4 barred, its centre opens the nearest site that is allowed.
    assert place_stations(STREET, [1, 0, 0, 0, 9], 2, [0], "lp-rounding", eligible=[1, 1, 1, 1, 0]).sites == [
        0,
        3,
    ]


def test_lp_rounding_builds_one_station_where_none_exists():
    assert place_stations(STREET, [0, 1, 0, 9, 0], 1, method="lp-rounding").sites == [3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"travel_s": [1, 2]}, "a row per demand cell"),
        ({"travel_s": [[1, 2], [3]]}, "numbers only"),
        ({"travel_s": -STREET}, "0 or more"),
        ({"travel_s": STREET * np.nan}, "holds nan"),
        ({"travel_s": STREET + np.inf}, "infinite time to every site"),
        ({"demand": [1, 1]}, "demand has 2 values, but travel_s has 5 rows"),
        ({"demand": [0] * 5}, "above 0"),
        ({"demand": [1, 1, 1, 1, -1]}, "holds -1"),
        ({"new_stations": 5, "existing": [0]}, "only 4 sites"),
        ({"new_stations": 1.5}, "whole number"),
        ({"new_stations": -1}, "0 or more"),
        ({"new_stations": 0}, "nobody is served"),
        ({"existing": [5]}, "0 to 4"),
        ({"existing": [-1]}, "0 to 4"),
        ({"existing": [True, False, False, False, False]}, "column indices"),
        ({"eligible": [0, 3]}, "each of the 5 columns"),
        ({"demand_sites": [0]}, "demand_sites has 1 values"),
        ({"method": "joint"}, "exact, lp-rounding, top, random"),
        ({"time_limit_s": 0}, "above 0"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_arguments_are_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        place_stations(**{"travel_s": STREET, "demand": [1] * 5, "new_stations": 1, **changes})
