"""What OCSD needs from a file system."""

import posixpath
import re
from contextlib import AbstractContextManager
from typing import BinaryIO, NamedTuple, Protocol


def is_uri(path: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path) is not None


class FileInfo(NamedTuple):
    path: str
    size: int
    stamp: str
    """Changes whenever the content may have changed."""

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)


class FileSystem(Protocol):
    """Faults are raised as OSError."""

    def expand(self, pattern: str) -> list[FileInfo]:
        """The files under a file name, folder or glob. A name that exists is never taken as a glob."""

    def walk(self, folder: str) -> list[str]:
        """The paths of all files below a folder, relative to it."""

    def children(self, folder: str) -> list[str]:
        """The names of the folders directly in a folder."""

    def exists(self, path: str) -> bool: ...

    def open_read(self, path: str) -> BinaryIO: ...

    def open_write(self, path: str) -> AbstractContextManager[BinaryIO]:
        """Create or replace a file, and the folders above it."""

    def move(self, source: str, target: str) -> None:
        """Move one file, replacing the target. Not atomic on every store, but safe to repeat."""

    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def spark_path(self, path: str) -> str:
        """The path as Spark must be given it, so that it isn't looked up on the cluster's default store."""
