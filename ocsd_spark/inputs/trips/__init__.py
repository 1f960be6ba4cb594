"""Trip records: one row for each trip, and the zones that their ends may name."""
