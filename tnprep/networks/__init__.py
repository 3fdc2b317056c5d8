"""Tensor networks of a target: by SVD, by tensor cross interpolation, or from a series."""
