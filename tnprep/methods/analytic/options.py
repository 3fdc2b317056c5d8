"""Options that several analytic methods take. Nothing heavy is imported here."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from pydantic import ValidationInfo, field_validator

from tnprep.errors import InputError
from tnprep.methods.options import Count, MethodOptions

Loader = Literal["rotations", "schmidt", "exact", "search"]


class PostselectedOptions(MethodOptions):
    """`amplify` is a number of rounds of amplitude amplification, or true for certain success."""

    amplify: bool | Count = False

    @field_validator("amplify", mode="wrap")
    @classmethod
    def _rounds(cls, value: Any, check: Any, info: ValidationInfo) -> Any:
        return explained(value, check, info, {"amplify": "true, false or a number of rounds"})


def explained(
    value: Any, check: Callable[[Any], Any], info: ValidationInfo, expected: Mapping[str, str]
) -> Any:
    """Validates an option that has several forms, with one message that names them all."""
    plain = value.tolist() if hasattr(value, "tolist") else value
    try:
        return check(list(plain) if isinstance(plain, tuple) else plain)
    except ValueError:
        name = str(info.field_name)
        raise InputError(f"method.{name} must be {expected[name]}, not {value!r}.") from None


def as_reported(values: Sequence[object]) -> object:
    """The variables' values of an option as a job would give them: once, if they are equal."""
    return values[0] if len(set(values)) == 1 else list(values)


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
