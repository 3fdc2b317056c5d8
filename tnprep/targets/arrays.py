"""A target whose values are held as an array."""

from __future__ import annotations

import sys
from numbers import Integral
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.resampling import resample
from tnprep.targets.target import (
    MAX_TABLE_QUBITS,
    Encoding,
    Target,
    Values,
    highest_entry,
    require_state,
)

IMPURITY = 1e-6  # the distance from a pure state that single precision can explain


def is_instance(value: object, module: str, name: str) -> bool:
    """Whether the value is of a library's class. The library is not imported to find out."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def as_values(array: Any, subject: str) -> Values:
    """A copy as float64 or complex128, so that no narrow type overflows later."""
    if np.ma.is_masked(array):
        raise InputError(f"{subject} has masked entries. Fill them first, such as with 0.")
    try:
        values = np.asarray(_plain(array, subject))
        if values.size > 2**MAX_TABLE_QUBITS:
            raise too_many_values(subject)
        if values.dtype == object and (values.ndim > 0 or hasattr(array, "__float__")):
            # Fractions, decimals and very long integers; text and None cannot be added to.
            values = np.array([entry + 0 for entry in values.flat], complex).reshape(values.shape)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, RuntimeError):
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


def _plain(array: Any, subject: str) -> Any:
    if is_instance(array, "torch", "Tensor"):
        tensor = array.detach().cpu().to_dense()
        return (tensor.cdouble() if tensor.is_complex() else tensor.double()).numpy(force=True)
    if is_instance(array, "quimb.tensor", "Tensor"):
        return array.data
    if is_instance(array, "qiskit.quantum_info", "DensityMatrix"):
        return pure_state(array.data, subject)
    if hasattr(array, "toarray"):  # a sparse matrix
        if np.prod(array.shape, dtype=float) > 2**MAX_TABLE_QUBITS:
            raise too_many_values(subject)
        return array.toarray()
    return array


def pure_state(density: Values, subject: str) -> Values:
    """The ψ of a square matrix |ψ⟩⟨ψ|, with its largest entry positive. Any other is refused.

    >>> pure_state(np.array([[1, -2], [-2, 4]]), "The matrix").tolist()
    [-1.0, 2.0]
    """
    top = int(density.diagonal().real.argmax())
    if np.isfinite(density).all() and density[top, top].real > 0:
        state = density[:, top] / np.sqrt(density[top, top].real)
        trace = density.trace().real
        if np.linalg.norm((density - np.outer(state, state.conj())) / trace) <= IMPURITY:
            return np.asarray(state)
        if trace > 0 and np.linalg.norm((density - density.conj().T) / trace) <= IMPURITY:
            purity = np.linalg.norm(density / trace) ** 2
            raise InputError(
                f"{subject} is a mixed state, of purity {purity:.7g}, and a circuit prepares a "
                "pure one. Give a purification, or one eigenvector."
            )
    raise InputError(
        f"{subject} is not a density matrix. Give values on a grid as the target or as file."
    )


def whole_number(value: object, name: str, largest: int, least: int = 0) -> int:
    """`value` as an int from `least` to `largest`."""
    if (
        isinstance(value, Integral)
        and not isinstance(value, bool)
        and least <= int(value) <= largest
    ):
        return int(value)
    raise InputError(f"{name} must be a whole number from {least} to {largest}, not {value!r}.")


def too_many_values(subject: object) -> InputError:
    return InputError(f"{subject} has more than 2^{MAX_TABLE_QUBITS} values. Make it smaller.")


def qubits_for(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The qubits of each variable. An axis of length 1 is no variable.

    >>> qubits_for((1, 5, 64))
    (3, 6)
    """
    return tuple((length - 1).bit_length() for length in shape if length > 1) or (1,)


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def array_target(
    array: object,
    stated: Grid | GridRequest | None = None,
    encoding: Encoding = "amplitude",
    name: str | None = None,
    *,
    pixels: bool = False,
) -> Target:
    """Axis k is variable k. `name` is that of the array's file, and `pixels` marks an image.

    On the smallest grid that holds them, values are padded with zeros. On any other they are
    resampled, as an image is whenever its qubits are stated.
    """
    subject, request = name or "The target", GridRequest.of(stated)
    values = as_values(array, subject)
    if values.ndim == 0 or values.size == 0:
        raise InputError(f"{subject} holds no array of values. Give a list or a table of numbers.")
    values = np.atleast_1d(values.squeeze())
    shape, size = values.shape, describe_shape(values.shape)

    def place(position: int) -> str:
        index = list(map(int, np.unravel_index(position, shape)))
        return f"index {index}{f' of {name}' if name else ''}, counting from 0"

    require_state(values, encoding, place)
    grid, notices = request.complete(qubits_for(shape)), []
    if values.ndim == 1 < grid.variables and values.size == 2**grid.total_qubits:
        values = values.reshape(grid.shape)
        notices.append(f"The {size} values fill the {describe_shape(grid.shape)} grid row by row.")
    request.require_variables(values.ndim, f"{subject}, with {size} values,")
    stretched = pixels and request.qubits is not None and values.shape != grid.shape
    if stretched or grid.qubits != qubits_for(values.shape):
        at, peak = resample(values, grid, pixels=pixels)
        notices.append(f"The {size} values were resampled to {describe_shape(grid.shape)}.")
        is_table = 2**grid.total_qubits <= values.size
    else:
        table = _padded(values, grid, subject)
        at, is_table = (lambda indices: table[tuple(indices.T)]), True
        peak = highest_entry(table)
        if table.shape != values.shape:
            notices.append(
                f"The {size} values were padded with zeros to {describe_shape(grid.shape)}. "
                "The domain spans the padded grid."
            )
    return Target(
        grid=grid,
        values=at,
        description=name or f"an array of {size} values",
        hints=peak[None],
        encoding=encoding,
        notices=tuple(notices),
        is_table=is_table,
        cure="Replace that value with a number.",
    )


def _padded(values: Values, grid: Grid, subject: str) -> Values:
    if grid.total_qubits > MAX_TABLE_QUBITS:
        raise InputError(
            f"{subject} needs {grid.total_qubits} qubits, but an array may have at most "
            f"{MAX_TABLE_QUBITS}. Give fewer qubits, to which it is then resampled."
        )
    gaps = [(0, full - given) for full, given in zip(grid.shape, values.shape, strict=True)]
    return values if values.shape == grid.shape else np.pad(values, gaps)
