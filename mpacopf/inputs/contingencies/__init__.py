"""Contingency lists, and the ratings that hold after an outage."""
