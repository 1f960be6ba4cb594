"""Every place that has points or could get some, once for each type of charger that it may take."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints

OUT_OF_REACH = -1
UNLIMITED = 10**9


@dataclass(frozen=True)
class Sites:
    """Today's stations, and then each place for a new one with each of its types.

    A plan is an array `added` of the new points at each site. A new site with one or more is built, and at
    most one of a place's sites is.
    """

    place: Ints
    """A row of `Problem.places`."""
    node: Ints
    """A column of C, or OUT_OF_REACH."""
    is_new: Flags
    today: Ints
    """The points in use today."""
    points: Ints
    """Those of today, and what earlier phases added."""
    room: Ints
    """The most points that may be added."""
    kw: Floats
    """The power of one point."""
    cost: Floats
    """Of building the station, without its points."""
    point_cost: Floats
    """Of one more point, with its part of the grid connection."""
    required: Flags
    """The place must be built on, with this type or another."""

    def __len__(self) -> int:
        return len(self.node)

    @cached_property
    def in_reach(self) -> Flags:
        return self.node != OUT_OF_REACH

    @cached_property
    def serves_today(self) -> Flags:
        return self.in_reach & (self.today > 0)

    @cached_property
    def host(self) -> Ints:
        """The site whose queue each one joins.

        A station that serves today is its own host. Any other site joins the largest such station of its
        cell and power, or with none the first site of that cell and power.
        """
        kw = np.unique(self.kw, return_inverse=True)[1]
        host = _first_alike(self.node * (kw.max(initial=0) + 1) + kw, -self.today)
        return np.where(self.serves_today, np.arange(len(self)), host)

    @cached_property
    def cell_host(self) -> Ints:
        """`host`, where all of a cell's stations of today are one queue."""
        largest = _first_alike(self.node, -self.today)
        return np.where(self.serves_today[self.host], largest, self.host)

    @cached_property
    def cell_kw(self) -> Floats:
        """The power of the queue of `cell_host`: the mean of today's points, or with none the site's own."""
        points = np.bincount(self.cell_host, self.today, len(self))[self.cell_host]
        own_kw = self.kw[self.cell_host]
        above_kw = np.bincount(self.cell_host, self.today * (self.kw - own_kw), len(self))[self.cell_host]
        return own_kw + above_kw / np.maximum(points, 1)

    @cached_property
    def serving(self) -> Flags:
        """Existing stations whose queue has points, so that every plan has it."""
        exists = ~self.is_new & self.in_reach
        return exists & np.isin(self.host, self.host[exists & (self.points > 0)])

    @cached_property
    def optional(self) -> Flags:
        """Sites that serve once they get a point: new ones, and existing stations with none."""
        return ~self.serving & self.in_reach & (self.room > 0)

    @cached_property
    def buildable(self) -> Flags:
        return self.optional & self.is_new

    @cached_property
    def single_types(self) -> list[Flags]:
        """For each type on offer, slowest first, the site of every place that comes nearest to it.

        Empty where no place has a choice.
        """
        if self.places_among(self.buildable) == self.buildable.sum():
            return []
        return [self.one_per_place(abs(self.kw - kw)) for kw in np.unique(self.kw[self.buildable])]

    def places_among(self, chosen: Flags) -> int:
        return len(np.unique(self.place[chosen]))

    def one_per_place(self, *least_first: Floats | Ints) -> Flags:
        """Of each place's sites with room, the one that is least in the first key, then in the second."""
        return _first_alike(self.place, self.room == 0, *least_first) == np.arange(len(self))

    def at_places_of(self, chosen: Flags) -> Flags:
        return np.isin(self.place, self.place[chosen])

    def only(self, kept: Flags) -> Self:
        """The same sites, of which only these new ones may be built."""
        is_barred = self.is_new & ~kept
        return replace(self, room=np.where(is_barred, 0, self.room), required=self.required & ~is_barred)

    def take(self, chosen: Ints | Flags) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    def after(self, added: Ints) -> Self:
        """The same sites once a plan has been carried out. A station keeps its type."""
        still_new = self.is_new & (added == 0)
        done = replace(
            self,
            is_new=still_new,
            points=self.points + added,
            room=self.room - added,
            cost=np.where(still_new, self.cost, 0.0),
            required=self.required & still_new,
        )
        return done.only(~self.at_places_of(added > 0))

    def built(self, added: Ints) -> Flags:
        return self.is_new & (added > 0)

    def costs(self, added: Ints) -> Floats:
        """What a plan spends at each site."""
        return np.where(self.built(added), self.cost, 0.0) + added * self.point_cost


def _first_alike(label: Ints, *least_first: Floats | Ints | Flags) -> Ints:
    """For each entry, the one with the same label that sorts first by the keys, and then by position."""
    order = np.lexsort(least_first[::-1])
    labels, first = np.unique(label[order], return_index=True)
    return order[first][np.searchsorted(labels, label)]
