import json
import os
import sys

import pytest

from tests.end_to_end.commands import QUICK_JVM, ROOT, run

pytestmark = pytest.mark.install


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_environment_simulates_and_plans(tmp_path, source):
    package = next(ROOT.glob("dist/*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", tmp_path / "env")
    tools = tmp_path / "env/bin"
    # With an empty cache, so that fetching Sedona's jar is tested too.
    outside = {"cwd": tmp_path, "env": os.environ | QUICK_JVM | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
    run(
        tools / "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--constraint",
        ROOT / "requirements.lock",
        package,
        env=os.environ,
    )
    run(tools / "ocsd", "simulate", "--out", "in", "--vehicles", 8, "--days", 2, **outside)
    run(tools / "ocsd", "run", "in/city.toml", "--out", "out", **outside)
    summary = json.loads((tmp_path / "out/demo/summary.json").read_text())
    assert summary["plan"]["idle_s"] < summary["today"]["idle_s"]
    assert (tmp_path / "out/demo/report.html").stat().st_size > 100_000
