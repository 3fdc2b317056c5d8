"""Tensor trains: one core (left, size, right) per axis, in place of the full array."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.errors import InputError

NOISE = 2e-15  # singular values below this share of the largest are rounding noise
DENSE_ENTRIES = 2**26  # 1 GB of complex numbers


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin SVD. LAPACK's fast driver can fail on nearly degenerate input; gesvd then runs."""
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        if np.isfinite(left).all() and np.isfinite(values).all() and np.isfinite(right).all():
            return left, values, right
    except np.linalg.LinAlgError:
        pass
    import scipy.linalg

    return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def split(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`matrix` as orthonormal columns times a second factor, of the least rank that is exact."""
    wide = matrix.shape[1] > 2 * len(matrix)
    left, values, _ = svd(np.asarray(np.linalg.qr(matrix.T, mode="r")).T if wide else matrix)
    left = left[:, : max(1, np.count_nonzero(values > NOISE * values[0]))]
    return left, left.conj().T @ matrix


def to_train(array: np.ndarray) -> list[np.ndarray]:
    """TT-SVD: the train of an array, exact to rounding."""
    cores, rest = [], array.reshape(1, -1)
    for size in array.shape[:-1]:
        core, rest = split(rest.reshape(len(rest) * size, -1))
        cores.append(core.reshape(-1, size, len(rest)))
    return [*cores, rest[:, :, None]]


def right_orthogonal(cores: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The same train, in which every core but the first has orthonormal rows."""
    cores = list(cores)
    for v in range(len(cores) - 1, 0, -1):
        isometry, rest = np.linalg.qr(cores[v].reshape(len(cores[v]), -1).T)
        cores[v], cores[v - 1] = isometry.T.reshape(-1, *cores[v].shape[1:]), cores[v - 1] @ rest.T
    return cores


def with_rank(cores: Sequence[np.ndarray], most: int) -> list[np.ndarray]:
    """TT rounding to bonds of at most `most`: each keeps its largest singular values."""
    cores = right_orthogonal(cores)
    for v in range(len(cores) - 1):
        core, rest = split(cores[v].reshape(-1, cores[v].shape[2]))
        cores[v] = core[:, :most].reshape(*cores[v].shape[:2], -1)
        cores[v + 1] = np.tensordot(rest[:most], cores[v + 1], 1)
    return cores


def check_dense(shape: Sequence[int]) -> None:
    """Refuses an array that would exhaust the machine."""
    if math.prod(shape) > DENSE_ENTRIES:
        raise InputError(
            f"An array of shape {tuple(shape)} is too large to hold. Use the series' cores, or "
            "its values at chosen points."
        )


def to_array(cores: Sequence[np.ndarray]) -> np.ndarray:
    """The full array of a train."""
    shape = [core.shape[1] for core in cores]
    check_dense(shape)
    array = np.ones((1, 1))
    for core in cores:
        array = (array @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
    return array.reshape(shape)


def as_block(core: np.ndarray) -> np.ndarray:
    """A core (left, size, right) as (left * right, size)."""
    return core.transpose(0, 2, 1).reshape(-1, core.shape[1])


def as_core(block: np.ndarray, left: int) -> np.ndarray:
    """The inverse of `as_block`."""
    return block.reshape(left, -1, block.shape[1]).transpose(0, 2, 1)


def as_table(tooth: Sequence[np.ndarray]) -> np.ndarray:
    """A chain of tensors at all settings of its qubits: (up, settings)."""
    table = np.ones((1, 1))
    for tensor in reversed(tooth):
        table = (tensor @ table).reshape(len(tensor), -1)
    return table
