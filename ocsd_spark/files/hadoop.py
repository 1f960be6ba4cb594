"""Any store that Hadoop can reach, through the JVM."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from ocsd_spark.errors import InputError
from ocsd_spark.files.base import FileInfo
from ocsd_spark.files.local import LocalFiles
from ocsd_spark.redact import redact
from ocsd_spark.session import jvm

_CHUNK_BYTES = 1 << 20


@contextmanager
def _as_os_error(path: str) -> Iterator[None]:
    from py4j.protocol import Py4JJavaError

    try:
        yield
    except Py4JJavaError as error:
        cause = redact(str(error.java_exception.toString()))
        kind = FileNotFoundError if "FileNotFoundException" in cause else OSError
        raise kind(f"{redact(path)}: {cause}") from None


class HadoopFiles:
    def __init__(self, uri: str) -> None:
        if redact(uri) != uri:
            raise InputError(
                f"{redact(uri)} has a credential in it, which Spark would write to its logs.\n"
                "Give credentials in the environment or in Hadoop's settings."
            )
        self._jvm = jvm.view()
        self._path = self._jvm.org.apache.hadoop.fs.Path
        try:
            with _as_os_error(uri):
                self._system = self._path(uri).getFileSystem(jvm.hadoop_configuration())
        except OSError as error:
            raise InputError(
                f"Can't open {error}\nCheck the URI, and that Spark has the store's jars."
            ) from None
        if self._system.getScheme() == "file":
            # Checksum files would clutter the results, and go stale when a user edits one.
            self._system = self._system.getRawFileSystem()

    def expand(self, pattern: str) -> list[FileInfo]:
        with _as_os_error(pattern):
            path = self._path(pattern)
            if self._system.exists(path):
                return list(self._files_below(path))
            if "**" in pattern.split("/"):
                return self._at_any_depth(pattern)
            matches = self._system.globStatus(path) or []
            return [file for match in matches for file in self._files_below(match.getPath())]

    def _at_any_depth(self, pattern: str) -> list[FileInfo]:
        """Hadoop reads `**` as `*`. Here it is any number of folders, as in a local path."""
        parts = pattern.rstrip("/").split("/")
        start = parts.index("**")
        # Hadoop's own globs know `{a,b}`, so the rest is matched by its parser.
        globs = [
            None if part == "**" else self._jvm.org.apache.hadoop.fs.GlobPattern.compile(part).pattern()
            for part in parts[start:]
        ]
        found = []
        for root in self._system.globStatus(self._path("/".join(parts[:start]) + "/")) or []:
            depth = len(root.getPath().toString().rstrip("/").split("/"))
            below = self._files_below(root.getPath())
            found += [file for file in below if _matches(globs, file.path.split("/")[depth:])]
        return found

    def _files_below(self, path: Any) -> Iterator[FileInfo]:
        for status in self._system.listStatus(path):
            if status.isDirectory():
                yield from self._files_below(status.getPath())
            else:
                yield FileInfo(status.getPath().toString(), status.getLen(), self._stamp(status))

    def _stamp(self, status: Any) -> str:
        from py4j.java_gateway import is_instance_of
        from pyspark import SparkContext

        if self._system.getUri().getScheme() == "file":
            return LocalFiles().expand(status.getPath().toUri().getPath())[0].stamp
        has_tag = is_instance_of(SparkContext._gateway, status, "org.apache.hadoop.fs.EtagSource")
        return f"{status.getModificationTime()}-{status.getEtag() if has_tag else ''}"

    def walk(self, folder: str) -> list[str]:
        with _as_os_error(folder):
            root = self._system.makeQualified(self._path(folder))
            if not self._system.isDirectory(root):
                return []
            start = len(root.toString().rstrip("/")) + 1
            return sorted(file.path[start:] for file in self._files_below(root))

    def children(self, folder: str) -> list[str]:
        with _as_os_error(folder):
            listed = self._system.listStatus(self._path(folder))
            return [status.getPath().getName() for status in listed if status.isDirectory()]

    def exists(self, path: str) -> bool:
        with _as_os_error(path):
            return bool(self._system.exists(self._path(path)))

    def open_read(self, path: str) -> BinaryIO:
        with _as_os_error(path):
            size = self._system.getFileStatus(self._path(path)).getLen()
            raw = _Reader(self._system.open(self._path(path)), size, path)
        return cast(BinaryIO, io.BufferedReader(raw, _CHUNK_BYTES))

    @contextmanager
    def open_write(self, path: str) -> Iterator[BinaryIO]:
        with _as_os_error(path):
            stream = self._system.create(self._path(path), True)
            try:
                with io.BufferedWriter(_Writer(stream), _CHUNK_BYTES) as buffered:
                    yield cast(BinaryIO, buffered)
            finally:
                stream.close()

    def move(self, source: str, target: str) -> None:
        with _as_os_error(target):
            self._system.delete(self._path(target), False)
            self._system.mkdirs(self._path(target).getParent())
            if not self._system.rename(self._path(source), self._path(target)):
                raise OSError(f"Couldn't move {source} to {target}")

    def remove(self, path: str) -> None:
        with _as_os_error(path):
            self._system.delete(self._path(path), True)

    def spark_path(self, path: str) -> str:
        return path


def _matches(globs: Sequence[str | None], names: Sequence[str]) -> bool:
    """`globs` are regular expressions, and None for `**`. All that lies in a matching folder matches."""
    if not globs or not names:
        return not globs
    if globs[0] is None:
        return any(_matches(globs[1:], names[skipped:]) for skipped in range(len(names)))
    return re.fullmatch(globs[0], names[0]) is not None and _matches(globs[1:], names[1:])


class _Reader(io.RawIOBase):
    def __init__(self, stream: Any, size: int, path: str) -> None:
        self._stream, self._size, self._path, self._position = stream, size, path, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), self._size - self._position, _CHUNK_BYTES)
        if wanted <= 0:
            return 0
        with _as_os_error(self._path):
            self._stream.seek(self._position)
            data = self._stream.readNBytes(wanted)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_CHUNK_BYTES), b""))

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()


class _Writer(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        chunk = bytes(data[:_CHUNK_BYTES])
        self._stream.write(chunk)
        return len(chunk)
