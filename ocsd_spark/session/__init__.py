"""The one place that builds a Spark session and names the jar. Importing it starts nothing."""
