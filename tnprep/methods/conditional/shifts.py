"""Shifting a register by its parents.

A shift is a phase in Fourier space. One that is linear in the controls costs a gate for each pair
of a control and a bit of the frequency, and most of those are too small to keep.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import Turn, absorb, bloch_matrices
from tnprep.engine.optimise.conditioned import ConditionedProblem

KEPT_SHARE = 0.5  # of the price: the fit may find more use for a gate than the linear model does
UNEXPLAINED = 0.5
RIDGE = 1e-6
_HADAMARD = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]], float)  # on the Bloch sphere


@dataclass(frozen=True, eq=False)
class ShiftedShape:
    """Each row is about the inverse transform of `spectrum`, moved by offset + slopes · signs.

    Lengths are in grid steps. `misfit` is the weight that no such shape holds.
    """

    spectrum: Array
    offset: float
    slopes: Array
    misfit: float


def shifted_shape(problem: ConditionedProblem) -> ShiftedShape:
    size, weights = problem.target.shape[1], problem.weights
    features, values = np.column_stack([np.ones(len(weights)), problem.signs]), np.arange(size)
    gram = features.T @ (weights[:, None] * features) + RIDGE * np.eye(features.shape[1])
    line = np.linalg.solve(gram, features.T @ (np.abs(problem.target) ** 2 @ values))
    frequencies = _frequencies(size)
    spectra = problem.target @ np.exp(-1j * np.outer(values, frequencies)) / np.sqrt(size)
    spectrum, held = principal_row(spectra * np.exp(1j * np.outer(features @ line, frequencies)))
    return ShiftedShape(spectrum, float(line[0]), line[1:], max(1 - held, 0.0))


def shifts_explain(problems: Sequence[ConditionedProblem]) -> bool:
    """Whether shifted shapes miss much less than shapes that ignore the parents."""
    plain = sum(1 - principal_row(problem.target)[1] for problem in problems)
    return sum(shifted_shape(problem).misfit for problem in problems) < UNEXPLAINED * plain


@dataclass(frozen=True, eq=False)
class Shift:
    """ZZPhase gates of `angles` (controls, own qubits), and then a quantum Fourier transform.

    They take `spectrum` to about the link's rows. Its qubit b holds the frequency's bit of weight
    2^b, so that the transform needs no swaps. `loss` is the infidelity from the angles left out.
    """

    spectrum: Array
    offset: float
    angles: Array
    loss: float

    @staticmethod
    def of(problem: ConditionedProblem, price: float) -> Shift:
        """With the angles that are worth the price."""
        shape, count = shifted_shape(problem), problem.own_qubits
        spectrum, angles = _bits_reversed(shape.spectrum), -np.outer(shape.slopes, _rates(count))
        return Shift(spectrum, shape.offset, *_worthwhile(problem, spectrum, angles, price))

    @property
    def gate_count(self) -> int:
        """None without an angle, since the transform is then not needed either."""
        count, controlled = self.angles.shape[1], int(np.count_nonzero(self.angles))
        return controlled and controlled + int(count * (count - 1) // 2)

    @property
    def transform(self) -> Array:
        """The matrix (values, frequencies) of the gates after the controlled ones."""
        values = np.arange(len(self.spectrum))
        waves = np.outer(values - self.offset, _frequencies(len(values)))
        return np.asarray(np.exp(1j * waves) / np.sqrt(len(values)))

    def after(self, first: Ansatz, qubits: Sequence[int]) -> Ansatz:
        """The complex circuit `first`, and then this on `qubits`: its own, and its controls."""
        count, pairs, angles = self.angles.shape[1], first.pairs.tolist(), []
        offsets = zip(qubits, -_rates(count) * self.offset, strict=False)
        turns: list[Turn] = [(len(pairs), qubit, _about_z(angle)) for qubit, angle in offsets]
        for control, b in zip(*self.angles.nonzero(), strict=True):
            pairs.append([qubits[b], qubits[count + control]])
            angles.append(self.angles[control, b])
        for b in reversed(range(count)):
            turns.append((len(pairs), qubits[b], _HADAMARD))
            for a in range(b):  # a controlled phase
                half = np.pi / 2 ** (b - a + 1)
                turns += [(len(pairs), qubits[each], _about_z(half)) for each in (a, b)]
                pairs.append([qubits[a], qubits[b]])
                angles.append(-half)
        for b in range(count):
            turns.append((len(pairs), qubits[b], _about_z(np.pi * (1 - 2**count) / 2 ** (b + 1))))
        gates = np.vstack([first.gates, np.outer(angles, np.eye(6)[2]) + np.eye(6)[5]])
        pairs = np.array(pairs, np.int64).reshape(-1, 2)
        return absorb(Ansatz(first.rotations, pairs, gates, first.controls), turns)


def principal_row(rows: Array) -> tuple[Array, float]:
    """The unit vector that is nearest to all rows, and the weight that it holds."""
    weights, vectors = np.linalg.eigh(rows.T @ rows.conj())
    return vectors[:, -1], float(weights[-1])


def _worthwhile(
    problem: ConditionedProblem, spectrum: Array, angles: Array, price: float
) -> tuple[Array, float]:
    """The angles after optimal brain surgeon on the variance of the phase, and their loss."""
    bits = np.indices([2] * problem.own_qubits).reshape(problem.own_qubits, -1).T
    factors = _precision(problem.signs, problem.weights), _precision(2 * bits, abs(spectrum) ** 2)
    inverse, flat = 4 * np.kron(*factors), angles.ravel().copy()
    left, loss = np.ones(len(flat), bool), 0.0
    while left.any():
        losses = flat[left] ** 2 / inverse.diagonal()[left]
        if losses.min() > KEPT_SHARE * price:
            break
        gone = np.flatnonzero(left)[losses.argmin()]
        column = inverse[gone] / inverse[gone, gone]
        flat -= flat[gone] * column
        inverse -= np.outer(inverse[gone], column)
        left[gone], loss = False, loss + float(losses.min())
    return np.asarray((flat * left).reshape(angles.shape)), loss


def _precision(columns: Array, weights: Array) -> Array:
    centred = columns - weights @ columns
    return np.linalg.inv(centred.T @ (weights[:, None] * centred) + RIDGE * np.eye(len(centred.T)))


def _frequencies(size: int) -> Array:
    return 2 * np.pi / size * (np.arange(size) - (size - 1) / 2)


def _rates(count: int) -> Array:
    """Of each qubit's phase, per step of the shift."""
    return np.asarray(2 * np.pi * 2.0 ** (np.arange(count) - count))


def _bits_reversed(row: Array) -> Array:
    return row.reshape([2] * (len(row).bit_length() - 1)).T.ravel()


def _about_z(angle: float) -> Array:
    return np.asarray(bloch_matrices(np.array([0, 0, angle])))
