"""A real standalone master and two workers on loopback, given only what `make dist` builds."""

import json
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from ocsd_spark.simulate import simulate_city
from tests.end_to_end.commands import BIN, ENVIRONMENT, ROOT, assert_same_results, free_port, run, wait_until

pytestmark = pytest.mark.cluster


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        for member in [*parent.children(recursive=True), parent]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


@pytest.fixture
def cluster(tmp_path):
    port, page_port, started = free_port(), free_port(), []
    url = f"spark://127.0.0.1:{port}"
    environment = ENVIRONMENT | {"SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}

    def start(name, kind, *arguments):
        with (tmp_path / f"{name}.log").open("w") as log:
            command = [
                BIN / "spark-class",
                f"org.apache.spark.deploy.{kind}",
                "--host",
                "127.0.0.1",
                *arguments,
            ]
            started.append(
                subprocess.Popen(
                    list(map(str, command)), env=environment, stdout=log, stderr=log, cwd=tmp_path
                )
            )

    def live_workers():
        with (
            suppress(OSError, ValueError),
            urllib.request.urlopen(f"http://127.0.0.1:{page_port}/json/", timeout=5) as page,
        ):
            return json.load(page)["aliveworkers"]

    try:
        start("master", "master.Master", "--port", port, "--webui-port", page_port)
        wait_until(lambda: live_workers() == 0, "the master is up")
        for name in ("worker-1", "worker-2"):
            start(
                name,
                "worker.Worker",
                "--cores",
                1,
                "--memory",
                "2g",
                "--work-dir",
                tmp_path / name,
                "--webui-port",
                free_port(),
                url,
            )
        wait_until(lambda: live_workers() == 2, "both workers have joined")
        yield url, started[1:]
    finally:
        for process in started:
            kill_tree(process)


def python_without_ocsd(folder):
    """Has the dependencies, and not the checkout: a listed folder's own .pth files aren't followed."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(folder / "bin/python", "-c", "import ocsd_spark", status=1, cwd=folder)
    return str(folder / "bin/python")


def test_a_cluster_that_loses_a_worker_gives_the_results_of_local_mode(cluster, tmp_path):
    url, workers = cluster
    dist = shutil.copytree(ROOT / "dist", tmp_path / "dist")
    city = simulate_city(tmp_path / "in", vehicles=12, days=6, seed=3).config
    run(sys.executable, "-m", "ocsd_spark", "run", city, "--out", tmp_path / "local")

    settings = {
        "driver.host": "127.0.0.1",
        "executor.memory": "1500m",
        "executor.cores": 1,
        "sql.shuffle.partitions": 3,
        "ui.enabled": "false",
    }
    # Executors must need no Python at all, and the user's own zone must change nothing.
    settings |= {
        "pyspark.python": "/no/python",
        "pyspark.driver.python": python_without_ocsd(tmp_path / "bare"),
    }
    settings |= {"sql.session.timeZone": "America/St_Johns", "shuffle.io.maxRetries": 0}
    command = [BIN / "spark-submit", "--master", url, "--properties-file", dist / "cluster.conf"]
    command += ["--load-spark-defaults"]
    command += [word for key, value in settings.items() for word in ("--conf", f"spark.{key}={value}")]
    command += [
        "--jars",
        dist / "sedona.jar",
        "--py-files",
        dist / "ocsd_spark.zip",
        dist / "run.py",
        city,
        "--out",
        tmp_path / "cluster",
    ]
    # The cluster's own defaults count beside our file, its choice of a collector too.
    for folder in ("conf", "events"):
        (tmp_path / folder).mkdir()
    (tmp_path / "conf/spark-defaults.conf").write_text(
        f"spark.eventLog.enabled true\nspark.eventLog.dir {(tmp_path / 'events').as_uri()}\n"
        "spark.driver.extraJavaOptions -XX:+UseG1GC\nspark.executor.extraJavaOptions -XX:+UseG1GC\n"
    )
    environment = ENVIRONMENT | {"SPARK_CONF_DIR": str(tmp_path / "conf")}
    said = tmp_path / "submit.log"
    with said.open("w") as log:
        submitted = subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=tmp_path)
    try:
        wait_until(
            lambda: "Cleaning and gridding" in said.read_text() or submitted.poll() is not None,
            "the fixes are cached",
        )
        assert all(
            "Finished task" in next((tmp_path / name).rglob("stderr")).read_text()
            for name in ("worker-1", "worker-2")
        ), said.read_text()
        kill_tree(workers[0])
        assert submitted.wait(timeout=600) == 0, said.read_text()
    finally:
        kill_tree(submitted)
    assert "Lost executor" in (tmp_path / "cluster/spark.log").read_text()
    assert any((tmp_path / "events").iterdir())
    assert "Lost executor" not in said.read_text()
    assert_same_results(tmp_path / "cluster/demo", tmp_path / "local/demo")
    assert (tmp_path / "cluster/demo/report.html").stat().st_size > 100_000
