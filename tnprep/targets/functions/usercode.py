"""Runs the user's Python file: the only place where anything that tnprep reads is executed."""

from __future__ import annotations

import sys
import traceback
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.functions.conventions import Function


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


def describe_exception(error: BaseException, source: str | None) -> str:
    """The exception, with the last line of the user's file that it passed through."""
    text = f"{type(error).__name__}: {error}".rstrip(":. ")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
    if not frames:
        return text
    return f"{text} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
