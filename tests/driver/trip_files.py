"""Made-up trips, and the same trips in each published layout."""

import json

import numpy as np
import pandas as pd
import shapely

from ocsd_spark.coordinates import distance_m

WEST, SOUTH, SIDE, ACROSS = -87.70, 41.80, 0.02, 4
MILE_KM = 1.609344
ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]


def trips(count=240, vehicles=6, seed=0):
    """Over 4 by 4 zones from 14 March 2024. Each drives 1.3 times the straight line, at 30 km/h."""
    random = np.random.default_rng(seed)
    ends = ([WEST, SOUTH] * 2 + random.random((count, 4)) * SIDE * ACROSS).round(6)
    made = pd.DataFrame(ends, columns=ENDS)
    made["km"] = (1.3 * distance_m(*ends.T) / 1000).round(3)
    made["seconds"] = (made.km * 120 + 30).round().astype(int)
    turn, vehicle = np.divmod(np.arange(count), vehicles)
    made["vehicle"] = [f"cab{one}" for one in vehicle]
    made["start"] = pd.Timestamp("2024-03-14") + pd.to_timedelta(
        turn * 2400 + random.integers(600, size=count), "s"
    )
    made["end"] = made.start + pd.to_timedelta(made.seconds, "s")
    for end in ("from_", "to_"):
        col, row = (made[f"{end}lon"] - WEST) // SIDE, (made[f"{end}lat"] - SOUTH) // SIDE
        made[f"{end}zone"] = (1 + row * ACROSS + col).astype(int)
    return made


def square(zone):
    row, col = divmod(zone - 1, ACROSS)
    return shapely.box(
        WEST + col * SIDE, SOUTH + row * SIDE, WEST + (col + 1) * SIDE, SOUTH + (row + 1) * SIDE
    )


