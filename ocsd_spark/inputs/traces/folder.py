"""Go through the trace files, and set the stray ones aside."""

import csv
import posixpath
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from ocsd_spark import files
from ocsd_spark.config.inputs import Traces
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.sampling import Head, read_head
from ocsd_spark.inputs.formats.streams import UnusableFile
from ocsd_spark.inputs.formats.text import is_code_page
from ocsd_spark.inputs.traces.files import EmptyFile, Sniffer, TraceFile
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.wording import counted

Item = TypeVar("Item")

# What editors, archivers and Spark's own writers leave beside data.
_LITTER = re.compile(
    r"(^|/)(\.[^/.][^/]*|~\$[^/]*|__MACOSX|_temporary|_delta_log|_SUCCESS|_(common_)?metadata"
    r"|Thumbs\.db|desktop\.ini|[^/]*\.toml)(/|$)"
)
# A README is shorter than this.
_LARGE_STRAY_BYTES = 100_000


class Stray(NamedTuple):
    info: files.FileInfo
    reason: UnusableFile


def look_at_all(sniffer: Sniffer) -> tuple[list[TraceFile], list[Stray]]:
    """Every file is looked at, since any one of them may be laid out differently."""
    parts, strays = [], []
    found = _listing(sniffer.section)
    for info, head in zip(found, _heads(found, sniffer.section), strict=True):
        try:
            if isinstance(head, UnusableFile):
                raise head
            parts.append(sniffer.look(info, head))
        except UnusableFile as reason:
            strays.append(Stray(info, reason))
        except csv.Error as error:
            raise InputError(f"{info.path} is not valid CSV: {error}. Check the export.") from None
    if not parts:
        raise InputError(str(max(strays, key=lambda stray: stray.info.size).reason))
    return parts, strays


def _listing(section: Traces) -> list[files.FileInfo]:
    found: dict[str, files.FileInfo] = {}
    for pattern in [section.path] if isinstance(section.path, str) else section.path:
        try:
            matches = files.expand(pattern)
        except OSError as error:
            raise InputError(
                f"Can't list {pattern}: {error}\nCheck traces.path, and its permissions."
            ) from None
        depth = len(_folders(re.split(r"[*?\[{]", pattern + "/")[0]))
        kept = [one for one in matches if not _LITTER.search("/".join(_folders(one.path + "/")[depth:]))]
        if not kept:
            raise InputError(
                f"traces.path is {pattern}, but no file is there.\n"
                "A relative path starts at the folder of the city's file."
            )
        found |= {one.path: one for one in kept}
    return sorted(found.values())


def _folders(path: str) -> list[str]:
    return [name for name in posixpath.dirname(path).split("/") if name]


def _heads(found: Sequence[files.FileInfo], section: Traces) -> Iterator[Head | UnusableFile]:
    def head(info: files.FileInfo) -> Head | UnusableFile:
        try:
            return read_head(info.path, section.encoding, (section.skip_rows or 0) + 40)
        except UnusableFile as error:
            return error

    if not any(files.is_uri(info.path) for info in found):
        yield from map(head, found)
        return
    # A remote store answers slowly, but many requests at once. Batches bound the memory.
    with ThreadPoolExecutor(16) as pool:
        for start in range(0, len(found), 256):
            yield from pool.map(head, found[start : start + 256])


def spread(items: Sequence[Item], most: int) -> list[Item]:
    return [items[at] for at in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def describe_strays(parts: Sequence[TraceFile], strays: Sequence[Stray]) -> tuple[list[str], list[str]]:
    """Notes and warnings. It is a warning when a stray file looks as if it should have held fixes."""
    if not strays:
        return [], []
    names_are_ids = any(part.vehicle for part in parts)
    names = "" if names_are_ids else f": {listed((stray.info.name for stray in strays), 5)}"
    endings = {posixpath.splitext(part.info.name)[1] for part in parts} - {"", ".txt"}
    is_suspect = any(
        info.size > _LARGE_STRAY_BYTES or posixpath.splitext(info.name)[1] in endings
        for info, reason in strays
        if not isinstance(reason, EmptyFile)
    )
    message = [f"Passed over {counted(len(strays), 'file')} with no fixes among the traces{names}."]
    return ([], message) if is_suspect else (message, [])


def share_encoding(parts: Sequence[TraceFile], section: Traces) -> list[str]:
    """A file that starts as ASCII is taken to go on in the code page of the others. Returns notes."""
    pages = [part.encoding for part in parts if part.encoding and is_code_page(part.encoding)]
    if not pages or section.encoding:
        return []
    for part in parts:
        if part.looks_ascii:
            part.encoding = pages[0]
    names = " and ".join(sorted(set(pages)))
    return [f"Traces that are not UTF-8 were read as {names}. To change that, set traces.encoding."]
