"""Logs of charging sessions, as operators export them and councils publish them."""
