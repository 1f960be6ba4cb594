"""The half of reading that runs on Spark: column expressions, and files made fit to scan."""
