"""The least that any run with Sedona does: start Spark, and register Sedona's functions."""

from ocsd_spark.session.spark import get_session

if __name__ == "__main__":
    get_session()
