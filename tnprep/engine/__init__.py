"""Numerics for a parametrised circuit."""
