"""A change to a results folder that is never committed, and so needs no lock and no right to write."""

import io
import os
from typing import BinaryIO

from ocsd_spark.store.draft import Draft
from ocsd_spark.store.results import is_within


class Sketch(Draft):
    """Reads see the folder with what was written here laid over it. Nothing leaves memory."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._contents: dict[str, bytes] = {}
        self._hidden: set[str] = set()
        super().__init__(folder)

    @property
    def written(self) -> frozenset[str]:
        return frozenset(self._contents)

    def write_bytes(self, name: str, content: bytes) -> None:
        self.remove(name)
        self._contents[name] = content

    def remove(self, name: str) -> None:
        self._hidden.add(name)
        self._contents = {
            kept: content for kept, content in self._contents.items() if not is_within(kept, name)
        }

    def names(self, below: str) -> list[str]:
        saved = (name for name in super().names(below) if not self._is_hidden(name))
        return sorted({*saved, *(name for name in self._contents if name.startswith(below + "/"))})

    def exists(self, name: str) -> bool:
        if any(is_within(written, name) for written in self._contents):
            return True
        return not self._is_hidden(name) and super().exists(name)

    def commit(self) -> None:
        raise TypeError("A sketch is never committed. To change a folder, use store.update.")

    def _is_hidden(self, name: str) -> bool:
        return any(is_within(name, entry) for entry in self._hidden)

    def _locate(self, name: str) -> str | None:
        return None if self._is_hidden(name) else super()._locate(name)

    def _open(self, name: str) -> BinaryIO:
        return io.BytesIO(self._contents[name]) if name in self._contents else super()._open(name)
