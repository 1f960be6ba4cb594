"""What really happened, to hold OCSD's findings against."""

import pandas as pd

from ocsd_spark.simulate.charging.network import Network
from ocsd_spark.simulate.charging.queues import Turn
from ocsd_spark.simulate.drivers import Doing
from ocsd_spark.simulate.fleet import Fleet, vehicle_id
from ocsd_spark.simulate.folder import instants
from ocsd_spark.simulate.layouts import to_degrees

_KINDS_OF_STOP = {Doing.AT_RANK: "rank", Doing.EATING: "meal", Doing.PARKED: "night"}


def true_events(fleet: Fleet, end_s: float) -> pd.DataFrame:
    """The fleet's charges of which the data hold any part of the stay, in order of arrival."""
    charges, stations = fleet.charges, fleet.network.stations
    lon, lat = to_degrees(fleet.network.town.roads.xy_km[[charge.node for charge in charges]]).T
    searches = pd.DataFrame(
        {
            "vehicle": [vehicle_id(charge.vehicle) for charge in charges],
            "station_id": [stations[charge.station].id for charge in charges],
            "started_at": instants([charge.started_s for charge in charges]).to_pandas(),
            "lon": lon,
            "lat": lat,
            "drive_s": [charge.turn.arrived_s - round(charge.started_s) for charge in charges],
        }
    )
    return searches.join(_turns([charge.turn for charge in charges], end_s))


def true_other_cars(fleet: Fleet, end_s: float) -> pd.DataFrame:
    turns = [
        (station.id, turn)
        for station, queue in zip(fleet.network.stations, fleet.queues, strict=True)
        for turn in queue.turns_of_others
        if turn.left_s > 0
    ]
    ids = pd.DataFrame({"station_id": [id for id, _ in turns]})
    return ids.join(_turns([turn for _, turn in turns], end_s))


def true_stops(fleet: Fleet, end_s: float) -> pd.DataFrame:
    stops = [stop for stop in fleet.stops if stop.started_s < end_s]
    lon, lat = to_degrees(fleet.network.town.roads.xy_km[[stop.node for stop in stops]]).T
    return pd.DataFrame(
        {
            "vehicle": [vehicle_id(stop.vehicle) for stop in stops],
            "kind": [_KINDS_OF_STOP[stop.doing] for stop in stops],
            "started_at": instants([stop.started_s for stop in stops]).to_pandas(),
            "ended_at": instants([stop.ended_s for stop in stops]).to_pandas(),
            "lon": lon,
            "lat": lat,
        }
    )


def true_stations(network: Network) -> pd.DataFrame:
    columns = ["id", "name", "lon", "lat", "points", "kw", "new_points", "other_load", "is_listed"]
    rows = [[getattr(station, column) for column in columns] for station in network.stations]
    return pd.DataFrame(rows, columns=columns).round({"other_load": 4})


def _turns(turns: list[Turn], end_s: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "arrived_at": instants([turn.arrived_s for turn in turns]).to_pandas(),
            "wait_s": [turn.plugged_s - turn.arrived_s for turn in turns],
            "charge_started_at": instants([turn.plugged_s for turn in turns]).to_pandas(),
            "charge_s": [turn.fill.charge_s for turn in turns],
            "energy_kwh": [round(turn.fill.energy_kwh, 2) for turn in turns],
            "from_soc": [round(turn.fill.from_soc, 3) for turn in turns],
            "to_soc": [round(turn.fill.to_soc, 3) for turn in turns],
            "cut_off": [turn.arrived_s < 0 or turn.left_s > end_s for turn in turns],
        }
    )
