"""Options that several analytic methods take. Nothing heavy is imported here."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import field_validator

from tnprep.errors import InputError
from tnprep.methods.options import Count, MethodOptions

Loader = Literal["rotations", "schmidt", "exact", "search"]


class PostselectedOptions(MethodOptions):
    """`amplify` is a number of rounds of amplitude amplification, or true for certain success."""

    amplify: bool | Count = False

    @field_validator("amplify", mode="wrap")
    @classmethod
    def _rounds(cls, value: Any, check: Any) -> Any:
        try:
            return check(value)
        except ValueError:
            raise InputError(
                f"method.amplify must be true, false or a number of rounds, not {value!r}."
            ) from None


def per_variable(name: str, value: Any, variables: int) -> tuple[Any, ...]:
    """An option that is one value for all variables, or a list with one for each.

    >>> per_variable("degree", 3, 2), per_variable("degree", [3, 7], 2)
    ((3, 3), (3, 7))
    """
    if not isinstance(value, list | tuple):
        return (value,) * variables
    if len(value) != variables:
        raise InputError(
            f"method.{name} lists {len(value)} value(s), but the grid has {variables} variable(s). "
            "Give one value for all of them, or one for each."
        )
    return tuple(value)
