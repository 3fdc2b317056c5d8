"""A target given by the user's own Python code."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, Values

Function = Callable[[NDArray[np.float64]], object]

_CONVENTION = "It gets an array of shape (points, variables) and must return one value a point."


def callable_target(function: Function, grid: Grid, name: str | None = None) -> Target:
    """`function` maps coordinates (points, variables) to values (points,)."""
    description = name or str(getattr(function, "__name__", type(function).__name__))
    source = getattr(getattr(function, "__code__", None), "co_filename", None)

    def call(points: NDArray[np.float64]) -> Values:
        try:
            with np.errstate(all="ignore"):  # a value that is not finite is reported with its point
                returned = function(points.copy())
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Your function {description} raised {_describe(error, source)}. {_CONVENTION}"
            ) from error
        return as_values(returned, f"What your function {description} returns")

    def values(indices: NDArray[np.int64]) -> Values:
        points = grid.points(indices)
        found = call(points)
        if found.ndim == 0:
            # A constant, or a sum over every axis: only separate calls are right for both.
            found = np.array([call(point[None]) for point in points])
        if found.shape not in ((len(points),), (len(points), 1)):
            raise InputError(
                f"Your function {description} returned shape {found.shape} for an argument of "
                f"shape {points.shape}. {_CONVENTION} Variable k is x[:, k]."
            )
        return found.reshape(-1)

    hints = np.zeros((0, grid.variables), dtype=np.int64)
    return Target(grid=grid, values=values, description=description, hints=hints)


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
        raise InputError(
            f"Your file {file} raised {_describe(error, str(path))}. Mend it so that it imports."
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


def _describe(error: BaseException, source: str | None) -> str:
    """The exception, with the last line of the user's file that it passed through."""
    text = f"{type(error).__name__}: {error}".rstrip(":. ")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
    if not frames:
        return text
    return f"{text} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
