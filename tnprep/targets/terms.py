"""A sparse state as a target: bit strings with their amplitudes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, is_instance
from tnprep.targets.grid import (
    MAX_QUBITS,
    MAX_QUBITS_PER_VARIABLE,
    MAX_VARIABLES,
    WHOLE_GRID_QUBITS,
    Grid,
    GridRequest,
    Packing,
)
from tnprep.targets.target import (
    MAX_TABLE_QUBITS,
    Encoding,
    Target,
    Terms,
    Values,
    abbreviate,
    require_state,
)

MAX_TERMS = 10_000  # of a state too wide to tabulate: the check's time grows with their square
_KET = re.compile(r"\|(.*)[>⟩]")


def as_terms(value: Any) -> Terms | None:
    """The terms of a mapping or of a long SciPy sparse vector, or None for any other value.

    >>> as_terms({"01": 0.6, "|1 0>": 0.8}).bits.tolist()
    [[0, 1], [1, 0]]
    """
    if isinstance(value, Mapping):
        return _mapping_terms(value)
    if any(is_instance(value, "scipy.sparse", name) for name in ("sparray", "spmatrix")):
        return _vector_terms(value)
    return value if isinstance(value, Terms) else None


def terms_target(terms: Terms, request: GridRequest, encoding: Encoding) -> Target:
    """The target that is zero but at these terms. The grid only groups the qubits."""
    require_state(terms.values, encoding, lambda row: abbreviate(_text(terms.bits[row])))
    if not (kept := terms.values != 0).any():
        raise InputError("Every amplitude is zero, so there is no state. Give one that is not.")
    amplitudes = terms.values[kept]
    terms = Terms(terms.bits[kept], amplitudes if amplitudes.imag.any() else amplitudes.real)
    count, qubits = terms.bits.shape
    _require_few(count, qubits)
    grid = state_grid(qubits, request)
    indices = Packing(grid.qubits).indices(terms.bits)
    order = np.argsort(_keys(indices))
    keys, listed = _keys(indices)[order], terms.values[order]

    def values(points: NDArray[np.int64]) -> Values:
        wanted = _keys(points)
        places = np.minimum(np.searchsorted(keys, wanted), count - 1)
        return np.where(keys[places] == wanted, listed[places], 0)

    return Target(
        grid=grid,
        values=values,
        description=f"a state of {count} term{'s' * (count > 1)} on {qubits} qubits",
        hints=indices[np.argsort(-np.abs(terms.values), kind="stable")[:MAX_TERMS]],
        encoding=encoding,
        terms=terms,
    )


def state_grid(count: int, request: GridRequest) -> Grid:
    """The grid of a state of `count` qubits: one variable, or else as many as it may have."""
    if count > MAX_QUBITS:
        raise InputError(f"The state has {count} qubits. Give at most {MAX_QUBITS}.")
    pairs = max(count - MAX_VARIABLES, 0)
    many = [2] * pairs + [1] * (count - 2 * pairs)
    grid = request.complete([count] if count <= MAX_QUBITS_PER_VARIABLE else many)
    if grid.total_qubits != count:
        raise InputError(f"The state has {count} qubits. Give a Grid of that many, or none.")
    return grid


def unit_terms(target: Target) -> tuple[Terms, float]:
    """A sparse target's amplitudes at unit norm, and the logarithm of their norm."""
    assert target.terms is not None
    values = target.terms.values
    values = np.sqrt(values) if target.encoding == "probability" else values
    scale = float(max(np.abs(values.real).max(), np.abs(values.imag).max()))
    values = (np.ascontiguousarray(values).view(np.float64) / scale).view(values.dtype)
    length = np.linalg.norm(values)
    return Terms(target.terms.bits, values / length), float(np.log(scale) + np.log(length))


def _keys(indices: NDArray[np.int64]) -> NDArray[Any]:
    """One value for each point, which can be sorted and compared."""
    points = np.ascontiguousarray(indices, np.int64)
    return (points if points.shape[1] == 1 else points.view(f"S{8 * points.shape[1]}"))[:, 0]


def _require_few(count: int, qubits: int) -> None:
    if count > MAX_TERMS and qubits > WHOLE_GRID_QUBITS:
        raise InputError(
            f"The state has {count:,} terms, and on more than {WHOLE_GRID_QUBITS} qubits the limit "
            f"is {MAX_TERMS:,}. Keep the largest, or give the state as an MPS."
        )


def _text(bits: Any) -> str:
    return "".join(str(int(bit)) for bit in bits)


def _bit_string(key: object) -> str:
    if isinstance(key, Integral):
        raise InputError(
            f"The key {key} is a number, which does not say how many qubits there are. Give bit "
            "strings, such as format(key, '08b') for eight qubits."
        )
    text = ""
    if isinstance(key, str):
        ket = _KET.fullmatch(key.strip())
        text = re.sub(r"[\s_,]", "", ket[1] if ket else key)
    elif isinstance(key, tuple) and all(bit in (0, 1) for bit in key):
        text = _text(key)
    if not text or text.strip("01"):
        raise InputError(
            f"The key {abbreviate(repr(key))} is not a bit string. A mapping is a sparse state, "
            'such as {"01": 0.6, "10": 0.8}.'
        )
    return text


def _mapping_terms(mapping: Mapping[Any, Any]) -> Terms:
    if not mapping:
        raise InputError('The mapping is empty. Give a state such as {"01": 0.6, "10": 0.8}.')
    first = _bit_string(next(iter(mapping)))
    values = as_values(list(mapping.values()), "The mapping")
    if values.shape != (len(mapping),):
        raise InputError("The mapping has a value that is not one number. Give each an amplitude.")
    _require_few(int(np.count_nonzero(values)), len(first))
    strings: dict[str, None] = {}
    for string in map(_bit_string, mapping):
        if len(string) != len(first):
            raise InputError(
                f"The bit string {abbreviate(string)} has {len(string)} bits, and the first has "
                f"{len(first)}. Give each a bit for every qubit, with its leading zeros."
            )
        if string in strings:
            raise InputError(f"The bit string {abbreviate(string)} is given twice. Give it once.")
        strings[string] = None
    bits = np.frombuffer("".join(strings).encode(), np.uint8) - np.uint8(ord("0"))
    return Terms(bits.reshape(len(values), -1), values)


def _vector_terms(vector: Any) -> Terms | None:
    """None for a matrix, and for a vector that is served as well as an array."""
    length = max(vector.shape)
    if sum(size > 1 for size in vector.shape) != 1 or length <= 2**WHOLE_GRID_QUBITS:
        return None
    if vector.nnz > MAX_TERMS and length <= 2**MAX_TABLE_QUBITS:
        return None
    entries = vector.tocoo()
    places, owners = np.unique(entries.coords[vector.shape.index(length)], return_inverse=True)
    data = as_values(entries.data, "The sparse vector")
    values, qubits = np.zeros(len(places), data.dtype), (length - 1).bit_length()
    np.add.at(values, owners, data)  # entries at one place add up, as they do in SciPy
    _require_few(int(np.count_nonzero(values)), qubits)
    return Terms(Packing([qubits]).bits(places[:, None]), values)
