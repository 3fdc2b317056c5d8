"""Targets given by a formula, by the user's code or by coefficients."""
