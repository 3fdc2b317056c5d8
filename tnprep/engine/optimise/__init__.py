"""Fitting a circuit's parameters, and scoring changes to its gates."""
