"""The user's Python code: loading its file, and the calling conventions that it may expect.

This is the only place where anything that tnprep reads is executed.
"""

from __future__ import annotations

import dis
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError

Function = Callable[..., object]

_DENSITY = re.compile(r"(\w*_)?p[dm]f")
_ROOTS = {"sqrt", "pow", "power", "**"}


def load_function(reference: str, folder: Path) -> Function:
    """Runs the file of a reference such as "model.py:density", and returns the named function."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(
            f'python must name a file and a function, as in "model.py:density", not {reference!r}.'
        )
    path = (folder / file).absolute()
    spec = spec_from_file_location(f"_tnprep_model_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"There is no file {path}. Paths are relative to the job file.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    if str(path.parent) not in sys.path:
        # The code may import its neighbours at any time. Last, so that they shadow no library.
        sys.path.append(str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))  # leaves no __pycache__
    except (Exception, SystemExit) as error:
        raised = describe_exception(error, str(path))
        raise InputError(
            f"Your file {file} raised {raised}. Mend it so that it imports."
        ) from error
    function: Function | None = getattr(module, name, None)
    if not callable(function):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == spec.name
        ]
        cure = f"Name one of: {', '.join(own)}." if own else "Define it there."
        raise InputError(f"{file} has no function {name!r}. {cure}")
    return function


def is_density(function: Function) -> bool:
    """Whether the function is a `pdf` or `pmf` by name, or calls one and takes no root or power."""
    while isinstance(function, partial | np.vectorize):
        function = function.func if isinstance(function, partial) else function.pyfunc
    if _DENSITY.fullmatch(str(getattr(function, "__name__", ""))):
        return True
    if not inspect.isfunction(function) and not inspect.ismethod(function):
        return False
    code = function.__code__
    operators = (step.argrepr for step in dis.get_instructions(code) if step.opname == "BINARY_OP")
    words = {*code.co_names, *code.co_freevars, *operators}
    return any(map(_DENSITY.fullmatch, words)) and not words & _ROOTS


def describe_exception(error: BaseException, source: str | None) -> str:
    """The exception, with the last line of the user's file that it passed through."""
    text = f"{type(error).__name__}: {error}".rstrip(":. ")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
    if not frames:
        return text
    return f"{text} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"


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
