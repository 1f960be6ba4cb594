"""Hand files to Spark: as they are where it can split and decode them, and else as copies."""

import io
import json
import posixpath
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from urllib.parse import unquote

from pyspark.sql import DataFrame, DataFrameReader
from pyspark.sql import functions as F

from ocsd_spark import files
from ocsd_spark.inputs.formats import parquet
from ocsd_spark.inputs.formats.delimited import Dialect, with_doubled_quotes
from ocsd_spark.inputs.formats.streams import open_content
from ocsd_spark.inputs.formats.text import MEND
from ocsd_spark.inputs.tables.files import TableFile

_CHUNK = 1 << 20
# One task unpacks a gzip file. Below this size, that takes less time than writing it out again.
_SMALL_GZIP_BYTES = 8 << 20
# Above this many paths, Spark starts a job with a task for each, only to list them.
_MANY_PATHS = 32
_MAX_LINES_IN_A_ROW = 100


def is_hidden_from_spark(path: str) -> bool:
    """Spark passes over some names without a word, and Hadoop takes a colon for the end of a scheme."""
    name = posixpath.basename(path)
    return name.startswith(("_", ".")) or name.endswith("._COPYING_") or ":" in name


def needs_copy(file: TableFile, places: Collection[int], share_bytes: float) -> bool:
    """`places` are the columns to read, and `share_bytes` is one core's even share of all files."""
    # Executors can't see the driver's temporary files.
    if file.piece.is_temporary or is_hidden_from_spark(file.info.path):
        return True
    if isinstance(file.layout, parquet.Footer):
        return file.layout.needs_rewrite(places)
    # Spark goes by the name alone.
    named = {".gz": "gzip", ".bz2": "bzip2"}.get(posixpath.splitext(file.info.name)[1], "plain")
    has_other_ending = re.search(r"(?i)\.(gz|gzip|bz2|zst|zstd|lz4|snappy|deflate)$", file.info.name)
    is_misnamed = file.packing != named or (named == "plain" and has_other_ending is not None)
    is_too_big = file.packing == "gzip" and file.info.size > max(_SMALL_GZIP_BYTES, share_bytes)
    return is_misnamed or is_too_big or not file.is_sound_utf8 or file.spans_lines


def copy_for_spark(file: TableFile, places: Collection[int], target: str) -> str:
    """Stream the file to `target`: text as plain UTF-8 with one row on each line."""
    with files.system_of(target).open_write(target) as output:
        if isinstance(file.layout, parquet.Footer) and file.layout.needs_rewrite(places):
            parquet.rewrite(file.piece.stored.path, file.layout, places, output)
        else:
            output.writelines(_chunks(file))
    return target


def _chunks(file: TableFile) -> Iterator[bytes]:
    """A generator, so that a full disk is not taken for a fault of the file being read."""
    with open_content(file.piece.stored.path) as (_, stream):
        if isinstance(file.layout, parquet.Footer) or (file.is_sound_utf8 and not file.spans_lines):
            yield from iter(lambda: stream.read(_CHUNK), b"")
            return
        text = io.TextIOWrapper(stream, file.encoding, MEND)
        if file.spans_lines and isinstance(file.layout, Dialect):
            yield from _joined_lines(text, file.layout)
        else:
            yield from (chunk.encode() for chunk in iter(lambda: text.read(_CHUNK), ""))


def _joined_lines(text: Iterator[str], dialect: Dialect) -> Iterator[bytes]:
    """Put a space for each line end inside quotes."""
    yield "".join(islice(text, len(dialect.preamble))).encode()
    separator = re.escape(dialect.separator)
    field = rf'(?: *"(?:[^"]|"")*+" *|(?! *")[^{separator}]*+)'
    is_open = re.compile(rf'(?:{field}{separator})*+ *"(?:[^"]|"")*+').fullmatch
    held: list[str] = []
    for line in (with_doubled_quotes(one, dialect.separator) for one in text):
        # A whole row of its own shows that the quote before it was never closed.
        is_own_row = line.count(dialect.separator) >= dialect.width - 1 and '"' not in line
        if held and (is_own_row or len(held) > _MAX_LINES_IN_A_ROW):
            yield "".join(held).encode()
            held = []
        held.append(line)
        if not (len(held) > 1 or '"' in line) or not is_open("".join(held)):
            yield ("".join(held).replace("\n", " ").rstrip(" ") + "\n").encode()
            held = []
    yield "".join(held).encode()


def load(reader: DataFrameReader, paths: Sequence[str]) -> DataFrame:
    """Scan exactly these files, whatever characters their names hold."""
    reader = reader.option("__globPaths__", "false").option("recursiveFileLookup", "true")
    folders = sorted({posixpath.dirname(path) for path in paths})
    ending = posixpath.splitext(paths[0])[1]
    if len(paths) > _MANY_PATHS >= len(folders) and re.fullmatch(r"\.\w+", ending):
        inside = [one.path for folder in folders for one in files.expand(folder) if one.path.endswith(ending)]
        if sorted(inside) == sorted(paths):
            reader, paths = reader.option("pathGlobFilter", f"*{ending}"), folders
    return reader.load([files.system_of(path).spark_path(path) for path in paths])


def with_file_facts(rows: DataFrame, facts: Mapping[str, dict[str, str]]) -> DataFrame:
    """Add columns of text to rows fresh from `load`. `facts` has the same names for each path."""
    by_name = {_bare(path): one for path, one in facts.items()}
    known = [{"file": uri, **by_name[_bare(unquote(uri))]} for uri in rows.inputFiles()]
    columns = ",".join(f"{name}:string" for name in known[0])
    # Built from one literal, since executors may have no Python to unpack a local list.
    listed = F.from_json(F.lit(json.dumps(known)), f"array<struct<{columns}>>")
    table = rows.sparkSession.range(0, 1, 1, 1).select(F.inline(listed))
    return rows.withColumn("file", F.input_file_name()).join(F.broadcast(table), "file", how="left")


def _bare(path: str) -> str:
    """Hadoop respells a path: `file:///a/./b` comes back as `file:/a/b`."""
    return posixpath.normpath("/" + re.sub(r"^(file:|hdfs:(//[^/]*)?|[\w+.-]{2,}:)", "", path).lstrip("/"))
