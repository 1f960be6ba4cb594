"""Sedona's shaded jar, which also holds GraphFrames: its name, and a copy of it on this machine."""

import os
import subprocess
import tempfile
from pathlib import Path

from ocsd_spark.errors import InputError
from ocsd_spark.progress import log
from ocsd_spark.session.java import find_java

SEDONA_VERSION = "1.9.1"


def sedona_coordinate(spark_version: str) -> str:
    major, minor = spark_version.split(".")[:2]
    return f"org.apache.sedona:sedona-spark-shaded-{major}.{minor}_2.13:{SEDONA_VERSION}"


def sedona_jar() -> Path:
    """The file that OCSD_SEDONA_JAR names, or else the cached download."""
    from pyspark import __version__ as spark_version

    given = os.environ.get("OCSD_SEDONA_JAR")
    if not given:
        return cached_jar(sedona_coordinate(spark_version))
    if not Path(given).is_file():
        raise InputError(f"OCSD_SEDONA_JAR is {given}, which is not a file. Point it at Sedona's shaded jar.")
    return Path(given).resolve()


def cached_jar(coordinate: str) -> Path:
    """Fetch one jar from Maven Central with Spark's own Ivy, once."""
    from pyspark.find_spark_home import _find_spark_home

    group, artifact, version = coordinate.split(":")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ocsd"
    jar = cache / f"{artifact}-{version}.jar"
    if jar.is_file():
        return jar
    log.info("Downloading %s to %s ...", coordinate, cache)
    cache.mkdir(parents=True, exist_ok=True)
    ivy = next(Path(_find_spark_home(), "jars").glob("ivy-*.jar"))
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        fetched = Path(scratch, f"{artifact}.jar")
        command = [find_java(), "-jar", str(ivy), "-dependency", group, artifact, version, "-notransitive"]
        command += ["-confs", "master", "-cache", scratch, "-retrieve", f"{scratch}/[artifact].[ext]"]
        subprocess.run(command, capture_output=True, check=False)
        if not fetched.is_file():
            raise InputError(
                f"Couldn't download {coordinate} from Maven Central.\n"
                f"Fetch it on a machine with internet, and copy it to {jar} or name it in OCSD_SEDONA_JAR."
            )
        fetched.replace(jar)
    return jar


if __name__ == "__main__":
    print(sedona_jar())
