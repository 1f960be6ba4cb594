import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocsd_spark.config import parse_city
from ocsd_spark.coordinates import ballpark_notice, canonical_crs, distance_m, from_wgs84, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.values.projection import fit_projection


@pytest.mark.parametrize(
    ("wgs84", "gcj02"),
    [((116.404, 39.915), (116.4102445, 39.9164043)), ((113.912316, 22.543847), (113.9171765, 22.5407961))],
)
def test_gcj02_gives_the_values_that_other_converters_give(wgs84, gcj02):
    assert from_wgs84(*wgs84, "gcj02") == pytest.approx(gcj02, abs=2e-7)


def test_bd09_is_a_further_shift_of_gcj02():
    place = to_wgs84(116.404, 39.915, "gcj02")
    assert from_wgs84(*place, "bd09") == pytest.approx((116.4103695, 39.9213370), abs=2e-7)


@given(st.floats(75, 135), st.floats(18, 53), st.sampled_from(["gcj02", "bd09", "EPSG:3857"]))
def test_a_position_comes_back_to_the_centimetre(lon, lat, crs):
    assert distance_m(lon, lat, *to_wgs84(*from_wgs84(lon, lat, crs), crs)) < 0.01


def test_web_mercator_follows_its_formula():
    x, y = 6378137 * math.radians(13.4), 6378137 * math.asinh(math.tan(math.radians(52.5)))
    assert to_wgs84(x, y, "EPSG:3857") == pytest.approx((13.4, 52.5))


@pytest.mark.parametrize("crs", ["gcj02", "bd09", "EPSG:32650"])
def test_a_missing_position_stays_missing(crs):
    lon, lat = to_wgs84([0, np.nan], [0, 22], crs)
    assert (lon[0], lat[0]) == (0, 0) and np.isnan(lon[1])


def test_systems_are_known_by_any_spelling():
    names = ["WGS-84", "epsg:4326", "GCJ-02", "BD_09", "epsg:27700"]
    assert list(map(canonical_crs, names)) == ["wgs84", "wgs84", "gcj02", "bd09", "EPSG:27700"]


@pytest.mark.parametrize("crs", ["utm", "EPSG:999999", "EPSG:5703"])
def test_an_unknown_system_is_a_fault_of_the_configuration(crs):
    with pytest.raises(InputError, match=f"traces.crs is '{crs}'"):
        parse_city(f'name = "a"\n[traces]\npath = "x"\ncrs = "{crs}"')


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:2326", 114.15, 22.33),
        ("EPSG:31468", 11.5, 48.1),
        ("EPSG:2263", -73.9, 40.7),
        ("EPSG:32633", 18.9, 69.6),
    ],
)
def test_the_polynomial_agrees_with_proj_across_a_city(crs, lon, lat):
    lons, lats = np.random.default_rng(0).uniform(-0.1, 0.1, (2, 200)) + np.array([[lon], [lat]])
    fit, (x, y) = fit_projection(crs, lon, lat), from_wgs84(lons, lats, crs)
    u, v = (x - fit.middle[0]) / fit.reach[0], (y - fit.middle[1]) / fit.reach[1]
    assert distance_m(lons, lats, fit.inside(0, u, v), fit.inside(1, u, v)).max() < 0.25


@pytest.mark.parametrize(
    ("crs", "place", "is_warned"),
    [
        ("EPSG:2383", (114.05, 22.55), True),  # Xian 1980 has no published shift.
        ("EPSG:4547", (114.05, 22.55), False),  # Nor has CGCS2000, which needs none.
        ("EPSG:27700", (-0.12, 51.5), False),
        ("gcj02", (114.05, 22.55), False),
    ],
)
def test_a_datum_with_no_known_shift_is_warned_of(crs, place, is_warned):
    assert (ballpark_notice(crs, "roads", *place) is not None) == is_warned
