"""Coefficients of a target in a basis, and the values and closed-form cores of the series."""
