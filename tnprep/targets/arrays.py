"""A target whose values are held as an array."""

from __future__ import annotations

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.grid import Grid
from tnprep.targets.target import MAX_TABLE_QUBITS, Target, Values


def as_values(array: object, subject: str) -> Values:
    """The numbers as float64 or complex128, so that no narrow type overflows later."""
    if np.ma.is_masked(array):
        raise InputError(f"{subject} has masked entries. Fill them first, such as with 0.")
    try:
        values = np.asarray(array)
        if values.dtype == object and values.ndim > 0:  # fractions, decimals, very long integers
            values = np.array([entry + 0 for entry in values.flat], complex).reshape(values.shape)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{subject} is not a rectangular array of numbers. "
            "Give rows of equal length with a number in every place."
        ) from None
    if values.dtype.kind not in "biufc":
        found = "text" if values.dtype.kind in "US" else f"entries of type {values.dtype}"
        if values.ndim == 0:
            found = f"a value of type {type(array).__name__}"
        raise InputError(f"{subject} holds {found}. Give plain numbers.")
    with np.errstate(over="ignore"):
        return values.astype(np.complex128 if values.dtype.kind == "c" else np.float64)


def qubits_for(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The qubits of each variable. An axis of length 1 is no variable.

    >>> qubits_for((1, 5, 64))
    (3, 6)
    """
    return tuple((length - 1).bit_length() for length in shape if length > 1) or (1,)


def array_target(array: object, grid: Grid | None, name: str | None = None) -> Target:
    """Axis k is variable k, padded with zeros to a power of two. `name` is that of its file."""
    subject = name or "The target"
    values = as_values(array, subject)
    if values.ndim == 0 or values.size == 0:
        raise InputError(f"{subject} holds no array of values. Give a list or a table of numbers.")
    values = np.atleast_1d(values.squeeze())
    qubits, size = qubits_for(values.shape), _size(values.shape)
    if sum(qubits) > MAX_TABLE_QUBITS:
        raise InputError(
            f"{subject} has {size} values and needs {sum(qubits)} qubits, but an array may have "
            f"at most {MAX_TABLE_QUBITS}. Make it smaller."
        )
    grid = grid or Grid(qubits)
    if grid.qubits != qubits:
        raise InputError(
            f"{subject} has {size} values, which need qubits = {list(qubits)}, but the grid has "
            f"qubits = {list(grid.qubits)}. Leave the qubits out, or resize the values."
        )
    notices = []
    if values.shape != grid.shape:
        padding = [(0, full - given) for full, given in zip(grid.shape, values.shape, strict=True)]
        values = np.pad(values, padding)
        notices.append(
            f"The {size} values were padded with zeros to {_size(grid.shape)}. "
            "The domain spans the padded grid."
        )
    largest = np.unravel_index(np.abs(values).argmax(), values.shape)
    return Target(
        grid=grid,
        values=lambda indices: values[tuple(indices.T)],
        description=name or f"an array of {size} values",
        hints=np.array([largest], dtype=np.int64),
        notices=tuple(notices),
        is_table=True,
        cure="Replace that value with a number.",
    )


def _size(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))
