"""Demand for a fleet that isn't electric yet: drive a virtual battery along each vehicle's marks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xxhash

from ocsd_spark.config.demand import Demand, Vehicle
from ocsd_spark.demand.power import LEAST_GAIN, Power
from ocsd_spark.demand.seconds import HOUR_S, Floats, as_times
from ocsd_spark.errors import InputError
from ocsd_spark.limits import MAX_EVENTS
from ocsd_spark.model.reduced import MARKS
from ocsd_spark.model.tables import empty

# A vehicle that charges at home leaves a rest of this length full.
_HOME_REST_S = 6 * HOUR_S
_SPARK_HASH_SEED = 42
_RANDOM_STEPS = 1 << 30


@dataclass(frozen=True)
class Driving:
    """How a modelled driver spends and refills the battery. The defaults are the paper's car."""

    range_km: float
    reserve: float
    full_charge_s: float
    seed: int
    power: Power | None = None
    charge_to: float = 1.0
    charge_below: float = 0.0
    home_share: float = 0.0

    @classmethod
    def of(cls, demand: Demand, seed: int) -> Self:
        return cls(demand.range_km, demand.reserve, demand.full_charge_s, seed)

    def with_car(self, power: Power, vehicle: Vehicle, range_km: float) -> Self:
        return replace(
            self,
            power=power,
            range_km=range_km,
            charge_to=vehicle.charge_to,
            charge_below=min(vehicle.charge_below, vehicle.charge_to - LEAST_GAIN),
            home_share=vehicle.home_share,
        )

    def missing_m(self, soc: float) -> float:
        """The distance that takes a full battery down to this state of charge."""
        return self.range_km * 1000 * (1 - soc)

    @property
    def between_charges_m(self) -> float:
        return self.missing_m(self.reserve) - self.missing_m(self.charge_to)


class _Raised(NamedTuple):
    mark: int
    missing_m: float
    is_forced: bool


@dataclass(frozen=True)
class Modelled:
    events: pd.DataFrame
    """The columns of EVENTS but `cell`, in order of time."""
    home_vehicles: int
    has_vehicles: bool
    """False where the rows name none, so that no pause or rest is known."""


def raise_events(marks: Iterable[pd.DataFrame], driving: Driving) -> pd.DataFrame:
    """The columns of EVENTS but `cell`. Each piece of `marks` holds whole vehicles, in order of time."""
    return model_charges(marks, driving).events


def model_charges(marks: Iterable[pd.DataFrame], driving: Driving) -> Modelled:
    """Only one piece of the marks is held at a time."""
    found, count, home_vehicles, has_vehicles = [], 0, 0, False
    for piece in marks:
        is_named = piece["vehicle"].notna()
        named = piece if is_named.all() else piece[is_named]
        raised, homes = _along_vehicles(named, driving)
        found += [raised, _by_chance(piece[~is_named], driving)]
        count, home_vehicles = count + len(found[-2]) + len(found[-1]), home_vehicles + homes
        has_vehicles |= len(named) > 0
        _refuse_too_many(count, driving)
    nothing = _taken(empty(MARKS), [])
    raised = pd.concat([part for part in found if len(part)] or [nothing])
    in_order = raised.sort_values(["at", "vehicle", "lon", "lat"], kind="stable", ignore_index=True)
    return Modelled(_as_events(in_order, driving), home_vehicles, has_vehicles)


def _refuse_too_many(count: int, driving: Driving) -> None:
    if count > MAX_EVENTS:
        raise InputError(
            f"A range of {driving.range_km:,.0f} km gives over {MAX_EVENTS:,} events, which is the limit.\n"
            "Check the range, or use fewer days; a few months show all the peaks."
        )


def _along_vehicles(marks: pd.DataFrame, driving: Driving) -> tuple[pd.DataFrame, int]:
    """The marks that raise an event, and how many of the vehicles charge at home."""
    vehicles = marks["vehicle"].to_numpy()
    firsts = np.flatnonzero(np.append(True, vehicles[1:] != vehicles[:-1]))[: len(vehicles)]
    driven_m, pause_s = (np.nan_to_num(marks[name].to_numpy(float)) for name in ("driven_m", "pause_s"))
    refill_m = _refill_m(pause_s, driving)
    # The paper's driver looks at the battery only at a drop-off.
    is_chance = np.ones(len(marks), bool) if driving.power else (marks["kind"] != "pause").to_numpy()
    raised: list[_Raised] = []
    homes = 0
    for first, end in zip(firsts, [*firsts[1:], len(marks)], strict=False):
        start_share, home_draw = _draws(str(vehicles[first]), driving.seed)
        has_home = home_draw < driving.home_share
        is_home = (pause_s[first:end] >= _HOME_REST_S) & has_home
        steps = zip(
            range(first, end),
            *(values[first:end].tolist() for values in (driven_m, refill_m, is_chance)),
            is_home.tolist(),
            strict=True,
        )
        raised += _drive(steps, start_share, driving)
        homes += int(has_home)
    return _taken(marks, raised), homes


