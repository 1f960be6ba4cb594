"""The made-up city's time, in seconds from the first local midnight of the data, which begins a Monday."""

HOUR_S = 3600
DAY_S = 24 * HOUR_S
# The city is at work a day before the data begin, so that they open on cars in queues and on charge.
START_S = -DAY_S

# fmt: off
# By local hour: how much longer a drive takes than at noon on a working day.
_WORKDAY_SLOWNESS = (0.88, 0.85, 0.85, 0.85, 0.85, 0.88, 0.95, 1.25, 1.4, 1.2, 1.05, 1.05,
                     1.0, 1.0, 1.05, 1.05, 1.15, 1.35, 1.4, 1.2, 1.05, 1.0, 0.95, 0.9)
_WEEKEND_SLOWNESS = (0.95, 0.9, 0.85, 0.85, 0.85, 0.85, 0.85, 0.9, 0.95, 1.0, 1.1, 1.15,
                     1.15, 1.15, 1.15, 1.15, 1.15, 1.15, 1.1, 1.05, 1.05, 1.0, 1.0, 0.95)
# fmt: on
_WEEK_SLOWNESS = 5 * _WORKDAY_SLOWNESS + 2 * _WEEKEND_SLOWNESS


def hour_of(at_s: float) -> int:
    return int(at_s // HOUR_S) % 24


def slowness_at(at_s: float) -> float:
    return _WEEK_SLOWNESS[int(at_s // HOUR_S) % len(_WEEK_SLOWNESS)]
