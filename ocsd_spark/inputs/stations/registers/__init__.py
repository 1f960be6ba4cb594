"""The layouts of registers of charging stations, as they are downloaded."""

from ocsd_spark.inputs.formats.sheets import Sheet
from ocsd_spark.inputs.stations.registers.community import OPEN_CHARGE_MAP, OPENSTREETMAP
from ocsd_spark.inputs.stations.registers.layout import FAST_KW, Register
from ocsd_spark.inputs.stations.registers.national import AFDC, BUNDESNETZAGENTUR, IRVE, NOBIL, UK
from ocsd_spark.inputs.stations.registers.roaming import OCPI, OICP
from ocsd_spark.inputs.values.names import fold

__all__ = ["FAST_KW", "REGISTERS", "Register", "register_of"]

REGISTERS = (AFDC, BUNDESNETZAGENTUR, IRVE, NOBIL, UK, OPEN_CHARGE_MAP, OCPI, OICP, OPENSTREETMAP)


def register_of(sheet: Sheet) -> Register | None:
    header = set(map(fold, sheet.header))
    for register in REGISTERS:
        has_columns = any(header.issuperset(map(fold, columns)) for columns in register.signatures)
        if has_columns and (register.confirms is None or register.confirms(sheet)):
            return register
    return None
