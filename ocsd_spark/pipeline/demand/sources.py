"""The station list and the session log: whether they have changed, and what they hold."""

import hashlib
import posixpath
from dataclasses import dataclass

import pandas as pd
import shapely

from ocsd_spark import files
from ocsd_spark.config import City
from ocsd_spark.config.places import Stations
from ocsd_spark.config.sessions import Sessions
from ocsd_spark.grid import NO_CELL, Grid
from ocsd_spark.model.sessions import SESSIONS
from ocsd_spark.pipeline.demand.recipe import LogReading, Source
from ocsd_spark.store import Results


@dataclass(frozen=True)
class StudyArea:
    grid: Grid
    polygon: shapely.Geometry | None

    @property
    def box(self) -> tuple[float, float, float, float]:
        return self.grid.west, self.grid.south, self.grid.east, self.grid.north

    def cell_of(self, rows: pd.DataFrame) -> pd.Series:
        """The cell of each row's `lon` and `lat`; null outside."""
        lon, lat = rows["lon"].to_numpy(float), rows["lat"].to_numpy(float)
        cell = self.grid.cell_of(lon, lat)
        is_inside = cell != NO_CELL
        if self.polygon is not None:
            is_inside &= shapely.intersects_xy(self.polygon, lon, lat)
        return pd.Series(cell, index=rows.index, dtype="Int64").where(is_inside)

    def stations_of(self, listed: pd.DataFrame) -> pd.DataFrame:
        return listed.assign(cell=self.cell_of(listed)).dropna(subset="cell").reset_index(drop=True)


def demand_paths(city: City, results: Results) -> list[str]:
    """The list and the log, but for one behind a URI: plans on a local folder start no JVM to look at it."""
    paths = [section.path for section in (city.stations, city.sessions) if section]
    return [path for path in paths if files.is_uri(results.folder) or not files.is_uri(path)]


def source_of(section: Stations | Sessions, *, may_look: bool = True) -> Source:
    """Its `digest` is None where the file can't be seen."""
    options = section.model_dump(mode="json", exclude={"path", "other_use"}, exclude_defaults=True)
    digest = _digest(section.path) if may_look else None
    return Source(name=posixpath.basename(section.path), options=options, digest=digest)


def _digest(path: str) -> str | None:
    """Of the content, behind a URI too, so that it holds wherever the file is copied to."""
    content = hashlib.sha256()
    try:
        found = files.expand_with_sidecars(path)
        for file in found:
            with files.open_read(file.path) as stream:
                while block := stream.read(1 << 20):
                    content.update(block)
    except OSError:
        return None
    return content.hexdigest() if found else None


def read_log(
    section: Sessions, timezone: str, listed: pd.DataFrame, stations: pd.DataFrame
) -> tuple[pd.DataFrame, LogReading]:
    """The sessions at `stations`. They are matched to the whole list, so that none outside is unknown."""
    from ocsd_spark.inputs.sessions.log import read_sessions  # Few plans need the readers.

    log = read_sessions(section, listed, timezone)
    sessions = log.frame.loc[log.frame["station_id"].isin(stations["id"]), SESSIONS.names]
    dropped = dict(log.counts.dropped)
    if outside := len(log.frame) - len(sessions):
        dropped["outside_area"] = outside
    return sessions.reset_index(drop=True), LogReading(
        read=log.counts.read, dropped=dropped, notices=log.notices
    )
