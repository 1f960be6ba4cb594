"""Take the files out of zip and tar archives, into a temporary folder on the driver."""

import errno
import os
import shutil
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

from ocsd_spark.errors import InputError
from ocsd_spark.files import FileInfo
from ocsd_spark.inputs.formats.streams import (
    PACKINGS,
    check_unpacked,
    file_kind,
    member_name,
    open_unpacked,
    zip_members,
)

# A year's archive of monthly archives of daily ones is the deepest that an export needs.
MAX_DEPTH = 3
MAX_MEMBERS = 200_000

_PREFIX = "ocsd-unpacked-"
SHELVED_PATH = rf"\S*/{_PREFIX}\w+/\d+"
_CHUNK_BYTES = 1 << 20


class Shelf:
    """Temporary files, which are removed when nothing refers to the shelf any more.

    They are numbered, so no name inside an archive ever becomes a path.
    """

    def __init__(self) -> None:
        self._folder, self._count = "", 0

    def put(self, chunks: Iterable[bytes]) -> FileInfo:
        if not self._folder:
            self._folder = tempfile.mkdtemp(prefix=_PREFIX)
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._count += 1
        path = os.path.join(self._folder, str(self._count))
        try:
            with open(path, "wb") as stream:
                stream.writelines(chunks)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            raise InputError(
                f"{tempfile.gettempdir()} has no room to unpack the input files.\n"
                "Name a larger folder in the environment variable TMPDIR, or unpack them yourself."
            ) from None
        return FileInfo(path, os.path.getsize(path), "")


@dataclass
class Unpacker:
    """For one of the user's files, whose limits hold for all that is nested in it together."""

    origin: FileInfo
    shelf: Shelf
    unpacked_bytes: int = 0
    members: int = 0

    def unpack(self, archive: FileInfo, depth: int) -> list[tuple[str, FileInfo]]:
        """The name of each file in an archive that lies within `depth` others, and where it is now."""
        if depth >= MAX_DEPTH:
            raise InputError(
                f"{self.origin.path} has archives within archives, more than {MAX_DEPTH} deep.\n"
                "Unpack it yourself, and give the folder."
            )
        with open_unpacked(archive.path) as (kind, stream):
            members = self._zipped(stream) if kind == "zip" else self._in_tar(stream)
            stored = [(name, self.shelf.put(self._counted(member))) for name, member in members]
        return sorted((name, self._without_packing(one)) for name, one in stored)

    def _zipped(self, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
        archive = zipfile.ZipFile(stream)
        members = zip_members(archive, self.origin.path)
        self._count(len(members))
        return ((member_name(one), archive.open(one)) for one in members)

    def _in_tar(self, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
        """Links are not followed."""
        with tarfile.open(fileobj=stream, mode="r|", errors="replace") as archive:
            for entry in archive:
                self._count(1)
                if entry.isfile() and (member := archive.extractfile(entry)):
                    yield entry.name.removeprefix("./"), member

    def _without_packing(self, member: FileInfo) -> FileInfo:
        if file_kind(member.path) not in PACKINGS:
            return member
        with open_unpacked(member.path) as (_, stream):
            return self.shelf.put(self._counted(stream))

    def _count(self, members: int) -> None:
        self.members += members
        if self.members > MAX_MEMBERS:
            raise InputError(
                f"{self.origin.path} holds over {MAX_MEMBERS:,} files, which is the limit for an archive.\n"
                "Unpack it yourself, and give the folder."
            )

    def _counted(self, stream: IO[bytes]) -> Iterator[bytes]:
        return self.bounded(iter(partial(stream.read, _CHUNK_BYTES), b""))

    def bounded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Also for what is converted, since a workbook may refer to one long text from every cell."""
        for chunk in chunks:
            self.unpacked_bytes += len(chunk)
            check_unpacked(self.unpacked_bytes, self.origin.size, self.origin.path)
            yield chunk