def _drive(
    steps: Iterable[tuple[int, float, float, bool, bool]], start: float, driving: Driving
) -> Iterator[_Raised]:
    """One vehicle's charges. It starts `start` of the way from the end of a charge to its reserve."""
    charged_m, low_m = driving.missing_m(driving.charge_to), driving.missing_m(driving.charge_below)
    reserve_m = driving.missing_m(driving.reserve)
    missing_m = charged_m + start * driving.between_charges_m
    for mark, driven_m, refill_m, is_chance, is_home in steps:
        missing_m += driven_m
        if is_home:
            missing_m = 0.0
        elif low_m < missing_m <= refill_m or (missing_m >= reserve_m and is_chance):
            yield _Raised(mark, missing_m, is_forced=missing_m > refill_m)
            missing_m = charged_m


def _refill_m(pause_s: Floats, driving: Driving) -> Floats:
    """For each pause, the most that may be missing from the battery for a charge to fit in it."""
    refill_m = np.zeros(len(pause_s))
    if power := driving.power:
        lowest_soc = power.car.soc_after(driving.charge_to, -pause_s[pause_s > 0], power.usual_kw)
        refill_m[pause_s > 0] = np.where(lowest_soc > 0, driving.missing_m(0) * (1 - lowest_soc), np.inf)
    return refill_m


def _draws(vehicle: str, seed: int) -> tuple[float, float]:
    """Two numbers from 0 to 1. The first is Spark's `pmod(xxhash64(vehicle, seed), 2^30) / 2^30`."""
    of_vehicle = xxhash.xxh64_intdigest(vehicle.encode(), _SPARK_HASH_SEED)
    bits = xxhash.xxh64_intdigest((seed % 2**64).to_bytes(8, "little"), of_vehicle)
    rest, first = divmod(bits, _RANDOM_STEPS)
    return first / _RANDOM_STEPS, rest % _RANDOM_STEPS / _RANDOM_STEPS


def _by_chance(marks: pd.DataFrame, driving: Driving) -> pd.DataFrame:
    """Each row raises an event with the probability that its distance is of that between two charges.

    The draw is a hash of the row, so it doesn't depend on how the table is cut into parts.
    """
    rows = pd.util.hash_pandas_object(marks[["at", "lon", "lat", "driven_m"]], index=False).to_numpy()
    draws = pd.util.hash_array(rows + np.uint64(driving.seed % 2**64)) / 2.0**64
    chance = marks["driven_m"].to_numpy(float) / driving.between_charges_m * (1 - driving.home_share)
    reserve_m = driving.missing_m(driving.reserve)
    return _taken(
        marks, [_Raised(mark, reserve_m, False) for mark in np.flatnonzero(draws < chance).tolist()]
    )


def _taken(marks: pd.DataFrame, raised: list[_Raised]) -> pd.DataFrame:
    mark, missing_m, is_forced = np.array(raised, float).reshape(-1, 3).T
    rows = marks.iloc[mark.astype(np.int64)][["vehicle", "at", "lon", "lat"]]
    return rows.assign(missing_m=missing_m, forced=is_forced.astype(bool))


def _as_events(raised: pd.DataFrame, driving: Driving) -> pd.DataFrame:
    missing_share = np.minimum(raised["missing_m"].to_numpy() / driving.missing_m(0), 1.0)
    never = as_times(np.full(len(raised), np.nan))
    events = raised.drop(columns="missing_m").rename(columns={"at": "started_at"})
    events = events.assign(arrived_at=never, wait_s=np.nan, charge_started_at=never, station_id=None)
    events = events.assign(estimated=False, cut_off=False)
    if (power := driving.power) is None:
        unknown = dict.fromkeys(("kw", "energy_kwh", "from_soc", "to_soc"), np.nan)
        return events.assign(
            charge_s=np.round(missing_share * driving.full_charge_s, 1), forced=False, **unknown
        )
    from_soc = 1 - missing_share
    return events.assign(
        charge_s=np.round(power.car.charge_s(from_soc, driving.charge_to, power.usual_kw), 1),
        kw=power.usual_kw,
        energy_kwh=(driving.charge_to - from_soc) * power.car.battery_kwh,
        from_soc=from_soc,
        to_soc=driving.charge_to,
    )
