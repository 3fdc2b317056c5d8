"""The options of both LCU methods. Nothing heavy is imported here."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from tnprep.methods.analytic.options import EACH, Degrees, Loader, PostselectedOptions, explained

BasisName = Literal["fourier", "chebyshev"]
ExtensionName = Literal["periodic", "mirror", "zero"]
Bases = Annotated[BasisName | list[BasisName] | None, explained('"fourier" or "chebyshev"' + EACH)]
Extensions = Annotated[
    ExtensionName | list[ExtensionName] | None, explained('"periodic", "mirror" or "zero"' + EACH)
]


class CombinationOptions(PostselectedOptions):
    """`degree`, `basis` and `extension` are one value for all variables, or a list."""

    own_basis: ClassVar[BasisName]

    degree: Degrees = None
    basis: Bases = None
    extension: Extensions = None
    fit: Literal["interpolation", "least-squares"] | None = None
    loader: Loader = "rotations"

    @property
    def has_fourier(self) -> bool:
        basis = self.basis or self.own_basis
        return "fourier" in (basis if isinstance(basis, list) else [basis])

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None and (self.extension is not None or not self.has_fourier)
