"""Find Java, and say what to install if it won't do. Standard library only: `make setup` runs it first."""

import os
import re
import shutil
import subprocess
import sys

from ocsd_spark.errors import InputError

SUPPORTED = range(17, 22)
_REMEDY = (
    "Install Java 17 or 21 (Debian or Ubuntu: apt install openjdk-17-jre-headless; "
    "macOS: brew install openjdk@17), and put it on PATH or point JAVA_HOME at it."
)


def find_java() -> str:
    """The `java` that Spark will use."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if java is None:
        cause = f"JAVA_HOME is {home}, which has no bin/java" if home else "there is no java on PATH"
        raise InputError(f"Spark needs Java, but {cause}.\n{_REMEDY}")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(?:1\.)?(\d+)', banner)
    if version is None:
        raise InputError(f"{java} doesn't run: {banner.strip()[:200]}\n{_REMEDY}")
    if int(version[1]) not in SUPPORTED:
        raise InputError(f"Spark 4.1 doesn't run on Java {version[1]}, which is what {java} is.\n{_REMEDY}")
    return java


if __name__ == "__main__":
    try:
        find_java()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
