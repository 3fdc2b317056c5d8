"""The ways in which a user's function may expect its points."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Function = Callable[..., object]


@dataclass(frozen=True)
class Convention:
    """`arguments` makes a call's arguments from points (points, variables).

    Unless it is `vectorised`, that is one point. `manner` tells the user of any convention but
    the documented one.
    """

    arguments: Callable[[NDArray[np.float64]], Any]
    vectorised: bool
    manner: str = ""


def conventions(function: Function, variables: int) -> list[Convention]:
    """Those that the function's signature allows, in the order in which to try them."""
    apart = [
        Convention(lambda points: list(points.T), True, "with one array for each variable"),
        Convention(lambda points: points[0].tolist(), False, "for one point at a time"),
    ]
    required, open_ended = _positional(function)
    if required == variables > 1:
        return apart
    found = [Convention(lambda points: [points], True)]
    if variables == 1 or open_ended:
        found.append(apart[0])
    if torch := sys.modules.get("torch"):
        found += [
            Convention(lambda points: [torch.tensor(points)], True, "with a torch tensor"),
            Convention(lambda points: [torch.tensor(points).float()], True, "in single precision"),
        ]
    if variables == 1 or open_ended:
        found.append(apart[1])
    return [*found, Convention(lambda points: [points[0]], False, "for one point at a time")]


def _positional(function: Function) -> tuple[int | None, bool]:
    """How many arguments the function needs, and whether it takes any number.

    One with a default is never given: in f(x, width=1), width is not the second variable.
    """
    if isinstance(function, np.ufunc):
        return function.nin, False
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None, True
    plain = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    open_ended = not plain and any(p.kind == p.VAR_POSITIONAL for p in parameters)
    return sum(p.default is p.empty for p in plain), open_ended
