"""The options of both LCU methods. Nothing heavy is imported here."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pydantic import ValidationInfo, field_validator

from tnprep.methods.analytic.options import Loader, PostselectedOptions, explained
from tnprep.methods.options import Count

BasisName = Literal["fourier", "chebyshev"]
ExtensionName = Literal["periodic", "mirror", "zero"]

EACH = ", or a list with one for each variable"
EXPECTED = {
    "degree": "a whole number of 0 or more" + EACH,
    "basis": '"fourier" or "chebyshev"' + EACH,
    "extension": '"periodic", "mirror" or "zero"' + EACH,
}


class CombinationOptions(PostselectedOptions):
    """`degree`, `basis` and `extension` are one value for all variables, or a list."""

    own_basis: ClassVar[BasisName]

    degree: Count | list[Count] | None = None
    basis: BasisName | list[BasisName] | None = None
    extension: ExtensionName | list[ExtensionName] | None = None
    fit: Literal["interpolation", "least-squares"] | None = None
    loader: Loader = "rotations"

    @field_validator(*EXPECTED, mode="wrap")
    @classmethod
    def _one_or_each(cls, value: Any, check: Any, info: ValidationInfo) -> Any:
        return explained(value, check, info, EXPECTED)

    @property
    def has_fourier(self) -> bool:
        basis = self.basis or self.own_basis
        return "fourier" in (basis if isinstance(basis, list) else [basis])

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None and (self.extension is not None or not self.has_fourier)
