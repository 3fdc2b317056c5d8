"""The canonical form of a comb, and rounding to smaller bonds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree.linalg import NOISE_WEIGHT, split_scale, svd

if TYPE_CHECKING:
    from tnprep.networks.tree.comb import Comb


def canonical(comb: Comb) -> tuple[Comb, float]:
    """The unit-norm comb whose tensors are isometries towards `spine[0]`, and the log of its norm.

    The log is -inf for the zero state.
    """
    logs: list[float] = []

    def scaled(tensor: np.ndarray) -> np.ndarray:
        tensor, log = split_scale(tensor)
        logs.append(log)
        return tensor

    def isometry(tensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        basis, rest = np.linalg.qr(tensor.reshape(len(tensor), -1).T)
        return scaled(rest.T), basis.T.reshape(-1, *tensor.shape[1:])

    spine, teeth = list(comb.spine), [list(tooth) for tooth in comb.teeth]
    right = np.ones((1, 1))
    for t in reversed(range(len(spine))):
        below = np.ones((1, 1))
        for j in reversed(range(len(teeth[t]))):
            below, teeth[t][j] = isometry(scaled(teeth[t][j]) @ below)
        right, spine[t] = isometry(below.T @ (scaled(spine[t]) @ right))
    size = abs(right[0, 0])
    if size > 0:
        spine[0] = spine[0] * (right[0, 0] / size)
    log_norm = math.fsum(logs) + math.log(size) if size > 0 else -math.inf
    return replace(comb, spine=tuple(spine), teeth=tuple(map(tuple, teeth))), log_norm


def canonical_spine(comb: Comb) -> tuple[Comb, bool]:
    """The canonical form of a comb whose teeth are already isometries, and whether it is zero."""
    spine, right = list(comb.spine), np.ones((1, 1))
    for t in reversed(range(len(spine))):
        joint = split_scale(spine[t] @ right)[0]
        basis, rest = np.linalg.qr(joint.reshape(len(joint), -1).T)
        spine[t], right = basis.T.reshape(-1, *joint.shape[1:]), rest.T
    if size := abs(right[0, 0]):
        spine[0] = spine[0] * (right[0, 0] / size)
    return replace(comb, spine=tuple(spine)), not size


def normalised(comb: Comb) -> Comb:
    """The canonical comb. The zero state is refused."""
    unit, log_norm = canonical(comb)
    if log_norm == -math.inf:
        raise InputError("The network is zero everywhere, so it is no state. Give a non-zero one.")
    return unit


def rounded(comb: Comb, tolerance: float, max_bond: int | None = None) -> Comb:
    """The rounded canonical comb. Its overlap with `comb` is positive.

    The smallest Schmidt weights of all bonds together go first. Cutting one bond never raises the
    weights at another, so their sum bounds the infidelity.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"The tolerance must be at least 0 and below 1, not {tolerance}.")
    if max_bond is not None and max_bond < 1:
        raise InputError(f"The largest bond must be at least 1, not {max_bond}.")
    return round_canonical(normalised(comb), tolerance, max_bond)[0]


def round_canonical(
    unit: Comb, tolerance: float, max_bond: int | None = None
) -> tuple[Comb, float]:
    """As `rounded`, for a canonical comb, and with the weight that was cut off."""
    spectra: list[np.ndarray] = []

    def record(values: np.ndarray) -> int:
        spectra.append(values**2)
        return len(values)

    _sweep(unit, record)
    weights = np.sort(np.concatenate([spectrum[1:] for spectrum in spectra] + [np.ones(1)]))
    smallest_kept = max(weights[np.count_nonzero(np.cumsum(weights) <= tolerance)], NOISE_WEIGHT)
    ranks = iter(max(1, int(np.count_nonzero(spectrum >= smallest_kept))) for spectrum in spectra)
    lost: list[float] = []

    def keep(values: np.ndarray) -> int:
        rank = min(next(ranks), max_bond or len(values))
        lost.append(float(values[rank:] @ values[rank:]))
        return rank

    return canonical_spine(_sweep(unit, keep))[0], math.fsum(lost)


def _sweep(unit: Comb, keep: Callable[[np.ndarray], int]) -> Comb:
    """Cuts each bond of a canonical comb to `keep(Schmidt values)`, from the leaves inwards."""

    def cut(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An isometry on the rows of `matrix`, and what is left of it."""
        left, values, _ = svd(matrix)
        basis = left[:, : keep(values)]
        return basis, basis.conj().T @ matrix

    spine, teeth = [], []
    carry = np.ones((1, 1))
    for joint, old in zip(unit.spine, unit.teeth, strict=True):
        joint = np.tensordot(carry, joint, 1)
        left, down, right = joint.shape
        top, carry = np.linalg.qr(joint.transpose(0, 2, 1).reshape(-1, down))
        tooth = []
        for tensor in old:
            basis, carry = np.linalg.qr(np.tensordot(carry, tensor, 1).reshape(2 * len(carry), -1))
            tooth.append(basis.reshape(-1, 2, len(carry)))
        for j in reversed(range(len(tooth))):
            basis, rest = cut((tooth[j] @ carry).reshape(len(tooth[j]), -1).T)
            tooth[j], carry = basis.T.reshape(basis.shape[1], 2, -1), rest.T
        joint = (top @ carry).reshape(left, right, -1).transpose(0, 2, 1)
        basis, carry = cut(joint.reshape(-1, right))
        spine.append(basis.reshape(left, -1, basis.shape[1]))
        teeth.append(tuple(tooth))
    spine[-1] = spine[-1] @ carry
    return replace(unit, spine=tuple(spine), teeth=tuple(teeth))
