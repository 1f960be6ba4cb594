"""A car's charging curve: the share of its peak power that it takes at each state of charge."""

from collections.abc import Sequence
from itertools import pairwise

Curve = tuple[tuple[float, float], ...]
"""Pairs of a state of charge and a share, both from 0 to 1. The first is at 0 and the last at 1."""

# The middle four are the medians of 113 models in Chargeprice's open-ev-data.
DEFAULT_CURVE: Curve = ((0.0, 0.9), (0.2, 0.96), (0.5, 0.85), (0.8, 0.48), (0.9, 0.29), (1.0, 0.12))


def check_curve(pairs: Sequence[Sequence[float]]) -> Curve:
    """A user's curve, held level beyond its ends. A ValueError's text follows the name of the key."""
    if not len(pairs) or any(len(pair) != 2 for pair in pairs):
        raise ValueError("must be pairs of a state of charge and a share, such as [[0, 0.9], [0.8, 0.5]]")
    curve = [(float(soc), float(share)) for soc, share in pairs]
    for soc, share in curve:
        if not 0 <= soc <= 1:
            raise ValueError(f"has a state of charge of {soc:g}, and they run from 0 to 1; write 80% as 0.8")
        if not 0 < share <= 1:
            raise ValueError(
                f"has a share of {share:g}, and each is above 0 and at most 1; divide the power by its peak"
            )
    for (before, _), (after, _) in pairwise(curve):
        if after <= before:
            raise ValueError(
                f"isn't sorted: {after:g} follows {before:g}; list each state of charge once, in rising order"
            )
    if curve[0][0] > 0:
        curve.insert(0, (0.0, curve[0][1]))
    if curve[-1][0] < 1:
        curve.append((1.0, curve[-1][1]))
    return tuple(curve)
