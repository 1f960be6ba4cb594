"""Vehicle ids that are written in more than one way."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from ocsd_spark.errors import InputError
from ocsd_spark.inputs.traces.files import TraceFile
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted


def _written_ids(parts: Sequence[TraceFile]) -> Counter[str]:
    columns = (part.table.cells(part.roles.at["vehicle"]) for part in parts if "vehicle" in part.roles.at)
    return Counter(chain.from_iterable(columns))


def unite_accents(parts: Sequence[TraceFile]) -> Notice | None:
    """An accent is one character on Windows and may be two on macOS. Both are read as the commoner one."""
    usual: dict[str, str] = {}
    respelt = tuple(
        (one, spelling)
        for one, _ in _written_ids(parts).most_common()
        if (spelling := usual.setdefault(unicodedata.normalize("NFC", one), one)) != one
    )
    for part in parts:
        part.roles.respelt_ids = respelt
    if not respelt:
        return None
    return Notice(
        "vehicle_ids_united",
        f"For {counted(len(respelt), 'vehicle id')} there is another that differs only in its Unicode form, "
        "with an accent as one character or two. Each such pair is read as one vehicle.",
    )


def alike_ids(ids: Iterable[str | None]) -> Notice | None:
    """Ids that differ only in case, width or Unicode form are read as two vehicles, and are often one."""
    spellings: dict[str, set[str]] = defaultdict(set)
    for one in ids:
        if isinstance(one, str):
            spellings[unicodedata.normalize("NFKC", one).casefold().strip()].add(one)
    alike = sorted(sorted(group) for group in spellings.values() if len(group) > 1)
    if not alike:
        return None
    start = (
        f"For {counted(len(alike), 'vehicle id')} there is another that differs only in case, width or "
        "Unicode form"
    )
    end = "They are read as different vehicles. If they are the same, spell each in one way in the traces."
    return Notice("alike_vehicle_ids", f"{start}, such as {listed(alike[0], 3)}. {end}", f"{start}. {end}")


def refuse_rounded_ids(parts: Sequence[TraceFile]) -> None:
    ids = _written_ids(parts)
    if rounded := next((one for one in ids if re.fullmatch(r"\d[.,]\d{1,5}E\+\d\d", one)), None):
        raise InputError(
            f"Vehicle ids such as {listed([rounded])} have lost their last digits, as long numbers do in a "
            "spreadsheet, so several vehicles may share one.\n"
            "Use the original export, or name another column in traces.columns.vehicle."
        )
