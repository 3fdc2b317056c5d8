"""The options of both LCU methods. Nothing heavy is imported here."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pydantic import ValidationInfo, field_validator

from tnprep.errors import InputError
from tnprep.methods.analytic.options import Loader, PostselectedOptions
from tnprep.methods.options import Count

BasisName = Literal["fourier", "chebyshev"]
ExtensionName = Literal["periodic", "mirror", "zero"]

_FORMS = {
    "degree": "a whole number of 0 or more",
    "basis": '"fourier" or "chebyshev"',
    "extension": '"periodic", "mirror" or "zero"',
}


class CombinationOptions(PostselectedOptions):
    """`degree`, `basis` and `extension` are one value for all variables, or a list."""

    own_basis: ClassVar[BasisName]

    degree: Count | list[Count] | None = None
    basis: BasisName | list[BasisName] | None = None
    extension: ExtensionName | list[ExtensionName] | None = None
    fit: Literal["interpolation", "least-squares"] | None = None
    loader: Loader = "rotations"

    @field_validator(*_FORMS, mode="wrap")
    @classmethod
    def _one_or_each(cls, value: Any, check: Any, info: ValidationInfo) -> Any:
        try:
            plain = value.tolist() if hasattr(value, "tolist") else value
            return check(list(plain) if isinstance(plain, tuple) else plain)
        except ValueError:
            raise InputError(
                f"method.{info.field_name} must be {_FORMS[str(info.field_name)]}, or a list with "
                f"one for each variable, not {value!r}."
            ) from None

    @property
    def has_fourier(self) -> bool:
        basis = self.basis or self.own_basis
        return "fourier" in (basis if isinstance(basis, list) else [basis])

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None and (self.extension is not None or not self.has_fourier)
