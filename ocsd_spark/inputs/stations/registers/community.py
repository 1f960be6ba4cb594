"""Open Charge Map and OpenStreetMap."""

import math
import re

from ocsd_spark.inputs.formats.documents import FEATURE_ID
from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.stations.registers.layout import (
    NOT_FOR_CARS,
    NOT_OPEN,
    Level,
    Points,
    Register,
    Row,
    Rule,
    best_of,
    circuit_kw,
    never,
    one_standard_at_a_time,
    only,
)

# JSON gives a status by its number, CSV by its title, and XML by either.
_OCM_CLOSED = never(
    NOT_OPEN,
    ["StatusTypeID", "StatusType", "Status"],
    ["100", "150", "200", "210", "Not Operational", "Planned For Future Date", "Removed"],
)
_OCM_LEVELS: dict[str, Level] = {"1": "level1", "2": "level2", "3": "fast"}
_OCM_THREE_PHASES = "20"


def _ocm_points(row: Row) -> list[Points]:
    return best_of(row.count("NumberOfPoints"), list(map(_ocm_connection, row.parts("Connections"))))


def _ocm_connection(plug: Row) -> Points:
    phases = 3 if plug.text("CurrentTypeID") == _OCM_THREE_PHASES else 1
    kw = plug.kw("PowerKW")
    level = _OCM_LEVELS.get(plug.text("LevelID"), "")
    if math.isnan(kw) and level != "fast":
        kw = circuit_kw(plug.number("Voltage"), plug.number("Amps"), phases)
    left_out = NOT_OPEN if _OCM_CLOSED.leaves_out(plug) else ""
    return Points(plug.count("Quantity") or 1, kw, level, left_out=left_out)


OPEN_CHARGE_MAP = Register(
    title="Open Charge Map",
    signatures=(("AddressInfo.Latitude", "AddressInfo.Longitude"), ("LocationTitle", "NumberOfPoints")),
    id=("ID",),
    name=("AddressInfo.Title", "AddressInfo.LocationTitle", "LocationTitle"),
    lon=("AddressInfo.Longitude",),
    lat=("AddressInfo.Latitude",),
    points=_ocm_points,
    rules=(_OCM_CLOSED, only("delisted or not yet published", ["SubmissionStatusTypeID"], ["100", "200"])),
)

_DIRECT: dict[str, Level] = {
    **dict.fromkeys(["type2_combo", "type1_combo", "chademo", "gb_dc", "nacs"], "fast"),
    **dict.fromkeys(["tesla_supercharger", "tesla_supercharger_ccs"], "supercharger"),
}
_ALTERNATING = (
    "type2", "type2_cable", "type1", "type1_cable", "type3", "type3c", "gb_ac", "tesla_destination"
)  # fmt: skip
# Bicycles use these too, and beside a better socket they are the same point.
_HOUSEHOLD = ("schuko", "typee", "bs1363", "cee_blue", "nema_5_15", "nema_5_20", "sev1011_t13", "sev1011_t23")
_OTHER_VEHICLES = ("bicycle", "scooter", "motorcycle", "moped", "hgv", "truck", "bus", "boat")
_ALLOWED = ("yes", "designated")


def _sockets(row: Row, kinds: tuple[str, ...]) -> dict[str, int]:
    """A socket's tag is their number, or only `yes`."""
    tags = {kind: row.word(f"socket:{kind}") for kind in kinds}
    counts = {
        kind: int(tag) if re.fullmatch(r"[0-9]{1,3}", tag) else int(tag == "yes")
        for kind, tag in tags.items()
    }
    return {kind: count for kind, count in counts.items() if count}


def _osm_points(row: Row) -> list[Points]:
    direct, alternating = _sockets(row, tuple(_DIRECT)), _sockets(row, _ALTERNATING)
    household = {} if direct or alternating else _sockets(row, _HOUSEHOLD)
    site_kw = row.kw("charging_station:output", "maxpower")
    connectors = {}
    for kind, count in (direct | alternating | household).items():
        level: Level = _DIRECT.get(kind, "level1" if household else "level2")
        # The site's figure is that of its best sockets.
        fallback_kw = site_kw if kind in direct or not direct else math.nan
        own_kw = row.kw(f"socket:{kind}:output")
        connectors[kind] = Points(count, own_kw if own_kw > 0 else fallback_kw, level)
    stated = row.count("capacity:motorcar", "capacity:car", "capacity")
    if not connectors:
        return [Points(stated, site_kw)]
    points = one_standard_at_a_time({kind: [connectors[kind]] for kind in direct})
    points += [connectors[kind] for kind in alternating | household]
    has_more = stated > sum(one.count for one in points)
    return best_of(stated, list(connectors.values()) if has_more else points)


def _is_not_for_cars(row: Row) -> bool:
    if access := row.word("motorcar", "car"):
        return access == "no"
    is_for_others = any(row.word(vehicle) in _ALLOWED for vehicle in _OTHER_VEHICLES)
    return is_for_others and not _sockets(row, (*_DIRECT, *_ALTERNATING))


def _is_something_else(row: Row) -> bool:
    """A query brings tagged corners too, and a station's own pillars, which it has counted already."""
    if amenity := row.word("amenity"):
        return "chargingstation" not in amenity
    is_described = any(name.startswith(("socket", "capacity", "operator")) for name in row.filled)
    return bool(row.text("man_made")) or not (is_described or row.text("name"))


def _is_closed(row: Row) -> bool:
    stages = ("disused", "abandoned", "construction", "proposed", "planned")
    has_prefix = not row.text("amenity") and any(row.text(f"{stage}:amenity") for stage in stages)
    is_broken = row.word("operational_status") in ("broken", "closed", "outoforder", "nonoperational")
    return has_prefix or is_broken or row.word("disused") == "yes" or row.word("access") == "no"


def _holds_stations(sheet: Sheet) -> bool:
    amenities = sheet.named("amenity")
    if any(amenities):
        return any("charging_station" in one for one in amenities)
    return any(re.match(r"@id$|osm_?id$|full_id$|socket[:_]", name) for name in sheet.header)


OPENSTREETMAP = Register(
    title="OpenStreetMap",
    signatures=(("capacity",), *((f"socket:{kind}",) for kind in (*_DIRECT, *_ALTERNATING))),
    confirms=_holds_stations,
    id=("@id", "full_id", "osm_id", FEATURE_ID),
    name=("name", "operator", "brand"),
    points=_osm_points,
    rules=(
        Rule(NOT_OPEN, _is_closed),
        Rule("of something else than a charging station", _is_something_else),
        Rule(NOT_FOR_CARS, _is_not_for_cars),
    ),
)
