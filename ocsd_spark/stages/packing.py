"""The table of `add_steps` in half as many columns, which is the form that is cached.

Spark's cache costs time for each column of each row, and once it outgrows the memory every scan of it takes
several times as long. So the flags and small numbers share 64-bit words, and `unpack` takes them out again in
the scans that read them. Times and positions are exact. The ways to a fix's neighbours are good to 1 cm.
"""

from typing import NamedTuple

from pyspark.sql import DataFrame

from ocsd_spark.config.extraction import Demand
from ocsd_spark.stages import sql, steps


class Field(NamedTuple):
    """`number` is an expression of the unpacked row. It is never null, and fits so many `bits`."""

    name: str
    bits: int
    number: str


_BACK_PER_DEGREE = sql.double(1e7)
# 107 degrees either way. No step that long is driven.
_BACK_LIMIT = (1 << 30) - 1
_FLAGS = ("enters_cell", "is_pick_up", "precedes_fare", "is_drop_off", "is_silent")


def _flag(name: str, condition: str) -> Field:
    return Field(name, 1, f"if({condition}, 1, 0)")


def _clamped(number: str, lowest: int, highest: int) -> str:
    """An unusable row may hold anything, and a cast would raise on it."""
    return f"CAST(rint(least(greatest({number}, {lowest}), {highest})) AS BIGINT)"


def _back(name: str) -> Field:
    units = _clamped(f"{name} * {_BACK_PER_DEGREE}", -_BACK_LIMIT, _BACK_LIMIT)
    return Field(name, 31, f"{units} + {_BACK_LIMIT}")


_WORDS = {
    "facts": (
        # Room for `limits.MAX_GRID_CELLS`. Zero is outside the area.
        Field("cell", 21, "coalesce(cell + 1, 0)"),
        # Room for half of the equator.
        Field("out_cm", 31, _clamped("out_m * 100", 0, (1 << 31) - 1)),
        _flag("has_flag", "occupied IS NOT NULL"),
        _flag("occupied", "occupied"),
        _flag("has_step", "step_m IS NOT NULL"),
        _flag("has_next_step", "next_step_m IS NOT NULL"),
        *(_flag(name, name) for name in _FLAGS),
    ),
    "back": (_back("back_lon"), _back("back_lat")),
    # Its running sum holds both counts.
    "counts": (Field("number", 31, "1"), Field("fares", 31, "if(is_pick_up, 1, 0)")),
    # Only a trace's last row needs these, and there they take the place of the time until the next fix.
    "totals": (Field("read_number", 31, "read_number"), Field("distinct_number", 31, "distinct_number")),
}


def _word(name: str) -> str:
    parts, shift = [], 0
    for field in _WORDS[name]:
        parts.append(f"shiftleft(CAST({field.number} AS BIGINT), {shift})")
        shift += field.bits
    return f"({' | '.join(parts)})"


def _fields() -> dict[str, str]:
    """For each field, the expression that takes its number out of its word."""
    numbers = {}
    for word, fields in _WORDS.items():
        shift = 0
        for field in fields:
            numbers[field.name] = f"CAST(shiftright({word}, {shift}) & {(1 << field.bits) - 1} AS INT)"
            shift += field.bits
    return numbers


def pack(related: DataFrame) -> DataFrame:
    """From the table of `steps.relate`. The running sums are taken on the narrow rows."""
    narrow = sql.select(
        related,
        *("vehicle", "drop_reason", "at_us", "lon", "lat", "gap_us", "step_m", *steps.carried(related)),
        ahead=f"coalesce(next_gap_us, -{_word('totals')})",
        facts=_word("facts"),
        back=_word("back"),
        counted=_word("counts"),
    )
    return sql.select(
        narrow,
        "* EXCEPT (step_m, counted)",
        odometer_m=steps.ODOMETER_M,
        counts=f"sum(counted) {sql.TRACE_SO_FAR}",
    )


def unpack(packed: DataFrame, demand: Demand) -> DataFrame:
    """What the stages read of `add_steps`. Only last rows have `read_number` and `distinct_number`."""
    field = _fields()
    back = {
        name: f"if(gap_us IS NULL, NULL, ({field[name]} - {_BACK_LIMIT}) / {_BACK_PER_DEGREE})"
        for name in ("back_lon", "back_lat")
    }
    opened = sql.add(
        packed,
        **back,
        **{name: f"{field[name]} = 1" for name in _FLAGS},
        totals="if(ahead < 0, -ahead, NULL)",
        next_gap_us="if(ahead < 0, NULL, ahead)",
        out_m=f"{field['out_cm']} / 100D",
    )
    step_m = sql.length_m("back_lon", "back_lat", "lat + back_lat / 2")
    return sql.select(
        opened,
        f"* EXCEPT ({', '.join(_WORDS)}, ahead, out_m, is_silent)",
        **{name: field[name] for name in ("number", "fares", "read_number", "distinct_number")},
        cell=f"nullif({field['cell']}, 0) - 1",
        occupied=f"if({field['has_flag']} = 1, {field['occupied']} = 1, NULL)",
        step_m=f"if({field['has_step']} = 1, {step_m}, NULL)",
        next_step_m=f"if({field['has_next_step']} = 1, out_m, NULL)",
        silent_stay_us=steps.silent_stay_us(demand),
    )
