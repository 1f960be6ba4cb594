"""Move positions into the GSCC."""

import numpy as np
from numpy.typing import ArrayLike

from ocsd_spark.coordinates import distance_m
from ocsd_spark.grid import NO_CELL
from ocsd_spark.model.tables import TravelGraph
from ocsd_spark.optimise.arrays import Ints
from ocsd_spark.optimise.setup.sites import OUT_OF_REACH


def snap(graph: TravelGraph, lon: ArrayLike, lat: ArrayLike, snap_cells: int) -> Ints:
    """For each position, its cell's place in C, or else that of the nearest GSCC cell within `snap_cells`."""
    lon, lat, grid = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float), graph.grid
    gscc = graph.cells[graph.cells["in_gscc"].to_numpy(bool)].sort_values("cell")
    centre_lon, centre_lat = gscc["lon"].to_numpy(), gscc["lat"].to_numpy()
    place = np.full(grid.size, OUT_OF_REACH)
    place[gscc["cell"].to_numpy(np.int64)] = np.arange(len(gscc))
    own = grid.cell_of(lon, lat)
    snapped = np.where(own == NO_CELL, OUT_OF_REACH, place[own])
    strays = np.flatnonzero((own != NO_CELL) & (snapped == OUT_OF_REACH))
    strays = strays[np.argsort(own[strays], kind="stable")]
    cells, first = np.unique(own[strays], return_index=True)
    for cell, group in zip(cells.tolist(), np.split(strays, first)[1:], strict=True):
        rows, cols = (slice(max(at - snap_cells, 0), at + snap_cells + 1) for at in divmod(cell, grid.cols))
        window = place.reshape(grid.rows, grid.cols)[rows, cols]
        near = window[window != OUT_OF_REACH]
        if len(near):
            away_m = distance_m(lon[group, None], lat[group, None], centre_lon[near], centre_lat[near])
            snapped[group] = near[away_m.argmin(axis=1)]
    return snapped
