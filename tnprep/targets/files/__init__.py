"""Targets whose values are in a file."""
