"""Users' files in: traces, stations, roads and areas. Only the `spark` modules and readers import Spark."""
