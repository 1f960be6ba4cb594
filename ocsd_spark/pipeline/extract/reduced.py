"""Write the tables that the traces are reduced to, and then the labels that follow from the charges."""

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame

from ocsd_spark.config import City
from ocsd_spark.model import reduced
from ocsd_spark.model.fixes import LABELS
from ocsd_spark.model.summary import LabelCounts
from ocsd_spark.pipeline.extract.fixes import Fleet
from ocsd_spark.pipeline.extract.workspace import Workspace
from ocsd_spark.stages import events, labels, marks, ranks, stands, stays
from ocsd_spark.stages.near_stations import StationIndex
from ocsd_spark.store import Draft

_CHARGE_TIMES = ("started_at", "charge_started_at", "charge_ended_at")
# Each charge makes about three segments, so a part holds two million.
_CHARGES_PER_PART = 700_000


def write_trips(landmarks: DataFrame, fleet: Fleet, draft: Draft) -> None:
    if fleet.vehicles.flagged.any():
        _write(marks.find_trips(landmarks), "trips.parquet", "started_at", fleet, draft)
    else:
        draft.write_table("trips.parquet", reduced.TRIPS.empty_table().to_pandas(), reduced.TRIPS)


def write_marks_and_stays(
    work: Workspace, landmarks: DataFrame, fleet: Fleet, stations: pd.DataFrame, city: City, draft: Draft
) -> None:
    """`stations` are those in the study area."""
    stood = work.cache(stands.find_stands(fleet.fixes, city.cleaning, city.demand))
    _write(marks.find_marks(landmarks, stood), "marks.parquet", "at", fleet, draft)
    if stations.empty and not stands.telematics_of(stood):
        found = reduced.STAYS.empty_table().to_pandas()
    else:
        found = _stays(work, stood, landmarks, fleet, stations, city)
    draft.write_table("stays.parquet", found, reduced.STAYS)
    work.forget(stood)


def _stays(
    work: Workspace, stood: DataFrame, landmarks: DataFrame, fleet: Fleet, stations: pd.DataFrame, city: City
) -> pd.DataFrame:
    """They pass through the driver, where all stays at one place tell a rank from a bay."""
    index = StationIndex(work.spark, stations, city.demand.station_radius_m)
    gathered = stays.gather_stays(stood, index, city.demand)
    with_fares = events.add_fares(gathered, landmarks, city.cleaning, city.demand)
    found = ranks.clear_charges(events.describe_stays(with_fares, fleet.fixes, city.demand).toArrow())
    return found.assign(vehicle=fleet.names.names_of(found.vehicle))


def write_labels(
    work: Workspace, fleet: Fleet, charges: pd.DataFrame, city: City, draft: Draft
) -> LabelCounts:
    """`charges` has `vehicle`, `started_at`, `charge_started_at` and `charge_ended_at`."""
    located = None
    if len(charges):
        times = {
            name: pa.array(charges[name]).cast(pa.timestamp("us", "UTC"), safe=False)
            for name in _CHARGE_TIMES
        }
        table = pa.table({"vehicle": fleet.names.keys_of(charges.vehicle).to_numpy(), **times})
        located = labels.locate_charges(work.spark.createDataFrame(table), fleet.fixes)
    traces = fleet.vehicles.loc[fleet.vehicles.fixes > 0, ["vehicle", "fixes", "first_us", "last_us"]]
    ends = work.spark.createDataFrame(pa.Table.from_pandas(traces, preserve_index=False))
    segments = labels.find_segments(ends, located)
    # Parts by size, so that the files are the same on any cluster.
    parts = 1 + len(charges) // _CHARGES_PER_PART
    _write(segments.repartition(parts, "vehicle"), "segments.parquet", "started_at", fleet, draft)
    if city.output.fixes:
        with draft.spark_folder("fixes.parquet") as path:
            fleet.names.restore(labels.label_fixes(fleet.fixes, segments)).write.parquet(path)

    counts = dict.fromkeys(LABELS, 0)
    for some in draft.read_by_vehicle("segments.parquet", ["vehicle", "label", "fixes"]):
        for label, count in some.groupby("label").fixes.sum().items():
            counts[str(label)] += int(count)
    return LabelCounts(**counts)


def _write(table: DataFrame, name: str, time: str, fleet: Fleet, draft: Draft) -> None:
    """Each of these tables is split by vehicle already, so each part holds whole vehicles."""
    in_order = fleet.names.restore(table).sortWithinPartitions("vehicle", time)
    with draft.spark_folder(name) as path:
        in_order.write.parquet(path)
