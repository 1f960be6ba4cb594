import numpy as np
import pandas as pd
import shapely

from ocsd_spark.config.inputs import Shapes
from ocsd_spark.inputs.roads.files import read_roads
from ocsd_spark.inputs.roads.road_map import Lines, RoadMap
from ocsd_spark.inputs.spark.roads import from_lines
from ocsd_spark.stages import roads as stage
from tests.driver.road_files import ROADS, write_pbf


def test_a_file_s_roads_become_sedona_lines(spark, tmp_path):
    section = Shapes(path=str(write_pbf(tmp_path / "map.osm.pbf")))
    rows = read_roads(spark, section, str(tmp_path)).selectExpr("level", "can_build", "ST_AsText(geometry)")
    found = [
        (level, can_build, shapely.get_coordinates(shapely.from_wkt(text))[:, 0].round(6).tolist())
        for level, can_build, text in rows.collect()
    ]
    assert sorted(found) == ROADS


def test_sedona_and_the_driver_find_the_same_sites_and_map(spark, tmp_path):
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 0.05, (40, 1, 2))
    lines = shapely.linestrings(starts + rng.normal(0, 0.004, (40, 3, 2)).cumsum(axis=1))
    roads = Lines(rng.integers(1, 7, 40, dtype=np.int32), rng.random(40) < 0.6, lines)
    corners = np.array([(x, y) for x in range(5) for y in range(5)]) / 100
    cells = pd.DataFrame({"cell": range(25), "shape": shapely.box(*corners.T, *(corners + 0.01).T)})
    lon, lat = (np.repeat(corners, 3, axis=0) + rng.uniform(0, 0.01, (75, 2))).T
    spots = pd.DataFrame({"cell": np.repeat(range(25), 3), "rank": [1, 2, 3] * 25, "lon": lon, "lat": lat})

    box, on_spark = (0.0, 0.0, 0.05, 0.05), from_lines(spark, [roads], str(tmp_path))
    outlines = spark.createDataFrame(cells.assign(shape=shapely.to_wkt(cells["shape"].to_numpy(), -1)))
    pieces = stage.cut_roads(on_spark, outlines.selectExpr("cell", "ST_GeomFromWKT(shape) as shape"))
    expected = stage.roads_per_cell(pieces, spark.createDataFrame(spots)).orderBy("cell").toPandas()
    on_driver = RoadMap.within(box, [roads])
    assert expected.site_lon.isna().any() and expected.site_lon.count() > 10
    pd.testing.assert_frame_equal(on_driver.per_cell(cells, spots), expected, check_dtype=False)
    drawn = stage.map_lines(on_spark, box).toPandas()
    assert shapely.equals(
        *(shapely.from_wkb(list(map(bytes, one.wkb))) for one in (drawn, on_driver.for_map()))
    ).all()
