"""The report's charts and its map."""
