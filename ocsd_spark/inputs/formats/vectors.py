"""Map files that GDAL reads: GeoJSON, shapefile and GeoPackage."""

import codecs
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ocsd_spark import files
from ocsd_spark.coordinates import WGS84, to_wgs84
from ocsd_spark.errors import InputError
from ocsd_spark.inputs.formats.streams import file_kind, open_bytes, open_content
from ocsd_spark.inputs.formats.text import MEND, decode, detect_encoding
from ocsd_spark.inputs.values.names import listed, path_key

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
BINARY_KINDS = ("shapefile", "zipped shapefile", "geopackage")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class Layer:
    source: str
    name: str
    fields: tuple[str, ...]
    crs: str
    """What the file declares, or else WGS-84."""
    encoding: str | None

    def batches(self, fields: Sequence[str]) -> Iterator[tuple[pa.RecordBatch, NDArray[Any]]]:
        """Some thousands of features at a time: their fields, and their shapes in the file's own system."""
        import pyogrio

        options = {"layer": self.name, "columns": list(fields), "encoding": self.encoding}
        done = 0
        with pyogrio.open_arrow(self.source, use_pyarrow=True, **options) as (meta, reader):
            for batch in reader:
                stored = batch.column(meta["geometry_name"] or "wkb_geometry").to_numpy(zero_copy_only=False)
                try:
                    shapes = shapely.from_wkb(stored, on_invalid="fix")
                except NotImplementedError:
                    shapes = self._straightened(done, len(batch))
                done += len(batch)
                yield batch.select(list(fields)), shapes

    def values(self, field: str) -> Iterator[pa.Array]:
        """One field alone, which is quick."""
        import pyogrio

        options = {"layer": self.name, "columns": [field], "encoding": self.encoding, "read_geometry": False}
        with pyogrio.open_arrow(self.source, use_pyarrow=True, **options) as (_, reader):
            for batch in reader:
                yield batch.column(field)

    def _straightened(self, first: int, count: int) -> NDArray[Any]:
        """Shapely knows no arcs. GDAL's slower reader gives them as short straight lines."""
        from pyogrio.raw import read

        stored = read(self.source, layer=self.name, columns=[], skip_features=first, max_features=count)[2]
        return np.asarray(shapely.from_wkb(stored, on_invalid="fix"))


@contextmanager
def open_layer(
    path: str, key: str, shape: str, name: str | None, encoding: str | None = None
) -> Iterator[Layer]:
    """The layer called `name`, or else the only one of `shape`: Point, LineString or Polygon."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with ExitStack() as stack:
        if file_kind(path) == "zipped shapefile":
            source, name = _unzipped(path, key, shape, name, stack), None
            encoding = _table_encoding(Path(source), encoding)
        else:
            source, encoding = _local_source(path, encoding, stack)
        try:
            with warnings.catch_warnings():
                # GDAL remarks on file names and measures, neither of which matters here.
                warnings.simplefilter("ignore")
                name = _choose(dict(pyogrio.list_layers(source)), shape, name, key, path)
                info = pyogrio.read_info(source, layer=name, encoding=encoding)
            yield Layer(source, name, tuple(info["fields"]), declared_crs(info["crs"], key), encoding)
        except (DataSourceError, DataLayerError, pa.ArrowException, OSError) as error:
            cause = str(error).replace(source, path).split("; It might help")[0]
            raise InputError(
                f"{path_key(key)} is {path}, which can't be read as a map: {cause}\n"
                "Give GeoJSON, a GeoPackage, or a shapefile with its .shx, .dbf and .prj beside it."
            ) from None


def _unzipped(path: str, key: str, shape: str, name: str | None, stack: ExitStack) -> str:
    """One shapefile of an archive, from whichever folder. GDAL would find it only at the top."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    with open_bytes(path) as stream, zipfile.ZipFile(stream) as archive:
        members = {PurePosixPath(one.filename): one for one in archive.infolist()}
        if any(one.flag_bits & 1 for one in members.values()):
            raise InputError(f"{path} is a locked archive. Unpack it first.")
        found = [one for one in members if one.suffix.lower() == ".shp" and not one.name.startswith("._")]
        have_own_names = len({one.stem for one in found}) == len(found)
        layers = {one.stem if have_own_names else str(one.with_suffix("")): one for one in found}
        shapes = {title: _shape_of(archive, members[one]) for title, one in layers.items()}
        chosen = layers[_choose(shapes, shape, name, key, path)]
        for one, member in members.items():
            if one.suffix.lower() in _SHAPEFILE_PARTS and one.with_suffix("") == chosen.with_suffix(""):
                with archive.open(member) as packed, (folder / f"map{one.suffix.lower()}").open("wb") as part:
                    shutil.copyfileobj(packed, part)
    return str(folder / "map.shp")


