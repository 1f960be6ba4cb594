"""What the JVM is started with, and what is refused before it starts."""

import os
import subprocess
import sys

import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.session import options
from ocsd_spark.session.java import find_java
from ocsd_spark.session.spark import get_session, ready_session

VARIABLES = ["JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "JDK_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS"]


@pytest.fixture(autouse=True)
def no_settings(monkeypatch, tmp_path):
    for name in [*VARIABLES, "PYSPARK_SUBMIT_ARGS", "SPARK_REMOTE", "SPARK_CONNECT_MODE_ENABLED"]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))


def ours():
    return options.launch_settings(may_choose_collector=True)["spark.driver.defaultJavaOptions"].split()


def test_java_takes_our_options_and_runs_the_parallel_collector():
    done = subprocess.run([find_java(), *ours(), "-Xmx64m", "-Xlog:gc", "-version"], capture_output=True)
    assert b"Using Parallel" in done.stdout


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("collector", ["G1", "Z", "Serial"])
def test_a_collector_in_the_environment_is_the_only_one(monkeypatch, variable, collector):
    monkeypatch.setenv(variable, f"-Dx=1 -XX:+Use{collector}GC")
    assert options.COLLECTOR not in ours()


def test_a_collector_in_sparks_settings_is_the_only_one_unless_it_is_a_comment(monkeypatch, tmp_path):
    line = "spark.driver.extraJavaOptions -XX:+UseG1GC\n"
    (tmp_path / "spark-defaults.conf").write_text("# " + line)
    assert options.COLLECTOR in ours()
    (tmp_path / "spark-defaults.conf").write_text(line)
    assert options.COLLECTOR not in ours()


def test_the_users_value_of_any_other_option_wins(monkeypatch):
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:-UseTransparentHugePages -XX:MetaspaceSize=64m")
    assert not [option for option in ours() if "HugePages" in option or "Metaspace" in option]
    assert options.COLLECTOR in ours()


def test_the_jvm_starts_with_a_collector_that_only_a_properties_file_names(tmp_path):
    (tmp_path / "own.conf").write_text("spark.driver.extraJavaOptions -XX:+UseG1GC\n")
    program = (
        "from ocsd_spark.session import jvm\n"
        "print(jvm.view().java.lang.management.ManagementFactory.getGarbageCollectorMXBeans()[0].getName())"
    )
    given = {"PYSPARK_SUBMIT_ARGS": f"--properties-file {tmp_path / 'own.conf'} pyspark-shell"}
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | given, capture_output=True, text=True
    )
    assert "G1 Young Generation" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("SPARK_REMOTE", "local"),
        ("SPARK_CONNECT_MODE_ENABLED", "1"),
        ("PYSPARK_SUBMIT_ARGS", "--conf spark.api.mode=connect pyspark-shell"),
    ],
)
def test_spark_connect_is_refused_by_name(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match="Spark Connect isn't supported"):
        get_session()


def test_a_connect_session_or_something_else_is_refused_as_a_notebooks_own():
    connect = type("SparkSession", (), {"__module__": "pyspark.sql.connect.session"})()
    with pytest.raises(InputError, match="Spark Connect isn't supported"), ready_session(connect):
        pass
    with pytest.raises(InputError, match="spark is a str"), ready_session("local"):
        pass
