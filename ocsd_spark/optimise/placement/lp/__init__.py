"""The LP relaxation of the placement problem, and the paper's rounding of it."""
