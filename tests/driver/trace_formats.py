"""The same eight fixes in every format, packing and layout of position that traces may come in."""

import gzip
import io
import json
import tarfile
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from tests.driver.input_files import FIXES, HEADER, csv_text, instant


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(members, mode="w:gz"):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode=mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


def workbook(sheets):
    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def parquet(records, **options):
    data = io.BytesIO()
    pq.write_table(
        records if isinstance(records, pa.Table) else pa.Table.from_pylist(records), data, **options
    )
    return data.getvalue()


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def gpx(tracks):
    def point(fix):
        time = instant(fix[1]).isoformat()
        return f'<trkpt lat="{fix[3]}" lon="{fix[2]}"><ele>4</ele><time>{time}</time><name>x</name></trkpt>'

    body = "".join(
        f"<trk><name>{name}</name><trkseg>{''.join(map(point, fixes))}</trkseg></trk>"
        for name, fixes in tracks.items()
    )
    start = '<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1">'
    return f'{start}<wpt lat="1" lon="2"/>{body}</gpx>'


def in_one_cell(spell, name="position"):
    rows = (f'{car},{at},"{spell(lon, lat)}",{int(busy)}\n' for car, at, lon, lat, busy in FIXES)
    return f"plate,time,{name},status\n" + "".join(rows)


def wkb(lon, lat, *height, **options):
    return shapely.to_wkb(shapely.set_srid(shapely.Point(lon, lat, *height), 4326), hex=True, **options)


def telemetry():
    return [
        {
            "device_id": car,
            "telemetry_id": f"t{number}",
            "timestamp": int(instant(at).timestamp() * 1000),
            "location": {"lat": lat, "lng": lon},
            "occupied": busy,
        }
        for number, (car, at, lon, lat, busy) in enumerate(FIXES)
    ]


def variants():
    """The content of each file by its name."""
    early, late = csv_text(FIXES[:3]).encode(), csv_text(FIXES[3:]).encode()
    flat = pa.table(dict(zip(HEADER.split(","), map(list, zip(*FIXES, strict=True)), strict=True)))
    by_car = [
        {
            "vehicle": {"id": car},
            "gps": [
                {"time": str(at), "lat": lat, "lon": lon, "occupied": busy}
                for its, at, lon, lat, busy in FIXES
                if its == car
            ],
        }
        for car in ("007", "7")
    ]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"plate": car, "time": str(at), "occupied": busy},
        }
        for car, at, lon, lat, busy in FIXES
    ]
    noted = csv_text(header="plate,time,note,lon,lat,status", time=lambda at: f'{at},"at \\"Gate\\", 5\\""')
    return {
        "many.zip": zipped({"may/a.csv": early, "may/b.csv.gz": gzip.compress(late), "may/.DS_Store": early}),
        "nested.tar.xz": tarred({"a.zip": zipped({"a.csv": early}), "../../b.csv": late}, "w:xz"),
        "parquet.zip": zipped({"a.parquet": parquet(flat)}),
        "frames.csv.zst": b"".join(pa.compress(one, "zstd", asbytes=True) for one in (early, late)),
        "sheets.xlsx": workbook(
            {
                "Summary": [["Cars", 2]],
                "Early": [HEADER.split(","), *FIXES[:3]],
                "Late": [["Report"], HEADER.split(","), *FIXES[3:]],
            }
        ),
        "lines.jsonl": "// Exported today\n" + json_lines(telemetry()),
        "reply.json": json.dumps({"version": "2.0", "data": {"telemetry": telemetry()}}, indent=1),
        "pages.json.gz": gzip.compress(
            json_lines([{"telemetry": telemetry()[:3]}, {"telemetry": telemetry()[3:]}]).encode()
        ),
        "by-car.json": json.dumps(by_car),
        "points.geojson": json.dumps({"type": "FeatureCollection", "features": features}),
        "nested.parquet": parquet(telemetry()),
        "split.parquet": parquet(flat, use_dictionary=False, use_byte_stream_split=["longitude", "latitude"]),
        "brotli.parquet": parquet(flat, compression="brotli"),
        "view.parquet": parquet(flat.set_column(0, "plate", flat["plate"].cast(pa.string_view()))),
        "backslashes.csv": noted,
        "lat-lon.csv": in_one_cell(lambda lon, lat: f"{lat}, {lon}"),
        "lon-lat.csv": in_one_cell(lambda lon, lat: f"({lon} {lat})", "coordinates"),
        "postgis.csv": in_one_cell(lambda lon, lat: wkb(lon, lat, include_srid=True), "geom"),
        "iso-wkb.csv": in_one_cell(lambda lon, lat: wkb(lon, lat, 9, flavor="iso", byte_order=0), "geom"),
    }
