"""Whole extractions of real traces. The expected figures come from the data's own descriptions."""

import tarfile
from collections import Counter
from pathlib import Path

import pytest

from ocsd_spark.config import parse_city
from ocsd_spark.pipeline.run.cities import load_city
from ocsd_spark.pipeline.run.runner import Request, run_city
from ocsd_spark.store import Results

CONF = Path(__file__).parents[2] / "conf"


def extract(city, out):
    run_city(city, Request("extract", str(out)))
    return Results(out / city.name).read_extraction()


def test_two_electric_taxis_give_their_real_charges(spark, real_data, tmp_path):
    text = """
        name = "electric"
        timezone = "Asia/Shanghai"
        traces.path = "traces/shenzhen-electric-2014.csv"
        stations = { path = "stations/shenzhen-2014.csv", columns = { id = 2, lon = 3, lat = 4, points = 6 } }
    """
    found = extract(parse_city(text, folder=str(real_data)), tmp_path)
    stations = Counter(found.events.station_id.replace("FN0002", "A01"))
    real = Counter({"A01": 3, "F15": 1, "C01": 3, "D10": 1, "N04": 1, "D01": 1})
    # A stay or two near the limits may fall either way.
    assert (stations - real).total() + (real - stations).total() <= 2
    assert any("estimated" in warning for warning in found.summary["warnings"])


@pytest.fixture(scope="module")
def san_francisco(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cabs")
    with tarfile.open(real_data / "traces/cabspotting.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    paths = [
        f"traces.path={folder}/cabspotting",
        f"stations.path={real_data}/stations/afdc-california-2020.csv",
        f"roads.path={real_data}/roads/san-francisco-northeast.osm.pbf",
    ]
    return lambda *overrides: load_city(str(CONF / "san-francisco.toml"), [*paths, *overrides])


@pytest.mark.full_size
def test_cabspotting_with_a_battery(spark, san_francisco, tmp_path):
    # 160 km between charges, as the paper's car has.
    keys = ("demand.range_km=200", "vehicle.charge_to=1.0", "vehicle.charge_below=0.0")
    summary = extract(san_francisco(*keys), tmp_path).summary
    records = summary["records"]
    assert records["read"] == 11_219_955 == records["kept"] + sum(records["dropped"].values())
    assert summary["events"]["count"] == pytest.approx(24_900, rel=0.05)


@pytest.mark.full_size
def test_cabspotting_stays_are_mostly_ranks_and_the_fleet_doesnt_look_electric(
    spark, san_francisco, tmp_path
):
    summary = extract(san_francisco("demand.source=stays", "stations.fast_only=false"), tmp_path).summary
    assert summary["events"]["ranks"] >= summary["events"]["count"] > 0
    assert any("doesn't look electric" in warning for warning in summary["warnings"])
