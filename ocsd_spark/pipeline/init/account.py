"""What was read of the traces, in a few sentences by which a user can tell whether it is their fleet."""

from collections.abc import Iterator

import numpy as np

from ocsd_spark.inputs.tables.fields import Field, Flag, Share
from ocsd_spark.inputs.tables.folder import spread
from ocsd_spark.inputs.traces.survey import TraceSource
from ocsd_spark.inputs.values.times import parse_instants
from ocsd_spark.model.wording import counted, number, percent
from ocsd_spark.timezones import to_local

_TIMES_TO_READ = 2000
# The count of all rows is itself estimated from the files' sizes.
_WHOLE_SHARE = 0.9
_SHARES = {"occupied": "are occupied", "valid": "are marked as valid", "charging": "are charging"}


def account_of(source: TraceSource, has_date: bool) -> list[str]:
    return [_size(source), *(_dates(source) if has_date else []), *_optional_columns(source)]


def _size(source: TraceSource) -> str:
    sampled = len(source.sample)
    vehicles = max(1, len({fix.vehicle for fix in source.sample} - {""}))
    if sampled >= _WHOLE_SHARE * source.estimated_rows:
        return (
            f"Traces: {counted(vehicles, 'vehicle')} and {number(sampled)} fixes, "
            f"{number(sampled / vehicles)} fixes each."
        )
    rows, each = (
        float(f"{count:.2g}") for count in (source.estimated_rows, source.estimated_rows / vehicles)
    )
    return (
        f"Traces: about {number(rows)} fixes, of which {number(sampled)} were sampled. These show "
        f"{counted(vehicles, 'vehicle')}, so up to about {number(each)} fixes each."
    )


def _dates(source: TraceSource) -> Iterator[str]:
    texts = [fix.time for fix in spread(source.sample, _TIMES_TO_READ)]
    instants = parse_instants(texts, source.spellings, source.timezone).dropna()
    if len(instants):
        local = to_local(instants, source.timezone)
        yield f"Dates: {local.min():%Y-%m-%d %H:%M} to {local.max():%Y-%m-%d %H:%M}, in {source.timezone}."


def _optional_columns(source: TraceSource) -> Iterator[str]:
    fields: list[dict[str, Field]] = [part.fields((), source.timezone) for part in source.parts]
    if not source.has_flag:
        yield "No passenger flag, so no share occupied."
    for role in source.optional_roles:
        read = [
            field.of(row)
            for part, its in zip(source.parts, fields, strict=True)
            if isinstance(field := its.get(role), Flag | Share)
            for row in part.table.rows
        ]
        values = np.array(read, dtype=float)
        values = values[~np.isnan(values)]
        if len(values) and role == "soc":
            yield f"State of charge: from {percent(values.min())} to {percent(values.max())}."
        elif len(values):
            yield f"{percent(values.mean()).capitalize()} of the sampled fixes {_SHARES[role]}."
