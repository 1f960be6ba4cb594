"""How the power of a point changes the length of a charge."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ocsd_spark.model.energy import Car
from ocsd_spark.optimise.arrays import Floats, Ints

# Charges whose states of charge agree to this step stretch alike, which keeps the table small.
_SOC_STEP = 0.01


@dataclass(frozen=True)
class Powers:
    """An event's charge at the power `kw[p]` lasts `charge_s * stretch[need, p]`."""

    kw: Floats
    """Sorted."""
    stretch: Floats
    usual_s: Floats
    """The mean charge time at each power, which is what drivers go by when they compare stations."""

    @classmethod
    def alike(cls, kw: Floats) -> Self:
        """For the paper's car, whose charges last as long at any point."""
        kw = np.unique(kw)
        return cls(kw, np.ones((1, len(kw))), np.zeros(len(kw)))

    def index(self, kw: Floats) -> Ints:
        """Of the nearest power that is in the table."""
        return np.searchsorted((self.kw[1:] + self.kw[:-1]) / 2, kw)


def powers_of(car: Car | None, charges: pd.DataFrame, kw: Floats) -> tuple[Powers, Ints]:
    """The table for these powers, and the row in it of each of the `charges`, which are rows of EVENTS."""
    if car is None:
        return Powers.alike(kw), np.zeros(len(charges), np.int64)
    kw = np.unique(kw)
    from_soc = np.minimum((charges["from_soc"] / _SOC_STEP).round() * _SOC_STEP, 1 - _SOC_STEP)
    to_soc = np.maximum((charges["to_soc"] / _SOC_STEP).round() * _SOC_STEP, from_soc + _SOC_STEP)
    groups = charges.assign(from_soc=from_soc, to_soc=to_soc).groupby(["from_soc", "to_soc", "kw"])
    total_s = groups["charge_s"].sum()
    low, high, own_kw = total_s.index.to_frame().to_numpy(float).T[:, :, None]
    stretch = car.charge_s_at(kw, charge_s=1.0, from_soc=low, to_soc=high, own_kw=own_kw)
    usual_s = total_s.to_numpy(float) @ stretch / len(charges)
    # Rounded, so that powers which are all more than the car takes come out equal.
    return Powers(kw, np.ascontiguousarray(stretch), usual_s.round(6)), groups.ngroup().to_numpy(np.int64)
