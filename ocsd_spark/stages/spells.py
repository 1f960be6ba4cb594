"""Cut an array of consecutive fixes into spells of standing still.

Whether a fix still belongs to a spell depends on where that spell's centre is by then, which no window frame
can express. So this one step folds over the array, in Spark's own expressions.
"""

from pyspark.sql import Column
from pyspark.sql import functions as F

from ocsd_spark.stages.columns import METRES_PER_DEGREE, is_true, seconds_between

# Shorter spells are a moving vehicle, a traffic light or stray fixes.
MIN_SPELL_S = 120.0
# With more forgiven fixes than these, the vehicle is going to and fro.
_MAX_STRAY_SHARE, _FEW_STRAYS = 0.25, 2
# Densely sampled, a spell starts and ends with the last metres of driving. These bound what is cut off.
_DENSE_GAP_S = 15.0
_ROLLING_S = 60

_SPELL = "struct<first:int,last:int,strays:int,weight:double,lon:double,lat:double>"


def find_spells(fixes: Column, shrink: Column, radius_m: float) -> Column:
    """An array of spells, each with its `first` and `last` fix and its centre, `lon` and `lat`.

    `fixes` is in time order, with `at`, `lon`, `lat`, `weight` (seconds), `silent_stay_s`, `previous_at` and
    `next_at`. `shrink` is the cosine of the latitude.
    """

    def apart_m(one: Column, other: Column) -> Column:
        east, north = (one["lon"] - other["lon"]) * shrink, one["lat"] - other["lat"]
        return F.sqrt(east * east + north * north) * METRES_PER_DEGREE

    def close(state: Column) -> Column:
        spell = state["open"]
        first, last = F.get(fixes, spell["first"]), F.get(fixes, spell["last"])
        is_long = seconds_between(first["at"], last["at"]) + last["silent_stay_s"] >= MIN_SPELL_S
        is_steady = spell["strays"] <= _FEW_STRAYS + (spell["last"] - spell["first"]) * _MAX_STRAY_SHARE
        return F.when(is_long & is_steady, F.concat(state["closed"], F.array(spell))).otherwise(
            state["closed"]
        )

    def take(state: Column, fix: Column) -> Column:
        spell, index = state["open"], state["open"]["last"] + 1
        weight = spell["weight"] + fix["weight"]
        centre = (spell[axis] + (fix[axis] - spell[axis]) * fix["weight"] / weight for axis in ("lon", "lat"))
        grown = _spell(spell["first"], index, spell["strays"], weight, *centre)
        forgiven = _spell(
            spell["first"], index, spell["strays"] + 1, spell["weight"], spell["lon"], spell["lat"]
        )
        fresh = _spell(index, index, F.lit(0), fix["weight"], fix["lon"], fix["lat"])
        comes_straight_back = apart_m(F.get(fixes, index + 1), spell) <= radius_m
        return (
            F.when(apart_m(fix, spell) <= radius_m, _state(grown, state["closed"]))
            .when(comes_straight_back, _state(forgiven, state["closed"]))
            .otherwise(_state(fresh, close(state)))
        )

    def settled(spell: Column, end: str, inward: int, gap_end: str) -> Column:
        """The first fix, going in from one end of the spell, at which the vehicle no longer rolls."""
        start = F.get(fixes, spell[end])

        def is_at_rest(index: Column) -> Column:
            fix, inner = F.get(fixes, index), F.get(fixes, index + inward)
            is_sparse = F.abs(seconds_between(fix["at"], inner["at"])) > _DENSE_GAP_S
            has_arrived = apart_m(fix, spell) <= F.least(F.lit(radius_m / 2), apart_m(inner, spell) + 1)
            return (F.abs(seconds_between(start["at"], fix["at"])) <= _ROLLING_S) & (is_sparse | has_arrived)

        reach = F.least(F.lit(_ROLLING_S), ((spell["last"] - spell["first"]) / 2).cast("int"))
        at_rest = F.get(F.filter(F.sequence(spell[end], spell[end] + reach * inward), is_at_rest), 0)
        is_dense = is_true(F.abs(seconds_between(start["at"], start[gap_end])) <= _DENSE_GAP_S)
        return F.get(fixes, F.coalesce(F.when(is_dense, at_rest), spell[end]))

    def describe(spell: Column) -> Column:
        first, last = settled(spell, "first", 1, "previous_at"), settled(spell, "last", -1, "next_at")
        return F.struct(
            first.alias("first"),
            last.alias("last"),
            *(spell[name].alias(name) for name in ("lon", "lat", "weight")),
        )

    nowhere = F.lit(None).cast("double")
    empty = _state(
        _spell(F.lit(-1), F.lit(-1), F.lit(0), F.lit(0.0), nowhere, nowhere),
        F.array().cast(f"array<{_SPELL}>"),
    )
    return F.transform(F.aggregate(fixes, empty, take, close), describe)


def _spell(*fields: Column) -> Column:
    names = ("first", "last", "strays", "weight", "lon", "lat")
    return F.struct(*(field.alias(name) for field, name in zip(fields, names, strict=True)))


def _state(open_spell: Column, closed: Column) -> Column:
    return F.struct(open_spell.alias("open"), closed.alias("closed"))
