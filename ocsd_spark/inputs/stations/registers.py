"""The layouts of national registers of charging stations, as they are downloaded."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.values.names import fold, usual_column
from ocsd_spark.inputs.values.numbers import parse_number

# Open Charge Map's own threshold. It takes in 43 kW alternating current, and leaves out 22 kW.
FAST_KW = 40

Counts = NDArray[np.float64]


@dataclass(frozen=True)
class Rule:
    """Leaves out rows by one column. A blank never does."""

    reason: str
    column: str
    keep: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()

    def leaves_out(self, sheet: Sheet) -> NDArray[np.bool_]:
        values = np.array([fold(value) for value in sheet.named(self.column)], dtype=object)
        if self.keep:
            return ~np.isin(values, ["", *map(fold, self.keep)])
        return np.isin(values, list(map(fold, self.drop)))


@dataclass(frozen=True)
class Register:
    title: str
    signature: tuple[str, ...]
    """Columns that together give the layout away."""
    id: tuple[str, ...]
    """Here and in `name`, a second column fills the blanks of the first."""
    name: tuple[str, ...]
    lon: tuple[str, ...]
    lat: tuple[str, ...]
    points: Callable[[Sheet], Counts]
    fast_points: Callable[[Sheet], Counts]
    rules: tuple[Rule, ...]
    pair: str | None = None
    """A column that holds both coordinates."""


def _numbers(sheet: Sheet, *names: str) -> Counts:
    return np.nan_to_num([max(parse_number(text), 0) for text in sheet.named(*names)])


def _afdc_fast(sheet: Sheet) -> Counts:
    return _numbers(sheet, "EV DC Fast Count", "ev_dc_fast_num")


def _afdc_points(sheet: Sheet) -> Counts:
    return _afdc_fast(sheet) + _numbers(sheet, "EV Level1 EVSE Num") + _numbers(sheet, "EV Level2 EVSE Num")


def _german_points(sheet: Sheet) -> Counts:
    return _numbers(sheet, "Anzahl Ladepunkte", "Anzahl der Ladepunkte")


def _german_fast(sheet: Sheet) -> Counts:
    # Older downloads misspell the column.
    kinds = sheet.named("Art der Ladeeinrichtung", "Art der Ladeeinrichung")
    return _german_points(sheet) * [fold(kind).startswith("schnell") for kind in kinds]


def _irve_fast(sheet: Sheet) -> Counts:
    power = _numbers(sheet, "puissance_nominale")
    # Some operators give watts.
    return (np.where(power > 2000, power / 1000, power) >= FAST_KW).astype(float)


def _connections(sheet: Sheet, fast_only: bool) -> Iterator[float]:
    for text in sheet.named("Connections"):
        plugs = json.loads(text) if text.startswith("[{") else []
        fast = [one for one in plugs if one.get("LevelID") == 3 or (one.get("PowerKW") or 0) >= FAST_KW]
        yield sum(one.get("Quantity") or 1 for one in (fast if fast_only else plugs))


def _ocm_points(sheet: Sheet) -> Counts:
    stated = _numbers(sheet, "NumberOfPoints")
    return np.where(stated > 0, stated, list(_connections(sheet, fast_only=False)))


def _ocm_fast(sheet: Sheet) -> Counts:
    # One point often has a plug of each standard, and charges one car at a time.
    return np.minimum(_ocm_points(sheet), list(_connections(sheet, fast_only=True)))


_NOT_OPEN = "closed or only planned"

REGISTERS = (
    Register(
        title="US AFDC",
        signature=("Fuel Type Code", "Station Name"),
        id=("ID",),
        name=("Station Name",),
        lon=("Longitude", "lon"),
        lat=("Latitude", "lat"),
        points=_afdc_points,
        fast_points=_afdc_fast,
        rules=(
            Rule("of another fuel", "Fuel Type Code", keep=("ELEC",)),
            Rule(_NOT_OPEN, "Status Code", keep=("E",)),
        ),
    ),
    Register(
        title="Bundesnetzagentur",
        signature=("Betreiber", "Breitengrad", "Längengrad", "Inbetriebnahmedatum"),
        id=("Ladeeinrichtungs-ID",),
        name=("Anzeigename (Karte)", "Betreiber"),
        lon=("Längengrad",),
        lat=("Breitengrad",),
        points=_german_points,
        fast_points=_german_fast,
        rules=(Rule(_NOT_OPEN, "Status", keep=("In Betrieb",)),),
    ),
    Register(
        title="IRVE",
        signature=("id_station_itinerance", "nbre_pdc"),
        id=("id_station_itinerance", "id_station_local"),
        name=("nom_station",),
        lon=("consolidated_longitude",),
        lat=("consolidated_latitude",),
        pair="coordonneesXY",
        # Each row is one point, and repeats its station's total in `nbre_pdc`.
        points=lambda sheet: np.ones(len(sheet.rows)),
        fast_points=_irve_fast,
        rules=(Rule(_NOT_OPEN, "statut_pdc", keep=("En service", "Disponible", "Occupé", "Inconnu")),),
    ),
    Register(
        title="Open Charge Map",
        signature=("AddressInfo.Latitude", "AddressInfo.Longitude"),
        id=("ID",),
        name=("AddressInfo.Title",),
        lon=("AddressInfo.Longitude",),
        lat=("AddressInfo.Latitude",),
        points=_ocm_points,
        fast_points=_ocm_fast,
        rules=(Rule(_NOT_OPEN, "StatusTypeID", drop=("100", "150", "200", "210")),),
    ),
)


def register_of(sheet: Sheet) -> Register | None:
    def fits(register: Register) -> bool:
        return all(usual_column(sheet.header, [name]) is not None for name in register.signature)

    return next(filter(fits, REGISTERS), None)


def irve_position(text: str) -> tuple[float, float]:
    """The standard says `[lon, lat]`, but some publishers write `lat, lon`. France shows which."""
    parts = [parse_number(part) for part in text.strip("[]() ").split(",")]
    if len(parts) != 2:
        return np.nan, np.nan
    is_lat_first = 41 < parts[0] < 52 and -6 < parts[1] < 10
    return (parts[1], parts[0]) if is_lat_first else (parts[0], parts[1])
