"""The driver's own disk."""

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ocsd_spark.files.base import FileInfo


class LocalFiles:
    def expand(self, pattern: str) -> list[FileInfo]:
        matches = [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True)
        paths = [f"{match.rstrip('/')}/{name}" for match in matches for name in self.walk(match)]
        return [_describe(path) for path in [*paths, *matches] if os.path.isfile(path)]

    def walk(self, folder: str) -> list[str]:
        found = os.walk(folder, followlinks=True)
        return sorted(
            Path(root, name).relative_to(folder).as_posix() for root, _, names in found for name in names
        )

    def children(self, folder: str) -> list[str]:
        return [entry.name for entry in os.scandir(folder) if entry.is_dir()]

    def exists(self, path: str) -> bool:
        return os.path.exists(path)

    def open_read(self, path: str) -> BinaryIO:
        return open(path, "rb")

    @contextmanager
    def open_write(self, path: str) -> Iterator[BinaryIO]:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())

    def move(self, source: str, target: str) -> None:
        os.makedirs(os.path.dirname(target), exist_ok=True)
        os.replace(source, target)

    def remove(self, path: str) -> None:
        if os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path)
        elif os.path.lexists(path):
            os.remove(path)

    def spark_path(self, path: str) -> str:
        return f"file://{os.path.abspath(path)}"


def _describe(path: str) -> FileInfo:
    # Unlike the modification time, the change time can't be put back by `cp -p` or an archive.
    status = os.stat(path)
    return FileInfo(path, status.st_size, f"{status.st_mtime_ns}-{status.st_ctime_ns}")
