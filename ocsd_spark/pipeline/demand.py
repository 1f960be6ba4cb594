"""The events for a configuration: those that `extract` saved, or worked out again from its tables."""

from ocsd_spark.config import City
from ocsd_spark.model.tables import Extraction
from ocsd_spark.progress import Progress
from ocsd_spark.store import Results


def current_extraction(city: City, results: Results, progress: Progress) -> Extraction:
    """Writes nothing."""
    return results.read_extraction()
