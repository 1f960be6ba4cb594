"""The codes of the notices that the report treats apart, also for a format 1 folder, which saved none."""

from ocsd_spark.model.notices import UNCODED, Notice
from ocsd_spark.model.summary import Summary

OVERLOADED = "overloaded"
NOT_ELECTRIC = "not_electric"
WORDED_FROM_FIGURES = (OVERLOADED, "verdict_depends_on_policy")
"""The report says these itself, with its own names for the stations."""
EXPLANATIONS = ("type_outdone",)
"""These say why the plan is as it is, and cast no doubt on it."""

# Format 1 is never written again, so these openings of its warnings can't change.
_FORMAT_1_OPENINGS = {
    "The plan is overloaded at ": OVERLOADED,
    "Today's network is overloaded at ": OVERLOADED,
    **{f"Phase {phase} is overloaded at ": OVERLOADED for phase in range(1, 13)},
    "The fleet doesn't look electric": NOT_ELECTRIC,
}


def notices_of(summary: Summary) -> list[Notice]:
    return [_migrated(notice) if notice.code == UNCODED else notice for notice in summary.all_notices]


def _migrated(notice: Notice) -> Notice:
    for opening, code in _FORMAT_1_OPENINGS.items():
        if notice.text.startswith(opening):
            return Notice(code, notice.text)
    return notice
