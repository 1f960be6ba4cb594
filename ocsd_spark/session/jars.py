"""Sedona's shaded jar, which also holds GraphFrames: its name, and a copy of it on this machine."""

import http.client
import os
import sys
import tempfile
import time
import urllib.request
import zipfile
import zlib
from pathlib import Path

from ocsd_spark.errors import InputError
from ocsd_spark.progress import log
from ocsd_spark.redact import redact

SEDONA_VERSION = "1.9.1"
MAVEN_CENTRAL = "https://repo1.maven.org/maven2"

# A firewall that drops packets never answers, and a working server does within seconds.
SILENCE_LIMIT_S = 30.0
# Enough for Sedona's 82 MB at half a megabit a second.
DOWNLOAD_LIMIT_S = 1800.0
_CHUNK_BYTES = 1 << 20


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
    require_whole(Path(given))
    return Path(given).resolve()


def require_whole(jar: Path) -> None:
    """A jar's index is at its end, so the JVM finds no class at all in one that is cut off."""
    if not zipfile.is_zipfile(jar):
        raise InputError(
            f"{jar} is cut off or damaged: its {jar.stat().st_size:,} bytes are no whole jar.\n"
            "Download or copy it again."
        )


def cached_jar(coordinate: str) -> Path:
    """Fetch one jar, once, from Maven Central or the mirror that OCSD_MAVEN_URL names."""
    group, artifact, version = coordinate.split(":")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ocsd"
    jar = cache / f"{artifact}-{version}.jar"
    if zipfile.is_zipfile(jar):
        return jar
    repository = (os.environ.get("OCSD_MAVEN_URL") or MAVEN_CENTRAL).rstrip("/")
    url = "/".join([repository, *group.split("."), artifact, version, jar.name])
    cause = f"The copy at {jar} is cut off or damaged. " if jar.exists() else ""
    log.info("%sDownloading %s to %s ...", cause, coordinate, cache)
    try:
        _download(url, jar)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(
            redact(
                f"{cause}Couldn't download {url}: {getattr(error, 'reason', None) or error}.\n"
                "Behind a proxy, set HTTPS_PROXY; for a mirror of Maven Central, set OCSD_MAVEN_URL. Or "
                f"fetch it on a machine with internet, and copy it to {jar} or name it in OCSD_SEDONA_JAR."
            )
        ) from None
    return jar


def _download(url: str, jar: Path) -> None:
    """Only a whole file gets the jar's name."""
    jar.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + DOWNLOAD_LIMIT_S
    # A new opener reads the proxies from the environment as it is now.
    opener = urllib.request.build_opener()
    with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
        partial = Path(scratch, jar.name)
        with opener.open(url, timeout=SILENCE_LIMIT_S) as reply, partial.open("wb") as stream:
            while chunk := reply.read1(_CHUNK_BYTES):
                stream.write(chunk)
                if time.monotonic() > deadline:
                    raise TimeoutError(f"it took over {DOWNLOAD_LIMIT_S:.0f} s")
        if not _passes_checksums(partial):
            raise OSError(f"the {partial.stat().st_size:,} bytes that came are cut off, or no jar")
        partial.replace(jar)


def _passes_checksums(jar: Path) -> bool:
    try:
        with zipfile.ZipFile(jar) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error):
        return False


if __name__ == "__main__":
    try:
        print(sedona_jar())
    except InputError as refusal:
        print(f"error: {refusal}", file=sys.stderr)
        sys.exit(2)
