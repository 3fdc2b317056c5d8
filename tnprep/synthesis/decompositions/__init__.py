"""Closed-form decompositions of isometries and unitaries."""
