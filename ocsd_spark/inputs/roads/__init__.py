"""Road maps, and the class of each road."""
