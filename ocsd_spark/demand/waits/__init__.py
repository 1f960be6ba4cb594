"""Split each stay at a station into a wait and a charge, and find who else holds its points."""
