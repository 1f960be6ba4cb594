"""Sizes past which OCSD refuses at once, rather than run out of memory later."""

MAX_LINE_BYTES = 1_000_000
MAX_GRID_CELLS = 1_000_000
# C is a dense matrix of doubles on the driver: 3.2 GB at this size.
MAX_GSCC_CELLS = 20_000
MAX_STATION_ROWS = 2_000_000
MAX_STATIONS_IN_AREA = 50_000
MAX_EVENTS = 30_000_000
MAX_VEHICLES = 2_000_000
