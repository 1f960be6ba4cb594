"""Lists of places: today's stations, candidate sites, and a plan to be scored."""
