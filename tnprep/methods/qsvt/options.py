"""What a job may set for `qsvt`."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator

from tnprep.methods.analytic.options import Loader, PostselectedOptions, explained
from tnprep.methods.options import Count, Number

MAX_DEGREE = 10_000  # up to which the phase factors are known to be sound
MAX_PIECES = 256

Breaks = Annotated[
    list[Number] | None,
    explained("a list of the coordinates at which a new piece begins, such as [0.5]"),
    BeforeValidator(lambda value: [value] if isinstance(value, int | float) else value),
]


class Options(PostselectedOptions):
    """`breaks` are in the domain's units. `profile` is the state that the polynomial multiplies.

    It is "uniform", "sector", "exponential" or an expression, and `loader` prepares it.
    """

    degree: Count | None = None
    breaks: Breaks = None
    profile: str | None = None
    loader: Loader = "exact"

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None
