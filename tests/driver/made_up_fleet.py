"""A morning of a few taxis in Lyon, with every column that a tracker might export, to write in any layout."""

import re
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pandas as pd

from ocsd_spark.config import parse_city
from ocsd_spark.inputs.traces.survey import inspect_traces
from ocsd_spark.pipeline.init import init_city

START = datetime(2025, 5, 20, 7)
# A state for each of a shift's 120 minutes.
SHIFT = ["cruise", "fare", "cruise", "fare", "cruise", "charge", "cruise", "fare", "cruise"]
STATES = np.repeat(SHIFT, [8, 14, 6, 18, 5, 35, 9, 16, 9])


@cache
def _fleet(cars):
    random, frames = np.random.default_rng(5), []
    for car in range(cars):
        state = np.roll(STATES, 3 * car)
        moves = state != "charge"
        heading = np.cumsum(random.normal(0, 0.5, len(state)))
        east_m, north_m = (np.cumsum(400 * moves * turn(heading)) for turn in (np.cos, np.sin))
        frame = {
            "car": f"AB-{car + 101}",
            "number": car + 1,
            "time": [START + timedelta(minutes=minute, seconds=car % 60) for minute in range(len(state))],
            "lon": np.round(4.8 + 0.03 * (car % 5) + east_m / 77_600, 6),
            "lat": np.round(45.72 + 0.02 * (car % 3) + north_m / 111_200, 6),
            "fare": (state == "fare").astype(int),
            "state": state,
            "ignition": moves.astype(int),
            "speed": moves * random.integers(10, 50, len(state)),
            "odometer": 50_000 + 1000 * car + np.cumsum(0.4 * moves).astype(int),
            "trip": 7000 + 100 * car + np.cumsum(state != np.roll(state, 1)),
            "level": np.round(60 + np.cumsum(np.where(moves, -0.2, 1))).astype(int),
        }
        frames.append(pd.DataFrame(frame))
    rows = pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)
    return rows.assign(row=np.arange(len(rows)) + 1, one=1)


def fleet(cars=4):
    return _fleet(cars).copy()


def save(path, rows, columns, header=True):
    """`columns` are the fleet's, each as `name` or `title=name`."""
    titles, names = zip(*((one.split("=")[0], one.split("=")[-1]) for one in columns.split(",")), strict=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    rows[list(names)].to_csv(path, header=list(titles) if header else False, index=False)
    return path


def after_init(path, *overrides, stations=None):
    """The printed file, and the traces as a run of it reads them."""
    text = init_city([str(path)], stations and str(stations), None, overrides=overrides)
    return text, inspect_traces(parse_city(text))


def prose(text):
    """The comments of a printed file, with their lines joined again."""
    return " ".join(line[2:] for line in text.splitlines() if line.startswith("# "))


def advice_in(message):
    """The settings that a message tells its reader to make, as `--set` takes them."""
    return [f"{key}={value}" for key, value in re.findall(r'(traces\.[\w.]+) = (\[.*?\]|".*?"|\w+)', message)]


def read_values(source, name):
    """A field of every sampled row, with the rows in the order of time and longitude."""
    found = [
        (part.time.of(row), float(part.point.of(row)[0]), part.fields((), "UTC")[name].of(row))
        for part in source.parts
        for row in part.table.rows
    ]
    return [value for *_, value in sorted(found, key=lambda one: one[:2])]


def assert_same_vehicles(source, rows):
    pairs = set(zip(read_values(source, "vehicle"), rows.sort_values(["time", "lon"]).car, strict=True))
    assert len(pairs) == len(dict(pairs)) == rows.car.nunique()
