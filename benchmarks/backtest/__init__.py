"""Hold OCSD's forecasts against simulated cities, today and once their plans are built."""