def _shape_of(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> str | None:
    """From a shapefile's header. The tens of its code only say whether there are heights or measures."""
    with archive.open(member) as stream:
        code = int.from_bytes(stream.read(36)[32:], "little")
    return {1: "Point", 3: "LineString", 5: "Polygon", 8: "MultiPoint"}.get(code % 10)


def _local_source(path: str, encoding: str | None, stack: ExitStack) -> tuple[str, str | None]:
    kind = file_kind(path)
    if kind in BINARY_KINDS:
        local = stack.enter_context(files.local_copy(path))
        return str(local), _table_encoding(local, encoding) if kind == "shapefile" else None
    # GDAL takes JSON only as plain UTF-8. Other text is kept from it, as some formats name further sources.
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "map.geojson")
    with open_content(path) as (_, stream), copy.open("wb") as target:
        start = stream.read(1 << 20)
        encoding = detect_encoding(start, encoding)
        if not re.match(r"[\s\x1e]*\{", decode(start, encoding)):
            raise InputError(f"{path} is not GeoJSON, a shapefile or a GeoPackage. Save it as one of them.")
        decoder = codecs.getincrementaldecoder(encoding)(MEND)
        target.write(decoder.decode(start).removeprefix("\ufeff").encode())
        while chunk := stream.read(1 << 20):
            target.write(decoder.decode(chunk).encode())
    return str(copy), None


def _table_encoding(shapefile: Path, given: str | None) -> str | None:
    """With no `.cpg` beside it, GDAL would take a shapefile's names for Latin-1."""
    table = shapefile.with_suffix(".dbf")
    if given or shapefile.with_suffix(".cpg").exists() or not table.exists():
        return given
    with table.open("rb") as stream:
        data = stream.read(1 << 20)
    names = b" ".join(data[at : at + 11].rstrip(b"\0") for at in range(32, data.find(b"\r", 32), 32))
    return detect_encoding(names + data[int.from_bytes(data[8:10], "little") :].replace(b"\0", b" ")).upper()


def _choose(layers: dict[str, str | None], shape: str, name: str | None, key: str, path: str) -> str:
    shaped = {one: kind for one, kind in layers.items() if kind}
    fitting = [one for one, kind in shaped.items() if shape in kind] or list(shaped)
    # A country's download has its roads beside its railways and rivers.
    fitting = [
        one for one in fitting if key == "roads" and re.search("(?i)(?<!rail)road|edges", one)
    ] or fitting
    if name in shaped:
        return str(name)
    if name is None and len(fitting) == 1:
        return fitting[0]
    if not shaped:
        raise InputError(f"{path_key(key)} is {path}, which holds no shapes. Check the export.")
    fault = f"{key}.layer is {name!r}, but {path} has no such layer" if name else f"{path} has several layers"
    raise InputError(f"{fault}. Set {key}.layer to one of {listed(shaped)}.")


def declared_crs(declared: Any, key: str) -> str:
    """A name for `to_wgs84`, from the code, WKT or PROJJSON in a file."""
    if not declared or declared in ("EPSG:4326", "OGC:CRS84"):
        return WGS84
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(declared)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"The {key} file declares an unknown coordinate system. Export it in WGS-84."
        ) from None
    if not (system.is_geographic or system.is_projected) or system.equals(4326, ignore_axis_order=True):
        return WGS84
    code = system.to_epsg(min_confidence=100)
    return f"EPSG:{code}" if code else system.to_wkt()


def shapes_to_wgs84(shapes: NDArray[Any], crs: str) -> NDArray[Any]:
    return shapely.transform(shapes, lambda xy: np.column_stack(to_wgs84(xy[:, 0], xy[:, 1], crs)))


def simple_parts(shapes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The points, lines and polygons inside any collections, and the index of the shape that each is from."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    is_drawn = ~shapely.is_empty(parts)
    return parts[is_drawn], owners[is_drawn]