def write_zones(path, shapes=None, **more_fields):
    """The ids are in `area`. The features are in another order, which OBJECTID counts."""
    shapes = shapes or {zone: square(zone) for zone in range(1, ACROSS**2 + 1)}
    order = np.random.default_rng(0).permutation(list(shapes)).tolist()
    features = [
        {
            "type": "Feature",
            "properties": {"OBJECTID": place + 1, "area": zone}
            | {name: of(place, zone) for name, of in more_fields.items()},
            "geometry": shapes[zone].__geo_interface__,
        }
        for place, zone in enumerate(order)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def plain(made):
    columns = {"start": "started_at", "end": "ended_at", "km": "distance"}
    return made[["vehicle", "start", "end", *ENDS, "km"]].rename(columns=columns)


def new_york_2013(made):
    columns = {"medallion": made.vehicle, " hack_license": "driver", " vendor_id": "CMT", " rate_code": 1}
    columns |= {" pickup_datetime": made.start, " dropoff_datetime": made.end}
    columns |= {" trip_time_in_secs": made.seconds, " trip_distance": made.km / MILE_KM}
    columns |= {" pickup_longitude": made.from_lon, " pickup_latitude": made.from_lat}
    return pd.DataFrame(columns | {" dropoff_longitude": made.to_lon, " dropoff_latitude": made.to_lat})


def yellow(made):
    columns = {"VendorID": 2, "tpep_pickup_datetime": made.start, "tpep_dropoff_datetime": made.end}
    columns |= {
        "trip_distance": made.km / MILE_KM,
        "PULocationID": made.from_zone,
        "DOLocationID": made.to_zone,
    }
    return pd.DataFrame(columns)


def high_volume(made):
    columns = {"hvfhs_license_num": "HV0003", "dispatching_base_num": "B00001"}
    columns |= {"request_datetime": made.start - pd.Timedelta(minutes=5), "pickup_datetime": made.start}
    columns |= {"dropoff_datetime": made.end, "PULocationID": made.from_zone, "DOLocationID": made.to_zone}
    return pd.DataFrame(columns | {"trip_miles": made.km / MILE_KM, "trip_time": made.seconds})


def chicago_taxi(made):
    """As the portal exports it: American times to the quarter of an hour, and commas in the thousands."""
    columns = {"Trip ID": [f"t{one}" for one in made.index], "Taxi ID": made.vehicle}
    for name, times in (("Start", made.start), ("End", made.end)):
        columns[f"Trip {name} Timestamp"] = times.dt.round("15min").dt.strftime("%m/%d/%Y %I:%M:%S %p")
    columns |= {"Trip Seconds": made.seconds.map("{:,}".format), "Trip Miles": (made.km / MILE_KM).round(4)}
    for name, zones in (("Pickup", made.from_zone), ("Dropoff", made.to_zone)):
        middles = shapely.get_coordinates(shapely.centroid([square(zone) for zone in zones])).round(6)
        columns |= {f"{name} Census Tract": 17031000000 + zones, f"{name} Community Area": zones}
        columns |= {f"{name} Centroid Latitude": middles[:, 1], f"{name} Centroid Longitude": middles[:, 0]}
    return pd.DataFrame(columns)


def chicago_ride_hail(made):
    return chicago_taxi(made).drop(columns="Taxi ID").assign(**{"Shared Trip Authorized": "false"})


def _unix(times, unit):
    """The made-up times are Chicago's, five hours behind UTC in late March."""
    return (times + pd.Timedelta(hours=5) - pd.Timestamp(0)) // pd.Timedelta(1, unit)


def _mds(made):
    columns = {"provider_id": "p", "device_id": made.vehicle, "trip_id": [f"t{one}" for one in made.index]}
    return pd.DataFrame(columns | {"start_time": _unix(made.start, "ms"), "end_time": _unix(made.end, "ms")})


def mds_2(made):
    return _mds(made).assign(
        start_location=[{"lat": trip.from_lat, "lng": trip.from_lon} for trip in made.itertuples()],
        end_location=[{"lat": trip.to_lat, "lng": trip.to_lon} for trip in made.itertuples()],
        duration=made.seconds,
        distance=(made.km * 1000).round().astype(int),
    )


def mds_1(made):
    def route(trip):
        points = ([trip.from_lon, trip.from_lat], [trip.to_lon, trip.to_lat])
        features = [
            {
                "type": "Feature",
                "properties": {"timestamp": 1},
                "geometry": {"type": "Point", "coordinates": at},
            }
            for at in points
        ]
        return {"type": "FeatureCollection", "features": features}

    return _mds(made).assign(
        trip_duration=made.seconds,
        trip_distance=(made.km * 1000).round().astype(int),
        route=[route(trip) for trip in made.itertuples()],
    )


def porto(made):
    """A straight line, with a point every 15 s."""
    lines = [
        json.dumps(
            np.linspace([trip.from_lon, trip.from_lat], [trip.to_lon, trip.to_lat], trip.seconds // 15 + 1)
            .round(6)
            .tolist()
        )
        for trip in made.itertuples()
    ]
    columns = {"TRIP_ID": made.index, "ORIGIN_STAND": 7, "TAXI_ID": made.vehicle}
    return pd.DataFrame(columns | {"TIMESTAMP": _unix(made.start, "s"), "POLYLINE": lines})


def write(folder, layout, made):
    """In the format that the layout is published in."""
    table = layout(made)
    if layout in (mds_1, mds_2):
        path = folder / f"{layout.__name__}.json"
        rows = table.to_dict("records")
        path.write_text(
            json.dumps({"version": "2.0.0", "trips": rows} if layout is mds_2 else {"data": {"trips": rows}})
        )
    elif layout in (yellow, high_volume):
        table.to_parquet(path := folder / f"{layout.__name__}.parquet", coerce_timestamps="us")
    else:
        table.to_csv(path := folder / f"{layout.__name__}.csv", index=False)
    return path
