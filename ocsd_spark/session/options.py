"""The options that OCSD starts a JVM with. Each gives way to what the user has set, wherever that is."""

import os
import re
from pathlib import Path

from ocsd_spark.errors import InputError

DEFAULT_HEAP = "4g"
# The work is a batch, so throughput matters and pauses don't.
COLLECTOR = "-XX:+UseParallelGC"
_TUNING = (
    # Growing the heap or the space for classes costs a full collection each time.
    *("-XX:InitialRAMPercentage=100", "-XX:MetaspaceSize=512m"),
    # The cached fixes live long, so they get five sixths of the heap in place of two thirds.
    "-XX:NewRatio=5",
    # Only Linux's JVM knows huge pages.
    *("-XX:+IgnoreUnrecognizedVMOptions", "-XX:+UseTransparentHugePages"),
    # Loops over fixes pass these counts at once. Optimising Spark's planner too would take a core from them.
    *("-XX:Tier4InvocationThreshold=100000", "-XX:Tier4MinInvocationThreshold=12000"),
    *("-XX:Tier4CompileThreshold=300000", "-XX:Tier4BackEdgeThreshold=400000"),
)
JAVA_OPTIONS = " ".join([COLLECTOR, *_TUNING])

_OPTION_VARIABLES = (
    *("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "JDK_JAVA_OPTIONS"),
    *("SPARK_SUBMIT_OPTS", "PYSPARK_SUBMIT_ARGS"),
)
_ANY_COLLECTOR = re.compile(r"-XX:(\+Use\w+GC|-UseParallelGC)\b")


def launch_settings(may_choose_collector: bool) -> dict[str, str]:
    """The settings that a JVM needs before it starts, but for those in the user's `spark-defaults.conf`."""
    settings = {
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.memory": DEFAULT_HEAP,
        "spark.driver.defaultJavaOptions": " ".join(_java_options(may_choose_collector)),
    }
    given = re.findall(r"(?m)^\s*([\w.]+)", _users_file("spark-defaults.conf"))
    settings = {key: value for key, value in settings.items() if key not in given}
    if heap := os.environ.get("OCSD_DRIVER_MEMORY"):
        if not re.fullmatch(r"\d+[mgMG]", heap):
            raise InputError(f"OCSD_DRIVER_MEMORY is {heap!r}. Write a size such as 8g.")
        settings["spark.driver.memory"] = heap
    return settings


def _java_options(may_choose_collector: bool) -> list[str]:
    variables = [os.environ.get(name, "") for name in _OPTION_VARIABLES]
    users = " ".join([*variables, _users_file("spark-defaults.conf"), _users_file("spark-env.sh")])
    ours = list(_TUNING)
    # Of two values for an option the JVM takes the last, but with two collectors it doesn't start.
    if may_choose_collector and not _ANY_COLLECTOR.search(users):
        ours.insert(0, COLLECTOR)
    users_names = set(map(_name_of, re.findall(r"-XX:\S+", users)))
    return [option for option in ours if _name_of(option) not in users_names]


def _name_of(option: str) -> str:
    return re.split(r"\W", option.removeprefix("-XX:").lstrip("+-"))[0]


def _users_file(name: str) -> str:
    """A file of Spark's configuration folder without its comments; empty where there is none."""
    from pyspark.find_spark_home import _find_spark_home

    path = Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"), name)
    return re.sub(r"(?m)^\s*#.*", "", path.read_text(errors="replace")) if path.is_file() else ""


def refuse_spark_connect(session: object = None) -> None:
    """Connect gives no way to the JVM, through which Sedona is registered and files are reached."""
    settings = f"{os.environ.get('PYSPARK_SUBMIT_ARGS', '')}\n{_users_file('spark-defaults.conf')}"
    if type(session).__module__.startswith("pyspark.sql.connect"):
        cause, remedy = "This session is one of Spark Connect", "Pass a classic session"
    elif "SPARK_REMOTE" in os.environ:
        cause, remedy = "SPARK_REMOTE is set", "Unset it"
    elif "SPARK_CONNECT_MODE_ENABLED" in os.environ:
        cause, remedy = "This process has a Spark Connect session", "Stop that session"
    elif re.search(r"--remote\b|\bspark\.remote[\s=]|\bspark\.api\.mode[\s=]+connect", settings):
        cause, remedy = "Spark's settings ask for Spark Connect", "Remove spark.remote or spark.api.mode"
    else:
        return
    raise InputError(
        f"{cause}, and Spark Connect isn't supported: OCSD needs a classic session with a SparkContext.\n"
        f"{remedy} to run on this machine, or run on the cluster with spark-submit."
    )
