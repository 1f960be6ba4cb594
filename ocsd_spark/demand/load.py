"""What replayed charges draw from the grid: each station's load by local hour, its energy and its peak."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ocsd_spark.demand.seconds import DAY_S, HOUR_S, Floats, Ints, Spans, length_s, time_within_s
from ocsd_spark.model.energy import Car
from ocsd_spark.timezones import ahead_of_utc_s

# A charge is cut into steps of equal energy, each at its own mean power. That keeps the energy exact, and
# puts the default curve's peak within 2%.
_STEPS = 8
# Every zone's hours begin on a quarter of an hour of UTC.
_QUARTER_S = 900.0
# One car takes the point that another leaves. Rounding must not make them overlap.
_GAP_S = 0.01
# So many charges are cut into steps at a time.
_CHUNK = 20_000


@dataclass(frozen=True)
class StationLoad:
    hourly: pd.DataFrame
    """`station`, `hour` (local, 0 to 23), `mean_kw`, and `p95_kw`: that hour's mean on a day in twenty."""
    totals: pd.DataFrame
    """`kwh_per_day` and `peak_kw`, by `station`."""
    network_hourly: pd.DataFrame
    """`hour`, `mean_kw` and `p95_kw` of all stations together."""
    peak_kw: float
    """The most that all stations draw at one moment."""


class _Draw(NamedTuple):
    """Power over time: from each moment, in order, until the next."""

    at_s: Floats
    kw: Floats

    def kwh_until(self, until_s: Floats) -> Floats:
        drawn_kwh = np.append(0.0, np.cumsum(self.kw[:-1] * np.diff(self.at_s)) / HOUR_S)
        return np.interp(until_s, self.at_s, drawn_kwh)


class _Hours(NamedTuple):
    """Each clock hour of the calendar, or the part of it that is in it."""

    start_s: Floats
    end_s: Floats
    local_hour: Ints


def station_load(charges: pd.DataFrame, car: Car | None, calendar_s: Spans, timezone: str) -> StationLoad:
    """`calendar_s` is the time that daily figures divide by. A station with no charge has no rows.

    `charges` has `station`, `plugged_s` (since 1970), `charge_s`, `point_kw`, `energy_kwh`, `from_soc` and
    `to_soc`. A charge follows the car's curve, and draws nothing once it has its energy. With no car its
    power is level, at `point_kw` where its energy isn't known.
    """
    calendar_s = np.asarray(calendar_s, float).reshape(-1, 2)
    hours = _hours_of(calendar_s, timezone)
    parts = [_steps(charges[first : first + _CHUNK], car) for first in range(0, len(charges) or 1, _CHUNK)]
    at_s, change_kw = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    rows_at = charges.groupby("station").indices
    kwh, peaks_kw = np.zeros((len(rows_at), len(hours.start_s))), np.zeros(len(rows_at))
    for number, rows in enumerate(rows_at.values()):
        draw = _draw(at_s[rows], change_kw[rows])
        kwh[number] = np.maximum(draw.kwh_until(hours.end_s) - draw.kwh_until(hours.start_s), 0)
        peaks_kw[number] = draw.kw.max()
    stations = pd.Index(list(rows_at), name="station")
    hourly = _by_hour(kwh, hours)
    hourly.insert(0, "station", stations.repeat(24))
    days = max(length_s(calendar_s), 1.0) / DAY_S
    return StationLoad(
        hourly=hourly,
        totals=pd.DataFrame({"kwh_per_day": kwh.sum(axis=1) / days, "peak_kw": peaks_kw}, index=stations),
        network_hourly=_by_hour(kwh.sum(axis=0, keepdims=True), hours),
        peak_kw=float(_draw(at_s, change_kw).kw.max(initial=0)),
    )


