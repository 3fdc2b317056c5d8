"""The keys of a job that stand for a target, a grid or a device in a call of `prepare`."""

from __future__ import annotations

from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal

from tnprep.devices.description import device_table
from tnprep.errors import InputError
from tnprep.targets.files.values import is_file_name
from tnprep.targets.functions.usercode import load_function
from tnprep.targets.grid import Grid, GridRequest
from tnprep.workflows.job import GridSection, repeated_qubits
from tnprep.workflows.jobfile import locate_input

VALUE_KEYS = ("expression", "file", "python")
DEVICE_KEYS = ("connectivity", "gate", "directed", "edge_errors")

# For editors, which cannot read the registry.
MethodName = Literal[
    "auto",
    "search",
    "exact",
    "conditional",
    "iqsp",
    "cci",
    "fsl",
    "walsh",
    "lcu-fourier",
    "lcu-chebyshev",
    "qsvt",
]


def pop_target(target: object, keywords: dict[str, Any]) -> tuple[object, dict[str, object]]:
    """The target, which `expression`, `file` or `python` may name, and what a job stores of it.

    >>> pop_target(None, {"expression": "1 + x", "seed": 1})
    ('1 + x', {'expression': '1 + x'})
    """
    given = {key: value for key in VALUE_KEYS if (value := keywords.pop(key, None)) is not None}
    if not given:
        return target, {}
    if len(given) > 1 or target is not None:
        named = [*["a target"] * (target is not None), *given]
        raise InputError(f"{' and '.join(named)} each give the values. Keep one.")
    ((key, value),) = given.items()
    if key == "python" and callable(value):
        return value, {}
    if key == "file" and isinstance(value, PathLike):
        value = fspath(value)
    if not isinstance(value, str):
        raise InputError(f"{key} is {value!r:.80}. It must be text; give an object as the target.")
    if key == "file":
        return locate_input(value, Path()), {key: value}
    if key == "python":
        return load_function(value, Path()), {key: value}
    if is_file_name(value):
        raise InputError(f"expression is {value!r}, which names a file. Give it as file.")
    return value, {key: value}


def pop_grid(grid: Grid | None, keywords: dict[str, Any]) -> Any:
    """The grid, or as much of one as `qubits`, `domain` and the other keys of [grid] state.

    >>> pop_grid(None, {"qubits": [2, 3]}).qubits
    [2, 3]
    """
    keys = GridSection.model_fields
    given = {key: value for key in keys if (value := keywords.pop(key, None)) is not None}
    if given and grid is not None:
        raise InputError(f"{next(iter(given))} and grid each describe the grid. Keep one.")
    if "variables" in given:
        given["qubits"] = repeated_qubits(given.get("qubits"), given.pop("variables"))
    return GridRequest(**given) if given else grid


def pop_device(keywords: dict[str, Any]) -> dict[str, Any]:
    """The table [device], from `device` and the keys that stand beside it.

    >>> pop_device({"device": "line", "gate": "cz"})
    {'name': 'line', 'gate': 'cz'}
    """
    table = device_table(keywords.pop("device", None))
    given = {key: value for key in DEVICE_KEYS if (value := keywords.pop(key, None)) is not None}
    for key in given.keys() & table.keys():
        raise InputError(f"{key} is given twice, by itself and by device. Keep one.")
    return table | given
