"""The planner's files on where to build, and the copies of them that the results keep."""

from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
import shapely

from ocsd_spark import files
from ocsd_spark.config import City
from ocsd_spark.config.places import Candidates, Shapes
from ocsd_spark.errors import InputError
from ocsd_spark.grid import Grid
from ocsd_spark.inputs.areas import read_polygons
from ocsd_spark.inputs.stations.lists import read_stations
from ocsd_spark.inputs.values.axes import Box
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import printable
from ocsd_spark.progress import Progress
from ocsd_spark.store import Draft, Results

_KEPT = "kept"
_CANDIDATE_COLUMNS = ["id", "name", "lon", "lat", "max_points", "max_kw", "cost", "required"]


def box_of(grid: Grid) -> Box:
    return grid.west, grid.south, grid.east, grid.north


def keep_land(city: City, draft: Draft) -> None:
    """Save the candidates and the excluded areas beside the graph, for plans made where the files are not.

    `extract.json` must be in the draft. A file that can't be read is left for `plan` to complain of, so
    that it costs nobody an extraction.
    """
    draft.remove(_KEPT)
    if not (city.candidates or city.excluded):
        return
    box = box_of(draft.read_graph().grid)
    with suppress(InputError):
        if city.candidates:
            _keep(draft, "candidates", city.candidates, _read_candidates(city.candidates, box)[0])
    with suppress(InputError):
        if city.excluded:
            area = read_polygons(city.excluded, "excluded", box)
            _keep(draft, "excluded", city.excluded, pd.DataFrame({"wkb": [shapely.to_wkb(area)]}))


def read_candidates(city: City, box: Box, kept: Results | None, progress: Progress) -> pd.DataFrame | None:
    if not city.candidates:
        return None
    if (copy := _copy_if_unseen("candidates", city.candidates, kept, progress)) is not None:
        return copy
    candidates, notices = _read_candidates(city.candidates, box)
    for notice in notices:
        progress.warn(notice)
    return candidates


def read_excluded(city: City, box: Box, kept: Results | None, progress: Progress) -> shapely.Geometry | None:
    if not city.excluded:
        return None
    copy = _copy_if_unseen("excluded", city.excluded, kept, progress)
    if copy is None:
        area = read_polygons(city.excluded, "excluded", box, warn=progress.warn)
    else:
        area = shapely.from_wkb(copy["wkb"][0])
    if not area.intersects(shapely.box(*box)):
        text = "No excluded area touches the study area. Check excluded.path and excluded.crs."
        progress.warn(Notice("excluded_elsewhere", text))
    shapely.prepare(area)
    return area


def _read_candidates(section: Candidates, box: Box) -> tuple[pd.DataFrame, list[Notice]]:
    table = read_stations(section, "candidates", ["cost", "required"], box)
    return table.frame.filter(_CANDIDATE_COLUMNS), table.warnings


def _keep(draft: Draft, key: str, section: Candidates | Shapes, table: pd.DataFrame) -> None:
    draft.write_table(f"{_KEPT}/{key}.parquet", table)
    draft.write_json(f"{_KEPT}/{key}.json", _read_with(section))


def _read_with(section: Candidates | Shapes) -> dict[str, Any]:
    """The file's name stands for its path, as results move between machines."""
    return section.model_dump(mode="json", exclude_defaults=True) | {"path": PurePosixPath(section.path).name}


def _copy_if_unseen(
    key: str, section: Candidates | Shapes, kept: Results | None, progress: Progress
) -> pd.DataFrame | None:
    """The kept copy, where it is of this file with these keys and the file itself is out of sight."""
    if kept is None or not kept.exists(f"{_KEPT}/{key}.json"):
        return None
    if kept.read_json(f"{_KEPT}/{key}.json") != _read_with(section) or _can_see(section.path):
        return None
    name = printable(PurePosixPath(section.path).name)
    text = f"{key}.path can't be found, so the plan uses {name} as it was when the charges were extracted."
    progress.warn(Notice("kept_copy_used", text))
    return kept.read_table(f"{_KEPT}/{key}.parquet")


def _can_see(path: str) -> bool:
    try:
        return bool(files.expand(path))
    except (InputError, OSError):
        return False
