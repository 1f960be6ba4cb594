"""The two protocols in which operators publish their points: OCPI, and Hubject's OICP."""

import math

from ocsd_spark.inputs.formats.documents import Position
from ocsd_spark.inputs.stations.registers.layout import (
    NOT_OPEN,
    Level,
    Points,
    Register,
    Row,
    circuit_kw,
    highest,
    latitude_first,
    never,
)

# The other statuses, such as OUTOFORDER, are those of the minute in which the file was fetched.
_OCPI_GONE = ("removed", "planned")


def _level(currents: list[str]) -> Level:
    if not any(currents):
        return ""
    return "fast" if "dc" in currents else "level2"


def _phases(current: str) -> int:
    return 3 if current == "ac3phase" else 1


def _ocpi_points(location: Row) -> list[Points]:
    points = []
    for evse in location.parts("evses"):
        connectors = evse.parts("connectors")
        own_id = evse.text("uid") and f"{location.text('party_id')} {location.text('id')} {evse.text('uid')}"
        points.append(
            Points(
                kw=highest(map(_ocpi_kw, connectors)),
                level=_level([one.word("power_type") for one in connectors]),
                id=evse.word("evse_id") or own_id,
                left_out=NOT_OPEN if evse.word("status") in _OCPI_GONE else "",
            )
        )
    return points


def _ocpi_kw(connector: Row) -> float:
    """The standard gives watts. Version 2.1 has only volts and amperes."""
    if (watts := connector.number("max_electric_power")) > 0:
        return connector.kw("max_electric_power") if watts < 1000 else watts / 1000
    volts, amperes = connector.number("max_voltage", "voltage"), connector.number("max_amperage", "amperage")
    return circuit_kw(volts, amperes, _phases(connector.word("power_type")))


OCPI = Register(
    title="OCPI",
    signatures=(("evses", "coordinates.latitude"),),
    id=("id",),
    name=("name", "address"),
    lon=("coordinates.longitude",),
    lat=("coordinates.latitude",),
    points=_ocpi_points,
    updated=("last_updated",),
)


def _oicp_points(evse: Row) -> list[Points]:
    facilities = evse.parts("ChargingFacilities")
    level = _level([one.word("PowerType") for one in facilities])
    return [Points(1, highest(map(_oicp_kw, facilities)), level, evse.word("EvseID"))]


def _oicp_kw(facility: Row) -> float:
    kw, phases = facility.kw("Power"), _phases(facility.word("PowerType"))
    return (
        circuit_kw(facility.number("Voltage"), facility.number("Amperage"), phases) if math.isnan(kw) else kw
    )


def _oicp_position(evse: Row) -> Position:
    if pair := evse.text("GeoCoordinates.Google", "GeoCoordinates.Google.Coordinates"):
        return latitude_first(pair)
    degrees = "GeoCoordinates.DecimalDegree"
    return evse.number(f"{degrees}.Longitude"), evse.number(f"{degrees}.Latitude")


OICP = Register(
    title="OICP",
    signatures=(
        ("EvseID", "GeoCoordinates.Google"),
        ("EvseID", "GeoCoordinates.Google.Coordinates"),
        ("EvseID", "GeoCoordinates.DecimalDegree.Latitude"),
    ),
    id=("ChargingPoolID", "ChargingStationId", "EvseID"),
    name=("ChargingStationNames", "ChargingStationNames.value", "ChargingStationName", "Address.Street"),
    position=_oicp_position,
    points=_oicp_points,
    rules=(never(NOT_OPEN, ["Accessibility"], ["Test Station"]), never(NOT_OPEN, ["deltaType"], ["delete"])),
)
