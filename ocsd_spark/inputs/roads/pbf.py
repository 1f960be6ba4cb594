"""Check on the driver that an OpenStreetMap PBF is whole, and of a kind that Sedona reads."""

import io
import zlib
from typing import BinaryIO

from ocsd_spark import files
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import open_bytes

# The format's own limit on the header of a block, and ample for the file's first block.
_MAX_HEADER_BYTES = 1 << 16
# The numbers of fields in the format's messages.
_DATA_SIZE, _RAW, _ZLIB = 3, 1, 3
_OTHER_PACKINGS = {4: "LZMA", 5: "bzip2", 6: "LZ4", 7: "Zstandard"}
_HAS_LENGTH = 2


def check_pbf(path: str) -> None:
    """Step from block to block: a download that broke off would crash Spark, or lose every way."""
    with open_bytes(path) as stream:
        _check_kind(_fields(stream.read(min(_block_size(stream) or 0, _MAX_HEADER_BYTES))), path)
        if files.is_uri(path):
            return
        size, start = stream.seek(0, io.SEEK_END), 0
        while start < size:
            stream.seek(start)
            if (data_size := _block_size(stream)) is None:
                break
            start = stream.tell() + data_size
    if start != size:
        raise InputError(f"roads.path is {path}, which is cut short or damaged. Download it again.")


def _check_kind(blob: dict[int, int | bytes], path: str) -> None:
    if packing := next((name for number, name in _OTHER_PACKINGS.items() if number in blob), None):
        raise InputError(
            f"roads.path is {path}, a PBF packed with {packing}, and only zlib can be read.\n"
            "Write it again: osmium cat IN.osm.pbf -o OUT.osm.pbf"
        )
    packed, header = blob.get(_ZLIB), blob.get(_RAW)
    if isinstance(packed, bytes):
        header = zlib.decompressobj().decompress(packed, _MAX_HEADER_BYTES)
    if isinstance(header, bytes) and b"LocationsOnWays" in header:
        raise InputError(
            f"roads.path is {path}, a PBF that has its locations on the ways (LocationsOnWays), which "
            "can't be read.\nGive the plain extract, or write it as XML: "
            "osmium cat IN.osm.pbf -f osm,locations_on_ways=true -o OUT.osm"
        )


def _block_size(stream: BinaryIO) -> int | None:
    """Reads a block's header. None if it is no such thing."""
    length = int.from_bytes(stream.read(4), "big")
    size = _fields(stream.read(length)).get(_DATA_SIZE) if 0 < length <= _MAX_HEADER_BYTES else None
    return size if isinstance(size, int) else None


def _fields(message: bytes) -> dict[int, int | bytes]:
    stream, fields = io.BytesIO(message), dict[int, int | bytes]()
    while tag := _varint(stream):
        value = _varint(stream)
        fields[tag >> 3] = stream.read(min(value, len(message))) if tag & 7 == _HAS_LENGTH else value
    return fields


def _varint(stream: io.BytesIO) -> int:
    value = shift = 0
    while byte := stream.read(1):
        value |= (byte[0] & 0x7F) << shift
        shift += 7
        if byte[0] < 0x80:
            break
    return value
