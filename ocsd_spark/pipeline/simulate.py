"""`ocsd simulate`: write a made-up city to a folder or a Hadoop URI."""

import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.progress import Progress
from ocsd_spark.simulate import simulate_city


def simulate_into(out: str, progress: Progress, **options: Any) -> str:
    """Returns the short result for the terminal."""
    if files.is_uri(out):
        system = files.system_of(out)
        if system.walk(out):
            raise InputError(f"{out} already holds files.\nUse an empty --out.")
        with tempfile.TemporaryDirectory() as folder:
            made = simulate_city(Path(folder), progress=progress, **options)
            for name in files.system_of(folder).walk(folder):
                with open(Path(folder, name), "rb") as source, system.open_write(f"{out}/{name}") as target:
                    shutil.copyfileobj(source, target)
    else:
        made = simulate_city(Path(out), progress=progress, **options)
    config = shlex.quote(f"{out.rstrip('/')}/city.toml")
    return (
        f"Simulated {made.rows:,} rows and {made.events:,} charges at {made.stations} stations.\n"
        f"Plan it with: ocsd run {config} --out results"
    )
