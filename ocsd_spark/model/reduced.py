"""The tables that `extract` reduces the traces or trip records to. Events are worked out from these alone.

Each may be a folder of parts. A vehicle's rows lie together in one part, in order of time, so that
`Results.read_by_vehicle` can go through them in flat memory. Positions are WGS-84 and times are UTC.
"""

import pyarrow as pa

_TIME = pa.timestamp("us", tz="UTC")

# trips.parquet: one row per fare. `vehicle` is null where trip records name none.
TRIPS = pa.schema(
    [
        ("vehicle", pa.string()),
        ("started_at", _TIME),
        ("ended_at", _TIME),
        ("from_lon", pa.float64()),
        ("from_lat", pa.float64()),
        ("to_lon", pa.float64()),
        ("to_lat", pa.float64()),
        ("distance_m", pa.float64()),
    ]
)

# No shorter pause has room for a charge.
MIN_PAUSE_S = 300.0

# marks.parquet: the moments at which a modelled driver could set out for a charger.
MARKS = pa.schema(
    [
        ("vehicle", pa.string()),  # null where trip records name none; each row then stands alone
        ("at", _TIME),
        ("lon", pa.float64()),
        ("lat", pa.float64()),
        # drop_off, pause, or distance: a regular mark where there is no passenger flag
        ("kind", pa.string()),
        ("driven_m", pa.float64()),  # since the vehicle's mark before, empty driving included
        ("pause_s", pa.float64()),  # how long the vehicle stands vacant from here; 0 where it drives on
    ]
)

# stays.parquet: every vacant stay at a station, whatever its length, and every charge that telematics show.
STAYS = pa.schema(
    [
        ("vehicle", pa.string()),
        ("station_id", pa.string()),  # null for a charge that telematics show at an unlisted place
        ("lon", pa.float64()),
        ("lat", pa.float64()),
        ("arrived_at", _TIME),
        ("left_at", _TIME),
        ("stay_s", pa.float64()),
        ("is_rank", pa.bool_()),  # a passenger got in nearby, soon after
        ("cut_at_start", pa.bool_()),  # the data begin during the stay
        ("cut_at_end", pa.bool_()),
        # The first vacant fix after the last fare before the stay; null with none.
        ("drop_off_at", _TIME),
        ("drop_off_lon", pa.float64()),
        ("drop_off_lat", pa.float64()),
        # Where the vehicle was `demand.estimated_seeking_s` before it arrived.
        ("approach_at", _TIME),
        ("approach_lon", pa.float64()),
        ("approach_lat", pa.float64()),
        # From telematics, and null without. States of charge run from 0 to 1.
        ("has_telematics", pa.bool_()),  # some fix of the stay has a state of charge or a charging flag
        ("plugged_at", _TIME),
        ("unplugged_at", _TIME),
        ("from_soc", pa.float64()),
        ("to_soc", pa.float64()),
    ]
)
