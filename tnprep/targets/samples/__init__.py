"""Densities estimated from observations."""
