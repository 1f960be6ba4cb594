"""A GPS record as the readers hand it to the stages, and what becomes of it."""

LABELS = ("traveling", "seeking", "charging")
DROP_REASONS = ("unreadable", "bad_position", "invalid", "duplicate", "jump")

# On Spark: one row per data row of the user's files. A field that is missing or can't be parsed is null.
ROWS_DDL = "vehicle string, at timestamp, lon double, lat double, occupied boolean"
