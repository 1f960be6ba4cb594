"""Carry out a command for each city, and skip the steps whose results are current."""
