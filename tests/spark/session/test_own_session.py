import pytest

from ocsd_spark.session.spark import ready_session

ZONE, STAMPS = "spark.sql.session.timeZone", "spark.sql.parquet.outputTimestampType"


def test_a_notebooks_session_is_readied_and_gets_its_settings_back_after_the_last_use(spark):
    own = spark.newSession()
    own.conf.set(ZONE, "Asia/Kathmandu")
    own.conf.set("spark.sql.adaptive.enabled", "true")
    own.conf.unset(STAMPS)
    before = own.conf.getAll
    with pytest.raises(ZeroDivisionError), ready_session(own) as ready:
        with ready_session(own):
            assert ready is own
        assert (own.conf.get(ZONE), own.conf.get(STAMPS)) == ("UTC", "TIMESTAMP_MICROS")
        assert own.conf.get("spark.sql.adaptive.enabled") == "true"
        assert own.sql("SELECT ST_X(ST_Point(3, 4))").first()[0] == 3
        raise ZeroDivisionError
    assert own.conf.getAll == before
