"""Go through the files that a `path` key stands for, and set the stray ones aside."""

import csv
import posixpath
import re
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ocsd_spark import files
from ocsd_spark.config.traces import Traces
from ocsd_spark.config.trips import Trips
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.archives import Shelf, Unpacker
from ocsd_spark.inputs.formats.delta import live_files
from ocsd_spark.inputs.formats.sampling import Head
from ocsd_spark.inputs.formats.streams import UnusableFile
from ocsd_spark.inputs.formats.text import is_code_page
from ocsd_spark.inputs.tables.files import EmptyFile, Sniffer, TableFile
from ocsd_spark.inputs.tables.pieces import LITTER, Opener, Piece, head_of, reworded, whole
from ocsd_spark.inputs.values.names import listed
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import counted

Item = TypeVar("Item")

SAMPLE_BYTES = 1 << 19
SAMPLED_FILES = 32
# A README is shorter than this.
_LARGE_STRAY_BYTES = 100_000


class Stray(NamedTuple):
    path: str
    size: int
    reason: UnusableFile


@dataclass
class Tables:
    section: Traces | Trips
    key: str
    files: list[TableFile]
    strays: list[Stray]

    def set_aside(self, unusable: dict[TableFile, UnusableFile]) -> None:
        """Raises the reason of the largest stray, if no file is left."""
        self.strays += [Stray(file.path, file.piece.stored.size, why) for file, why in unusable.items()]
        if len(unusable) == len(self.files):
            raise InputError(str(max(self.strays, key=lambda stray: stray.size).reason))
        self.files = [file for file in self.files if file not in unusable]

    def describe(self, names_are_ids: bool = False) -> tuple[list[str], list[Notice]]:
        """Notes and warnings. It is a warning when a stray file looks as if it should have held rows."""
        notes = []
        pages = sorted(
            {file.encoding for file in self.files if file.encoding and is_code_page(file.encoding)}
        )
        if pages and not self.section.encoding:
            notes.append(
                f"{self.key.capitalize()} that are not UTF-8 were read as {' and '.join(pages)}. "
                f"To change that, set {self.key}.encoding."
            )
        if not self.strays:
            return notes, []
        start = f"Passed over {counted(len(self.strays), 'file')} with no records among the {self.key}"
        names = listed((posixpath.basename(stray.path) for stray in self.strays), 5)
        text = f"{start}." if names_are_ids else f"{start}: {names}."
        if self._has_suspect_stray():
            return notes, [Notice("files_passed_over", text, f"{start}.")]
        return [text, *notes], []

    def _has_suspect_stray(self) -> bool:
        endings = {posixpath.splitext(file.piece.path)[1] for file in self.files} - {"", ".txt"}
        return any(
            size > _LARGE_STRAY_BYTES or posixpath.splitext(path)[1] in endings
            for path, size, reason in self.strays
            if not isinstance(reason, EmptyFile)
        )


def find_tables(section: Traces | Trips, key: str, names: Collection[str]) -> Tables:
    """Every file is looked at, since any one of them may be laid out differently.

    `key` is the section's name, and `names` are the folded column names by which a header is known.
    """
    found, sniffer = Tables(section, key, [], []), Sniffer(section, key, names)
    for piece, head in _pieces(section, key):
        try:
            if isinstance(head, UnusableFile):
                raise head
            found.files.append(sniffer.look(piece, head))
        except UnusableFile as reason:
            found.strays.append(Stray(piece.label, piece.stored.size, reason))
        except InputError as error:
            raise reworded(error, piece) from None
        except csv.Error as error:
            raise InputError(f"{piece.label} is not valid CSV: {error}. Check the export.") from None
    found.set_aside({})
    return found


def sample_widely(
    tables: Sequence[TableFile], budget_bytes: int = SAMPLE_BYTES, most_files: int = SAMPLED_FILES
) -> list[TableFile]:
    """Give some of the files rows from all through them. Returns those."""
    sampled = spread(tables, most_files)
    for file in sampled:
        try:
            file.sample_widely(budget_bytes // len(sampled))
        except InputError as error:
            raise reworded(error, file.piece) from None
    # A file that starts as ASCII is taken to go on in the code page of the others.
    if page := next(
        (file.encoding for file in tables if file.encoding and is_code_page(file.encoding)), None
    ):
        for file in tables:
            if file.looks_ascii:
                file.encoding = page
    return sampled


def spread(items: Sequence[Item], most: int) -> list[Item]:
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[at] for at in np.unique(places)]


def _pieces(section: Traces | Trips, key: str) -> Iterator[tuple[Piece, Head | UnusableFile]]:
    shelf, pieces = Shelf(), list(map(whole, _listing(section, key)))
    for piece, head in zip(pieces, _heads(pieces, section), strict=True):
        # A trip's list of positions is its route, and no list of trips.
        opener = Opener(section, Unpacker(piece.info, shelf), opens_lists=isinstance(section, Traces))
        yield from opener.pieces(piece, head)


def _listing(section: Traces | Trips, key: str) -> list[files.FileInfo]:
    found: dict[str, files.FileInfo] = {}
    for pattern in [section.path] if isinstance(section.path, str) else section.path:
        try:
            matches = live_files(files.expand(pattern))
        except OSError as error:
            raise InputError(
                f"Can't list {pattern}: {error}\nCheck {key}.path, and its permissions."
            ) from None
        depth = len(_folders(re.split(r"[*?\[{]", pattern + "/")[0]))
        kept = [one for one in matches if not LITTER.search("/".join(_folders(one.path + "/")[depth:]))]
        if not kept:
            raise InputError(
                f"{key}.path is {pattern}, but no file is there.\n"
                "A relative path starts at the folder of the city's file."
            )
        found |= {one.path: one for one in kept}
    return sorted(found.values())


def _folders(path: str) -> list[str]:
    return [name for name in posixpath.dirname(path).split("/") if name]


def _heads(pieces: Sequence[Piece], section: Traces | Trips) -> Iterator[Head | UnusableFile]:
    if not any(files.is_uri(piece.path) for piece in pieces):
        yield from (head_of(piece, section) for piece in pieces)
        return
    # A remote store answers slowly, but many requests at once. Batches bound the memory.
    with ThreadPoolExecutor(16) as pool:
        for start in range(0, len(pieces), 256):
            yield from pool.map(lambda piece: head_of(piece, section), pieces[start : start + 256])
