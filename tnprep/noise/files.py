"""The names of the built-in noise models."""

from tnprep.noise.model import BUILT_IN

__all__ = ["BUILT_IN"]
