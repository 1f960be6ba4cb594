import signal
import subprocess

import psutil

from ocsd_spark.simulate import simulate_city
from tests.end_to_end.commands import BIN, ENVIRONMENT


def test_ctrl_c_leaves_no_jvm_and_no_results(tmp_path):
    city = simulate_city(tmp_path / "in", vehicles=5, days=1).config
    command = [BIN / "ocsd", "run", city, "--out", tmp_path]
    with subprocess.Popen(
        command,
        env=ENVIRONMENT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "Starting Spark" in line)
        jvms = [
            child for child in psutil.Process(process.pid).children(recursive=True) if child.name() == "java"
        ]
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Traceback" in said) == (130, False), said
    assert jvms and not any(jvm.is_running() for jvm in jvms)
    assert not (tmp_path / "demo/summary.json").exists()
    assert "WARN" in (tmp_path / "spark.log").read_text() and "WARN" not in said
