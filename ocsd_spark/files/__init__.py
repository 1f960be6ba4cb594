"""Files on this machine or behind a Hadoop URI. Only a URI starts a JVM."""

import posixpath
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ocsd_spark.files.base import FileInfo, FileSystem, is_uri
from ocsd_spark.files.hadoop import HadoopFiles
from ocsd_spark.files.local import LocalFiles

__all__ = [
    "FileInfo",
    "FileSystem",
    "expand",
    "expand_with_sidecars",
    "is_uri",
    "local_copy",
    "open_read",
    "system_of",
]

_SHAPEFILE_SIDECARS = (".dbf", ".prj", ".shx", ".cpg")


def system_of(path: str) -> FileSystem:
    return HadoopFiles(path) if is_uri(path) else LocalFiles()


def expand(pattern: str) -> list[FileInfo]:
    """Every file that a file name, folder or glob stands for, hidden ones too, sorted by path."""
    return sorted(set(system_of(pattern).expand(pattern)))


def expand_with_sidecars(pattern: str) -> list[FileInfo]:
    """As `expand`, and then the files beside a shapefile, which hold its fields, system and encoding."""
    stem, ending = posixpath.splitext(pattern)
    sidecars = _SHAPEFILE_SIDECARS if ending.lower() == ".shp" else ()
    return [file for one in (pattern, *(stem + sidecar for sidecar in sidecars)) for file in expand(one)]


def open_read(path: str) -> BinaryIO:
    """A buffered, seekable stream of the file's bytes."""
    return system_of(path).open_read(path)


@contextmanager
def local_copy(path: str) -> Iterator[Path]:
    """For libraries that need a real file. A URI is copied with its sidecars, such as `.dbf`."""
    if not is_uri(path):
        yield Path(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in {*expand(path), *expand(posixpath.splitext(path)[0] + ".*")}:
            with open_read(file.path) as source, open(Path(folder, file.name), "wb") as target:
                shutil.copyfileobj(source, target)
        yield Path(folder, posixpath.basename(path))
