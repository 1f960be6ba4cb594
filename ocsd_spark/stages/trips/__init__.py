"""The stages for trip records, from the rows that were read to trips, marks and counts."""
