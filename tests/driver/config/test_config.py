from pathlib import Path

import pytest

from ocsd_spark.config import parse_city
from ocsd_spark.config.reference import reference_page
from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.pipeline.run.cities import load_city

ROOT = Path(__file__).parents[3]
LEAST = 'name = "town"\ntraces.path = "traces/*.csv"\n'


def test_relative_paths_start_at_the_files_folder():
    assert parse_city(LEAST, folder="/cities").traces.path == "/cities/traces/*.csv"
    assert parse_city(LEAST, folder="s3a://bucket/in").traces.path == "s3a://bucket/in/traces/*.csv"
    assert parse_city(LEAST, folder="/cities", overrides=["traces.path=hdfs:///t"]).traces.path == "hdfs:///t"


def test_an_override_is_toml_or_else_text():
    city = parse_city(
        LEAST, overrides=["plan.new_stations=10", "plan.placement=exact", "name=2024", "bbox=[1,2,3,4]"]
    )
    assert (city.plan.new_stations, city.plan.placement, city.name, city.bbox) == (
        10,
        "exact",
        "2024",
        (1, 2, 3, 4),
    )


def test_all_faults_are_reported_at_once_with_the_nearest_key():
    with pytest.raises(InputError) as raised:
        parse_city(LEAST + 'timezone = "Beijing"\nplan.new_staions = 3\ngrid.side_deg = -1')
    for expected in ("timezone is 'Beijing'", "Did you mean new_stations?", "grid.side_deg is -1"):
        assert expected in str(raised.value)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("name=../up", "names a folder"),
        ("bbox=[22.4, 113.7, 22.7, 114.3]", "west, south, east, north"),
        ("bbox=[1, 2]", "west, south, east, north"),
        ("demand.source=stays", "needs stations.path"),
        ("plan.new_stations", "has no key=value"),
        ("plan.new_stations=true", "plan.new_stations"),
        ("name.first=1", "is a value, not a table"),
        ("roads=roads.pbf", r"must be a table, written under \[roads\]"),
    ],
)
def test_a_wrong_value_is_refused_with_its_remedy(override, expected):
    with pytest.raises(InputError, match=expected):
        parse_city(LEAST, overrides=[override])


def test_a_credential_in_a_path_is_refused_and_not_repeated():
    with pytest.raises(InputError, match="has a credential") as raised:
        parse_city(LEAST, overrides=["traces.path=s3a://AKIA123:top/secret@bucket/traces"])
    assert "secret" not in str(raised.value) and "AKIA123" not in str(raised.value)


def test_the_papers_box_has_1508_cells():
    grid = Grid(113.769263, 22.447203, 114.33991, 22.70385, 0.01)
    assert (grid.cols, grid.rows) == (58, 26)


@pytest.mark.parametrize("path", sorted(ROOT.glob("conf/*.toml")), ids=lambda path: path.stem)
def test_the_shipped_cities_look_in_the_data_folder(path):
    city = load_city(str(path))
    assert Path((city.traces or city.trips).path).is_relative_to(ROOT / "data")


def test_the_reference_page_is_up_to_date():
    assert (ROOT / "docs/configuration.md").read_text() == reference_page(), "run `make docs`"
