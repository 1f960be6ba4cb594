"""`ocsd simulate`: write a made-up city to a folder or a Hadoop URI."""

import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.model.wording import counted, duration
from ocsd_spark.progress import Progress
from ocsd_spark.simulate import Simulation, simulate_city


def simulate_into(out: str, progress: Progress, **options: Any) -> str:
    """Returns the short result for the terminal."""
    with tempfile.TemporaryDirectory() as scratch:
        if files.is_uri(options.get("plan", "")):
            options["plan"] = _download(options["plan"], Path(scratch, "plan.csv"))
        if files.is_uri(out):
            made = _simulate_and_upload(out, Path(scratch, "city"), progress, options)
        else:
            made = simulate_city(Path(out), progress=progress, **options)
    lines = [
        f"Simulated {counted(made.rows, 'row')} and {counted(made.events, 'charge')} "
        f"at {counted(made.stations, 'station')}.",
        f"On average a driver truly drove {duration(made.seeking_s)}, waited {duration(made.waiting_s)} "
        f"and charged for {duration(made.charging_s)}.",
    ]
    if options.get("format") != "none":
        config = shlex.quote(f"{out.rstrip('/')}/city.toml")
        lines.append(f"Plan it with: ocsd run {config} --out results")
    return "\n".join(lines)


def _download(uri: str, path: Path) -> Path:
    system = files.system_of(uri)
    if not system.exists(uri):
        raise InputError(f"The plan {uri} doesn't exist.\nGive --plan a plan.csv.")
    with system.open_read(uri) as source:
        path.write_bytes(source.read())
    return path


def _simulate_and_upload(out: str, folder: Path, progress: Progress, options: dict[str, Any]) -> Simulation:
    system = files.system_of(out)
    if system.walk(out):
        raise InputError(f"{out} already holds files.\nUse an empty --out.")
    made = simulate_city(folder, progress=progress, **options)
    for name in files.system_of(str(folder)).walk(str(folder)):
        with open(folder / name, "rb") as source, system.open_write(f"{out}/{name}") as target:
            shutil.copyfileobj(source, target)
    return made
