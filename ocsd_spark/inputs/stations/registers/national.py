"""The registers of the United States, Germany, France, the Nordic countries and the United Kingdom."""

import math
import re
from dataclasses import replace
from statistics import fmean

from ocsd_spark.inputs.formats.documents import Position
from ocsd_spark.inputs.stations.power import stated_kw
from ocsd_spark.inputs.stations.registers.layout import (
    NOT_FOR_CARS,
    NOT_OPEN,
    Level,
    Points,
    Register,
    Row,
    best_of,
    circuit_kw,
    highest,
    latitude_first,
    never,
    one_standard_at_a_time,
    only,
)

# SAE J1772 ends level 2 at 19.2 kW.
_MAX_LEVEL_2_KW = 20
_AFDC_POWERS = [f"EV {plug} Power Output" for plug in ("J1772", "CCS", "CHAdeMO", "J3400", "J3271")]
_MOST_GERMAN_POINTS = 8
_MOST_UK_CONNECTORS = 8


def _afdc_points(row: Row) -> list[Points]:
    """The download by port has a row for each, which repeats the station's counts."""
    units = [[row.kw(name) for name in _AFDC_POWERS]]
    for unit in row.parts("ev_charging_units"):
        units.append([unit.kw(name) for name in unit.filled if name.endswith("powerkw")])
    slow_kw = _mean([highest(kw for kw in unit if kw <= _MAX_LEVEL_2_KW) for unit in units])
    fast_kw = _mean([highest(kw for kw in unit if kw > _MAX_LEVEL_2_KW) for unit in units])
    fast: Level = "supercharger" if row.word("EV Network") == "tesla" else "fast"
    kinds: list[tuple[int, float, Level]] = [
        (row.count("EV Level1 EVSE Num"), math.nan, "level1"),
        (row.count("EV Level2 EVSE Num"), slow_kw, "level2"),
        (row.count("EV DC Fast Count", "ev_dc_fast_num"), fast_kw, fast),
    ]
    site = row.text("ID")
    return [Points(count, kw, level, site and f"{site} {level}") for count, kw, level in kinds]


def _mean(powers: list[float]) -> float:
    known = [kw for kw in powers if kw > 0]
    return fmean(known) if known else math.nan


AFDC = Register(
    title="US AFDC",
    signatures=(
        ("Fuel Type Code", "Station Name"),
        ("EV Level2 EVSE Num", "EV DC Fast Count"),
        ("ev_level2_evse_num", "ev_dc_fast_num"),
    ),
    id=("ID",),
    name=("Station Name",),
    points=_afdc_points,
    repeats_totals=True,
    rules=(only("of another fuel", ["Fuel Type Code"], ["ELEC"]), only(NOT_OPEN, ["Status Code"], ["E"])),
)


def _german_points(row: Row) -> list[Points]:
    """A row is one charger. "Schnell" only says that one of its points has over 22 kW."""
    count = row.count("Anzahl Ladepunkte", "Anzahl der Ladepunkte")
    charger_kw = row.number("Nennleistung Ladeeinrichtung", "Anschlussleistung")
    # Older downloads misspell the column.
    is_fast = row.word("Art der Ladeeinrichtung", "Art der Ladeeinrichung").startswith("schnell")
    level: Level = "fast" if is_fast else "level2"
    powers = [row.kw(f"Nennleistung Stecker{n}", f"P{n}") for n in range(1, _MOST_GERMAN_POINTS + 1)]
    stated = [min(kw, charger_kw) if charger_kw > 0 else kw for kw in powers if kw > 0][:count]
    shared_kw = charger_kw / count if count and charger_kw > 0 else math.nan
    charger = row.text("Ladeeinrichtungs-ID")
    points = [Points(1, kw, level, charger and f"{charger} {n}") for n, kw in enumerate(stated)]
    return [*points, Points(count - len(stated), shared_kw, level, charger)]


BUNDESNETZAGENTUR = Register(
    title="Bundesnetzagentur",
    signatures=(("Betreiber", "Breitengrad", "Längengrad", "Inbetriebnahmedatum"),),
    id=("Ladeeinrichtungs-ID",),
    name=("Anzeigename (Karte)", "Betreiber"),
    points=_german_points,
    rules=(only(NOT_OPEN, ["Status"], ["In Betrieb"]),),
)


def _irve_points(row: Row) -> list[Points]:
    """Each row is one point, and repeats its station's total in `nbre_pdc`."""
    point = row.word("id_pdc_itinerance", "id_pdc")
    if not re.fullmatch(r"[a-z]{2}[a-z\d]{3}e\w+", point):
        # Any other id, such as "1", is unique at most within its station.
        local = next((one for one in (point, row.word("id_pdc_local")) if one not in ("", "nonconcerne")), "")
        site = [row.text(name) for name in (*IRVE.id, *IRVE.name, "coordonneesXY")]
        point = local and " ".join([*site, local])
    return [Points(1, row.kw("puissance_nominale", "puiss_max"), id=point)]


