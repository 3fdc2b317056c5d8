"""The method `lcu-chebyshev`: `lcu-fourier` with Chebyshev polynomials as its default basis."""

from tnprep.methods.lcu.fourier import build
from tnprep.methods.lcu.options import CombinationOptions

__all__ = ["Options", "build"]


class Options(CombinationOptions):
    own_basis = "chebyshev"
