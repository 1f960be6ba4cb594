"""The figures by which roads give sites and a map, whether Spark joins them to the cells or the driver."""

# A place where vehicles were seen is on a road if it is this near: a GPS error, and the road's width.
ON_ROAD_M = 50.0
# With more lines the report's map grows slow, and at its scale 15 m make no difference.
MAP_LINES = 30_000
MAP_TOLERANCE_DEG = 0.00015
