import pytest

from ocsd_spark.demand.battery import Driving, raise_events
from tests.driver.queued import marks_of


def test_a_battery_starts_where_sparks_hash_of_the_vehicle_and_seed_puts_it(spark):
    """Results that were modelled on Spark hold, as the driver draws the same number."""
    for vehicle, seed in (("a", 0), ("粤B12345", 7), ("an-id-of-more-than-thirty-two-bytes", 2**40)):
        draw = spark.sql(f"SELECT pmod(xxhash64('{vehicle}', {seed}L), 1073741824) / 1073741824").first()[0]
        events = raise_events([marks_of([(vehicle, 0, 1000, 0)])], Driving(5000, 0.9, 5000, seed))
        assert events["charge_s"][0] == pytest.approx(1000 + 500 * draw, abs=0.06)
