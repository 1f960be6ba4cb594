"""Tiny traces written in metres and minutes, and a whole extraction of them."""

import csv
import math
from datetime import UTC, datetime, timedelta

import pandas as pd

from ocsd_spark import store
from ocsd_spark.config import parse_city
from ocsd_spark.pipeline.run.runner import Request, run_city

ORIGIN = (114.0, 22.5)
MIDNIGHT = datetime(2024, 5, 6, tzinfo=UTC)
METRES_PER_DEGREE = 111_195.0
HEADER = ("vehicle", "time", "lon", "lat", "occupied")
# So many at each station that nobody has to queue.
POINTS = 50


def degrees(x_m, y_m):
    shrink = math.cos(math.radians(ORIGIN[1]))
    return round(ORIGIN[0] + x_m / METRES_PER_DEGREE / shrink, 7), round(
        ORIGIN[1] + y_m / METRES_PER_DEGREE, 7
    )


def clock(text):
    return pd.Timestamp(f"{MIDNIGHT:%Y-%m-%d} {text}", tz="UTC")


class Drive:
    """Each step adds fixes after the last one, every `every_s` seconds."""

    def __init__(self, vehicle, place, at="09:00", every_s=60, occupied=0):
        self.vehicle, self.every_s = vehicle, every_s
        self.fixes = [[(clock(at) - MIDNIGHT).total_seconds(), *place, occupied]]

    def to(self, place, minutes, occupied=0):
        start_s, x, y, _ = self.fixes[-1]
        steps = max(round(minutes * 60 / self.every_s), 1)
        for share in (step / steps for step in range(1, steps + 1)):
            self.fixes.append(
                [
                    start_s + share * minutes * 60,
                    x + share * (place[0] - x),
                    y + share * (place[1] - y),
                    occupied,
                ]
            )
        return self

    def stand(self, minutes, occupied=0):
        return self.to(self.fixes[-1][1:3], minutes, occupied)

    def reappear(self, place, minutes, occupied=0):
        self.fixes.append([self.fixes[-1][0] + minutes * 60, *place, occupied])
        return self

    def change(self, at, *, place=None, occupied=None):
        fix = next(fix for fix in self.fixes if round(fix[0]) == (clock(at) - MIDNIGHT).total_seconds())
        fix[1:] = [*(place or fix[1:3]), fix[3] if occupied is None else occupied]
        return self

    def jitter(self, random, sigma_m):
        for fix in self.fixes:
            fix[1:3] = random.normal(fix[1:3], sigma_m)
        return self

    def rows(self):
        times = (f"{MIDNIGHT + timedelta(seconds=round(fix[0])):%Y-%m-%d %H:%M:%S}" for fix in self.fixes)
        return [
            [self.vehicle, time, *degrees(x, y), flag]
            for time, (_, x, y, flag) in zip(times, self.fixes, strict=True)
        ]


def write_csv(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows([header, *rows])


def extract(folder, files, stations=None, settings="", overrides=(), header=HEADER):
    """`files` is a list of lists of rows, and `stations` maps ids to places."""
    for number, rows in enumerate(files):
        write_csv(folder / "traces" / f"{number}.csv", header, rows)
    text = f'name = "town"\n{settings}\n[traces]\npath = "traces"\n'
    if stations:
        write_csv(
            folder / "stations.csv",
            ["id", "lon", "lat", "points"],
            [[name, *degrees(*at), POINTS] for name, at in stations.items()],
        )
        text += '[stations]\npath = "stations.csv"\n'
    run_city(parse_city(text, folder=str(folder), overrides=overrides), Request("extract", str(folder)))
    return store.Results(folder / "town")
