"""Tables whose folder also holds files that were deleted or replaced. Only their log tells which."""

import os
import posixpath
import re
import shutil
import tempfile
from collections.abc import Sequence
from urllib.parse import unquote

import pyarrow as pa

from ocsd_spark import files
from ocsd_spark.errors import InputError

_LOG = "_delta_log"
_OTHER_TABLES = {"Hudi": r"/\.hoodie/", "Iceberg": r"/metadata/[^/]*\.metadata\.json$"}
_PARTITIONS = r"(/[^/=]+=[^/]*)*$"
_EXPORT = "export the table as plain Parquet"


def live_files(found: Sequence[files.FileInfo]) -> list[files.FileInfo]:
    """`found` without the files that a Delta table no longer holds."""
    _refuse_other_tables(found)
    kept = list(found)
    for root in _roots(found):
        live = {f"{root}/{name}" for name in _live_names(root)}
        kept = [one for one in kept if one.path in live or not one.path.startswith(f"{root}/")]
    return kept


def _refuse_other_tables(found: Sequence[files.FileInfo]) -> None:
    for name, mark in _OTHER_TABLES.items():
        for one in found:
            if match := re.search(mark, one.path):
                raise InputError(
                    f"{one.path[: match.start()]} is an Apache {name} table, whose folder may hold deleted "
                    f"rows.\nOCSD can't read its log, so {_EXPORT}."
                )


def _roots(found: Sequence[files.FileInfo]) -> list[str]:
    """A glob may take in a table's data and not its log."""
    listed = {one.path.partition(f"/{_LOG}/")[0] for one in found if f"/{_LOG}/" in one.path}
    folders = {posixpath.dirname(one.path) for one in found if one.path.endswith(".parquet")}
    above = {re.sub(_PARTITIONS, "", folder) for folder in folders} - listed
    return sorted(listed | {root for root in above if files.system_of(root).exists(f"{root}/{_LOG}")})


def _live_names(root: str) -> list[str]:
    if not files.is_uri(root):
        return _read_log(root, root)
    # The log comes through Hadoop, so that delta-rs needs no credentials of its own.
    with tempfile.TemporaryDirectory() as folder:
        for name in files.system_of(root).walk(f"{root}/{_LOG}"):
            copy = os.path.join(folder, _LOG, name)
            os.makedirs(os.path.dirname(copy), exist_ok=True)
            with files.open_read(f"{root}/{_LOG}/{name}") as source, open(copy, "wb") as target:
                shutil.copyfileobj(source, target)
        return _read_log(folder, root)


def _read_log(folder: str, root: str) -> list[str]:
    try:
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError:
        raise InputError(
            f"{root} is a Delta table, whose folder may hold deleted rows.\n"
            f'Install the reader of its log with pip install "ocsd-spark[delta]", or {_EXPORT}.'
        ) from None
    try:
        table = DeltaTable(folder)
        if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
            raise InputError(f"{root} is a Delta table with mapped column names, so {_EXPORT}.")
        has_feature = "deletionVectors" in (table.protocol().reader_features or [])
        if has_feature and pa.table(table.deletion_vectors()).num_rows:
            raise InputError(
                f"{root} is a Delta table with deletion vectors.\n"
                f"Apply them with REORG TABLE ... APPLY (PURGE), or {_EXPORT}."
            )
        names = [unquote(name) for name in pa.table(table.get_add_actions())["path"].to_pylist()]
    except (DeltaError, OSError, pa.ArrowException) as error:
        raise InputError(f"Can't read the Delta log of {root}: {error}\nMend it, or {_EXPORT}.") from None
    if any(files.is_uri(name) or name.startswith("/") for name in names):
        raise InputError(f"{root} is a shallow clone of a Delta table. Give the original, or {_EXPORT}.")
    return names
