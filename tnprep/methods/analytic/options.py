"""Options that several analytic methods take. Nothing heavy is imported here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

from pydantic import ValidationInfo, WrapValidator

from tnprep.errors import InputError
from tnprep.methods.options import Count, MethodOptions

Loader = Literal["rotations", "schmidt", "exact", "search"]
EACH = ", or a list with one for each variable"


def explained(expected: str) -> WrapValidator:
    """Validates an option that has several forms, with one message that names them all."""

    def validate(value: Any, check: Callable[[Any], Any], info: ValidationInfo) -> Any:
        plain = value.tolist() if hasattr(value, "tolist") else value
        try:
            return check(list(plain) if isinstance(plain, tuple) else plain)
        except ValueError:
            raise InputError(
                f"method.{info.field_name} must be {expected}, not {value!r}."
            ) from None

    return WrapValidator(validate)


Degrees = Annotated[Count | list[Count] | None, explained("a whole number of 0 or more" + EACH)]


class PostselectedOptions(MethodOptions):
    """`amplify` is a number of rounds of amplitude amplification, or true for certain success."""

    amplify: Annotated[bool | Count, explained("true, false or a number of rounds")] = False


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
