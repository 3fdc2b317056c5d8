"""Tensor cross interpolation of a black box."""
