"""The changes that might improve a network, most promising first."""

import numpy as np

from ocsd_spark.optimise.arrays import Floats, Ints
from ocsd_spark.optimise.joint.guide.annealing import NONE
from ocsd_spark.optimise.joint.guide.proposals import Estimator
from ocsd_spark.optimise.joint.scorer import Outcome, Scorer

_FAR_OPENINGS, _FAR_CLOSINGS = 16, 12

Move = tuple[int, int, int, int]
"""A site and the later phase in which it now opens, then a site and the earlier one. A site may be NONE."""


def apply(opens: Ints, move: Move) -> Ints:
    moved = opens.copy()
    for site, phase in (move[:2], move[2:]):
        if site != NONE:
            moved[site] = phase
    return moved


def ranked_moves(scorer: Scorer, outcome: Outcome, due: Ints, seeking_weights: tuple[float, ...]) -> Ints:
    """A row per `Move`. With several weights, the favourites of each take turns.

    `due` is the last phase in which each site may open.
    """
    by_weight = [_estimators(scorer, outcome, weight) for weight in seeking_weights]
    moves = _within_limits(scorer, outcome.opens, due, _candidates(scorer, outcome.opens, by_weight[0]))
    places = [
        np.argsort(np.argsort(_estimate(scorer, outcome.opens, moves, estimators), kind="stable"))
        for estimators in by_weight
    ]
    return moves[np.argsort(np.min(places, axis=0), kind="stable")]


def _estimators(scorer: Scorer, outcome: Outcome, seeking_weight: float) -> list[Estimator]:
    return [
        stage.guide.estimator(outcome.opens <= phase, int(outcome.added[phase].sum()), terms, seeking_weight)
        for phase, (stage, terms) in enumerate(zip(scorer.stages, scorer.terms, strict=True))
    ]


def _estimate(scorer: Scorer, opens: Ints, moves: Ints, estimators: list[Estimator]) -> Floats:
    later, later_phase, earlier, earlier_phase = moves.T
    total = np.zeros(len(moves))
    for phase, (stage, estimator) in enumerate(zip(scorer.stages, estimators, strict=True)):
        closed = np.where((opens[later] <= phase) & (phase < later_phase), later, NONE)
        opened = np.where((earlier_phase <= phase) & (phase < opens[earlier]), earlier, NONE)
        matters = (closed != NONE) | (opened != NONE)
        total[matters] += stage.weight * estimator.changes(closed[matters], opened[matters])
    return total


def _rows(*columns: Ints | int) -> Ints:
    return np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)]).astype(np.int64)


def _candidates(scorer: Scorer, opens: Ints, estimators: list[Estimator]) -> Ints:
    """Every change of one site's phase, trades of phase with neighbours, and pairs of the best changes."""
    layout, never = scorer.layout, len(scorer.stages)
    built = np.flatnonzero(opens < never)
    delays = _rows(built[:, None], np.arange(1, never + 1), NONE, 0)
    delays = delays[delays[:, 1] > opens[delays[:, 0]]]
    advances = _rows(NONE, 0, layout.optional[:, None], np.arange(never))
    advances = advances[advances[:, 3] < opens[advances[:, 2]]]
    best_delays, best_advances = (
        moves[np.argsort(_estimate(scorer, opens, moves, estimators), kind="stable")[: count * never]]
        for moves, count in ((delays, _FAR_CLOSINGS), (advances, _FAR_OPENINGS))
    )
    far = _rows(best_delays[:, 0, None], best_delays[:, 1, None], best_advances[:, 2], best_advances[:, 3])
    partners = layout.near[layout.column[built]]
    trades = _rows(built[:, None], opens[partners], partners, opens[built, None])
    pairs = np.vstack([far[far[:, 0] != far[:, 2]], trades[trades[:, 1] > trades[:, 3]]])
    return np.vstack([delays, advances, pairs])


def _within_limits(scorer: Scorer, opens: Ints, due: Ints, moves: Ints) -> Ints:
    later, later_phase, earlier, earlier_phase = moves.T
    is_new = np.append(scorer.layout.sites.is_new, False).astype(np.int64)  # The last stands for NONE.
    fits = (later == NONE) | (later_phase <= due[later])
    for phase, terms in enumerate(scorer.terms):
        stations = is_new[:-1][opens == phase].sum()
        stations += is_new[later] * ((later_phase == phase) * 1 - (opens[later] == phase))
        stations += is_new[earlier] * ((earlier_phase == phase) * 1 - (opens[earlier] == phase))
        fits &= (terms.fewest_stations <= stations) & (stations <= terms.most_stations)
    return moves[fits]
