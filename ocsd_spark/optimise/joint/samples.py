"""The events that a search is fitted to, and those that its result is tried on."""

import math
from dataclasses import replace

import numpy as np

from ocsd_spark.optimise.queueing.events import Events
from ocsd_spark.optimise.setup.terms import Method, Terms

# Fewer events than this are no sample of anything, and are planned for as they are.
FEWEST_EVENTS_TO_RESAMPLE = 300
# Copies are added until the sample is this large: ten times the paper's month.
_SAMPLE_EVENTS = 220_000
_MOST_COPIES = 9
# Drivers who avoid queues leave less to chance, and each of their replays is of the whole city.
_SOONEST_SAMPLE_EVENTS = _SAMPLE_EVENTS // 4
# Beyond this, the bound on a search's work would leave it too few networks to try.
_MOST_SEARCHED_EVENTS = 500_000
# Another period is one part in this many of a fleet that is this many times as large.
_POOL = 4
# Values of `Events.misjudged`. They spread by 30%, like the ratio of two drives that each err by 20%.
_MISJUDGEMENTS = np.exp([-0.37, 0.0, 0.37])
# A wait target must hold for this many times the load that was seen. Traces miss a few charges in a hundred,
# and drivers who wait less drive and charge that much more.
_LOAD_ONCE_BUILT = 1.05


def training_sample(events: Events, terms: Terms, method: Method) -> Events:
    """The observed days, then reshuffled copies, so that no plan profits from who happened to meet whom.

    A wait target under `observed` is a promise about the real city, so its copies also allow for what that
    city will do and the replay doesn't.
    """
    random = np.random.default_rng([method.seed, 0, 0, 1])
    copies = [events.reshuffled(random) for _ in range(_copies(events, method))]
    if copies and method.policy == "observed" and terms.max_wait_s is not None:
        copies = [_as_once_built(copy, random) for copy in copies]
    return events.followed_by(copies) if copies else events


def _as_once_built(events: Events, random: np.random.Generator) -> Events:
    """With more load, and with drivers who judge a new station's distance each in their own way.

    The replay gives a whole cell to one station, but real drivers near a boundary split. On sharp boundaries
    a search would pick the sites whose catchment only happens to be small, and give them too few points.
    """
    misjudged = random.choice(_MISJUDGEMENTS, len(events))
    return replace(events, charge_s=_LOAD_ONCE_BUILT * events.charge_s, misjudged=misjudged)


def other_periods(events: Events, method: Method) -> list[Events]:
    """Days that the search hasn't seen. Vehicle-days repeat or drop out, so the loads vary too."""
    seeds = range(method.seed + 1, method.seed + 1 + _copies(events, method))
    return [events.grown(_POOL, seed).grown(1 / _POOL, seed) for seed in seeds]


def _copies(events: Events, method: Method) -> int:
    if not method.resample or len(events) < FEWEST_EVENTS_TO_RESAMPLE:
        return 0
    wanted = _SOONEST_SAMPLE_EVENTS if method.policy == "soonest" else _SAMPLE_EVENTS
    return min(math.ceil(wanted / len(events)) - 1, _MOST_COPIES)


def searched_part(sample: Events) -> Events:
    """All of a sample, or of a huge one the run of days whose events a day are nearest the mean."""
    if len(sample) <= _MOST_SEARCHED_EVENTS:
        return sample
    length = max(1, len(sample.days) * _MOST_SEARCHED_EVENTS // len(sample))
    per_run = np.convolve(np.bincount(sample.day, minlength=len(sample.days)), np.ones(length), "valid")
    first = int(np.where(per_run > 0, abs(per_run - per_run.mean()), np.inf).argmin())
    return sample.on_days(np.arange(first, first + length))
