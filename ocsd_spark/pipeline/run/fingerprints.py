"""Tell whether an input file has changed, though it may have been touched, copied or moved."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import xxhash

from ocsd_spark import files

_CHUNK_BYTES = 1 << 22


class Fingerprint(NamedTuple):
    path: str
    size: int
    stamp: str
    content: str
    """A hash of a local file. Behind a URI that would cost a download, so there it is the stamp."""


def take(patterns: Iterable[str], known: Iterable[Fingerprint] = ()) -> list[Fingerprint]:
    """Of every file that the patterns stand for. One that is known, and untouched since, isn't read again."""
    contents = {(file.path, file.size, file.stamp): file.content for file in known}
    return [Fingerprint(*file, contents.get(file) or _content_of(file)) for file in _expand(patterns)]


def identity(fingerprints: Iterable[Fingerprint]) -> list[tuple[str, int, str]]:
    """What a step's key holds of its files: all but when they were touched."""
    return [(file.path, file.size, file.content) for file in fingerprints]


def visibly_differ(patterns: Sequence[str], known: Sequence[Fingerprint]) -> bool:
    """False where the files can't be seen: they aren't on this machine, or a URI would need a JVM."""
    if any(map(files.is_uri, [*patterns, *(file.path for file in known)])):
        return False
    visible = _expand(patterns)
    if not visible:
        return False
    if Counter(file.size for file in visible) != Counter(file.size for file in known):
        return True
    return Counter(file.content for file in take(patterns, known)) != Counter(file.content for file in known)


def _expand(patterns: Iterable[str]) -> list[files.FileInfo]:
    return [file for pattern in patterns for file in files.expand_with_sidecars(pattern)]


def _content_of(file: files.FileInfo) -> str:
    if files.is_uri(file.path):
        return file.stamp
    content = xxhash.xxh3_128()
    try:
        with files.open_read(file.path) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                content.update(chunk)
    except OSError:
        return file.stamp  # The reader will say what is wrong with it.
    return content.hexdigest()
