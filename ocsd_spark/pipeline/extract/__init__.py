"""`ocsd extract`: from a city's files to its events and travel graph."""
