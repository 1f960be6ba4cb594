"""What an extraction was made from, and how a city's settings and files differ from that now."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import BaseModel

from ocsd_spark.config import City
from ocsd_spark.model.notices import Notice
from ocsd_spark.model.wording import listed
from ocsd_spark.pipeline.demand import demand_settings, needs_no_extract
from ocsd_spark.pipeline.run import fingerprints
from ocsd_spark.pipeline.run.fingerprints import Fingerprint
from ocsd_spark.pipeline.run.ledger import REVISIONS, digest
from ocsd_spark.store import Results

SOURCES = ".ocsd/sources.json"

_TABLES_WITH_FILES = ("traces", "trips", "zones", "stations", "sessions", "roads", "area")
# Every plan reads these again where it can see them, and says itself what it can't take in.
_REREAD_TABLES = ("stations", "sessions")
# `extract` reads every key but these, so that a new key can't be forgotten.
_NOT_EXTRACTED: dict[str, Any] = {
    **dict.fromkeys(("plan", "evaluate", "report", "candidates", "excluded", "chargers"), True),
    "grid": {"snap_cells", "engine"},
    "demand": {"growth"},
}
# Format 1 wrote this where no policy was given. Today's default is another.
_FORMAT_1_POLICY = "nearest"


class Sources(BaseModel):
    """Saved with an extraction."""

    given: dict[str, Any]
    """The keys that the user gave, without the defaults."""
    files: dict[str, list[Fingerprint]] = {}
    """By the table of the city's file that names them."""

    @classmethod
    def of(cls, city: City, earlier: list["Sources"]) -> Self:
        known = [
            file for sources in earlier for listed_files in sources.files.values() for file in listed_files
        ]
        taken = {table: fingerprints.take(patterns, known) for table, patterns in _patterns(city).items()}
        return cls(given=given_settings(city), files=taken)

    @classmethod
    def saved_in(cls, results: Results) -> Self:
        """Format 1 noted neither the files nor which keys were given."""
        if results.exists(SOURCES):
            return cls.model_validate(results.read_json(SOURCES))
        return cls(given=without_defaults(results.read_json("extract.json")))

    def key(self) -> str:
        """Changes only with what `extract` computes: its revision, its settings and its files' content."""
        contents = {table: fingerprints.identity(found) for table, found in self.files.items()}
        return digest(REVISIONS.extract, _extracted_settings(City.model_validate(self.given)), contents)

    def spark_key(self) -> str:
        """The same for Spark's part alone, without the keys that only shape the events."""
        city = City.model_validate(self.given)
        settings = {
            key: value for key, value in _extracted_settings(city).items() if not needs_no_extract(key)
        }
        # Trip records are placed at random. The fit of the travel times is saved only where it is used.
        settings |= {"seed": city.seed if city.trips else None, "grid.travel": city.grid.travel}
        contents = {
            table: fingerprints.identity(found) for table, found in self.files.items() if table != "sessions"
        }
        return digest(REVISIONS.extract, settings, contents)

    def changes(self, city: City) -> list[str]:
        """The keys and files that differ for this city, and that only a new extraction would take in."""
        then, now = _extracted_settings(City.model_validate(self.given)), _extracted_settings(city)
        keys = sorted(key for key in then.keys() | now.keys() if then.get(key) != now.get(key))
        changed = [key for key in keys if _needs_extract(key)]
        for table, patterns in _patterns(city).items():
            is_noted = table in self.files and table not in _REREAD_TABLES
            if is_noted and fingerprints.visibly_differ(patterns, self.files[table]):
                changed.append(f"the files of {table}.path")
        return changed


def changes_notice(changes: list[str]) -> Notice:
    return Notice(
        "inputs_changed",
        f"Changed after the events were extracted: {listed(changes)}. That has no effect here; `ocsd run` "
        "takes it in.",
    )


def given_settings(city: City) -> dict[str, Any]:
    return city.model_dump(mode="json", exclude_unset=True)


def without_defaults(summary: dict[str, Any]) -> dict[str, Any]:
    """The keys that must have been given, as far as a summary's whole settings show."""
    settings = summary["settings"]
    if summary["format_version"] == 1 and settings["plan"]["policy"] == _FORMAT_1_POLICY:
        settings = settings | {
            "plan": {key: value for key, value in settings["plan"].items() if key != "policy"}
        }
    return City.model_validate(settings).model_dump(mode="json", exclude_defaults=True)


def _patterns(city: City) -> dict[str, list[str]]:
    paths = {table: getattr(city, table).path for table in _TABLES_WITH_FILES if getattr(city, table)}
    return {table: [path] if isinstance(path, str) else path for table, path in paths.items()}


def _extracted_settings(city: City) -> dict[str, Any]:
    """Flat, as in `grid.side_deg`. Defaults are left out, so that a release with new keys changes nothing."""
    settings = dict(_flat(city.model_dump(mode="json", exclude=_NOT_EXTRACTED, exclude_defaults=True)))
    settings |= {table: True for table in (*_TABLES_WITH_FILES, "vehicle") if getattr(city, table)}
    # Some of these mean another thing when they are given than at the same value by default.
    settings |= {key: value for key, value in demand_settings(city).items() if value is not None}
    if not _extract_draws(city):
        settings.pop("seed", None)
    return settings | {"evaluate.side_deg": sorted(city.sides_deg)}


def _extract_draws(city: City) -> bool:
    return city.demand_source == "battery" or bool(city.stations and city.stations.other_use)


def _needs_extract(key: str) -> bool:
    # The same files have other paths on another machine, so their content is compared instead.
    is_harmless = key.endswith(".path") or key in ("evaluate.side_deg", "output.fixes")
    return not is_harmless and not needs_no_extract(key)


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
