"""Closed-form circuits and decompositions, and a lowered circuit as plain data."""
