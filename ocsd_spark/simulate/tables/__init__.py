"""What is written of a made-up city besides its traces: the truth, lists, trip records and `city.toml`."""
