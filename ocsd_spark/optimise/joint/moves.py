"""The changes that might improve a network, most promising first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocsd_spark.optimise.arrays import Flags, Floats, Ints
from ocsd_spark.optimise.joint.guide.annealing import NO_SITE
from ocsd_spark.optimise.joint.guide.proposals import Estimator
from ocsd_spark.optimise.joint.offer import Offer
from ocsd_spark.optimise.joint.scorer import Scorer, Trial

# Per phase, so many of the best openings are paired with so many of the best closures, however far apart.
_FAR_OPENINGS, _FAR_CLOSINGS = 16, 12


class Move(NamedTuple):
    """One site opens in a later phase than before, and one in an earlier. Either may be NO_SITE."""

    later: int
    later_phase: int
    earlier: int
    earlier_phase: int

    def applied_to(self, opens: Ints) -> Ints:
        moved = opens.copy()
        if self.later != NO_SITE:
            moved[self.later] = self.later_phase
        if self.earlier != NO_SITE:
            moved[self.earlier] = self.earlier_phase
        return moved


def ranked_moves(
    scorer: Scorer, offer: Offer, trial: Trial, due: Ints, seeking_weights: Sequence[float]
) -> Ints:
    """A row per `Move`. With several weights, the favourites of each take turns.

    `due` is the last phase in which each site's place may open.
    """
    by_weight = [_estimators(scorer, trial, weight) for weight in seeking_weights]
    moves = _candidates(scorer, offer, trial.opens, by_weight[0])
    moves = moves[_keeps_places(scorer, trial.opens, due, moves) & _keeps_counts(scorer, trial.opens, moves)]
    places = [
        np.argsort(np.argsort(_estimate(scorer, trial.opens, moves, estimators), kind="stable"))
        for estimators in by_weight
    ]
    return moves[np.argsort(np.min(places, axis=0), kind="stable")]


def _estimators(scorer: Scorer, trial: Trial, seeking_weight: float) -> list[Estimator]:
    return [
        stage.guide.estimator(
            trial.opens <= phase, scorer.per_queue(trial, trial.added[phase]), terms, seeking_weight
        )
        for phase, (stage, terms) in enumerate(zip(scorer.stages, scorer.terms, strict=True))
    ]


def _estimate(scorer: Scorer, opens: Ints, moves: Ints, estimators: list[Estimator]) -> Floats:
    later, later_phase, earlier, earlier_phase = moves.T
    total = np.zeros(len(moves))
    for phase, (stage, estimator) in enumerate(zip(scorer.stages, estimators, strict=True)):
        closed = np.where((opens[later] <= phase) & (phase < later_phase), later, NO_SITE)
        opened = np.where((earlier_phase <= phase) & (phase < opens[earlier]), earlier, NO_SITE)
        matters = (closed != NO_SITE) | (opened != NO_SITE)
        total[matters] += stage.weight * estimator.changes(closed[matters], opened[matters])
    return total


def _rows(*columns: Ints | int) -> Ints:
    return np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)]).astype(np.int64)


def _candidates(scorer: Scorer, offer: Offer, opens: Ints, estimators: list[Estimator]) -> Ints:
    """Every change of one site's phase, trades of phase with neighbours, and pairs of the best changes.

    A place's other types are among its neighbours, so a trade may also change a station's type.
    """
    never = len(scorer.stages)
    built = np.flatnonzero(opens < never)
    delays = _rows(built[:, None], np.arange(1, never + 1), NO_SITE, 0)
    delays = delays[delays[:, 1] > opens[delays[:, 0]]]
    advances = _rows(NO_SITE, 0, offer.sites[:, None], np.arange(never))
    advances = advances[advances[:, 3] < opens[advances[:, 2]]]
    best_delays, best_advances = (
        moves[np.argsort(_estimate(scorer, opens, moves, estimators), kind="stable")[: count * never]]
        for moves, count in ((delays, _FAR_CLOSINGS), (advances, _FAR_OPENINGS))
    )
    far = _rows(best_delays[:, 0, None], best_delays[:, 1, None], best_advances[:, 2], best_advances[:, 3])
    partners = offer.near[scorer.queues.of_site[built]]
    trades = _rows(built[:, None], opens[partners], partners, opens[built, None])
    pairs = np.vstack([far[far[:, 0] != far[:, 2]], trades[trades[:, 1] > trades[:, 3]]])
    return np.vstack([delays, advances, pairs])


def _keeps_places(scorer: Scorer, opens: Ints, due: Ints, moves: Ints) -> Flags:
    """No place is built on twice, and none later than it is due."""
    later, later_phase, earlier, earlier_phase = moves.T
    sites, never = scorer.queues.sites, len(scorer.stages)
    delays, advances = later != NO_SITE, earlier != NO_SITE
    changes_type = delays & advances & (sites.place[later] == sites.place[earlier]) & (later_phase == never)
    is_taken = advances & (opens[earlier] == never) & sites.at_places_of(opens < never)[earlier]
    is_late = delays & (np.where(changes_type, earlier_phase, later_phase) > due[later])
    return ~is_late & (changes_type | ~is_taken)


def _keeps_counts(scorer: Scorer, opens: Ints, moves: Ints) -> Flags:
    """Each phase still builds as many stations as it may and must."""
    later, later_phase, earlier, earlier_phase = moves.T
    is_new = scorer.queues.sites.is_new
    fits = np.ones(len(moves), bool)
    for phase, terms in enumerate(scorer.terms):
        stations = np.full(len(moves), np.count_nonzero(is_new & (opens == phase)))
        for site, new_phase in ((later, later_phase), (earlier, earlier_phase)):
            is_station = (site != NO_SITE) & is_new[site]
            stations[is_station & (new_phase == phase)] += 1
            stations[is_station & (opens[site] == phase)] -= 1
        fits &= (terms.fewest_stations <= stations) & (stations <= terms.most_stations)
    return fits
