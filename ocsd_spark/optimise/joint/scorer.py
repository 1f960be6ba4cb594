"""The one model of a planner's terms: give any choice of sites its best points, and say how good it is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.joint.allocation import Sharing, allocate
from ocsd_spark.optimise.joint.curves import Catchments, Curve
from ocsd_spark.optimise.joint.guide.proposals import Guide
from ocsd_spark.optimise.joint.layout import Layout
from ocsd_spark.optimise.queueing.demand import Demand
from ocsd_spark.optimise.queueing.scoring import Replayed, replay_network
from ocsd_spark.optimise.setup.terms import Terms

_SMALL_DEMAND = 2_000
_LATE_WEIGHT = 1e7
# A station that saves nothing is not built.
_STATION_TIE_S = 0.01
_SCORE_WORK = 25_000


class Rank(NamedTuple):
    """Less is better, in this order."""

    broken: float
    """How far the limits on stations, points, room and money are missed."""
    excess: float
    """How far the wait target is missed."""
    idle_s: float
    """Summed over events and phases."""


@dataclass(frozen=True)
class Outcome:
    opens: Ints
    """The phase in which each site opens. The number of phases means never."""
    rank: Rank
    columns: Ints
    added: Ints
    """New points by the end of each phase, for each of `columns`."""
    load: Floats

    @property
    def is_valid(self) -> bool:
        return self.rank.broken == 0 and self.rank.excess <= 0


class Stage:
    """The events of one phase, with all that has been worked out about them."""

    def __init__(self, layout: Layout, demand: Demand, terms: Terms, weight: float = 1.0) -> None:
        late_s = None if terms.wait_quantile is None else terms.max_wait_s
        self.catchments = Catchments(layout.travel_s, layout.cells, demand, late_s)
        self.layout, self.demand, self.weight = layout, demand, weight

    @cached_property
    def guide(self) -> Guide:
        return Guide(self.layout, self.catchments)


class Scorer:
    """`wait_first` goes on lowering the wait below its target, which shows the way to fewer points."""

    def __init__(
        self, stages: list[Stage], terms: list[Terms], policy: str, *, wait_first: bool = False
    ) -> None:
        self.stages, self.terms, self.policy, self.wait_first = stages, terms, policy, wait_first
        self.layout = stages[0].layout
        self._work = 0

    @property
    def work(self) -> int:
        """In events replayed, or their like. Unlike time, it is the same on every machine."""
        return self._work + sum(stage.catchments.work for stage in self.stages)

    def score(self, opens: Ints, near: Outcome | None = None) -> Outcome:
        """`near` is a similar network, whose points are the first guess."""
        layout, phases = self.layout, range(len(self.stages))
        self._work += _SCORE_WORK * len(phases) ** 2
        opening = [np.flatnonzero(opens == phase) for phase in phases]
        need = np.array([layout.per_column(sites) for sites in opening])
        room = np.cumsum([layout.per_column(sites, layout.sites.room) for sites in opening], axis=0)
        is_open = (need.cumsum(axis=0) > 0) | (layout.existing > 0)
        columns = np.flatnonzero(is_open[-1])
        need, is_open, room = need[:, columns], is_open[:, columns], (room + layout.existing_room)[:, columns]
        totals, broken = self._totals(opening, room)
        broken += not is_open[0].any()
        if broken:
            return Outcome(opens, Rank(broken, 0, 0), columns, need, np.zeros(need.shape))
        seeking_s, curves = zip(
            *(self._split(phase, columns, is_open[phase]) for phase in phases), strict=True
        )
        load = np.array([[curve.load if curve else 0.0 for curve in row] for row in curves])
        sharing = Sharing(list(curves), layout.existing[columns], need, room, totals, load)
        is_small = len(self.stages[0].demand) <= _SMALL_DEMAND
        added = allocate(sharing, self._guess(sharing, columns, near), is_small=is_small)
        outcome = self._judge(Outcome(opens, Rank(0, 0, 0), columns, added, load), sharing, seeking_s)
        if self.terms[0].wait_quantile is not None and (outcome.rank.excess > 0 or self.wait_first):
            punctual = replace(outcome, added=allocate(sharing, added, _LATE_WEIGHT, is_small=is_small))
            return min(outcome, self._judge(punctual, sharing, seeking_s), key=lambda option: option.rank)
        return outcome

    def _totals(self, opening: list[Ints], room: Ints) -> tuple[list[int], float]:
        """The new points by the end of each phase, and how far the hard limits are missed."""
        sites, totals, total, broken = self.layout.sites, [], 0, 0.0
        for opened, terms, stage, space in zip(
            opening, self.terms, self.stages, room.sum(axis=1), strict=True
        ):
            stations = int(sites.is_new[opened].sum())
            # More than this would stand idle, however much money there is.
            useful = 3 * stage.catchments.peak + 12 * room.shape[1] + len(opened)
            most = min(terms.most_points(float(sites.cost[opened].sum())), int(space) - total)
            points = min(most, max(useful, terms.fewest_points))
            broken += max(stations - terms.most_stations, terms.fewest_stations - stations, 0)
            broken += max(terms.fewest_points - points, len(opened) - points, 0)
            total += points
            totals.append(total)
        return totals, broken

    def _split(self, phase: int, columns: Ints, is_open: np.ndarray) -> tuple[float, list[Curve | None]]:
        seeking_s, curves = self.stages[phase].catchments.split(columns[is_open])
        each = iter(curves)
        return seeking_s, [next(each) if present else None for present in is_open.tolist()]

    def _guess(self, sharing: Sharing, columns: Ints, near: Outcome | None) -> Ints:
        """Points in step with the load: those of `near`, corrected for what each catchment won or lost."""
        per_load = (sharing.existing.sum() + np.array(sharing.totals)) / (sharing.load.sum(axis=1) + 1e-9)
        guess = sharing.load * per_load[:, None] - sharing.existing
        if near is not None and not near.rank.broken:
            at = np.minimum(np.searchsorted(near.columns, columns), len(near.columns) - 1)
            corrected = (
                near.added[:, at] + (sharing.load - near.load[:, at]) * np.minimum(per_load, 2)[:, None]
            )
            guess = np.where(near.columns[at] == columns, corrected, guess)
        return np.rint(np.clip(guess, 0, sharing.totals[-1])).astype(np.int64)

    def _judge(self, outcome: Outcome, sharing: Sharing, seeking_s: tuple[float, ...]) -> Outcome:
        if self.policy != "nearest":
            return self.replayed(outcome)[0]
        totals = []
        for curves, added, seeking in zip(sharing.curves, outcome.added, seeking_s, strict=True):
            points = (sharing.existing + added).tolist()
            waits = [curve.at(count) for curve, count in zip(curves, points, strict=True) if curve]
            totals.append((seeking, sum(wait[0] for wait in waits), sum(wait[1] for wait in waits)))
        return self._ranked(outcome, totals)

    def replayed(self, outcome: Outcome) -> tuple[Outcome, Replayed]:
        """Rank the points as they stand by a replay of the whole city, and give that of the last phase."""
        layout, totals = self.layout, []
        for stage, terms, added in zip(self.stages, self.terms, outcome.added, strict=True):
            points = layout.existing[outcome.columns] + added
            cells = layout.cells[outcome.columns[points > 0]]
            fared = replay_network(layout.travel_s, cells, points[points > 0], stage.demand, self.policy)
            late = int(np.count_nonzero(fared.waiting_s > (terms.max_wait_s or 0)))
            totals.append((float(fared.seeking_s.sum()), float(fared.waiting_s.sum()), late))
            self._work += 10 * len(stage.demand) + 2_000 * len(cells)
        return self._ranked(outcome, totals), fared

    def _ranked(self, outcome: Outcome, totals: list[tuple[float, float, int]]) -> Outcome:
        excess, idle_s = 0.0, _STATION_TIE_S * np.count_nonzero(outcome.opens < len(self.stages))
        for stage, terms, (seeking_s, waiting_s, late) in zip(self.stages, self.terms, totals, strict=True):
            idle_s += stage.weight * (seeking_s + waiting_s)
            if terms.max_wait_s is not None:
                events = len(stage.demand)
                by_mean = terms.wait_quantile is None
                over = waiting_s - terms.max_wait_s * events if by_mean else late - terms.late_allowed(events)
                excess += over if self.wait_first else max(over, 0)
        return replace(outcome, rank=Rank(0, excess, idle_s))

    def plans(self, outcome: Outcome) -> list[Ints]:
        """The new points at each site by the end of each phase."""
        sites, cells = self.layout.sites, self.layout.cells[outcome.columns]
        added, plans = np.zeros(len(sites), np.int64), []
        for phase, more in enumerate(np.diff(outcome.added, axis=0, prepend=0)):
            added = added + sites.spread(outcome.opens == phase, cells, more, before=added)
            plans.append(added)
        return plans
