"""How long a car takes to charge, and the power that it draws meanwhile.

At state of charge s a car takes p(s) = min(point_kw, max_kw * share(s)), where the share is linear between
the points of its curve. Over a stretch in which p is linear, from p0 to p1, an energy E takes
E * ln(p1 / p0) / (p1 - p0) hours, and t hours in, the power is p0 * exp(t * (p1 - p0) / E).
So times are exact, with no step size. Every argument broadcasts, and NaN gives NaN.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocsd_spark.curves import DEFAULT_CURVE, Curve, check_curve
from ocsd_spark.errors import InputError

__all__ = ["DEFAULT_CURVE", "Car", "Curve", "charge_time_s"]

Floats = NDArray[np.float64]

HOUR_S = 3600.0


class _Stretch(NamedTuple):
    """States of charge between which the power is linear."""

    from_soc: Floats
    to_soc: Floats
    from_kw: Floats
    kw_per_soc: Floats

    def seconds_per_kwh(self, soc: Floats) -> Floats:
        """From the stretch's start up to `soc`, or to its end, for each kWh that the battery holds."""
        gain = np.clip(soc, self.from_soc, self.to_soc) - self.from_soc
        rise = self.kw_per_soc * gain / self.from_kw
        slowing = np.divide(np.log1p(rise), rise, out=np.ones_like(rise), where=rise != 0)
        return HOUR_S * gain / self.from_kw * slowing

    def gain_in(self, seconds_per_kwh: Floats) -> Floats:
        """The inverse of `seconds_per_kwh`, less the stretch's start."""
        hours = seconds_per_kwh / HOUR_S
        rate = self.kw_per_soc * hours
        speeding = np.divide(np.expm1(rate), rate, out=np.ones_like(rate), where=rate != 0)
        return self.from_kw * hours * speeding


def _stretches(curve: Curve, vehicle_kw: ArrayLike, point_kw: ArrayLike) -> Iterator[_Stretch]:
    """Two for each line of the curve, cut where it crosses the point's power. One may be empty."""
    peak_kw, limit_kw = np.broadcast_arrays(np.asarray(vehicle_kw, float), np.asarray(point_kw, float))
    for (low, low_share), (high, high_share) in pairwise(curve):
        low_kw, slope = peak_kw * low_share, peak_kw * (high_share - low_share) / (high - low)
        to_crossing = np.divide(limit_kw - low_kw, slope, out=np.zeros_like(slope), where=slope != 0)
        crossing = np.clip(low + to_crossing, low, high)
        for start, end in ((np.full_like(crossing, low), crossing), (crossing, np.full_like(crossing, high))):
            is_limited = low_kw + slope * ((start + end) / 2 - low) >= limit_kw
            start_kw = np.minimum(low_kw + slope * (start - low), limit_kw)
            yield _Stretch(start, end, start_kw, np.where(is_limited, 0.0, slope))


def _seconds_per_kwh(curve: Curve, soc: ArrayLike, vehicle_kw: ArrayLike, point_kw: ArrayLike) -> Floats:
    """From empty up to `soc`, for each kWh that the battery holds."""
    reached = np.asarray(soc, float)
    return np.asarray(sum(part.seconds_per_kwh(reached) for part in _stretches(curve, vehicle_kw, point_kw)))


@dataclass(frozen=True)
class Car:
    """States of charge run from 0 to 1. Nothing is checked here; `charge_time_s` is the form for users."""

    battery_kwh: float
    max_kw: float
    curve: Curve = DEFAULT_CURVE

    def power_kw(self, soc: ArrayLike, point_kw: ArrayLike) -> Floats:
        socs, shares = zip(*self.curve, strict=True)
        return np.minimum(self.max_kw * np.interp(np.asarray(soc, float), socs, shares), point_kw)

    def charge_s(self, from_soc: ArrayLike, to_soc: ArrayLike, point_kw: ArrayLike) -> Floats:
        return self._from_empty_s(to_soc, point_kw) - self._from_empty_s(from_soc, point_kw)

    def soc_after(self, soc: ArrayLike, seconds: ArrayLike, point_kw: ArrayLike) -> Floats:
        """The state of charge so long after `soc`, or before it for a negative time; from 0 to 1."""
        left = (self._from_empty_s(soc, point_kw) + np.asarray(seconds, float)) / self.battery_kwh
        reached = np.zeros_like(left)
        for part in _stretches(self.curve, self.max_kw, point_kw):
            whole = part.seconds_per_kwh(part.to_soc)
            reached = reached + part.gain_in(np.clip(left, 0, whole))
            left = left - whole
        return np.minimum(reached, 1.0)

    def charge_s_at(
        self,
        point_kw: ArrayLike,
        *,
        charge_s: ArrayLike,
        from_soc: ArrayLike,
        to_soc: ArrayLike,
        own_kw: ArrayLike,
    ) -> Floats:
        """How long a charge that took `charge_s` at `own_kw` lasts at another power.

        It is scaled by the ratio of the curve's two times, so at its own power it is unchanged.
        """
        there_s, own_s = self.charge_s(from_soc, to_soc, point_kw), self.charge_s(from_soc, to_soc, own_kw)
        there_s, own_s = np.broadcast_arrays(there_s, own_s)
        ratio = np.divide(there_s, own_s, out=np.ones_like(own_s), where=own_s > 0)
        return np.asarray(charge_s, float) * ratio

    def _from_empty_s(self, soc: ArrayLike, point_kw: ArrayLike) -> Floats:
        return self.battery_kwh * _seconds_per_kwh(self.curve, soc, self.max_kw, point_kw)


def charge_time_s(
    from_soc: ArrayLike,
    to_soc: ArrayLike,
    battery_kwh: ArrayLike,
    vehicle_kw: ArrayLike,
    point_kw: ArrayLike,
    curve: Sequence[Sequence[float]] | None = None,
) -> Any:
    """The seconds that a car takes between two states of charge, which run from 0 to 1.

    Numbers give a float, and arrays an array. `vehicle_kw` is the car's peak power, and `curve` is pairs of
    a state of charge and the share of that peak which the car takes there.

    >>> round(charge_time_s(from_soc=0.2, to_soc=0.7, battery_kwh=60, vehicle_kw=130, point_kw=50))
    2160
    """
    start, end = _share("from_soc", from_soc), _share("to_soc", to_soc)
    if (end < start).any():
        raise InputError("to_soc is below from_soc, and a charge only adds energy. Swap them.")
    size_kwh = _positive("battery_kwh", battery_kwh)
    powers = _positive("vehicle_kw", vehicle_kw), _positive("point_kw", point_kw)
    try:
        shape = DEFAULT_CURVE if curve is None else check_curve(curve)
    except ValueError as error:
        raise InputError(f"curve {error}.") from None
    seconds = size_kwh * (_seconds_per_kwh(shape, end, *powers) - _seconds_per_kwh(shape, start, *powers))
    return float(seconds) if seconds.ndim == 0 else seconds


def _share(name: str, given: ArrayLike) -> Floats:
    values = np.asarray(given, float)
    if len(wrong := values[(values < 0) | (values > 1)]):
        raise InputError(f"{name} is {wrong[0]:g}, and a state of charge runs from 0 to 1. Write 80% as 0.8.")
    return values


def _positive(name: str, given: ArrayLike) -> Floats:
    values = np.asarray(given, float)
    if len(wrong := values[(values <= 0) | np.isinf(values)]):
        raise InputError(f"{name} is {wrong[0]:g}, and must be a finite number above 0.")
    return values