def _irve_position(row: Row) -> Position:
    """The standard says `[lon, lat]`, but some publishers write `lat, lon`. France shows which."""
    second, first = latitude_first(row.text("coordonneesXY"))
    if math.isnan(first):
        return row.number("coordonneesXY.lon"), row.number("coordonneesXY.lat")
    is_latitude_first = 41 < first < 52 and -6 < second < 10
    return (second, first) if is_latitude_first else (first, second)


IRVE = Register(
    title="IRVE",
    signatures=(("id_station_itinerance", "nbre_pdc"), ("id_station", "id_pdc", "nbre_pdc")),
    id=("id_station_itinerance", "id_station_local", "id_station"),
    name=("nom_station", "n_station"),
    lon=("consolidated_longitude", "Xlongitude"),
    lat=("consolidated_latitude", "Ylatitude"),
    position=_irve_position,
    points=_irve_points,
    updated=("date_maj",),
    rules=(
        only(NOT_OPEN, ["statut_pdc"], ["En service", "Disponible", "Occupé", "Réservé", "Inconnu"]),
        never(NOT_OPEN, ["etat_pdc"], ["hors_service"]),
        never(NOT_FOR_CARS, ["station_deux_roues"], ["true", "1", "oui", "vrai"]),
    ),
)


def _nobil_points(row: Row) -> list[Points]:
    return best_of(row.count("csmd.Number_charging_points"), list(map(_nobil_plug, row.parts("attr.conn"))))


def _nobil_plug(plug: Row) -> Points:
    """NOBIL numbers its attributes: 4 is the connector, 5 the capacity and 17 the type of vehicle."""
    capacity = plug.text("5.trans")
    if re.search("hydrogen|biogas", plug.word("4.trans")):
        return Points(left_out="of another fuel")
    if re.search("twowheel|moped|bike|bicycle|boat", plug.word("17.trans")):
        return Points(left_out=NOT_FOR_CARS)
    if "kW" in capacity:
        return Points(kw=stated_kw(capacity))
    circuit = re.search(r"(\d+)V (\d)-phase max (\d+)A", capacity)
    return Points(kw=circuit_kw(int(circuit[1]), int(circuit[3]), int(circuit[2]))) if circuit else Points()


NOBIL = Register(
    title="NOBIL",
    signatures=(("csmd.Position", "csmd.Number_charging_points"),),
    id=("csmd.International_id", "csmd.id"),
    name=("csmd.name",),
    position=lambda row: latitude_first(row.text("csmd.Position")),
    points=_nobil_points,
    rules=(only(NOT_OPEN, ["csmd.Station_status"], ["1"]), never(NOT_OPEN, ["csmd.Active"], ["0", "false"])),
)


def _uk_points(row: Row) -> list[Points]:
    """A row is one device, with its connectors in numbered columns, or in JSON as a list."""
    fields = ("ID", "Type", "RatedOutputKW", "ChargeMethod", "Status")
    numbered = (
        Row.of({name: row.text(f"connector{n}{name}") for name in fields})
        for n in range(1, _MOST_UK_CONNECTORS + 1)
    )
    direct: dict[str, list[Points]] = {}
    others = []
    for plug in row.parts("Connector") or [one for one in numbered if one.filled]:
        standard, connector = plug.text("Type", "ConnectorType").lower(), Points(kw=plug.kw("RatedOutputKW"))
        if plug.word("Status", "ChargePointStatus") not in ("", "inservice"):
            others.append(Points(left_out=NOT_OPEN))
        elif plug.word("ChargeMethod") == "dc" or re.search("chademo|ccs", standard):
            direct.setdefault(standard, []).append(connector)
        else:
            others.append(connector)
    device, points = row.text("chargeDeviceID"), one_standard_at_a_time(direct) + others
    return [replace(one, id=device and f"{device} {n}") for n, one in enumerate(points)]


UK = Register(
    title="UK National Chargepoint Registry",
    signatures=(
        ("chargeDeviceID", "connector1ID"),
        ("chargeDeviceID", "connector1RatedOutputKW"),
        ("ChargeDeviceId", "Connector"),
    ),
    id=("chargeDeviceID",),
    name=("name", "ChargeDeviceName"),
    points=_uk_points,
    rules=(only(NOT_OPEN, ["chargeDeviceStatus"], ["In service"]),),
)
