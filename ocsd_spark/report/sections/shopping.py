"""The shopping list: how many points of which type, where, and at what cost."""

from dataclasses import dataclass

from ocsd_spark.model.wording import counted, power
from ocsd_spark.report.contents import PlanSummary
from ocsd_spark.report.sections.stations import Station


@dataclass(frozen=True)
class Item:
    """Points of one type and power, either all at new stations or all at existing ones."""

    charger: str | None
    kw: float | None
    stations: list[Station]

    @property
    def points(self) -> int:
        return sum(station.new_points for station in self.stations)

    @property
    def what(self) -> str:
        if self.kw is None:
            return counted(self.points, "point")
        return f"{counted(self.points, 'point')} of {power(self.kw)}"

    @property
    def where(self) -> str:
        return counted(len(self.stations), "new station" if self.stations[0].is_new else "existing station")

    @property
    def cost(self) -> float | None:
        """With the sites and their connections."""
        costs = [station.cost for station in self.stations if station.cost is not None]
        return sum(costs) if costs else None


def shopping_list(summary: PlanSummary, stations: list[Station]) -> list[Item]:
    """New stations first, and the most powerful points first. With no power known, none is stated."""
    groups: dict[tuple[bool, float, str], list[Station]] = {}
    for station in stations:
        if station.new_points:
            kw = station.kw if summary.demand.has_power else None
            groups.setdefault((station.is_new, kw or 0, station.charger or ""), []).append(station)
    return [
        Item(charger or None, kw or None, groups[is_new, kw, charger])
        for is_new, kw, charger in sorted(groups, reverse=True)
    ]