def _steps(charges: pd.DataFrame, car: Car | None) -> tuple[Floats, Floats]:
    """A row for each charge: the moments at which its power changes, and by how much."""
    plugged_s, charge_s, point_kw, energy_kwh = (
        charges[name].to_numpy(float)[:, None] for name in ("plugged_s", "charge_s", "point_kw", "energy_kwh")
    )
    charge_s = np.maximum(charge_s, 2 * _GAP_S)
    energy_kwh = np.where(np.isnan(energy_kwh), point_kw * charge_s / HOUR_S, energy_kwh)
    if car is None:
        lasting_s = charge_s
    else:
        lasting_s = _step_lengths_s(charges, car, charge_s, energy_kwh / _STEPS / point_kw * HOUR_S)
    kw = energy_kwh / lasting_s.shape[1] / lasting_s * HOUR_S
    since_s = np.minimum(np.cumsum(lasting_s, axis=1), charge_s - _GAP_S)
    return np.hstack([plugged_s, plugged_s + since_s]), np.diff(kw, axis=1, prepend=0, append=0)


def _step_lengths_s(charges: pd.DataFrame, car: Car, charge_s: Floats, quickest_s: Floats) -> Floats:
    """By the curve, and none under `quickest_s`, which the point's power allows.

    A charge that was quicker than the curve is evened out toward the point's power, until it fits its time.
    """
    socs = np.linspace(charges["from_soc"].to_numpy(float), charges["to_soc"].to_numpy(float), _STEPS + 1).T
    point_kw = charges["point_kw"].to_numpy(float)[:, None]
    by_curve_s = np.diff(car.charge_s(0.0, socs, point_kw), axis=1)
    least_s = np.clip(quickest_s, _GAP_S / _STEPS, charge_s / _STEPS)
    slower_s = np.fmax(by_curve_s - least_s, 0)
    spare_s, wanted_s = charge_s - _STEPS * least_s, slower_s.sum(axis=1, keepdims=True)
    kept = np.divide(spare_s, wanted_s, out=np.ones_like(spare_s), where=wanted_s > np.maximum(spare_s, 0))
    return np.asarray(least_s + slower_s * kept)


def _draw(at_s: Floats, change_kw: Floats) -> _Draw:
    order = np.argsort(at_s, axis=None, kind="stable")
    # Rounded, so that the sum is exactly 0 between charges.
    return _Draw(at_s.ravel()[order], np.maximum(np.round(np.cumsum(change_kw.ravel()[order]), 6), 0))


def _hours_of(calendar_s: Spans, timezone: str) -> _Hours:
    quarters = [
        np.arange(start // _QUARTER_S, end // _QUARTER_S + 1) * _QUARTER_S for start, end in calendar_s
    ]
    moments_s = np.concatenate([*quarters, []])
    on_the_hour = (moments_s + ahead_of_utc_s(moments_s, timezone)) % HOUR_S == 0
    edges_s = np.union1d(moments_s[on_the_hour], calendar_s.ravel())
    is_inside = np.diff(time_within_s(calendar_s, edges_s)) > 0
    start_s, end_s = edges_s[:-1][is_inside], edges_s[1:][is_inside]
    local_hour = (start_s + ahead_of_utc_s(start_s, timezone)) % DAY_S // HOUR_S
    return _Hours(start_s, end_s, local_hour.astype(np.int64))


def _by_hour(kwh: Floats, hours: _Hours) -> pd.DataFrame:
    """24 rows for each row of `kwh`, which has a column for each of the calendar's hours."""
    mean_kw, p95_kw = np.zeros((len(kwh), 24)), np.zeros((len(kwh), 24))
    lengths_h = (hours.end_s - hours.start_s) / HOUR_S
    for hour in np.unique(hours.local_hour):
        same = hours.local_hour == hour
        mean_kw[:, hour] = kwh[:, same].sum(axis=1) / lengths_h[same].sum()
        p95_kw[:, hour] = np.quantile(kwh[:, same] / lengths_h[same], 0.95, axis=1, method="inverted_cdf")
    hour_of_row = np.tile(np.arange(24), len(kwh))
    # Where a station is used on under one day in twenty, the quantile is 0 and would lie below the mean.
    highs_kw = np.maximum(p95_kw, mean_kw)
    return pd.DataFrame({"hour": hour_of_row, "mean_kw": mean_kw.ravel(), "p95_kw": highs_kw.ravel()})
