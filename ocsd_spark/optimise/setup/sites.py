"""Every place that has points or could get some."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints

OUT_OF_REACH = -1
UNLIMITED = 10**9


@dataclass(frozen=True)
class Sites:
    """One entry per existing station and per place for a new one. Sites in one cell share a queue.

    A plan is an array `added` of the new points at each site. A new site with one or more is built.
    """

    cell: Ints
    """A column of C, or OUT_OF_REACH."""
    is_new: Flags
    points: Ints
    """The points that stand there today."""
    room: Ints
    """The most points that may be added."""
    cost: Floats
    """Of building the station, without its points."""
    required: Flags

    def __len__(self) -> int:
        return len(self.cell)

    @cached_property
    def serving(self) -> Flags:
        """Existing stations whose cell has points, so that every plan has their queue."""
        exists = ~self.is_new & (self.cell != OUT_OF_REACH)
        return exists & np.isin(self.cell, self.cell[exists & (self.points > 0)])

    @cached_property
    def optional(self) -> Flags:
        """Sites that serve once they get a point: new ones, and existing stations with none."""
        return ~self.serving & (self.cell != OUT_OF_REACH) & (self.room > 0)

    @cached_property
    def buildable(self) -> Flags:
        return self.optional & self.is_new

    def take(self, chosen: Ints | Flags) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    def after(self, added: Ints) -> Self:
        """The same sites once a plan has been carried out."""
        still_new = self.is_new & (added == 0)
        return replace(
            self,
            is_new=still_new,
            points=self.points + added,
            room=self.room - added,
            cost=np.where(still_new, self.cost, 0.0),
            required=self.required & still_new,
        )

    def built(self, added: Ints) -> Flags:
        return self.is_new & (added > 0)

    def queues(self, added: Ints) -> tuple[Ints, Ints]:
        """The cells that have points under a plan, sorted, and their points."""
        total = self.points + added
        in_use = (total > 0) & (self.cell != OUT_OF_REACH)
        cells, queue = np.unique(self.cell[in_use], return_inverse=True)
        return cells, np.bincount(queue, total[in_use], len(cells)).astype(np.int64)

    def spread(
        self,
        opened: Flags,
        cells: Ints,
        points: Ints,
        *,
        before: Ints | None = None,
        among: Flags | None = None,
    ) -> Ints:
        """Share each cell's new points: one to each opened site, and the rest to the largest with room.

        `before` is what earlier phases added. Sites `among` may take points without having been opened.
        """
        before = np.zeros(len(self), np.int64) if before is None else before
        added = (opened & self.optional).astype(np.int64)
        left = dict(zip(cells.tolist(), points.tolist(), strict=True))
        for cell in self.cell[added > 0].tolist():
            left[cell] -= 1
        members = np.flatnonzero((added + before > 0) | (self.serving if among is None else among))
        for site in members[np.argsort(-(self.points + before)[members], kind="stable")]:
            given = min(left[self.cell[site]], self.room[site] - before[site] - added[site])
            added[site] += given
            left[self.cell[site]] -= given
        return added
